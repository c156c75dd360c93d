"""`vickrey bid`."""

from __future__ import annotations

import sys
from collections.abc import Callable
from contextlib import suppress
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from vickrey_chain.cli import options, output, showing, terminal
from vickrey_chain.cli.node import reach, trust_contract
from vickrey_chain.cli.options import KeySource
from vickrey_chain.cli.run import resuming, take_part
from vickrey_chain.errors import BadInput

if TYPE_CHECKING:
    from vickrey_chain.inputs.amounts import Currency
    from vickrey_chain.model.summary import Summary


@click.command()
@options.auction
@click.argument("words", metavar="[AMOUNT]", nargs=-1)
@click.option(
    "--no-wait", is_flag=True, help="Only bid. `vickrey run` must be going when bidding closes."
)
@options.stack(options.unsigned, options.yes, trust_contract, options.taking_part)
def bid(
    name: str,
    words: tuple[str, ...],
    no_wait: bool,
    owner: str | None,
    yes: bool,
    trusted: str | None,
    key: KeySource,
    state: Path | None,
    confirmations: int | None,
    rpc: str | None,
    as_json: bool,
    **relay_flags: Any,
) -> int:
    """Place a sealed bid, and stay to take part.

    Leave AMOUNT out to keep it from the shell's history and the process list. It is then read from
    a hidden prompt, or from stdin.

    With --owner and --unsigned, the key is an agent's. It seals the bid, the owner sends it from
    any wallet, and `vickrey agent` does the rest.
    """
    from vickrey_chain.api.auction import core_of
    from vickrey_chain.processes import interrupt_on_sigterm

    for word in (name, *words):
        if word.lstrip("-")[:1].isalpha() and word.startswith("-"):
            raise click.NoSuchOption(word.partition("=")[0])
    if not words and name.isdigit():  # it could be an amount, with the auction left out
        with suppress(BadInput):
            name = reach(rpc).auction(name).name
        if name.isdigit():
            raise BadInput("that does not name an auction. Write CONTRACT/ID, like 0x5Fb…aa3/1")
    amount = None if words in ((), ("-",)) else " ".join(words)
    wallet, access = key.wallet(), options.relay_access(**relay_flags)
    auction = reach(rpc, confirmations, state, trusted=trusted).auction(name)
    preview = partial(auction.preview_bid, wallet, relay=access, owner=owner)
    summary = preview(amount)
    output.show_summary(summary)
    if amount is None:
        amount, with_amount = _ask_amount(preview)
        output.show_warnings(each for each in with_amount.warnings if each not in summary.warnings)
    currency = core_of(auction).currency
    understood = currency.format(currency.parse(amount, secret=True))
    # The amount is shown only to a person who is asked. A script's output can end up in a log.
    is_asked = not yes and _someone_can_answer()
    _settle_reading(amount, currency, is_asked)
    if owner:
        if is_asked and sys.stderr.isatty():
            output.note(f"Sealing a bid of {understood}. The owner's wallet will not show it.")
        output.batch(as_json, auction.bid_unsigned(wallet, owner, amount, state=state))
        contract = auction.name.partition("/")[0]
        output.note(
            f"Once it is sent, keep the key's agent running: vickrey agent --contract {contract}"
        )
        return 0
    options.confirm(f"Lock the bond and bid {understood}?", yes)
    resume = resuming(auction)
    try:
        with interrupt_on_sigterm(), output.outliving_the_terminal():
            auction.bid(wallet, amount, state=state)
    except KeyboardInterrupt:
        output.note(
            "\nThe bid may stand, and its bond is then at risk unless this client takes part. "
            f"To find out and go on: {resume}"
        )
        raise
    output.note(f"The bid is placed. To take part after any stop: {resume}")
    if not no_wait:
        return take_part(auction, wallet, access, state, as_json)
    showing.last_status(as_json, auction, wallet.address)
    return 0


# So that a negative amount is refused as one, and not echoed back as an unknown option.
bid.ignore_unknown_options = True


def _someone_can_answer() -> bool:
    try:
        terminal.require_someone_to_ask("")
    except BadInput:
        return False
    return True


def _settle_reading(amount: str, currency: Currency, is_asked: bool) -> None:
    other = currency.other_reading(amount)
    if other is None:
        return
    if not is_asked:
        output.show_warnings(["A dot in the amount marks decimals, and never thousands."])
        return
    understood = currency.format(currency.parse(amount, secret=True))
    question = f"A dot marks decimals. Do you mean {understood}, and not {currency.format(other)}?"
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
