"""Sends an owner its money and its lot, if its bid asked for that."""

from collections import Counter
from collections.abc import Hashable
from dataclasses import replace

from vickrey_chain.chain import pricing
from vickrey_chain.chain.abi import Call
from vickrey_chain.chain.reverts import Reverted
from vickrey_chain.chain.transport import NodeRefused, Report
from vickrey_chain.escrow.bidder.news import News, Risk
from vickrey_chain.escrow.ledger.auction import EscrowedAuction
from vickrey_chain.escrow.ledger.follower import Snapshot
from vickrey_chain.escrow.play.driver import WAIT, Move
from vickrey_chain.model.advice import Advice

# The seller chose the tokens, and they must not burn the gas that other auctions depend on.
_MOST_GAS = 1_000_000
_MOST_TRIES = 2


def due_payouts(auction: EscrowedAuction, owner: str, block: int) -> list[Call]:
    if not auction.asks_for_payout(owner, block):
        return []
    calls = [auction.pay_out(owner)] if auction.owed(owner, block) else []
    calls += [auction.deliver_lot(owner)] if auction.units_due(owner, block) else []
    most_gas = int(_MOST_GAS * pricing.storage_factor(auction.node)) if calls else 0
    return [replace(call, most_gas=most_gas) for call in calls]


def payout_moves(
    auction: EscrowedAuction,
    snapshot: Snapshot,
    owner: str,
    sender: str,
    times_mined: Counter[Hashable],
    report: Report,
) -> list[Move]:
    """Those that are due and would work. One that would not is left to the owner, who is told."""
    moves, block = [], snapshot.head.number
    for call in due_payouts(auction, owner, block):
        try:
            problem = _problem(auction, call, sender, block, times_mined[call.aim])
        except NodeRefused as error:  # the other payout does not depend on this one
            report(News.NOT_TAKEN(purpose=call.purpose, error=error))
            moves.append(WAIT)
            continue
        if problem:
            report(Risk.NOT_PAID_OUT(problem=problem, remedy=Advice.OWNER_COLLECTS))
        else:
            moves.append(Move(call))
    return moves


def _problem(
    auction: EscrowedAuction, call: Call, sender: str, block: int, tries: int
) -> str | None:
    if tries >= _MOST_TRIES:
        return f"{tries} tries to {call.purpose} were mined, and had no effect"
    try:
        gas = auction.node.estimate_gas(call, sender, hex(block))
    except Reverted as error:
        return str(error)
    if gas > (call.most_gas or gas):
        return f"to {call.purpose} would take {gas:,} gas, which is too much"
    return None
