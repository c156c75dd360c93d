"""`vickrey create`."""

from __future__ import annotations

from pathlib import Path
from typing import Any

import click

from vickrey_chain.cli import options, output
from vickrey_chain.cli.node import reach, trust_contract
from vickrey_chain.cli.options import KeySource
from vickrey_chain.errors import BadInput

_RIVALS = (
    ("closes_in", "closes_at"),
    ("bits", "max_price", "min_price"),
    ("full_record", "hashes_only"),
)
_WHOLE_NUMBERS = {"bits": 64, "units": 16}


@click.command()
@click.option(
    "--terms",
    "terms_file",
    type=options.FILE,
    help="A TOML file of these terms. Flags win over it.",
)
@click.option("--title", help="What is on offer, in up to 200 bytes.")
@click.option("--description", help="The item or the work, in up to 4000 bytes.")
@click.option(
    "--units", metavar="M", help="Sell M units, up to 16. The M best bids win, all at one price."
)
@click.option(
    "--lot",
    metavar="CONTRACT/ID",
    help="An ERC-721 or ERC-1155 token to hold in escrow and deliver, or an ERC-20's address.",
)
@click.option("--lot-amount", metavar="AMOUNT", help="How much of an ERC-20 lot is in each unit.")
@click.option("--currency", metavar="ADDRESS", help="An ERC-20 token; else the chain's coin.")
@click.option(
    "--reserve", metavar="AMOUNT", help="The lowest price, 0 by default; in a tender, the ceiling."
)
@click.option(
    "--max-price",
    metavar="AMOUNT",
    help="The highest bid to allow. It is rounded up to a power of two of ticks.",
)
@click.option(
    "--min-price", metavar="AMOUNT", help="In a tender, the lowest bid to allow; 0 by default."
)
@click.option(
    "--bits",
    metavar="K",
    help="Allow 2^K prices, K from 1 to 64, in place of --max-price or --min-price.",
)
@click.option("--tick", metavar="AMOUNT", help="The step between possible bids.")
@click.option(
    "--bond", metavar="AMOUNT", help="What each bidder locks; else the highest possible price."
)
@click.option(
    "--penalty", metavar="AMOUNT", help="What an ejected seat loses; by default its whole bond."
)
@click.option("--closes-in", metavar="DURATION", help="How long bidding lasts, such as 2h.")
@click.option(
    "--closes-at", metavar="TIME", help='Or when it ends, such as "2027-01-31 18:00 UTC".'
)
@click.option(
    "--timeout",
    metavar="DURATION",
    help="The time for each round of a forced step. By default 1m on a devnet, else 1h or more.",
)
@click.option(
    "--pay-within",
    metavar="DURATION",
    help="The time to pay a price above the bond; 3d by default.",
)
@click.option("--lowest-wins", is_flag=True, default=None, help="Run a tender.")
@click.option("--allow", metavar="FILE", help="A list of the only addresses that may bid.")
@click.option(
    "--relay", metavar="URLS", help="Where bidders exchange messages; else $VICKREY_RELAY."
)
@click.option("--protocol", type=click.Choice(["tally", "ring"]), help="tally by default.")
@click.option(
    "--full-record",
    is_flag=True,
    default=None,
    help="Put the whole record on chain, and not the short proof. It costs far more gas.",
)
@click.option(
    "--hashes-only",
    is_flag=True,
    default=None,
    help="Publish no short proof or record, to save gas. An audit then needs a bidder's file.",
)
@options.stack(
    options.encoding,
    options.contract,
    options.key,
    options.unsigned,
    options.yes,
    trust_contract,
    options.rpc,
    options.as_json,
)
def create(
    terms_file: Path | None,
    encoding: str | None,
    contract: str,
    key: KeySource,
    owner: str | None,
    yes: bool,
    trusted: str | None,
    rpc: str | None,
    as_json: bool,
    **flags: Any,
) -> None:
    """Open an auction, and print its name."""
    from vickrey_chain.api.auction import status_at_last
    from vickrey_chain.model.offer import Offer

    offer = Offer(**_gather(terms_file, encoding, flags))
    if owner:
        chain = reach(rpc, trusted=trusted)
        output.show_summary(chain.preview(owner, contract, offer))
        output.batch(as_json, chain.create_unsigned(owner, contract, offer))
        output.note("Once it is sent, `vickrey list` shows the auction's name.")
        return
    wallet, chain = key.wallet(), reach(rpc, trusted=trusted)
    summary = chain.preview(wallet, contract, offer)
    output.show_summary(summary)
    options.confirm("Create this auction?", yes)
    auction = chain.create(wallet, contract, offer)
    status = status_at_last(auction, None)
    output.result(as_json, status.to_json() | {"warnings": summary.warnings}, auction.name)


def _gather(terms_file: Path | None, encoding: str | None, flags: dict[str, Any]) -> dict[str, Any]:
    """The fields of an `Offer`: flags over the file."""
    from vickrey_chain.inputs.addresses import read_addresses
    from vickrey_chain.inputs.terms_file import read_terms

    given = {name: value for name, value in flags.items() if value is not None}
    filed = read_terms(terms_file, encoding=encoding) if terms_file else {}
    overruled = {name for rivals in _RIVALS if given.keys() & rivals for name in rivals}
    terms: dict[str, Any] = {
        name: value for name, value in filed.items() if name not in overruled
    } | given
    if "allow" in terms:
        terms["allow"] = read_addresses(terms["allow"], encoding=encoding)
    for name, most in _WHOLE_NUMBERS.items():
        if (text := terms.get(name)) is not None:
            if not (text.isascii() and text.isdigit() and len(text) < 4):
                raise BadInput(f"{name} must be a whole number from 1 to {most}")
            terms[name] = int(text)
    return terms
