"""What a seller or a bidder is shown before anything is signed."""

from dataclasses import dataclass

from vickrey_chain.api.offer import Plan
from vickrey_chain.bidder.placing import ATTEMPTS_TO_AFFORD
from vickrey_chain.boards import VIEWS
from vickrey_chain.boards.tally_timetable import longest_attempt
from vickrey_chain.chain.escrow import EscrowedAuction
from vickrey_chain.chain.node import Node
from vickrey_chain.chain.terms import describe_units
from vickrey_chain.inputs.amounts import Currency
from vickrey_chain.inputs.text import printable, printable_lines
from vickrey_chain.inputs.times import format_duration, format_moment


@dataclass(frozen=True)
class Summary:
    """Lines for people, safe to print. Their wording may change."""

    facts: dict[str, str]
    warnings: list[str]


def headed(
    summary: Summary, node: Node, account: str, where: dict[str, str], cost: int | None = None
) -> Summary:
    """Put first where, and as whom, it will be signed."""
    heading = {"Chain": node.name, "Account": account, **where}
    costs = {} if cost is None else {"Cost": f"about {node.coin.format(cost)} of gas, to send this"}
    return Summary(heading | summary.facts | costs, summary.warnings)


def signed_by(
    account: str, auction: EscrowedAuction, summary: Summary | None = None, cost: int | None = None
) -> Summary:
    where = {
        "Auction": auction.name,
        "Buyer" if auction.terms.lowest_wins else "Seller": auction.seller,
    }
    return headed(summary or Summary({}, []), auction.node, account, where, cost)


def for_seller(plan: Plan, warnings: list[str]) -> Summary:
    terms, listing, currency = plan.terms, plan.listing, plan.currency
    facts = _offer(plan) | {
        "Bond": f"{currency.format(terms.bond)} from each bidder",
        **_penalty(plan),
        "Closes": format_moment(terms.closes_at),
        "Open to": f"only those listed ({len(listing.invited)})" if listing.invited else "anyone",
        "Protocol": f"{terms.protocol}, with {terms.bits} bits",
        "Timeout": f"{format_duration(terms.timeout)} for each round",
        "Record": _evidence(plan),
        "Cancelling": "possible only until the first bid",
    }
    return Summary(facts, warnings)


def for_bidder(
    plan: Plan, coin: Currency, attempt_cost: int, warnings: list[str], agent: str | None
) -> Summary:
    """With an `agent`, the bid is another account's."""
    terms, currency, view = plan.terms, plan.currency, VIEWS[plan.terms.protocol]
    bond, timeout = currency.format(terms.bond), format_duration(terms.timeout)
    payer = "this client pays any rest from your wallet"
    if agent:
        payer = "you pay any rest with `vickrey pay`, when the agent tells you"
    loss = f"the whole bond of {bond}"
    if plan.extras.penalty:
        loss = f"the penalty of {currency.format(plan.extras.penalty)}. The rest is returned"
    if terms.lowest_wins:
        winning = "the award is recorded, and your bond is returned"
    elif terms.bond >= terms.bid_range[1]:
        winning = "the price comes out of your bond, and the rest is returned"
    else:
        winning = (
            f"the price comes out of your bond, and {payer}. "
            f"If that is not paid within {format_duration(terms.pay_within)}, the bond is lost"
        )
    leaving = (
        f"miss a round of a forced step, which lasts {timeout}, and you lose {loss}"
        if view.forfeits_bonds
        else f"after {timeout} the auction is void, and every bond is returned"
    )
    gas = f"at worst about {coin.format(attempt_cost)} at today's prices"
    if view.forfeits_bonds:
        gas += (
            " for each attempt. Each ejection of a bidder starts another attempt, so keep at "
            f"least {coin.format(ATTEMPTS_TO_AFFORD * attempt_cost)}"
        )
    facts = _offer(plan) | {
        "Locked": f"{bond}, whatever you bid, until the auction ends. A bid cannot be taken back",
        "Be online": f"from {format_moment(terms.closes_at)} until the auction ends",
        "Leaving": leaving,
        "If you win": winning,
        "Gas": gas,
    }
    if view.forfeits_bonds and plan.version.forces_forward:
        longest = longest_attempt(
            terms.bits, terms.timeout, delay=terms.timeout // 2, units=plan.units
        )
        facts["Longest"] = (
            f"{format_duration(longest.with_an_honest_seat)} for each attempt, if rivals stall as "
            f"long as they can. N bidders make at most N - {plan.units} attempts. "
            "With no stalling, it takes minutes"
        )
    if agent:
        facts["Be online"] = f"`vickrey agent` must run {facts['Be online']}"
        facts["Agent"] = (
            f"{agent} seals the amount, plays the seat, pays its gas, and has the refund and any "
            "lot sent to you. Your wallet cannot see the amount that was sealed, so you trust the "
            "agent's machine with as much as the bond"
        )
    return Summary(facts, warnings)


def for_withdrawal(auction: EscrowedAuction, account: str, recipient: str) -> Summary:
    due = auction.currency.format(auction.owed(account))
    units = auction.units_due(account)
    facts = {
        "Due now": due + f" and {describe_units(units, auction.units)}" * bool(units),
        "Recipient": recipient,
    }
    is_contract = recipient != account and auction.node.has_code(recipient)
    warning = "The recipient is a contract. Unless it can pass on what it gets, that is lost."
    return signed_by(account, auction, Summary(facts, [warning] * is_contract))


def _evidence(plan: Plan) -> str:
    if plan.extras.short_proof:
        return "a short proof on chain, and the whole record only if a bidder withholds its piece"
    return "hashes on chain, messages in a file" if plan.terms.hashes_only else "on chain"


def _penalty(plan: Plan) -> dict[str, str]:
    penalty, show = plan.extras.penalty, plan.currency.format
    if not VIEWS[plan.terms.protocol].forfeits_bonds:
        return {}
    if penalty:
        return {"Penalty": f"{show(penalty)} of the bond is burnt if a bidder misses a deadline"}
    advice = f'. We suggest --penalty "{show(plan.suggested_penalty)}"' * plan.version.takes_extras
    return {"Penalty": f"none, so a bidder that misses a deadline loses its whole bond{advice}"}


def _offer(plan: Plan) -> dict[str, str]:
    terms, listing, currency, lot = plan.terms, plan.listing, plan.currency, plan.lot
    facts = {
        "Title": printable(listing.title),
        "Description": printable_lines(listing.description),
        "Kind": _rule(plan),
        "Units": _units(plan),
        "Lot": f"{lot.describe()}{' for each unit' * (plan.units > 1)}, held in escrow"
        if lot
        else "",
        "Currency": ""
        if currency.is_ether
        else f"{currency.label}, the token at {currency.address}",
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


def _units(plan: Plan) -> str:
    if plan.units == 1:
        return ""
    return (
        f"{plan.units}, and each bid is for one. "
        f"If {plan.units} or fewer bidders remain, they all win at the reserve"
    )
