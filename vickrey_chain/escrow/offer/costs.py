"""About what a command's transactions will cost, before they can be estimated one by one."""

from vickrey_chain.chain import pricing
from vickrey_chain.chain.abi import ZERO_ADDRESS
from vickrey_chain.chain.node import Node
from vickrey_chain.escrow.ledger.deployment import Deployment
from vickrey_chain.escrow.ledger.plan import Plan
from vickrey_chain.inputs.amounts import Currency

_APPROVAL_GAS = 90_000  # with the transfer that it allows
_GAS_FOR_A_BYTE_OF_CODE = 220


def of_deployment(node: Node) -> int:
    size = sum(len(call.data) for _, call in Deployment.planned(ZERO_ADDRESS, 0).creations())
    return pricing.price(node, _GAS_FOR_A_BYTE_OF_CODE * size, size)


def of_creation(plan: Plan, node: Node) -> int:
    listing = plan.listing
    size = 1000 + len(f"{listing.title}{listing.description}".encode()) + 32 * len(listing.invited)
    gas = 200_000 + 30 * size + 23_000 * len(listing.invited)
    return pricing.price(node, gas + (2 * _APPROVAL_GAS if plan.lot else 0), size)


def of_bid(plan: Plan, node: Node) -> int:
    return pricing.price(node, 150_000 + (0 if plan.currency.is_ether else _APPROVAL_GAS), 800)


def of_payment(currency: Currency, node: Node) -> int:
    return pricing.price(node, 40_000 + (0 if currency.is_ether else _APPROVAL_GAS), 200)
