"""Moves a development chain's clock, so that nobody sits through a deadline."""

from collections.abc import Collection

from vickrey_chain.chain.node import Node
from vickrey_chain.escrow.ledger.follower import Snapshot
from vickrey_chain.escrow.play.board import Timetable


def skip(node: Node, seconds: int) -> None:
    node.request("evm_increaseTime", [seconds])
    node.request("evm_mine", [])


def skip_to(node: Node, moment: int) -> None:
    while (behind := moment - node.block().timestamp) > 0:
        skip(node, behind)


def skip_waiting_for(absent: Collection[int], snapshot: Snapshot, view: Timetable) -> None:
    """Let time pass, but never so much that a seat that is not absent could miss a deadline."""
    node, awaited = view.auction.node, view.awaited
    if awaited is None:
        # A step may be forced just before this lands, so its first round must survive the jump.
        skip(node, view.terms.timeout // 2)
    elif awaited <= set(absent) and view.deadline is not None and snapshot.now < view.deadline:
        skip_to(node, view.deadline)
