"""Tries, at no cost, what the contracts need of a chain."""

from contextlib import suppress

from vickrey_chain.chain.abi import Call, Purpose
from vickrey_chain.chain.node import Node
from vickrey_chain.chain.reverts import Reverted
from vickrey_chain.chain.transport import NodeError
from vickrey_chain.errors import BadInput

_RETURN_BLOCK_NUMBER = bytes.fromhex("43 6000 52 6020 6000 f3")  # NUMBER, MSTORE, RETURN
_USE_CANCUN = bytes.fromhex("5f5f5d 5f5f5f5e")  # TSTORE and MCOPY, of zeros from PUSH0


def require_suitable(node: Node) -> None:
    """If the node runs no trial, the table of chains decides."""
    shows_own_number, has_cancun = node.network.shows_own_block_number, True
    with suppress(NodeError, Reverted):
        head = node.block().number
        shown = node.try_call(Call(None, _RETURN_BLOCK_NUMBER, Purpose.PROBE()), at=head)
        if len(shown) == 32:
            # Some nodes run a call in the block after the one that is named.
            shows_own_number = int.from_bytes(shown) in (head, head + 1)
            has_cancun = _runs(node, _USE_CANCUN)
    if not shows_own_number:
        reason = (
            "a contract's `block.number` there is not that chain's own, as on Arbitrum, so no "
            "client could find an auction's events"
        )
    elif not has_cancun:
        reason = "it lacks the Cancun opcodes, which the contracts use"
    else:
        return
    raise BadInput(
        f"auctions cannot run on chain {node.name}: {reason}. Nothing was sent. Use another chain"
    )


def _runs(node: Node, code: bytes) -> bool:
    try:
        node.try_call(Call(None, code, Purpose.PROBE()))
    except Reverted:
        return False
    return True
