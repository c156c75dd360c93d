"""`vickrey list`."""

from __future__ import annotations

import click

from vickrey_chain.cli import options, output
from vickrey_chain.cli.node import reach


@click.command("list")
@click.option("--open", "only_open", is_flag=True, help="Show only those that take bids.")
@click.option("--limit", type=click.IntRange(1), default=50, help="How many to show at most; 50.")
@options.stack(options.contract, options.rpc, options.as_json)
def list_(only_open: bool, limit: int, contract: str, rpc: str | None, as_json: bool) -> None:
    """Find the auctions of a deployment, the newest first."""
    from vickrey_chain.chain.transport import NodeRefused, Pruned
    from vickrey_chain.inputs.text import printable
    from vickrey_chain.inputs.times import format_moment

    found, auctions = [], reach(rpc).auctions(contract, limit=limit + 1, only_open=only_open)
    for auction in auctions[:limit]:
        try:
            found.append(auction.status())
        except (Pruned, NodeRefused) as error:
            output.note(f"Left out {auction.name}: {error}")
    rows = [
        (
            each.auction,
            each.stage,
            format_moment(each.terms["closes_at"]),
            len(each.bidders),
            printable(each.title),
        )
        for each in found
    ]
    text = output.table([("Auction", "Phase", "Closes", "Bids", "Title"), *rows])
    if not auctions:
        text = "No auction takes bids now." if only_open else "No auctions."
    has_more = len(auctions) > limit
    fields = {"auctions": [status.to_json() for status in found], "has_more": has_more}
    output.result(as_json, fields, text)
    if has_more:
        output.note(f"There are more. These are the newest {limit}, and --limit shows more.")
