"""`vickrey list`."""

from __future__ import annotations

import click

from vickrey_chain.cli import options, output
from vickrey_chain.cli.node import reach


@click.command("list")
@click.option("--open", "only_open", is_flag=True, help="Show only those that take bids.")
@click.option(
    "--limit", type=click.IntRange(1), default=50, help="How many of the newest to look at; 50."
)
@options.stack(options.contract, options.rpc, options.as_json)
def list_(only_open: bool, limit: int, contract: str, rpc: str | None, as_json: bool) -> None:
    """Find the auctions of a deployment, the newest first."""
    from vickrey_chain.chain.transport import NodeRefused, Pruned
    from vickrey_chain.inputs.text import printable
    from vickrey_chain.inputs.times import format_moment

    statuses = []
    for auction in reach(rpc).auctions(contract, limit=limit):
        try:
            statuses.append(auction.status())
        except (Pruned, NodeRefused) as error:
            output.note(f"Left out {auction.name}: {error}")
    found = [status for status in statuses if status.phase == "bidding" or not only_open]
    rows = [
        (
            each.auction,
            each.phase,
            format_moment(each.terms["closes_at"]),
            len(each.bidders),
            printable(each.title),
        )
        for each in found
    ]
    text = (
        output.table([("Auction", "Phase", "Closes", "Bids", "Title"), *rows])
        if rows
        else "No auctions."
    )
    output.result(as_json, {"auctions": [status.to_json() for status in found]}, text)
