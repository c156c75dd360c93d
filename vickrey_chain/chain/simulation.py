"""Runs calls one after another, each from any sender, and keeps nothing of them."""

from collections.abc import Sequence
from typing import Any, NamedTuple

from vickrey_chain.chain.abi import Call
from vickrey_chain.chain.logs import number
from vickrey_chain.chain.node import Node
from vickrey_chain.chain.reverts import Reverted
from vickrey_chain.chain.transport import NodeError, time_limit

_PATIENCE_SECONDS = 5  # some providers refuse a method with a status that invites a retry


class Step(NamedTuple):
    sender: str
    call: Call


def simulate(node: Node, *blocks: Sequence[Step]) -> list[list[bytes | Reverted]] | None:
    """What each step of each block returns. None if the node does not offer `eth_simulateV1`."""
    asked = [{"calls": [_fields(step) for step in steps]} for steps in blocks]
    try:
        with time_limit(_PATIENCE_SECONDS):
            answer = node.request("eth_simulateV1", [{"blockStateCalls": asked}, "latest"])
        return [
            [_outcome(*pair) for pair in zip(steps, block["calls"], strict=True)]
            for steps, block in zip(blocks, answer, strict=True)
        ]
    except (NodeError, TypeError, KeyError, ValueError, AttributeError):
        return None


def _fields(step: Step) -> dict[str, Any]:
    return {"from": step.sender, "to": step.call.to, "data": "0x" + step.call.data.hex()}


def _outcome(step: Step, result: dict[str, Any]) -> bytes | Reverted:
    if number(result["status"]) == 1:
        return bytes.fromhex(result["returnData"][2:])
    reason = (result.get("error") or {}).get("data") or result.get("returnData") or "0x"
    return Reverted(step.call.purpose, bytes.fromhex(reason[2:]))
