"""The signed versions of one call that may have reached a pool, and what became of them.

A receipt is only a hint: an index can lag behind a reorganisation, or be ahead of the blocks.
"""

import time
from contextlib import suppress
from dataclasses import dataclass, field

from eth_account import Account

from vickrey_chain.chain.abi import Call
from vickrey_chain.chain.fees import Fees
from vickrey_chain.chain.news import Sending
from vickrey_chain.chain.node import Node, Receipt
from vickrey_chain.chain.transport import NodeError, NodeRefused, Report
from vickrey_chain.chain.wallet import Wallet


@dataclass
class Signed:
    nonce: int
    fees: Fees
    hash: str
    raw: str = field(repr=False)
    accepted: bool = False


def sign(call: Call, wallet: Wallet, chain_id: int, nonce: int, chosen: Fees) -> Signed:
    fields = {
        "chainId": chain_id,
        "nonce": nonce,
        "gas": chosen.gas,
        "maxFeePerGas": chosen.max_fee,
        "maxPriorityFeePerGas": chosen.tip,
        "to": call.to or b"",
        "value": call.value,
        "data": call.data,
    }
    signed = Account.sign_transaction(fields, wallet.private_key)
    return Signed(nonce, chosen, signed.hash.to_0x_hex(), signed.raw_transaction.to_0x_hex())


def is_on_chain(node: Node, receipt: Receipt) -> bool:
    """Raises `NodeError` if the node lacks the receipt's block."""
    return receipt.transaction in node.block(receipt.block).transactions


@dataclass
class InFlight:
    _node: Node
    _address: str
    _call: Call
    _report: Report
    _patience: float
    versions: list[Signed] = field(default_factory=list)
    first_unmined: int = -1
    """The account's, as of the last look."""
    spent_since: float = 0.0
    """When a nonce of theirs was first seen used, while it is not known by what."""
    _unsearched = _spent_in = 0

    @property
    def current(self) -> Signed | None:
        """The latest version at the lowest nonce."""
        return min(reversed(self.versions), key=lambda version: version.nonce, default=None)

    @property
    def name(self) -> str:
        current = self.current
        return f'"{self._call.purpose}"' + (f" ({current.hash})" if current else "")

    def begin(self) -> None:
        """Before the first version is sent."""
        self._unsearched = self._node.block().number + 1

    def is_held(self, version: Signed) -> bool | None:
        """Whether the node has it, in its pool or in a block. None if it does not say."""
        with suppress(NodeError):
            return self._node.has_transaction(version.hash)
        return None

    def receipt(self) -> Receipt | None:
        """Look for it in the chain, and forget the versions whose nonce went to something else."""
        if (current := self.current) is None:
            return None
        with suppress(NodeError):  # a node that is indexing still shows nonces and blocks
            if found := self._true_receipt(current.hash):
                return found
        head = self._node.block()
        self.first_unmined = self._node.nonce(self._address, head.number)
        spent = [version for version in self.versions if version.nonce < self.first_unmined]
        if not spent:
            self.spent_since = 0.0
            return None
        if not self.spent_since:
            self.spent_since, self._spent_in = time.monotonic(), head.number
        # A receipt can lag behind its block, so only the blocks can say whose the nonce was.
        if mined_as := self._search_blocks(head.number):
            return self._receipt_in_block(*mined_as)
        # And a block can lag behind the nonce, so they are asked again after a while.
        if time.monotonic() > self.spent_since + self._patience / 2:
            for version in spent:
                with suppress(NodeRefused):
                    if found := self._true_receipt(version.hash):
                        return found
            if self._call.can_repeat and self._node.final_block(head).number < self._spent_in:
                self._report(Sending.NONCE_TAKEN(call=self.name))
                return None
            self.versions = [version for version in self.versions if version not in spent]
            self.spent_since = 0.0
        return None

    def _true_receipt(self, transaction: str) -> Receipt | None:
        found = self._node.receipt(transaction)
        return found if found and is_on_chain(self._node, found) else None

    def _receipt_in_block(self, mined: str, height: int) -> Receipt | None:
        for in_block in (None, height):
            with suppress(NodeError):
                found = self._node.receipt(mined, in_block)
                if found and found.block == height:
                    return found
        if time.monotonic() > self.spent_since + 2:
            self._report(Sending.NO_RECEIPT(call=self.name, block=height))
        return None

    def _search_blocks(self, head: int) -> tuple[str, int] | None:
        hashes = {version.hash for version in self.versions}
        for height in range(min(self._unsearched, head), head + 1):
            for found in hashes.intersection(self._node.block(height).transactions):
                return found, height
            self._unsearched = height
        return None
