"""What anyone should hear before signing, whichever the contract."""

from collections.abc import Iterator

from vickrey_chain.chain import pricing
from vickrey_chain.chain.networks import NETWORKS
from vickrey_chain.chain.node import Node
from vickrey_chain.chain.wallet import Wallet, has_public_key
from vickrey_chain.core.news import ServiceRisk


def of_key(wallet: Wallet, node: Node) -> Iterator[str]:
    if not node.is_development and has_public_key(wallet):
        yield ServiceRisk.PUBLIC_KEY(address=wallet.address, chain=node.chain_id)


def of_chain(node: Node) -> Iterator[str]:
    if not node.is_development and node.chain_id not in NETWORKS:
        yield (
            f'Chain {node.chain_id} is not one that this program knows. "ETH" here means that '
            "chain's own coin, which may not be ether, and a fee for data may be missing from "
            "the figures."
        )
    if pricing.misses_data_fee(node):
        yield (
            "This chain charges for a transaction's data, and the node does not say how much. "
            "That fee is not counted in these figures, so keep more for gas."
        )


def cost(node: Node, wei: int) -> dict[str, str]:
    return {"Cost": f"about {node.coin.format(wei)} of gas, to send this"}
