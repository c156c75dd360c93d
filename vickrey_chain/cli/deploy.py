"""`vickrey deploy`."""

from __future__ import annotations

import click

from vickrey_chain.cli import options, output
from vickrey_chain.cli.node import reach
from vickrey_chain.cli.options import KeySource


@click.command()
@options.stack(options.key, options.rpc, options.as_json)
def deploy(key: KeySource, rpc: str | None, as_json: bool) -> None:
    """Deploy the contracts, once for any number of auctions."""
    wallet, chain = key.wallet(), reach(rpc)
    output.show_summary(chain.preview_deployment(wallet))
    contract = chain.deploy(wallet)
    output.result(as_json, {"contract": contract, "chain_id": chain.chain_id}, contract)
