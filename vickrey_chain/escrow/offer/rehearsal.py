"""Before `create` and `bid` move money, they try what must work later."""

from collections.abc import Iterator

from vickrey_chain.chain import tokens
from vickrey_chain.chain.node import Node
from vickrey_chain.chain.reverts import Reverted
from vickrey_chain.chain.token_rehearsal import currency_problem, lot_problem
from vickrey_chain.errors import BadInput
from vickrey_chain.escrow.bidder import fee_cap, placing
from vickrey_chain.escrow.ledger.auction import EscrowedAuction
from vickrey_chain.escrow.ledger.follower import Snapshot
from vickrey_chain.escrow.ledger.plan import Plan
from vickrey_chain.escrow.ledger.terms import describe_forfeit
from vickrey_chain.escrow.offer.warnings import of_list
from vickrey_chain.escrow.protocols import protocol_of
from vickrey_chain.model.advice import Advice

_ROOM_TO_RISE = 2  # times today's gas price


def require_for_seller(plan: Plan, node: Node, escrow: str, seller: str) -> None:
    if plan.lot and (problem := lot_problem(node, plan.lot, plan.units, escrow, seller)):
        raise BadInput(f"the lot could be lost in the escrow: {problem}. Nothing was sent")


def require_for_bidder(auction: EscrowedAuction, snapshot: Snapshot, bidder: str) -> None:
    node, escrow, terms = auction.node, auction.escrow.address, auction.terms
    lot = auction.lot
    if lot and (problem := lot_problem(node, lot, 1, escrow, bidder, is_in_escrow=True)):
        raise BadInput(f"the winner could pay and never get the lot: {problem}. Nothing was sent")
    if problem := currency_problem(node, auction.currency, terms.bond, escrow, bidder):
        raise BadInput(
            f"the bond could not go into the escrow and come back whole: {problem}. "
            "Nothing was sent"
        )
    if protocol_of(terms).forfeit(terms, auction.extras):
        seats = expected_seats(auction.plan, snapshot.stored.seats)
        if problem := fee_cap.problem(auction, seats):
            raise BadInput(f"{problem}. Nothing was sent")


def expected_seats(plan: Plan, seats_taken: int) -> int:
    expected = placing.seats_to_expect(seats_taken, len(plan.listing.invited), plan.units)
    return min(expected, protocol_of(plan.terms).max_seats)


def warnings_for_seller(plan: Plan, node: Node, escrow: str, seller: str) -> Iterator[str]:
    """No refusals: bidders have their own nodes and tokens, and rehearse with those."""
    yield from of_list(plan, seller)
    if problem := _currency_problem(plan, node, escrow, seller):
        yield f"Bidders may be unable to use this currency: {problem}."
    if risk := _fee_cap_risk(plan, node, 0):
        harm = (
            "a bidder whose post stops fitting cannot take part. A larger tick takes fewer bits, "
            "and so less gas."
        )
        yield Advice.POST_TOO_DEAR(problem=risk, harm=harm)


def warnings_for_bidder(plan: Plan, node: Node, seats_taken: int) -> Iterator[str]:
    if risk := _fee_cap_risk(plan, node, seats_taken):
        loss = describe_forfeit(plan.terms, plan.extras, plan.currency)
        harm = protocol_of(plan.terms).lapse.format(loss=loss)
        yield f"{risk} A seat that cannot post {harm}. {fee_cap.REMEDY}."


def _fee_cap_risk(plan: Plan, node: Node, seats_taken: int) -> str | None:
    post = fee_cap.DearestPost.today(node, plan.terms, expected_seats(plan, seats_taken))
    if not post.is_above_cap(_ROOM_TO_RISE):
        return None
    when = "already" if post.is_above_cap() else "if gas gets twice as dear"
    return f"This node caps a fee, and {post.describe()}. That is above the cap {when}."


def _currency_problem(plan: Plan, node: Node, escrow: str, seller: str) -> str | None:
    """It can be tried only if the seller holds some."""
    if plan.currency.is_ether:
        return None
    try:
        amount = min(tokens.balance(node, plan.currency, seller), plan.terms.bond)
    except Reverted:
        return "it does not give an account's balance"
    if amount == 0:
        return None
    return currency_problem(node, plan.currency, amount, escrow, seller)
