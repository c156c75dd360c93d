"""`vickrey cancel`."""

from __future__ import annotations

import click

from vickrey_chain.cli import options, output, showing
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
    showing.signer(auction, wallet.address)
    auction.cancel(wallet)
    showing.last_status(as_json, auction, wallet.address)
