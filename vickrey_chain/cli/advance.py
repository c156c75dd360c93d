"""`vickrey advance`."""

from __future__ import annotations

import click

from vickrey_chain.cli import options, output, showing
from vickrey_chain.cli.node import reach
from vickrey_chain.cli.options import KeySource

_NOTHING_OPEN = "No deadline has opened a call to anyone yet."


@click.command()
@options.stack(options.auction, options.key, options.unsigned, options.rpc, options.as_json)
def advance(name: str, key: KeySource, owner: str | None, rpc: str | None, as_json: bool) -> None:
    """Move on an auction whose bidders have gone."""
    if owner:
        output.batch(as_json, reach(rpc).auction(name).advance_unsigned(owner), _NOTHING_OPEN)
        return
    wallet, auction = key.wallet(), reach(rpc).auction(name)
    showing.signer(auction, wallet.address)
    done = auction.advance(wallet)
    output.note(f"Sent: {'; '.join(done)}." if done else _NOTHING_OPEN)
    showing.last_status(as_json, auction, wallet.address, sent=done)
