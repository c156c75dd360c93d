"""`vickrey demo`."""

import time
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import click

from vickrey_chain.cli import options, output
from vickrey_chain.errors import BadInput
from vickrey_chain.model.offer import Offer
from vickrey_chain.model.report import AuditReport
from vickrey_chain.processes import interrupt_on_sigterm

_PAPER_BIDS = "143,124,217,222,86"
_FILE_OPTIONS = ("encoding", "decimal", "bid_column", "name_column", "where", "skip", "keep")


@click.command()
@click.argument("bids_file", metavar="[BIDS.csv]", type=options.FILE, required=False)
@click.option("--bids", metavar="A,B,C", help="Bids in place of a file; else the paper's five.")
@click.option("--protocol", type=options.PROTOCOL, default="tally", help="tally by default.")
@click.option("--reserve", metavar="AMOUNT", help="The lowest price; in a tender, the ceiling.")
@click.option(
    "--tick", metavar="AMOUNT", help="The step between possible bids; else from the bids."
)
@click.option("--bits", type=int, metavar="K", help="Digits of the price; else from the bids.")
@click.option(
    "--units", type=int, default=1, metavar="M", help="The M best bids win, all at one price; 1."
)
@click.option("--lowest-wins", is_flag=True, help="Run a tender.")
@click.option("--drop", metavar="NAME", help="This bidder goes silent midway.")
@click.option(
    "--decimal", type=click.Choice([".", ","]), help="The file's decimal mark, if it is unclear."
)
@click.option("--bid-column", metavar="TITLE", help="The file's column of bids, if it is unclear.")
@click.option("--name-column", metavar="TITLE", help="Its column of names, if it is unclear.")
@click.option(
    "--where", metavar="COLUMN=VALUE", multiple=True, help="Read only the rows with this value."
)
@click.option("--skip", metavar="NAME", multiple=True, help="Leave out this row of the file.")
@click.option("--keep", metavar="NAME", multiple=True, help="Read this doubtful row as a bid.")
@click.option("--html", type=options.FILE, help="Write the audit as a web page.")
@click.option(
    "--rpc", metavar="URL", help="Use this Anvil or Hardhat, and not a chain in this process."
)
@options.stack(options.encoding, options.as_json)
def demo(
    bids_file: Path | None,
    bids: str | None,
    drop: str | None,
    html: Path | None,
    rpc: str | None,
    as_json: bool,
    **terms: Any,
) -> int:
    """Run a whole auction and its audit, with nothing to set up."""
    started = time.monotonic()
    from vickrey_chain.inputs.bids import parse_bid_list, read_bids

    if bids_file is not None and bids is not None:
        raise BadInput("give a file of bids or --bids, not both")
    file_options = {option: terms.pop(option) for option in _FILE_OPTIONS}
    reading = None
    if bids_file is None:
        if given := next((option for option, value in file_options.items() if value), None):
            raise BadInput(f"--{given.replace('_', '-')} applies only to a file of bids")
        named = parse_bid_list(_PAPER_BIDS if bids is None else bids)
    else:
        reading = read_bids(bids_file, **file_options)
        named = reading.bids
        output.note(reading.describe())

    from vickrey_chain.devnet.demo import Demo
    from vickrey_chain.escrow.protocols import PROTOCOLS

    offer = Offer(**terms)
    show = Demo(named, offer, drop)
    if limits := PROTOCOLS[offer.protocol].limits:
        heading = f"The {offer.protocol} protocol has limits that tally does not:"
        output.note("\n  ".join([heading, *limits]))
    with interrupt_on_sigterm(), output.progress() as listener:
        report, gas = show.run(rpc, listener)
    winners = [show.names[winner] for winner in report.claimed_winners]
    if html is not None:
        output.write_file(html, report.to_html())
    fields = {
        "protocol": report.protocol,
        "auction": report.auction,
        "price": report.claimed_price,
        "winner": show.names.get(report.claimed_winner or ""),
        "winners": winners,
        "ejected": [show.names[seat.bidder] for seat in report.seats if seat.ejected],
        "audit": report.verdict,
        "gas": gas,
        "seconds": round(time.monotonic() - started, 2),
        "read": reading and reading.to_json(),
    }
    lines = list(_losses(report, show.names))
    if winners:
        lines.append(f"{_deal(winners, offer.lowest_wins)} {report.claimed_price} ETH.")
        if left := offer.units - len(winners):
            lines.append(f"That leaves {left} of the {offer.units} units.")
    if report.result and (report.ejections or report.tied or not winners):
        lines.append(report.result)
    passed = ", ".join(check.name for check in report.checks)
    lines.append(f"Audit {report.verdict}: {report.failure or passed}.")
    lines.append(f"That took {gas:,} gas and {fields['seconds']:.1f} s.")
    output.result(as_json, fields, "\n".join(lines))
    return int(not winners or not report.passed)


def _losses(report: AuditReport, names: dict[str, str]) -> Iterator[str]:
    ejected = {seat.bidder for seat in report.seats if seat.ejected}
    for each in report.payouts:
        if each.account in ejected:
            fate = "loses" if each.due == "0" else f"gets back only {each.due} ETH of"
            yield f"Bidder {names[each.account]} is ejected, and {fate} its bond."


def _deal(winners: list[str], lowest_wins: bool) -> str:
    *others, last = winners
    verb = "is awarded" if lowest_wins else "pays"
    if others:
        return f"Bidders {', '.join(others)} and {last} win, and each {verb}"
    return f"Bidder {last} wins and {verb}"
