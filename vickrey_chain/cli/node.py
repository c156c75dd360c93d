"""How every command reaches the node."""

from __future__ import annotations

from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING

from vickrey_chain.cli import output

if TYPE_CHECKING:
    from vickrey_chain.api.chain import Chain
    from vickrey_chain.bidder.driver import Progress


def reach(
    rpc: str | None,
    confirmations: int | None = None,
    state: Path | None = None,
    tell: Callable[[Progress], None] = output.tell,
) -> Chain:
    """Long scans, waits and refusals are told on stderr."""
    from vickrey_chain.api.chain import connect

    return connect(rpc, confirmations=confirmations, state=state, on_progress=tell)
