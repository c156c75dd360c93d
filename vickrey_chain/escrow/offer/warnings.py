"""What a seller or a bidder should hear before money moves."""

from collections.abc import Iterator

from vickrey_chain.chain import finality, tokens
from vickrey_chain.chain.node import Node
from vickrey_chain.core.offers import read_amount
from vickrey_chain.escrow.ledger.plan import Plan
from vickrey_chain.escrow.protocols import protocol_of
from vickrey_chain.inputs.text import counted
from vickrey_chain.inputs.times import format_duration
from vickrey_chain.model.advice import Advice, Term
from vickrey_chain.model.offer import Offer
from vickrey_chain.relay import probe
from vickrey_chain.relay.access import RelayAccess, is_loopback, redacted

_SAFE_LOCAL_TIMEOUT = 30


def of_terms(plan: Plan, node: Node, gas_cost: int) -> Iterator[str]:
    terms, is_single = plan.terms, plan.units == 1
    yield from protocol_of(terms).warnings(plan, node.coin, gas_cost)
    if plan.extras.penalty and 4 * plan.extras.penalty < plan.suggested_penalty:
        exposed, pay = ("the top bid", "the winner pays") if is_single else ("a top bid", "all pay")
        harm = f"{exposed} and leave, or leave so that {pay} less"
        if terms.lowest_wins:
            harm = "a winning bid and leave, or leave so that the buyer pays more"
        yield (
            f"The penalty is small. For {plan.currency.format(plan.extras.penalty)}, a bidder can "
            f"learn {harm}. We suggest {plan.currency.format(plan.suggested_penalty)}."
        )
    if not plan.version.forces_forward:
        flaws = (
            "These contracts are version 1, which has known flaws. A bidder can drag an auction "
            "out for months. One party that holds every seat can lock the lot for ever. And a "
            "reorganisation can move a bid to another auction, so `bid` waits until the creation "
            "is final."
        )
        yield Advice.KNOWN_FLAWS(problem=flaws)
    if terms.lowest_wins and not plan.listing.invited:
        exposed = "the best real bid" if is_single else "a real bid that would have won"
        problem = (
            "This tender is open to anyone. A rival that bids the lowest possible price makes "
            f"{exposed} public, as the price, and gets its whole bond back at once."
        )
        yield Advice.OPEN_TENDER(problem=problem)
    if not is_single and 0 < len(plan.listing.invited) <= plan.units:
        yield "No more bidders are listed than there are units, so each will win at the reserve."
    yield from _of_timeout(terms.timeout, node)


def of_list(plan: Plan, seller: str) -> Iterator[str]:
    invited, seats = plan.listing.invited, protocol_of(plan.terms).max_seats
    others = len(set(invited) - {seller})
    if others > seats:
        yield f"{others} bidders are listed, and only the first {seats} to bid get a seat."
    elif invited and not others:
        yield "Only this account is listed, and it cannot bid in its own auction. So nobody can."
    elif others == plan.units and (others == 1 or seller in invited):  # `of_terms` has the rest
        yield f"Only {counted(others, 'other account')} can bid, so the price will be the reserve."


def of_offer(offer: Offer, plan: Plan) -> Iterator[str]:
    """And of the range that begins there. A seller that wrote a reserve of 0 has chosen it."""
    terms, currency = plan.terms, plan.currency
    given = (offer.min_price or "0") if terms.lowest_wins else offer.max_price
    if given and terms.tick > abs(read_amount(Term.MAX_PRICE, given, currency) - terms.reserve):
        yield (
            f"The tick of {currency.format(terms.tick)} is wider than the range that you gave, so "
            "the reserve is the only bid within it. Use a smaller tick."
        )
    if offer.reserve not in (None, "") or terms.lowest_wins:
        return
    prize = plan.lot.describe() if plan.lot else "what is on offer"
    outcome = f"If only one bidder comes, it gets {prize} for nothing"
    if plan.units > 1:
        outcome = f"If {plan.units} or fewer bidders come, each gets {prize} for nothing"
    yield f"No reserve is set, so it is 0. {outcome}. Set the reserve to the least you would take."


def of_relay(access: RelayAccess, node: Node) -> Iterator[str]:
    without = "every step is forced, which costs gas, and a ring auction is void"
    if not access.urls:
        yield "The terms name no relay. Unless the bidders agree on one, every step is forced."
    elif problem := probe.unreachable(access):
        yield f"{problem} If that lasts, {without}."
    if not node.is_development and (local := [url for url in access.urls if is_loopback(url)]):
        yield (
            f"The relay at {redacted(local[0])} is a loopback address, which bidders on other "
            f"machines cannot reach. Without a relay, {without}."
        )


def of_price(plan: Plan, node: Node, bidder: str, ticks: int, gas_cost: int) -> Iterator[str]:
    """It does not repeat the amount, which is a secret."""
    terms, currency = plan.terms, plan.currency
    held = tokens.balance(node, currency, bidder)
    at_most = max(held - gas_cost if currency.is_ether else held, terms.bond)
    if not terms.lowest_wins and terms.price_at(ticks) > at_most:
        yield (
            f"This wallet could not pay for this bid: it has {currency.format(held)}, for the "
            f"bond and any price above it. A winner that has not paid within "
            f"{format_duration(terms.pay_within)} loses its bond of {currency.format(terms.bond)}."
        )


def of_owner(plan: Plan, node: Node, owner: str, has_agent: bool) -> Iterator[str]:
    if has_agent and not plan.extras.penalty:
        yield (
            "This auction has no penalty, so rivals share half of an ejected seat's bond. A thief "
            "with the agent's key and a seat of its own could get yours ejected, and profit."
        )
    if plan.lot and not tokens.accepts_lot(node, plan.lot.kind, owner):
        remedy = "If it wins, it must send the lot elsewhere itself"
        problem = f"{owner} is a contract that does not accept the lot. {remedy}"
        yield Advice.LOT_REFUSED(problem=problem)


def _of_timeout(timeout: int, node: Node) -> Iterator[str]:
    usual = finality.usual_worst(node)
    safe = finality.safe_timeout(usual.usual_worst_lag)
    if node.is_development and timeout < _SAFE_LOCAL_TIMEOUT:
        yield (
            f"The timeout is only {format_duration(timeout)}. A slow block, a slow "
            "client or a restart can then make an honest bidder miss a deadline."
        )
    elif not node.is_development and timeout < safe:
        yield (
            f"The timeout is only {format_duration(timeout)}, and on {usual.name} a block can take "
            f"{format_duration(usual.usual_worst_lag)} to become final. An honest bidder can then "
            f"miss a deadline. A safe timeout there is {format_duration(safe)} or more."
        )
