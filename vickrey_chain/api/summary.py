"""What a seller or a bidder is shown before anything is signed."""

from dataclasses import dataclass

from vickrey_chain.api.offer import Plan, warnings
from vickrey_chain.boards import VIEWS
from vickrey_chain.chain.node import Node
from vickrey_chain.inputs.amounts import ETHER
from vickrey_chain.inputs.text import printable
from vickrey_chain.inputs.times import format_duration, format_moment


@dataclass(frozen=True)
class Summary:
    """Lines for people, safe to print. Their wording may change."""

    facts: dict[str, str]
    warnings: list[str]


def for_seller(plan: Plan, node: Node) -> Summary:
    terms, listing, currency = plan.terms, plan.listing, plan.currency
    facts = _offer(plan) | {
        "Bond": f"{currency.format(terms.bond)} from each bidder",
        "Closes": format_moment(terms.closes_at),
        "Open to": f"{len(listing.invited)} listed addresses" if listing.invited else "anyone",
        "Protocol": f"{terms.protocol}, with {terms.bits} bits",
        "Timeout": f"{format_duration(terms.timeout)} for each round",
        "Record": "hashes on chain, messages in a file" if terms.hashes_only else "on chain",
        "Cancelling": "possible only until the first bid",
    }
    return Summary(facts, warnings(terms, listing, currency, node))


def for_bidder(plan: Plan, node: Node) -> Summary:
    terms, currency, view = plan.terms, plan.currency, VIEWS[plan.terms.protocol]
    bond, timeout = currency.format(terms.bond), format_duration(terms.timeout)
    if terms.lowest_wins:
        winning = "the award is recorded, and your bond is returned"
    elif terms.bond >= terms.bid_range[1]:
        winning = "the price comes out of your bond, and the rest is returned"
    else:
        winning = (
            "the price comes out of your bond, and this client pays any rest from your wallet. "
            f"If that is not paid within {format_duration(terms.pay_within)}, the bond is lost"
        )
    leaving = (
        f"miss a round on chain, which lasts {timeout}, and you lose the whole bond of {bond}"
        if view.forfeits_bonds
        else f"after {timeout} the auction is void, and every bond is returned"
    )
    gas = ETHER.format(view.most_gas_cost(terms.bits, node))
    facts = _offer(plan) | {
        "Locked": f"{bond}, whatever you bid, until the auction ends. A bid cannot be taken back",
        "Be online": f"from {format_moment(terms.closes_at)} until the auction ends",
        "Leaving": leaving,
        "If you win": winning,
        "Gas": f"keep some ether for it: at worst about {gas} at today's gas price",
    }
    return Summary(facts, warnings(terms, plan.listing, currency, node))


def _offer(plan: Plan) -> dict[str, str]:
    terms, listing, currency = plan.terms, plan.listing, plan.currency
    rule = (
        "tender: the lowest bid wins, at the second-lowest price"
        if terms.lowest_wins
        else "sale: the highest bid wins, and pays the second-highest"
    )
    facts = {
        "Title": printable(listing.title),
        "Description": printable(listing.description),
        "Kind": rule,
        "Lot": f"token {terms.lot_id} of {terms.lot_token}, held in escrow"
        if terms.has_lot
        else "",
        "Currency": ""
        if currency.is_ether
        else f"{currency.label}, the token at {currency.address}",
        "Bids": terms.describe_range(currency),
        "Relay": printable(listing.relay),
    }
    return {name: text for name, text in facts.items() if text}
