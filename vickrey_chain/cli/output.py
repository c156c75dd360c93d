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
    from vickrey_chain.core.batch import Batch
    from vickrey_chain.model.progress import Progress
    from vickrey_chain.model.summary import Summary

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


def show_summary(summary: Summary) -> None:
    width = max(map(len, summary.facts)) + 2
    for name, text in summary.facts.items():
        for number, line in enumerate(text.split("\n")):
            note(_wrapped(("" if number else name).ljust(width), line))
    show_warnings(summary.warnings)


def show_warnings(warnings: Iterable[str]) -> None:
    for warning in warnings:
        note(_wrapped("Warning: ", warning))


def batch(as_json: bool, unsigned: Batch, if_empty: str = "") -> None:
    """With `as_json`, the sentences go to stderr, and stdout is the batch file."""
    lines = [f"Nothing has been sent. From {unsigned.owner}, on chain {unsigned.chain_id}, send:"]
    for number, each in enumerate(unsigned.transactions, 1):
        lines.append(f"{number}. {each.description}")
        if not as_json:
            lines += [f"   to     {each.to}", f"   value  {each.value}", f"   data   {each.data}"]
    nothing = if_empty or f"Nothing is due to {unsigned.owner} now."
    text = "\n".join(lines) if unsigned.transactions else nothing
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
