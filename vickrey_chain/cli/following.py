"""Commands for anyone: `list`, `status`, `withdraw` and `advance`."""

import sys
import time
from dataclasses import asdict

import click

from vickrey_chain.cli import options, output
from vickrey_chain.cli.node import reach
from vickrey_chain.cli.options import KeySource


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

    account = address or (key.wallet().address if key.is_given else None)
    auction = reach(rpc).auction(name)
    current, shown = auction.status(account), ""
    while watch and not current.has_ended:
        if (text := output.status_text(current)) != shown:
            click.echo(f"{text}\n", err=as_json)
            shown = text
        time.sleep(1)
        try:
            current = auction.status(account)
        except NodeError as error:
            output.note(f"Trying again: {error}")
    output.result(as_json, current.to_json(), output.status_text(current))


@click.command()
@options.auction
@click.option("--to", metavar="ADDRESS", help="Send it here, in place of the key's own account.")
@options.stack(options.key, options.yes, options.rpc, options.as_json)
def withdraw(
    name: str, to: str | None, key: KeySource, yes: bool, rpc: str | None, as_json: bool
) -> None:
    """Collect your bond, proceeds or lot."""
    wallet, auction = key.wallet(), reach(rpc).auction(name)
    if to is not None:
        output.show_summary(auction.preview_withdrawal(wallet.address, to))
        # A script has nobody to ask, and has always been able to give --to without --yes.
        options.confirm("Send it there?", yes or not sys.stdin.isatty())
    taken = auction.withdraw(wallet, to=to)
    things = [f"{taken.amount} {auction._escrowed.currency.label}"] * (taken.amount != "0")
    things += ["the lot"] * taken.lot
    text = f"Collected {' and '.join(things)}."
    if not things:
        after = auction._status_at_last(wallet.address)
        text = f"Nothing is due to {wallet.address} now. The auction is {after.phase}."
        if wallet.address in after.ejected:
            text = f"Nothing is due to {wallet.address}: it missed a deadline, and lost its bond."
    output.result(as_json, {"auction": auction.name, **asdict(taken)}, text)


@click.command()
@options.stack(options.auction, options.key, options.rpc, options.as_json)
def advance(name: str, key: KeySource, rpc: str | None, as_json: bool) -> None:
    """Move on an auction whose bidders have gone."""
    wallet, auction = key.wallet(), reach(rpc).auction(name)
    done = auction.advance(wallet)
    output.note(
        f"Sent: {'; '.join(done)}." if done else "No deadline has opened a call to anyone yet."
    )
    after = auction._status_at_last(wallet.address)
    output.result(as_json, after.to_json() | {"sent": done}, output.status_text(after))
