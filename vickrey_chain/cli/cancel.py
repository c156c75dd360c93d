"""`vickrey cancel`."""

from __future__ import annotations

import click

from vickrey_chain.cli import options, output
from vickrey_chain.cli.node import reach
from vickrey_chain.cli.options import KeySource


@click.command()
@options.stack(options.auction, options.key, options.unsigned, options.rpc, options.as_json)
def cancel(name: str, key: KeySource, owner: str | None, rpc: str | None, as_json: bool) -> None:
    """Call off an auction that has no bid yet."""
    if owner:
        output.batch(as_json, reach(rpc).auction(name).cancel_unsigned(owner))
        return
    wallet, auction = key.wallet(), reach(rpc).auction(name)
    output.show_signer(auction, wallet.address)
    auction.cancel(wallet)
    status = auction._status_at_last(wallet.address)
    output.status_result(as_json, status)
