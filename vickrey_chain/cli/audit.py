"""`vickrey audit`."""

from __future__ import annotations

from pathlib import Path
from typing import TYPE_CHECKING

import click

from vickrey_chain.cli import options, output
from vickrey_chain.cli.node import reach
from vickrey_chain.model.outcome import Ending

if TYPE_CHECKING:
    from vickrey_chain.model.report import AuditReport


@click.command()
@options.auction
@click.option(
    "--record", type=options.FILE, help="A bidder's record file, if only hashes are on chain."
)
@click.option("--html", type=options.FILE, help="Also write the report as one web page.")
@options.stack(options.rpc, options.as_json)
def audit(name: str, record: Path | None, html: Path | None, rpc: str | None, as_json: bool) -> int:
    """Check an auction from the chain alone, with no key."""
    auction = reach(rpc).auction(name)
    with output.progress() as listener:
        report = auction.audit(record=record, on_progress=listener)
    if html is not None:
        output.write_file(html, report.to_html())
    checks = [("ok" if check.passed else "NO", check.name, check.detail) for check in report.checks]
    output.result(as_json, report.to_json(), f"{output.table(checks)}\n{verdict(report)}")
    return int(not report.passed)


def verdict(report: AuditReport) -> str:
    if report.failure:
        where = (
            f" See transaction {report.failure.transaction}." if report.failure.transaction else ""
        )
        return f"Audit {report.verdict}: {report.failure}.{where}"
    if not report.winners:
        return f"Audit passed. The auction is {report.status}, and nobody won. {report.result}"
    price = f"{report.price} {report.terms['currency']}"
    each = " each" if len(report.winners) > 1 else ""
    won = "had the best bid" if report.ending is Ending.DEFAULTED else "won"
    who = ", ".join(report.winners)
    return f"Audit passed. {who} {won}, at a price of {price}{each}.\n{report.result}"
