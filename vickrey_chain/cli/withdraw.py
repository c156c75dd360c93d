"""`vickrey withdraw`."""

from __future__ import annotations

import sys
from dataclasses import asdict

import click

from vickrey_chain.cli import options, output, showing
from vickrey_chain.cli.node import reach
from vickrey_chain.cli.options import KeySource
from vickrey_chain.inputs.times import format_moment
from vickrey_chain.model.phase import Phase
from vickrey_chain.model.status import AuctionStatus

_COME_BACK = {
    Phase.BIDDING: "Bidding closes at {}. Come back once the bidders have worked out the price.",
    Phase.PLAYING: "That takes minutes unless a bidder stalls, and its next deadline is {}.",
    Phase.AWAITING_PAYMENT: "The winner has until {} to pay. Come back once it has, or after that.",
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
    from vickrey_chain.api.auction import core_of, status_at_last
    from vickrey_chain.model.lot import describe_units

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
        showing.signer(auction, wallet.address)
    taken = auction.withdraw(wallet, to=to)
    core = core_of(auction)
    things = [] if taken.amount == "0" else [f"{taken.amount} {core.currency.label}"]
    things += [describe_units(taken.units, core.units)] if taken.lot else []
    text = f"Collected {' and '.join(things)}."
    if not things:
        text = _why_nothing(status_at_last(auction, wallet.address), wallet.address)
    output.result(as_json, {"auction": auction.name, **asdict(taken)}, text)


def _why_nothing(status: AuctionStatus, account: str) -> str:
    if account in status.ejected:
        terms = status.terms
        what = "penalty" if terms["penalty"] else "bond"
        loss = f"the {what} of {terms[what]} {terms['currency']}"
        return f"Nothing is due to {account}: it missed a deadline, and lost {loss}."
    phase = "open" if status.phase is Phase.BIDDING else status.phase
    text = f"Nothing is due to {account} now. The auction is {phase}."
    if status.deadline and status.phase in _COME_BACK:
        return f"{text} {_COME_BACK[status.phase].format(format_moment(status.deadline))}"
    return f"{text} {status.result}".strip()
