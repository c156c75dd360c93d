"""The calls for each thing that a seller or a bidder does, with a sentence on each."""

from dataclasses import replace

from vickrey_chain.chain import tokens
from vickrey_chain.chain.abi import Call
from vickrey_chain.chain.node import Node
from vickrey_chain.chain.spending import Draw
from vickrey_chain.core.action import Action, Described, approving
from vickrey_chain.escrow.ledger.auction import EscrowedAuction, creation_call
from vickrey_chain.escrow.ledger.deployment import Deployment
from vickrey_chain.escrow.ledger.plan import Plan
from vickrey_chain.inputs.times import format_moment
from vickrey_chain.model.lot import LotKind, describe_units


def create(node: Node, deployment: Deployment, plan: Plan, seller: str) -> Action:
    creation = creation_call(deployment, plan.terms, plan.listing, plan.extras)
    opens = f"Open the auction, which takes bids until {format_moment(plan.terms.closes_at)}"
    if plan.lot is None:
        return Action("Open an auction", seller, [Described(creation, f"{opens}.")])
    allows = f"Let the escrow take {plan.lot.describe(plan.units)}."
    if plan.lot.kind is LotKind.ERC_1155:
        allows += (
            " The approval covers all your tokens of that contract, but the escrow takes them "
            "only for auctions that you open."
        )
    approvals = tokens.lot_approvals(node, plan.lot, plan.units, seller, deployment.escrow.address)
    last = Described(creation, f"{opens}, and put the lot in escrow.")
    return Action("Open an auction", seller, [*approving(approvals, allows), last])


def bid(auction: EscrowedAuction, owner: str, call: Call) -> Action:
    terms = auction.terms
    description = (
        f"Place the sealed bid in auction {auction.name}, before {format_moment(terms.closes_at)}, "
        f"and lock the bond of {auction.currency.format(terms.bond)}."
    )
    draw = Draw(auction.currency, auction.escrow.address, terms.bond)
    return Action(f"Bid in auction {auction.number}", owner, [Described(call, description)], draw)


def pay(auction: EscrowedAuction, winner: str, amount: int, pay_by: int) -> Action:
    description = (
        f"Pay {auction.currency.format(amount)}, the rest of the price in auction {auction.name}, "
        f"before {format_moment(pay_by)}."
    )
    steps = [Described(auction.pay(amount), description)]
    draw = Draw(auction.currency, auction.escrow.address, amount)
    return Action(f"Pay for auction {auction.number}", winner, steps, draw, amount=amount)


def cancel(auction: EscrowedAuction, seller: str) -> Action:
    steps = [Described(auction.cancel(), f"Call off auction {auction.name}.")]
    if auction.terms.has_lot:
        steps.append(Described(auction.claim_lot(seller), f"Return the lot to {seller}."))
    return Action(f"Cancel auction {auction.number}", seller, steps)


def advance(auction: EscrowedAuction, sender: str, calls: list[Call]) -> Action:
    steps = [Described(call, f"{call.purpose.capitalize()}.") for call in calls]
    return Action(f"Advance auction {auction.number}", sender, steps)


def withdraw(auction: EscrowedAuction, account: str, to: str, amount: int, units: int) -> Action:
    steps = []
    if amount:
        money = auction.currency.format(amount)
        steps.append(Described(auction.withdraw(to), f"Send {money} to {to}."))
    if units:
        lot = describe_units(units, auction.units)
        steps.append(Described(auction.claim_lot(to), f"Send {lot} to {to}."))
    name = f"Withdraw from auction {auction.number}"
    return Action(name, account, steps, are_independent=True, amount=amount, units=units)


def preceded_by(first: Action, then: Action) -> Action:
    return replace(then, steps=[*first.steps, *then.steps], are_independent=False)
