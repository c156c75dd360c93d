"""`vickrey run`."""

from __future__ import annotations

from contextlib import suppress
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from vickrey_chain.cli import options, output
from vickrey_chain.cli.node import reach, trust_contract
from vickrey_chain.cli.options import KeySource
from vickrey_chain.errors import VickreyError

if TYPE_CHECKING:
    from vickrey_chain.api.auction import Auction
    from vickrey_chain.chain.wallet import Wallet
    from vickrey_chain.relay.access import RelayAccess


@click.command()
@options.stack(options.auction, options.as_agent, trust_contract, options.taking_part)
def run(
    name: str,
    owner: str | None,
    trusted: str | None,
    key: KeySource,
    state: Path | None,
    confirmations: int | None,
    rpc: str | None,
    as_json: bool,
    **relay_flags: Any,
) -> int:
    """Take part with a bid that is placed, or resume after a stop."""
    wallet, access = key.wallet(), options.relay_access(**relay_flags)
    with output.outliving_the_terminal():
        auction = reach(rpc, confirmations, state, trusted=trusted).auction(name)
        _show_signer_and_gas(auction, wallet.address)
        return take_part(auction, wallet, access, state, as_json, owner)


def _show_signer_and_gas(auction: Auction, account: str) -> None:
    from vickrey_chain.api.summary import Summary, signed_by
    from vickrey_chain.bidder.placing import attempt_cost_among
    from vickrey_chain.chain.transport import time_limit

    escrowed, facts = auction._escrowed, {}
    # A deadline may be near, so a slow or failing node only costs this line.
    with suppress(VickreyError), time_limit(1):
        seats = max(escrowed.stored().seats, escrowed.units + 1)
        most = escrowed.node.coin.format(attempt_cost_among(escrowed, seats))
        facts["Gas"] = f"at worst about {most} for each attempt, with {seats} bidders"
    output.show_summary(signed_by(account, escrowed, Summary(facts, [])))


def take_part(
    auction: Auction,
    wallet: Wallet,
    access: RelayAccess,
    state: Path | None,
    as_json: bool,
    owner: str | None = None,
) -> int:
    from vickrey_chain.processes import interrupt_on_sigterm

    try:
        with interrupt_on_sigterm(), output.outliving_the_terminal(), output.progress() as listener:
            status = auction.take_part(
                wallet, relay=access, state=state, on_progress=listener, owner=owner
            )
    except KeyboardInterrupt:
        output.note(
            f"\nThe bid stands, and the bond is at risk. To resume: {resuming(auction, owner)}"
        )
        raise
    output.status_result(as_json, status)
    bidder = status.account.address if status.account else wallet.address
    missed_payment = status.winner == bidder and status.phase != "settled"
    if missed_payment:
        output.note("This bid won, but the price was not paid in time, so the bond is lost.")
    return int(not status.winners or bidder in status.ejected or missed_payment)


def resuming(auction: Auction, owner: str | None = None) -> str:
    node = auction._escrowed.node
    is_default = node.confirmations == (0 if node.is_development else None)
    command = f"vickrey run {auction.name}"
    if owner:
        command += f" --owner {owner}"
    if not is_default:
        command += f" --confirmations {node.confirmations}"
    return command
