"""What a seller or a bidder is shown before anything is signed."""

from vickrey_chain.escrow.bidder.placing import ATTEMPTS_TO_AFFORD
from vickrey_chain.escrow.ledger.plan import Plan
from vickrey_chain.escrow.protocols import protocol_of
from vickrey_chain.inputs.amounts import Currency
from vickrey_chain.inputs.text import counted, printable, printable_lines
from vickrey_chain.inputs.times import format_duration, format_moment
from vickrey_chain.model.advice import Advice


def for_seller(plan: Plan) -> dict[str, str]:
    terms, listing, currency = plan.terms, plan.listing, plan.currency
    return _offer(plan) | {
        "Bond": f"{currency.format(terms.bond)} from each bidder",
        **protocol_of(terms).facts_for_seller(plan),
        "Closes": format_moment(terms.closes_at),
        "Open to": f"only those listed ({len(listing.invited)})" if listing.invited else "anyone",
        "Protocol": f"{terms.protocol}, with {counted(terms.bits, 'bit')}",
        "Timeout": f"{format_duration(terms.timeout)} for each round",
        "Record": _evidence(plan),
        "Cancelling": "possible only until the first bid",
    }


def for_bidder(plan: Plan, coin: Currency, attempt_cost: int, agent: str | None) -> dict[str, str]:
    """With an `agent`, the bid is another account's."""
    terms, currency, protocol = plan.terms, plan.currency, protocol_of(plan.terms)
    bond = currency.format(terms.bond)
    if terms.lowest_wins:
        winning = "the award is recorded, and your bond is returned"
    elif terms.bond >= terms.bid_range[1]:
        winning = "the price comes out of your bond, and the rest is returned"
    else:
        price = "the price comes out of your bond"
        late = f"If that is not paid within {format_duration(terms.pay_within)}, the bond is lost"
        winning = f"{price}, and this client pays any rest from your wallet. {late}"
        if agent:
            winning = Advice.PAY_REST(price=price, late=late)
    gas = f"at worst about {coin.format(attempt_cost)} at today's prices"
    if protocol.forfeit(terms, plan.extras):
        gas += (
            " for each attempt. Each ejection of a bidder starts another attempt, so keep at "
            f"least {coin.format(ATTEMPTS_TO_AFFORD * attempt_cost)}"
        )
    facts = _offer(plan) | {
        "Locked": f"{bond}, whatever you bid, until the auction ends. A bid cannot be taken back",
        "Be online": f"from {format_moment(terms.closes_at)} until the auction ends",
        **protocol.facts_for_bidder(plan),
        "If you win": winning,
        "Gas": gas,
    }
    if agent:
        facts["Be online"] = Advice.KEEP_AGENT(when=facts["Be online"])
        due = "the refund" if terms.lowest_wins else "the refund and any lot"
        facts["Agent"] = (
            f"{agent} seals the amount, plays the seat, pays its gas, and has {due} sent to you. "
            "Your wallet cannot see the amount that was sealed, so you trust the agent's machine "
            "with as much as the bond"
        )
    return facts


def _evidence(plan: Plan) -> str:
    if plan.extras.short_proof:
        return "a short proof on chain, and the whole record only if a bidder withholds its piece"
    return "hashes on chain, messages in a file" if plan.terms.hashes_only else "on chain"


def _offer(plan: Plan) -> dict[str, str]:
    terms, listing, currency, lot = plan.terms, plan.listing, plan.currency, plan.lot
    few = f"If {plan.units} or fewer bidders remain, they all win at the reserve"
    each = " for each unit" if plan.units > 1 else ""
    token = f"{currency.label}, the token at {currency.address}"
    facts = {
        "Title": printable(listing.title),
        "Description": printable_lines(listing.description),
        "Kind": _rule(plan),
        "Units": f"{plan.units}, and each bid is for one. {few}" if plan.units > 1 else "",
        "Lot": f"{lot.describe()}{each}, held in escrow" if lot else "",
        "Currency": "" if currency.is_ether else token,
        "Bids": terms.describe_range(currency),
        "Relay": printable(listing.relay),
    }
    return {name: text for name, text in facts.items() if text}


def _rule(plan: Plan) -> str:
    if plan.units == 1 and plan.terms.lowest_wins:
        return "tender: the lowest bid wins, at the second-lowest price"
    if plan.units == 1:
        return "sale: the highest bid wins, and pays the second-highest"
    if plan.terms.lowest_wins:
        return f"tender: the {plan.units} lowest bids win, each at the lowest losing bid"
    return f"sale: the {plan.units} highest bids win, and each pays the highest losing bid"
