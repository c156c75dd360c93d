"""How every command reaches the node."""

from __future__ import annotations

from pathlib import Path
from typing import TYPE_CHECKING

from vickrey_chain.cli import output

if TYPE_CHECKING:
    from vickrey_chain.api.chain import Chain
    from vickrey_chain.bidder.driver import Progress


def reach(rpc: str | None, confirmations: int | None = None, state: Path | None = None) -> Chain:
    """Long scans, waits and refusals are told on stderr."""
    from vickrey_chain.api.chain import connect

    def tell(news: Progress) -> None:
        output.note(news.text[:1].upper() + news.text[1:])

    return connect(rpc, confirmations=confirmations, state=state, on_progress=tell)
