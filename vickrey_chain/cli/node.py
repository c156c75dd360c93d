"""How every command reaches the node."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING

import click

from vickrey_chain.cli import options, output

if TYPE_CHECKING:
    from vickrey_chain.api.chain import Chain
    from vickrey_chain.chain.wallet import Wallet
    from vickrey_chain.model.progress import Progress
    from vickrey_chain.relay.access import RelayAccess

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


@dataclass
class Flags:
    """Those of `options.taking_part` and `trust_contract`."""

    key: options.KeySource
    state: Path | None
    confirmations: int | None
    rpc: str | None
    as_json: bool
    relay_credentials: Path | None
    relay_ca: Path | None
    relay: str | None = None
    trusted: str | None = None

    def unlock(self) -> tuple[Wallet, RelayAccess]:
        wallet = self.key.wallet()
        return wallet, options.relay_access(self.relay, self.relay_credentials, self.relay_ca)

    def reach(self, tell: Callable[[Progress], None] = output.tell) -> Chain:
        return reach(self.rpc, self.confirmations, self.state, tell, self.trusted)
