"""The bidder's commands: `bid`, `run` and `record`."""

from __future__ import annotations

import sys
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from vickrey_chain.cli import options, output
from vickrey_chain.cli.node import reach
from vickrey_chain.cli.options import FILE, KeySource
from vickrey_chain.errors import BadInput

if TYPE_CHECKING:
    from vickrey_chain.api.auction import Auction
    from vickrey_chain.api.summary import Summary
    from vickrey_chain.chain.wallet import Wallet
    from vickrey_chain.relay.access import RelayAccess

_taking_part = options.stack(
    options.key,
    options.state,
    click.option(
        "--relay", metavar="URLS", help="Relay addresses, in place of those in the terms."
    ),
    click.option(
        "--relay-credentials", type=FILE, help="A .creds file, or one with user:password."
    ),
    click.option("--relay-ca", type=FILE, help="The PEM authority behind the relay's certificate."),
    click.option(
        "--confirmations",
        type=click.IntRange(0),
        metavar="N",
        help="Blocks until one is final; else 0 on a development chain, or the node's word.",
    ),
    options.rpc,
    options.as_json,
)


@click.command()
@options.auction
@click.argument("words", metavar="[AMOUNT]", nargs=-1)
@click.option(
    "--no-wait", is_flag=True, help="Only bid. `vickrey run` must be going when bidding closes."
)
@options.stack(options.yes, _taking_part)
def bid(
    name: str,
    words: tuple[str, ...],
    no_wait: bool,
    yes: bool,
    key: KeySource,
    state: Path | None,
    confirmations: int | None,
    rpc: str | None,
    as_json: bool,
    **relay_flags: Any,
) -> int:
    """Place a sealed bid, and stay to take part.

    Leave AMOUNT out to keep it from the shell's history and the process list. It is then read from
    a hidden prompt, or from stdin.
    """
    from vickrey_chain.processes import interrupt_on_sigterm

    for word in (name, *words):
        if word.lstrip("-")[:1].isalpha() and word.startswith("-"):
            raise click.NoSuchOption(word.partition("=")[0])
    amount = None if words in ((), ("-",)) else " ".join(words)
    wallet, access = key.wallet(), _relay_access(**relay_flags)
    auction = reach(rpc, confirmations, state).auction(name)
    summary = auction.preview_bid(wallet, amount, relay=access)
    output.show_summary(summary)
    if amount is None:
        amount, with_amount = _ask_amount(partial(auction.preview_bid, wallet, relay=access))
        output.show_warnings(each for each in with_amount.warnings if each not in summary.warnings)
    options.confirm("Lock the bond and bid?", yes)
    resume = _resuming(auction)
    try:
        with interrupt_on_sigterm(), output.outliving_the_terminal():
            auction.bid(wallet, amount, state=state)
    except KeyboardInterrupt:
        output.note(
            "\nThe bid may stand, and its bond is then at risk unless this client takes part. "
            f"To find out and go on: {resume}"
        )
        raise
    output.note(f"The bid is placed. To take part after any stop: {resume}")
    if not no_wait:
        return _take_part(auction, wallet, access, state, as_json)
    status = auction._status_at_last(wallet.address)
    output.result(as_json, status.to_json(), output.status_text(status))
    return 0


# So that a negative amount is refused as one, and not echoed back as an unknown option.
bid.ignore_unknown_options = True


@click.command()
@options.stack(options.auction, _taking_part)
def run(
    name: str,
    key: KeySource,
    state: Path | None,
    confirmations: int | None,
    rpc: str | None,
    as_json: bool,
    **relay_flags: Any,
) -> int:
    """Take part with a bid that is placed, or resume after a stop."""
    wallet, access = key.wallet(), _relay_access(**relay_flags)
    with output.outliving_the_terminal():
        auction = reach(rpc, confirmations, state).auction(name)
        return _take_part(auction, wallet, access, state, as_json)


@click.command()
@options.auction
@click.option("--out", type=FILE, help="Write every seat's messages to this file, for an auditor.")
@click.option("--publish", is_flag=True, help="Put on chain the records that other seats did not.")
@options.stack(options.key, options.state, options.rpc, options.as_json)
def record(
    name: str,
    out: Path | None,
    publish: bool,
    key: KeySource,
    state: Path | None,
    rpc: str | None,
    as_json: bool,
) -> None:
    """Export or publish a settled auction's record, from your journal."""
    from vickrey_chain.inputs.text import printable

    if out is None and not publish:
        raise BadInput("give --out FILE, --publish, or both")
    wallet, auction = key.wallet(), reach(rpc, state=state).auction(name)
    lines, seats = [], []
    if out is not None:
        output.write_file(out, auction.export_record(wallet.address, state=state))
        lines.append(f"Wrote the record to {printable(str(out))}.")
    if publish:
        seats = auction.publish_records(wallet, state=state)
        lines.append(f"Published {len(seats)} missing records. All are now on chain.")
    fields = {"auction": auction.name, "file": out and str(out), "published": seats}
    output.result(as_json, fields, "\n".join(lines))


def _resuming(auction: Auction) -> str:
    node = auction._escrowed.node
    is_default = node.confirmations == (0 if node.is_development else None)
    return f"vickrey run {auction.name}" + f" --confirmations {node.confirmations}" * (
        not is_default
    )


def _ask_amount(preview: Callable[[str | None], Summary]) -> tuple[str, Summary]:
    if not sys.stdin.isatty():
        amount = sys.stdin.buffer.readline(1000).decode("utf-8-sig", errors="replace")
        return amount, preview(amount)
    remedy = "give the amount on stdin"
    while True:
        amount = options.ask_hidden("Your bid (hidden)", remedy)
        try:
            summary = preview(amount)
        except BadInput as error:
            preview(None)  # raises if no other amount would do either
            output.note(f"Error: {error}")
            continue
        if options.ask_hidden("Once more", remedy) == amount:
            return amount, summary
        output.note("Error: the two differ.")


def _relay_access(
    relay: str | None, relay_credentials: Path | None, relay_ca: Path | None
) -> RelayAccess:
    from vickrey_chain.relay.access import RelayAccess, endpoints, parse_urls

    access = RelayAccess(parse_urls(relay or ""), relay_credentials, relay_ca)
    endpoints(access)  # so that a bad file is found before money moves
    return access


def _take_part(
    auction: Auction, wallet: Wallet, access: RelayAccess, state: Path | None, as_json: bool
) -> int:
    from vickrey_chain.processes import interrupt_on_sigterm

    try:
        with interrupt_on_sigterm(), output.outliving_the_terminal(), output.progress() as listener:
            status = auction.take_part(wallet, relay=access, state=state, on_progress=listener)
    except KeyboardInterrupt:
        output.note(f"\nThe bid stands, and the bond is at risk. To resume: {_resuming(auction)}")
        raise
    output.result(as_json, status.to_json(), output.status_text(status))
    missed_payment = status.winner == wallet.address and status.phase != "settled"
    if missed_payment:
        output.note("This bid won, but the price was not paid in time, so the bond is lost.")
    return int(status.winner is None or wallet.address in status.ejected or missed_payment)
