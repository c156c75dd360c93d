"""`vickrey status`."""

from __future__ import annotations

import time

import click

from vickrey_chain.cli import options, output, showing
from vickrey_chain.cli.node import reach
from vickrey_chain.cli.options import KeySource
from vickrey_chain.cli.status_text import status_text


@click.command()
@options.auction
@click.option("--address", help="Say what this account is owed. A key option does the same.")
@click.option("--watch", is_flag=True, help="Follow it until it ends.")
@options.stack(options.key, options.rpc, options.as_json)
def status(
    name: str, address: str | None, watch: bool, key: KeySource, rpc: str | None, as_json: bool
) -> None:
    """Show an auction's phase, deadline and next action."""
    from vickrey_chain.chain.transport import NodeError

    account = address or (key.wallet() if key.is_given else None)
    auction = reach(rpc).auction(name)
    current, shown = auction.status(account), ""
    while watch and not current.has_ended:
        if (text := status_text(current)) != shown:
            click.echo(f"{text}\n", err=as_json)
            shown = text
        time.sleep(1)
        try:
            current = auction.status(account)
        except NodeError as error:
            output.note(f"Trying again: {error}")
    showing.status(as_json, current)
