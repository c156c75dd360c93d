"""The batch for each thing that a seller or a bidder does, with a sentence on each transaction."""

from vickrey_chain.api.batch import Batch, batch_of
from vickrey_chain.api.offer import Plan
from vickrey_chain.chain import tokens
from vickrey_chain.chain.abi import Call
from vickrey_chain.chain.deployment import Deployment
from vickrey_chain.chain.escrow import EscrowedAuction, creation_call
from vickrey_chain.chain.node import Node
from vickrey_chain.chain.reverts import Reverted
from vickrey_chain.chain.terms import LotKind, describe_units
from vickrey_chain.inputs.times import format_moment


def create(node: Node, deployment: Deployment, plan: Plan, seller: str) -> Batch:
    creation = creation_call(deployment, plan.terms, plan.listing, plan.extras)
    opens = f"Open the auction, which takes bids until {format_moment(plan.terms.closes_at)}"
    calls = [
        *_lot_approvals(node, plan, seller, deployment.escrow.address),
        (creation, opens + (", and put the lot in escrow." if plan.lot else ".")),
    ]
    return _checked(node, seller, "Open an auction", calls)


def bid(auction: EscrowedAuction, owner: str, call: Call) -> Batch:
    terms = auction.terms
    description = (
        f"Place the sealed bid in auction {auction.name}, before {format_moment(terms.closes_at)}, "
        f"and lock the bond of {auction.currency.format(terms.bond)}."
    )
    calls = [*_approvals(auction, owner, terms.bond), (call, description)]
    return _checked(auction.node, owner, f"Bid in auction {auction.number}", calls)


def pay(auction: EscrowedAuction, winner: str, amount: int, pay_by: int) -> Batch:
    description = (
        f"Pay {auction.currency.format(amount)}, the rest of the price in auction {auction.name}, "
        f"before {format_moment(pay_by)}."
    )
    calls = [*_approvals(auction, winner, amount), (auction.pay(amount), description)]
    return _checked(auction.node, winner, f"Pay for auction {auction.number}", calls)


def cancel(auction: EscrowedAuction, seller: str) -> Batch:
    calls = [(auction.cancel(), f"Call off auction {auction.name}.")]
    if auction.terms.has_lot:
        calls.append((auction.claim_lot(seller), f"Return the lot to {seller}."))
    return _checked(auction.node, seller, f"Cancel auction {auction.number}", calls)


def withdraw(auction: EscrowedAuction, account: str, recipient: str, overdue: Call | None) -> Batch:
    calls = []
    if amount := auction.owed(account):
        description = f"Send {auction.currency.format(amount)} to {recipient}."
        calls.append((auction.withdraw(recipient), description))
    if units := auction.units_due(account):
        description = f"Send {describe_units(units, auction.units)} to {recipient}."
        calls.append((auction.claim_lot(recipient), description))
    if len(calls) == 2:  # a Safe sends a batch as one transaction, which either would revert
        calls = _without_refused(auction.node, account, calls)
    if overdue and not calls:
        then = "What is then due can be withdrawn with a second batch."
        calls.append((overdue, f"{overdue.purpose.capitalize()}. {then}"))
    return _checked(auction.node, account, f"Withdraw from auction {auction.number}", calls)


def advance(auction: EscrowedAuction, sender: str, call: Call | None) -> Batch:
    calls = [(call, f"{call.purpose.capitalize()}.")] if call else []
    return _checked(auction.node, sender, f"Advance auction {auction.number}", calls)


def _without_refused(
    node: Node, owner: str, pair: list[tuple[Call, str]]
) -> list[tuple[Call, str]]:
    for (call, _), (other, description) in (pair, pair[::-1]):
        try:
            node.estimate_gas(call, owner)
        except Reverted as error:
            return [(other, f"{description} The rest is left out: {error}.")]
    return pair


def _approvals(auction: EscrowedAuction, owner: str, amount: int) -> list[tuple[Call, str]]:
    currency = auction.currency
    calls = tokens.approvals(auction.node, currency, owner, auction.escrow.address, amount)
    return _described(calls, f"Let the escrow take {currency.format(amount)}.")


def _lot_approvals(node: Node, plan: Plan, seller: str, escrow: str) -> list[tuple[Call, str]]:
    if plan.lot is None:
        return []
    description = f"Let the escrow take {plan.lot.describe(plan.units)}."
    if plan.lot.kind is LotKind.ERC_1155:
        description += (
            " The approval covers all your tokens of that contract, but the escrow takes them "
            "only for auctions that you open."
        )
    return _described(tokens.lot_approvals(node, plan.lot, plan.units, seller, escrow), description)


def _described(approvals: list[Call], description: str) -> list[tuple[Call, str]]:
    clearing = "Clear the earlier approval, as this token demands."
    return [
        (call, clearing if call.purpose == tokens.CLEAR_APPROVAL else description)
        for call in approvals
    ]


def _checked(node: Node, owner: str, name: str, calls: list[tuple[Call, str]]) -> Batch:
    """Raises `Reverted` if the first call would. The later ones depend on it."""
    for call, _ in calls[:1]:
        node.estimate_gas(call, owner)
    return batch_of(node.chain_id, owner, name, calls)
