"""How every command reaches the node."""

from __future__ import annotations

from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING

import click

from vickrey_chain.cli import output

if TYPE_CHECKING:
    from vickrey_chain.api.chain import Chain
    from vickrey_chain.model.progress import Progress

trust_contract = click.option(
    "--trust-contract",
    "trusted",
    metavar="ADDRESS",
    help="Take this deployment as genuine if the node has pruned the proof; "
    "else $VICKREY_TRUST_CONTRACT.",
)


def reach(
    rpc: str | None,
    confirmations: int | None = None,
    state: Path | None = None,
    tell: Callable[[Progress], None] = output.tell,
    trusted: str | None = None,
) -> Chain:
    """Long scans, waits and refusals are told on stderr."""
    from vickrey_chain.api.chain import connect

    return connect(
        rpc, confirmations=confirmations, state=state, on_progress=tell, trust_contract=trusted
    )
