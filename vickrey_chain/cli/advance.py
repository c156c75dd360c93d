"""`vickrey advance`."""

from __future__ import annotations

import click

from vickrey_chain.cli import options, output
from vickrey_chain.cli.node import reach
from vickrey_chain.cli.options import KeySource


@click.command()
@options.stack(options.auction, options.key, options.rpc, options.as_json)
def advance(name: str, key: KeySource, rpc: str | None, as_json: bool) -> None:
    """Move on an auction whose bidders have gone."""
    wallet, auction = key.wallet(), reach(rpc).auction(name)
    output.show_signer(auction, wallet.address)
    done = auction.advance(wallet)
    output.note(
        f"Sent: {'; '.join(done)}." if done else "No deadline has opened a call to anyone yet."
    )
    after = auction._status_at_last(wallet.address)
    output.status_result(as_json, after, sent=done)
