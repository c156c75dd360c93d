"""Sends an owner its money and its lot, if its bid asked for that."""

from collections.abc import Callable

from vickrey_chain.bidder.driver import Move, Progress
from vickrey_chain.chain import tariff
from vickrey_chain.chain.abi import Call
from vickrey_chain.chain.escrow import EscrowedAuction
from vickrey_chain.chain.follower import Snapshot
from vickrey_chain.chain.reverts import Reverted

# The seller chose the tokens, and they must not burn the gas that other auctions depend on.
_MOST_GAS = 1_000_000


def payout_moves(
    auction: EscrowedAuction,
    snapshot: Snapshot,
    owner: str,
    sender: str,
    report: Callable[[Progress], None],
) -> list[Move]:
    """Those that are due and would work. One that would not is left to the owner, who is told."""
    block = snapshot.head.number
    if not auction.asks_for_payout(owner, block):
        return []
    calls = [auction.pay_out(owner)] * bool(auction.owed(owner, block))
    calls += [auction.deliver_lot(owner)] * bool(auction.units_due(owner, block))
    moves = []
    for call in calls:
        if problem := _problem(auction, call, sender, block):
            remedy = "Nothing is lost: the owner can collect it with `vickrey withdraw`"
            report(Progress(f"{problem}. {remedy}", is_warning=True))
        else:
            moves.append(Move(call))
    return moves


def _problem(auction: EscrowedAuction, call: Call, sender: str, block: int) -> str | None:
    try:
        gas = auction.node.estimate_gas(call, sender, hex(block))
    except Reverted as error:
        return str(error)
    if gas > _MOST_GAS * tariff.storage_factor(auction.node):
        return f"to {call.purpose} would take {gas:,} gas, which is too much"
    return None
