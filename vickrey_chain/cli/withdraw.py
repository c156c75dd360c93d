"""`vickrey withdraw`."""

from __future__ import annotations

import sys
from dataclasses import asdict

import click

from vickrey_chain.cli import options, output
from vickrey_chain.cli.node import reach
from vickrey_chain.cli.options import KeySource

_COME_BACK = {
    "bidding": "Bidding closes at {}. Come back once the bidders have then worked out the price.",
    "playing": "That takes minutes unless a bidder stalls, and its next deadline is {}.",
    "awaiting payment": "The winner has until {} to pay. Come back once it has, or after that.",
}


@click.command()
@options.auction
@click.option("--to", metavar="ADDRESS", help="Send it here, in place of the key's own account.")
@options.stack(options.key, options.unsigned, options.yes, options.rpc, options.as_json)
def withdraw(
    name: str,
    to: str | None,
    key: KeySource,
    owner: str | None,
    yes: bool,
    rpc: str | None,
    as_json: bool,
) -> None:
    """Collect your bond, proceeds or lot."""
    from vickrey_chain.chain.terms import describe_units
    from vickrey_chain.inputs.times import format_moment

    if owner:
        auction = reach(rpc).auction(name)
        if to is not None:
            output.show_summary(auction.preview_withdrawal(owner, to))
        output.batch(as_json, auction.withdraw_unsigned(owner, to=to))
        return
    wallet, auction = key.wallet(), reach(rpc).auction(name)
    if to is not None:
        output.show_summary(auction.preview_withdrawal(wallet.address, to))
        # A script has nobody to ask, and has always been able to give --to without --yes.
        options.confirm("Send it there?", yes or not sys.stdin.isatty())
    else:
        output.show_signer(auction, wallet.address)
    taken = auction.withdraw(wallet, to=to)
    things = [f"{taken.amount} {auction._escrowed.currency.label}"] * (taken.amount != "0")
    things += [describe_units(taken.units, auction._escrowed.units)] * taken.lot
    text = f"Collected {' and '.join(things)}."
    if not things:
        after = auction._status_at_last(wallet.address)
        phase = "open" if after.phase == "bidding" else after.phase
        text = f"Nothing is due to {wallet.address} now. The auction is {phase}."
        if after.deadline and not after.has_ended:
            text += " " + _COME_BACK[after.phase].format(format_moment(after.deadline))
        if wallet.address in after.ejected:
            loss = auction._escrowed.describe_forfeit()
            text = f"Nothing is due to {wallet.address}: it missed a deadline, and lost {loss}."
    output.result(as_json, {"auction": auction.name, **asdict(taken)}, text)
