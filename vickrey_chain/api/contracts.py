"""The one table of the kinds of contract. Nothing else in the API knows of any."""

from vickrey_chain.chain.node import Node
from vickrey_chain.core.interfaces import Deployment
from vickrey_chain.errors import BadInput
from vickrey_chain.escrow.contract import Escrow

CONTRACTS: tuple[type[Deployment], ...] = (Escrow,)
"""`Chain.deploy` deploys the first."""


def find(node: Node, address: str, *, is_trusted: bool) -> Deployment:
    if not node.has_code(address):
        raise BadInput(
            f"chain {node.chain_id} has no contract at {address}. Check the address and the node"
        )
    for kind in CONTRACTS:
        if found := kind.find(node, address, is_trusted=is_trusted):
            return found
    raise BadInput(f"the contract at {address} was not deployed from this version of Vickrey Chain")
