"""Deploying the contracts, and telling whether those at an address are ours."""

from dataclasses import dataclass, replace

from eth_utils.address import to_checksum_address
from web3.types import Nonce
from web3.utils.address import get_create_address

from vickrey_chain.chain import chain_rehearsal
from vickrey_chain.chain.abi import Call, Contract, Purpose
from vickrey_chain.chain.event_log import Query
from vickrey_chain.chain.logs import number
from vickrey_chain.chain.node import Node
from vickrey_chain.chain.reverts import Reverted
from vickrey_chain.chain.sender import Sender
from vickrey_chain.chain.transport import Pruned
from vickrey_chain.crypto.hashing import keccak256
from vickrey_chain.errors import VickreyError
from vickrey_chain.escrow.ledger.terms import Stored
from vickrey_chain.escrow.ledger.versions import LATEST, VERSIONS, Version


@dataclass(frozen=True)
class Deployment:
    escrow: Contract
    boards: dict[str, Contract]
    """By protocol."""
    version: Version
    is_proven: bool = True
    """False if the node has pruned the blocks that show which code created it."""
    is_vouched_for: bool = False
    """Whether the user named its address as one to trust without that proof."""

    @property
    def needs_trust(self) -> bool:
        return not (self.is_proven or self.is_vouched_for)

    @staticmethod
    def at(
        escrow: str, tally_board: str, ring_board: str, version: Version = LATEST
    ) -> "Deployment":
        boards = {
            "tally": Contract(version.interface("TallyBoard"), tally_board),
            "ring": Contract(version.interface("RingBoard"), ring_board),
        }
        return Deployment(Contract(version.interface("Escrow"), escrow), boards, version)

    @staticmethod
    def planned(deployer: str, nonce: int, version: Version = LATEST) -> "Deployment":
        """Where the contracts land if the deployer's next three transactions are `creations`."""
        tally_board, ring_board, escrow = (_created_by(deployer, nonce + i) for i in range(3))
        return Deployment.at(escrow, tally_board, ring_board, version)

    def helpers(self, node: Node) -> dict[str, str]:
        """The addresses of the contracts that serve the tally board, by what they are."""
        board = self.boards["tally"]
        getters = [name for name in ("VERIFIER", "REFEREE") if name in board.interface.functions]
        return {name.lower(): node.read(board, name) for name in getters}

    def events_of(self, auction: int, stored: Stored) -> Query:
        contracts = self.escrow, self.boards[stored.terms.protocol]
        return Query(contracts, (None, f"0x{auction:064x}"), stored.created_in_block)

    def creations(self) -> list[tuple[Contract, Call]]:
        """The boards come first, and the escrow refuses boards that do not name it."""
        escrow, boards, purpose = self.escrow, self.boards.values(), Purpose.DEPLOY_BOARD()
        calls = [b.interface.deployment(escrow.address, purpose=purpose) for b in boards]
        last = escrow.interface.deployment(*(b.address for b in boards), purpose=Purpose.DEPLOY())
        return [*zip(boards, calls, strict=True), (escrow, last)]


def deploy(sender: Sender, version: Version = LATEST) -> Deployment:
    deployer = sender.wallet.address
    deployment = Deployment.planned(deployer, sender.node.next_nonce(deployer), version)
    for contract, creation in deployment.creations():
        if sender.send(creation).created != contract.address:
            raise VickreyError(f"{deployer} sent another transaction meanwhile. Deploy again")
    return deployment


def find(node: Node, escrow: str) -> Deployment | None:
    """The deployment at an address, if the code of one of our versions created it.

    Comparing the code that is there would not do: another constructor could leave the same code
    behind, with storage that owes its author everything. If the node has pruned the proof, the
    deployment is not `is_proven`.
    """
    contract = Contract(LATEST.interface("Escrow"), escrow)
    try:
        tally_board, ring_board = (node.read(contract, n) for n in ("TALLY_BOARD", "RING_BOARD"))
        # The contract's word only says which creation code to compare.
        if version := VERSIONS.get(node.read(contract, "VERSION")):
            deployment = Deployment.at(escrow, tally_board, ring_board, version)
            proofs = [_proof(node, *creation) for creation in deployment.creations()]
            if all(proofs):
                return deployment
            chain_rehearsal.require_suitable(node)  # the wrong blocks may have been asked for
            if False not in proofs:
                return replace(deployment, is_proven=False)
    except Reverted:
        pass
    return None


def _proof(node: Node, contract: Contract, creation: Call) -> bool | None:
    """None if the node no longer has the block that would tell."""
    try:
        return _was_created_by(node, contract, creation)
    except Pruned:
        return None


def _was_created_by(node: Node, contract: Contract, creation: Call) -> bool:
    height = node.read(contract, "DEPLOYED_IN_BLOCK")
    key = f"deployed/{contract.address}/{height}/{keccak256(creation.data).hex()}"
    checked_in = node.history.note(key)
    if checked_in and node.has_block(height, checked_in):
        return True
    if height > node.block().number:
        return False
    block = node.block(height, with_transactions=True)
    is_ours = any(
        not each.get("to")
        and each["input"] == "0x" + creation.data.hex()
        and _created_by(each["from"], number(each["nonce"])) == contract.address
        for each in block.transactions
    )
    if is_ours:
        node.history.keep_note(key, block.hash)
    return is_ours


def _created_by(deployer: str, nonce: int) -> str:
    return get_create_address(to_checksum_address(deployer), Nonce(nonce))
