"""Splits the CPU of a client's event loop among its parts."""

import time
from collections import defaultdict
from collections.abc import Callable
from typing import Any

from vickrey_chain.escrow.tally.evidence import Evidence
from vickrey_chain.escrow.tally.protocol.envelope import Inbox
from vickrey_chain.escrow.tally.protocol.epoch import Epoch
from vickrey_chain.storage.journal import Journal

_PARTS: dict[str, list[tuple[type, str]]] = {
    "The rounds": [(Epoch, "advance"), (Inbox, "add")],
    "The journal": [(Journal, "keep"), (Journal, "get")],
    "The short proof": [(Evidence, "_own_piece"), (Evidence, "_faulty_seats")],
}


def watch_client() -> dict[str, float]:
    """The seconds in each part from now on, less those in any part that it calls."""
    spent: dict[str, float] = defaultdict(float)
    within = [0.0]

    def timed(part: str, function: Callable[..., Any]) -> Callable[..., Any]:
        def call(*arguments: Any) -> Any:
            began = time.thread_time()
            within.append(0)
            try:
                return function(*arguments)
            finally:
                whole = time.thread_time() - began
                spent[part] += whole - within.pop()
                within[-1] += whole

        return call

    for part, methods in _PARTS.items():
        for owner, name in methods:
            setattr(owner, name, timed(part, getattr(owner, name)))
    return spent
