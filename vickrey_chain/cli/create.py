"""`vickrey create`."""

from collections.abc import Callable
from pathlib import Path
from typing import Any, get_type_hints

import click

from vickrey_chain.cli import options, output
from vickrey_chain.cli.node import reach, trust_contract
from vickrey_chain.cli.options import KeySource
from vickrey_chain.errors import BadInput
from vickrey_chain.inputs.addresses import read_addresses
from vickrey_chain.model.offer import Offer
from vickrey_chain.model.terms_file import read_terms
from vickrey_chain.model.values import Address, Amount, Duration, Moment

_RIVALS = (
    ("closes_in", "closes_at"),
    ("bits", "max_price", "min_price"),
    ("full_record", "hashes_only"),
)
_WHOLE_NUMBERS = {"bits": 64, "units": 16}
_TYPES = get_type_hints(Offer)
_HELP = {
    "title": "What is on offer, in up to 200 bytes.",
    "description": "The item or the work, in up to 4000 bytes.",
    "units": "Sell M units, up to 16. The M best bids win, all at one price.",
    "lot": "An ERC-721 or ERC-1155 token to hold in escrow and deliver, or an ERC-20's address.",
    "lot_amount": "How much of an ERC-20 lot is in each unit.",
    "currency": "An ERC-20 token; else the chain's coin.",
    "reserve": "The lowest price, 0 by default; in a tender, the ceiling.",
    "max_price": "The highest bid to allow. It is rounded up to a power of two of ticks.",
    "min_price": "In a tender, the lowest bid to allow; 0 by default.",
    "bits": "Allow 2^K prices, K from 1 to 64, in place of --max-price or --min-price.",
    "tick": "The step between possible bids.",
    "bond": "What each bidder locks; else the highest possible price.",
    "penalty": "What an ejected seat loses; by default its whole bond.",
    "closes_in": "How long bidding lasts, such as 2h.",
    "closes_at": 'Or when it ends, such as "2027-01-31 18:00 UTC".',
    "timeout": "The time for each round of a forced step. By default 1m on a devnet, else 1h or "
    "more.",
    "pay_within": "The time to pay a price above the bond; 3d by default.",
    "lowest_wins": "Run a tender.",
    "allow": "A list of the only addresses that may bid.",
    "relay": "Where bidders exchange messages; else $VICKREY_RELAY.",
    "protocol": "tally by default.",
    "full_record": "Put the whole record on chain, and not the short proof. It costs far more gas.",
    "hashes_only": "Publish no short proof or record, to save gas. An audit then needs a bidder's "
    "file.",
}
_METAVARS = {"units": "M", "bits": "K", "lot": "CONTRACT/ID", "allow": "FILE", "relay": "URLS"}
_METAVARS_BY_TYPE: dict[object, str] = {
    Address | None: "ADDRESS",
    Amount | None: "AMOUNT",
    Duration | None: "DURATION",
    Moment | None: "TIME",
}


def _flag(name: str) -> Callable[[Any], Any]:
    """The option for a field of `Offer`. It has no default, which would overrule the file."""
    kind = _TYPES[name]
    return click.option(
        f"--{name.replace('_', '-')}",
        type=options.PROTOCOL if name == "protocol" else None,
        is_flag=kind is bool,
        default=None,
        metavar=_METAVARS.get(name) or _METAVARS_BY_TYPE.get(kind | None),
        help=_HELP[name],
    )


@click.command()
@click.option("--terms", type=options.FILE, help="A TOML file of these terms. Flags win over it.")
@options.stack(*map(_flag, _HELP), options.encoding, options.contract, options.key)
@options.stack(options.unsigned, options.yes, trust_contract, options.rpc, options.as_json)
def create(
    terms: Path | None,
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

    offer = Offer(**_gather(terms, encoding, flags))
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
    given = {name: value for name, value in flags.items() if value is not None}
    filed = read_terms(terms_file, encoding=encoding) if terms_file else {}
    overruled = {name for rivals in _RIVALS if given.keys() & rivals for name in rivals}
    terms: dict[str, Any] = {name: filed[name] for name in filed if name not in overruled} | given
    if "allow" in terms:
        terms["allow"] = read_addresses(terms["allow"], encoding=encoding)
    for name, most in _WHOLE_NUMBERS.items():
        if (text := terms.get(name)) is not None:
            if not (text.isascii() and text.isdigit() and len(text) < 4):
                raise BadInput(f"{name} must be a whole number from 1 to {most}")
            terms[name] = int(text)
    return terms
