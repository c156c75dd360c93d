"""`vickrey bid`."""

from __future__ import annotations

import sys
from collections.abc import Callable
from contextlib import suppress
from functools import partial
from typing import TYPE_CHECKING, Any

import click

from vickrey_chain.cli import options, output, showing, terminal
from vickrey_chain.cli.node import Flags, reach, trust_contract
from vickrey_chain.cli.run import resuming, risking_the_bond, take_part
from vickrey_chain.errors import BadInput

if TYPE_CHECKING:
    from vickrey_chain.explorer.readings import Reading
    from vickrey_chain.model.summary import Summary


@click.command()
@options.auction
@click.argument("words", metavar="[AMOUNT]", nargs=-1)
@click.option(
    "--no-wait", is_flag=True, help="Only bid. `vickrey run` must be going when bidding closes."
)
@options.stack(options.unsigned, options.yes, trust_contract, options.taking_part)
def bid(
    name: str, words: tuple[str, ...], no_wait: bool, owner: str | None, yes: bool, **given: Any
) -> int:
    """Place a sealed bid, and stay to take part.

    Leave AMOUNT out to keep it from the shell's history and the process list. It is then read from
    a hidden prompt, or from stdin.

    With --owner and --unsigned, the key is an agent's. It seals the bid, the owner sends it from
    any wallet, and `vickrey agent` does the rest.
    """
    from vickrey_chain.api.auction import core_of
    from vickrey_chain.explorer.readings import Reading

    flags = Flags(**given)
    for word in (name, *words):
        if word.lstrip("-")[:1].isalpha() and word.startswith("-"):
            raise click.NoSuchOption(word.partition("=")[0])
    if not words and name.isdigit():  # it could be an amount, with the auction left out
        with suppress(BadInput):
            name = reach(flags.rpc).auction(name).name
        if name.isdigit():
            raise BadInput("that does not name an auction. Write CONTRACT/ID, like 0x5Fb…aa3/1")
    amount = None if words in ((), ("-",)) else " ".join(words)
    wallet, access = flags.unlock()
    auction = flags.reach().auction(name)
    preview = partial(auction.preview_bid, wallet, relay=access, owner=owner)
    summary = preview(amount)
    output.show_summary(summary)
    if amount is None:
        amount, with_amount = _ask_amount(preview)
        output.show_warnings(each for each in with_amount.warnings if each not in summary.warnings)
    reading = Reading.of(amount, core_of(auction).currency)
    # The amount is shown only to a person who is asked. A script's output can end up in a log.
    is_asked = not yes and _someone_can_answer()
    _settle_reading(reading, is_asked)
    if owner:
        if is_asked and sys.stderr.isatty():
            output.note(f"Sealing a bid of {reading.shown}. The owner's wallet will not show it.")
        output.batch(flags.as_json, auction.bid_unsigned(wallet, owner, amount, state=flags.state))
        contract = auction.name.partition("/")[0]
        output.note(
            f"Once it is sent, keep the key's agent running: vickrey agent --contract {contract}"
        )
        return 0
    options.confirm(f"Lock the bond and bid {reading.shown}?", yes)
    resume = resuming(auction)
    with risking_the_bond(
        "The bid may stand, and its bond is then at risk unless this client takes part. "
        f"To find out and go on: {resume}"
    ):
        auction.bid(wallet, amount, state=flags.state)
    output.note(f"The bid is placed. To take part after any stop: {resume}")
    if not no_wait:
        return take_part(auction, wallet, access, flags)
    showing.last_status(flags.as_json, auction, wallet.address)
    return 0


# So that a negative amount is refused as one, and not echoed back as an unknown option.
bid.ignore_unknown_options = True


def _someone_can_answer() -> bool:
    try:
        terminal.require_someone_to_ask("")
    except BadInput:
        return False
    return True


def _settle_reading(reading: Reading, is_asked: bool) -> None:
    if reading.other is None:
        return
    if not is_asked:
        output.show_warnings(["A dot in the amount marks decimals, and never thousands."])
        return
    other = reading.currency.format(reading.other)
    question = f"A dot marks decimals. Do you mean {reading.shown}, and not {other}?"
    if not click.confirm(question, err=True):
        output.note("Nothing was sent. Bid again, with nothing or _ between thousands.")
        raise click.Abort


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
