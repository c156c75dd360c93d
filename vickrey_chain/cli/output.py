"""Printing. Results go to stdout, and summaries, warnings and progress to stderr."""

from __future__ import annotations

import json
import signal
import sys
import textwrap
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from vickrey_chain.cli import spool
from vickrey_chain.cli.bar import DigitBar
from vickrey_chain.errors import BadInput

if TYPE_CHECKING:
    from vickrey_chain.api.auction import Auction
    from vickrey_chain.api.batch import Batch
    from vickrey_chain.api.status import AuctionStatus
    from vickrey_chain.api.summary import Summary
    from vickrey_chain.bidder.driver import Progress

_bar = DigitBar()


def result(as_json: bool, fields: Mapping[str, Any], text: str) -> None:
    _bar.finish()
    click.echo(json.dumps(fields) if as_json else text)


def note(text: str) -> None:
    if not _bar.print_above(text):
        click.echo(text, err=True)


def table(rows: Sequence[Sequence[object]]) -> str:
    """Only the last column may hold line breaks."""
    cells = [[str(cell) for cell in row] for row in rows]
    widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
    indent = "\n" + " " * sum(width + 2 for width in widths[:-1])
    lines = ("  ".join(map(str.ljust, row, widths)).rstrip() for row in cells)
    return "\n".join(line.replace("\n", indent) for line in lines)


def show_signer(auction: Auction, account: str, cost: int | None = None) -> None:
    """For a command with no summary of its own. Each transaction says what it costs."""
    from vickrey_chain.api.summary import signed_by

    show_summary(signed_by(account, auction._escrowed, cost=cost))


def show_summary(summary: Summary) -> None:
    width = max(map(len, summary.facts)) + 2
    for name, text in summary.facts.items():
        for number, line in enumerate(text.split("\n")):
            note(_wrapped(("" if number else name).ljust(width), line))
    show_warnings(summary.warnings)


def show_warnings(warnings: Iterable[str]) -> None:
    for warning in warnings:
        note(_wrapped("Warning: ", warning))


def status_result(as_json: bool, status: AuctionStatus, **more_fields: Any) -> None:
    result(as_json, status.to_json() | more_fields, status_text(status))


def status_text(status: AuctionStatus) -> str:
    from vickrey_chain.chain.terms import describe_units
    from vickrey_chain.inputs.text import printable, printable_lines
    from vickrey_chain.inputs.times import format_moment

    terms, account = status.terms, status.account
    unit, ejected = terms["currency"], f", {len(status.ejected)} ejected" * bool(status.ejected)
    units, you = terms["units"], account and account.address
    winners = [each + " (this account)" * (each == you) for each in status.winners]
    lowest = "lowest bid wins" if units == 1 else f"{units} lowest bids win"
    lot_amount = f"{terms['lot_amount']} of " if terms["lot_amount"] else ""
    marks = dict.fromkeys(status.awaited, ", has yet to post") | dict.fromkeys(
        status.ejected, ", ejected"
    )
    seats = [f"seat {n}: {each}{marks.get(each, '')}" for n, each in enumerate(status.bidders)]
    rows = {
        "Auction": status.auction,
        "Title": printable(status.title),
        "Description": printable_lines(terms["description"]),
        "Lot": terms["lot"] and f"{lot_amount}the {terms['lot_kind']} token {terms['lot']}",
        "Buyer" if terms["lowest_wins"] else "Seller": terms["seller"],
        "Currency": terms["token"] and f"{unit}, the token at {terms['token']}",
        "Kind": terms["lowest_wins"] and f"tender: the {lowest}",
        "Units": units > 1 and units,
        "Phase": status.phase + f" ({status.detail})" * bool(status.detail),
        "Deadline": status.deadline and format_moment(status.deadline),
        "Bids": status.phase == "bidding"
        and f"{terms['min_price']} to {terms['max_price']} {unit}, in steps of {terms['tick']}",
        "Bond": status.phase == "bidding" and f"{terms['bond']} {unit}",
        "Penalty": status.phase == "bidding" and terms["penalty"] and f"{terms['penalty']} {unit}",
        "Open to": status.phase == "bidding" and ("\n".join(terms["allow"]) or "anyone"),
        "Bidders": "\n".join([f"{len(status.bidders)}{ejected}", *seats]),
        "Price": status.price and f"{status.price} {unit}",
        "Winner" + "s" * (len(winners) > 1): ", ".join(winners),
        "Account": account
        and account.address + ("" if account.seat is None else f", seat {account.seat}"),
        "To withdraw": account
        and f"{account.withdrawable} {unit}"
        + f" and {describe_units(account.units_due, units)}" * account.lot_due,
        "Next": status.next_action,
    }
    return table([(name, text) for name, text in rows.items() if text])


def batch(as_json: bool, unsigned: Batch) -> None:
    """With `as_json`, the sentences go to stderr, and stdout is the batch file."""
    lines = [f"Nothing has been sent. From {unsigned.owner}, on chain {unsigned.chain_id}, send:"]
    for number, each in enumerate(unsigned.transactions, 1):
        fields = [f"   to     {each.to}", f"   value  {each.value}", f"   data   {each.data}"]
        lines += [f"{number}. {each.description}", *fields * (not as_json)]
    text = "\n".join(lines) if unsigned.transactions else f"Nothing is due to {unsigned.owner} now."
    if as_json:
        note(text)
    result(as_json, unsigned.to_json(), text)


def write_file(path: Path, text: str) -> None:
    from vickrey_chain.inputs.text import printable

    try:
        path.write_text(text, encoding="utf-8")
    except OSError as error:
        raise BadInput(f"cannot write {printable(str(path))}: {error.strerror}") from None


@contextmanager
def progress() -> Iterator[Callable[[Progress], None]]:
    """A listener that prints news and counts digits, with a bar if there is a terminal.

    Any thread may call it. In this block neither it nor `note` waits for stderr, or fails.
    """
    with spool.busy():
        try:
            yield tell
        finally:
            _bar.finish()


@contextmanager
def outliving_the_terminal() -> Iterator[None]:
    """For work that a bond depends on. For the main thread, once every question is answered.

    A hang-up is ignored in this block. From here to the command's end, output that cannot be
    written is dropped, the result included, and the exit code is not affected.
    """
    spool.make_expendable()
    if sys.platform == "win32":
        yield
        return
    previous = signal.signal(signal.SIGHUP, signal.SIG_IGN)
    try:
        yield
    finally:
        signal.signal(signal.SIGHUP, previous)


def tell(news: Progress) -> None:
    is_drawn = news.digits is not None and _bar.draw(sentence(news.text), news.digits, news.bits)
    if not is_drawn and (line := line_for(news)):
        note(line)


def line_for(news: Progress) -> str | None:
    """Of the digits, only the middle one and the last get a line."""
    if news.digits is None:
        return f"Warning: {news.text}" if news.is_warning else sentence(news.text)
    if news.digits and news.bits and news.digits in (news.bits // 2, news.bits):
        return f"{sentence(news.text)}: {news.digits} of {news.bits} digits"
    return None


def sentence(text: str) -> str:
    return text[:1].upper() + text[1:]


def _wrapped(label: str, text: str) -> str:
    return textwrap.fill(
        text, 100, initial_indent=label, subsequent_indent=" " * len(label), break_on_hyphens=False
    )
