"""How long blocks take to become final, and the timeout that allows for it."""

from contextlib import suppress

from vickrey_chain.chain import pricing
from vickrey_chain.chain.networks import NETWORKS, OP_STACK_ORACLE, OTHER_OP_STACK, Network
from vickrey_chain.chain.node import Node, NoFinalBlock
from vickrey_chain.chain.transport import NodeRefused
from vickrey_chain.errors import BadInput
from vickrey_chain.model.advice import Advice

_INCLUSION_SECONDS = 60


def lag_now(node: Node) -> int:
    head = node.block()
    try:
        return max(head.timestamp - node.final_block(head).timestamp, 0)
    except (NodeRefused, NoFinalBlock) as error:
        raise BadInput(Advice.NO_FINALITY(error=error)) from None


def usual_worst(node: Node) -> Network:
    """The chain's known figure. One that is not known is taken to be no quicker than Ethereum."""
    network = node.network
    if node.chain_id not in NETWORKS and pricing.data_fee_oracle(node) == OP_STACK_ORACLE:
        network = OTHER_OP_STACK
    lag = network.usual_worst_lag
    with suppress(BadInput):  # a seller needs no finality, and bidders have their own nodes
        lag = max(lag, lag_now(node))
    return network._replace(usual_worst_lag=lag)


def safe_timeout(lag: int) -> int:
    """A round can hold one wait for finality and one post. Twice the lag leaves a margin."""
    return 2 * lag + _INCLUSION_SECONDS
