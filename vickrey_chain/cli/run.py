"""`vickrey run`."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import TYPE_CHECKING, Any

import click

from vickrey_chain.cli import options, output, showing
from vickrey_chain.cli.node import Flags, trust_contract
from vickrey_chain.errors import VickreyError
from vickrey_chain.model.phase import Phase

if TYPE_CHECKING:
    from vickrey_chain.api.auction import Auction
    from vickrey_chain.chain.wallet import Wallet
    from vickrey_chain.relay.access import RelayAccess


@click.command()
@options.stack(options.auction, options.as_agent, trust_contract, options.taking_part)
def run(name: str, owner: str | None, **given: Any) -> int:
    """Take part with a bid that is placed, or resume after a stop."""
    flags = Flags(**given)
    wallet, access = flags.unlock()
    with output.outliving_the_terminal():
        auction = flags.reach().auction(name)
        _show_signer_and_gas(auction, wallet.address)
        return take_part(auction, wallet, access, flags, owner)


def _show_signer_and_gas(auction: Auction, account: str) -> None:
    from vickrey_chain.api.auction import core_of
    from vickrey_chain.chain.transport import time_limit

    facts = {}
    # A deadline may be near, so a slow or failing node only costs this line.
    with suppress(VickreyError), time_limit(1):
        facts = core_of(auction).preview_play()
    showing.signer(auction, account, facts)


@contextmanager
def risking_the_bond(if_stopped: str) -> Iterator[None]:
    from vickrey_chain.processes import interrupt_on_sigterm

    try:
        with interrupt_on_sigterm(), output.outliving_the_terminal():
            yield
    except KeyboardInterrupt:
        output.note(f"\n{if_stopped}")
        raise


def take_part(
    auction: Auction, wallet: Wallet, access: RelayAccess, flags: Flags, owner: str | None = None
) -> int:
    if_stopped = f"The bid stands, and the bond is at risk. To resume: {resuming(auction, owner)}"
    with risking_the_bond(if_stopped), output.progress() as listener:
        status = auction.take_part(
            wallet, relay=access, state=flags.state, on_progress=listener, owner=owner
        )
    showing.status(flags.as_json, status)
    bidder = status.account.address if status.account else wallet.address
    missed_payment = status.winner == bidder and status.phase is not Phase.SETTLED
    if missed_payment:
        output.note("This bid won, but the price was not paid in time, so the bond is lost.")
    return int(not status.winners or bidder in status.ejected or missed_payment)


def resuming(auction: Auction, owner: str | None = None) -> str:
    from vickrey_chain.api.auction import core_of

    node = core_of(auction).node
    is_default = node.confirmations == (0 if node.is_development else None)
    command = f"vickrey run {auction.name}"
    if owner:
        command += f" --owner {owner}"
    if not is_default:
        command += f" --confirmations {node.confirmations}"
    return command
