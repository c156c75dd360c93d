"""What may be done at a deployment that nothing proves ours, as the node has pruned its blocks.

Any contract can claim to be that old. So money goes to one only if the user trusts its address, or
has already sent it a bid.
"""

from vickrey_chain.errors import BadInput
from vickrey_chain.escrow.ledger.auction import EscrowedAuction
from vickrey_chain.escrow.ledger.deployment import Deployment
from vickrey_chain.escrow.ledger.follower import Snapshot
from vickrey_chain.model.advice import Advice


def require_trusted(deployment: Deployment) -> None:
    if deployment.needs_trust:
        address = deployment.escrow.address
        problem = (
            f"the node has pruned the blocks that would prove the contracts at {address} genuine, "
            "and others could keep what they are sent. Nothing was sent. Use a node that has those "
            "blocks"
        )
        raise BadInput(Advice.UNPROVEN(problem=problem, address=address))


def require_own_bid(auction: EscrowedAuction, snapshot: Snapshot, account: str) -> None:
    """The contract's events are only its word, so the account's signed transaction must show it."""
    seat = snapshot.seat_of(account)
    if seat is None or not _sent_bid(auction, snapshot.bids[seat].block, account):
        require_trusted(auction.deployment)


def _sent_bid(auction: EscrowedAuction, block: int, account: str) -> bool:
    functions = auction.escrow.interface.functions
    starts = tuple(
        f"0x{functions[name].selector.hex()}{auction.number:064x}"
        for name in ("bid", "bidOnTerms")
        if name in functions
    )
    return any(
        each["from"].lower() == account.lower()
        and (each.get("to") or "").lower() == auction.escrow.address.lower()
        and each["input"].startswith(starts)
        for each in auction.node.block(block, with_transactions=True).transactions
    )
