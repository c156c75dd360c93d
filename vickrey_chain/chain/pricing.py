"""What a chain charges that Ethereum's gas schedule does not show."""

import hashlib
import time
from functools import lru_cache

from vickrey_chain.chain.abi import ZERO_ADDRESS, Call, Contract, Interface, Purpose
from vickrey_chain.chain.networks import OP_STACK_ORACLE, SCROLL_ORACLE
from vickrey_chain.chain.node import Node
from vickrey_chain.chain.reverts import Reverted
from vickrey_chain.chain.transport import NodeError

_ORACLE = Interface.of("getL1Fee: bytes: uint256")
_FRESH_SLOT_GAS = 22_100  # on Ethereum, up to Osaka
_PROBED_SLOTS = 16


@lru_cache(maxsize=8)
def data_fee_oracle(node: Node) -> str | None:
    """The table's, or else that of a kind of rollup which this chain turns out to be."""
    found = filter(node.has_code, (OP_STACK_ORACLE, SCROLL_ORACLE))
    return node.network.data_fee_oracle or next(found, None)


def data_fee(node: Node, size: int) -> int:
    """What a rollup adds to a transaction of so many bytes, in wei, if none of them compress."""
    return _quote(node, size) or 0


def misses_data_fee(node: Node) -> bool:
    """Whether the chain charges for data, and its oracle does not say how much."""
    return _quote(node, 1) is None


def _quote(node: Node, size: int) -> int | None:
    oracle = data_fee_oracle(node)
    if oracle is None:
        return 0
    noise = hashlib.shake_128(b"").digest(size)
    try:
        return int(node.read(Contract(_ORACLE, oracle), "getL1Fee", noise))
    except Reverted:
        return None


def price(node: Node, gas: int, size: int) -> int:
    """About what so much of Ethereum's gas, in so many bytes, costs here today, in wei."""
    return rounded(int(gas * storage_factor(node)) * node.gas_price() + data_fee(node, size))


def rounded(wei: int) -> int:
    """To two figures, as befits an estimate."""
    return round(wei, min(2 - len(str(wei)), 0))


def storage_factor(node: Node) -> float:
    """How many times dearer new storage is than our figures of gas assume. At least 1."""
    try:
        return _measure_storage(node, int(time.monotonic() / 600))  # a fork can change it
    except (NodeError, Reverted):
        return 1


@lru_cache(maxsize=8)
def _measure_storage(node: Node, period: int) -> float:
    def gas_to_fill(slots: int) -> int:
        code = b"".join(bytes([0x60, 1, 0x60, slot, 0x55]) for slot in range(slots))  # SSTOREs
        return node.estimate_gas(Call(None, code, Purpose.PROBE()), ZERO_ADDRESS, "latest")

    each = (gas_to_fill(1 + _PROBED_SLOTS) - gas_to_fill(1)) / _PROBED_SLOTS
    # Estimates are padded, and by a little more on some nodes.
    return each / _FRESH_SLOT_GAS if each > 1.1 * _FRESH_SLOT_GAS else 1
