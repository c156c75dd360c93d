"""Whether a node would take a transaction that costs so much.

No method gives a node's cap on fees. So the node is offered such a transaction from a new key. That
holds no money, so nothing can be mined, and the node says which rule it broke first.
"""

import time
from enum import Enum
from functools import lru_cache

from eth_account import Account

from vickrey_chain.chain.node import Node
from vickrey_chain.chain.refusals import Refusal
from vickrey_chain.chain.transport import NodeError, NodeRefused, time_limit

_REMEMBERED_SECONDS = 600
_PATIENCE_SECONDS = 3  # a running client asks too, and may have a post to make


def is_above_cap(node: Node, gas: int, price: int) -> bool:
    """If the node does not say, the usual cap of the chain's nodes decides."""
    is_above_usual = gas * price > node.network.fee_cap
    if node.is_development and not is_above_usual:
        return False
    answer = _refusal(node, gas, price, int(time.monotonic() / _REMEMBERED_SECONDS))
    if answer in (Refusal.FEE_CAP, Refusal.NO_FUNDS):
        return answer is Refusal.FEE_CAP
    return is_above_usual and not node.is_development


@lru_cache(maxsize=64)
def _refusal(node: Node, gas: int, price: int, period: int) -> Enum | str | None:
    penniless = Account.create()
    fields = {
        "chainId": node.chain_id,
        "nonce": 0,
        "to": penniless.address,
        "value": 1,  # so that it cannot be mined even where gas is free
        "gas": gas,
        "maxFeePerGas": price,
        "maxPriorityFeePerGas": price,
    }
    raw = penniless.sign_transaction(fields).raw_transaction
    try:
        with time_limit(_PATIENCE_SECONDS):
            node.request("eth_sendRawTransaction", [raw.to_0x_hex()])
    except NodeRefused as error:
        # Nodes word a lack of money in many ways.
        return Refusal.NO_FUNDS if "balance" in str(error).lower() else error.kind
    except NodeError:
        pass
    return None
