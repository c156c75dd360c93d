"""`vickrey record`."""

from __future__ import annotations

from pathlib import Path

import click

from vickrey_chain.cli import options, output, showing
from vickrey_chain.cli.node import reach
from vickrey_chain.cli.options import FILE, KeySource
from vickrey_chain.errors import BadInput


@click.command()
@options.auction
@click.option("--out", type=FILE, help="Write every seat's record to this file, for an auditor.")
@click.option("--publish", is_flag=True, help="Put on chain the records that other seats did not.")
@options.stack(options.key, options.as_agent, options.state, options.rpc, options.as_json)
def record(
    name: str,
    out: Path | None,
    publish: bool,
    key: KeySource,
    owner: str | None,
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
        output.write_file(out, auction.export_record(owner or wallet.address, state=state))
        lines.append(f"Wrote the record to {printable(str(out))}.")
    if publish:
        showing.signer(auction, wallet.address)
        seats = auction.publish_records(wallet, state=state, owner=owner)
        lines.append(f"Published {len(seats)} missing records. All are now on chain.")
    fields = {"auction": auction.name, "file": out and str(out), "published": seats}
    output.result(as_json, fields, "\n".join(lines))
