"""`vickrey pay`."""

from __future__ import annotations

import click

from vickrey_chain.cli import options, output, showing
from vickrey_chain.cli.node import reach, trust_contract
from vickrey_chain.cli.options import KeySource


@click.command()
@options.stack(options.auction, options.key, options.unsigned, options.yes)
@options.stack(trust_contract, options.rpc, options.as_json)
def pay(
    name: str,
    key: KeySource,
    owner: str | None,
    yes: bool,
    trusted: str | None,
    rpc: str | None,
    as_json: bool,
) -> None:
    """Pay what the winner's bond does not cover of the price."""
    from vickrey_chain.api.auction import core_of
    from vickrey_chain.core.warnings import cost

    if owner:
        output.batch(as_json, reach(rpc, trusted=trusted).auction(name).pay_unsigned(owner))
        return
    wallet, auction = key.wallet(), reach(rpc, trusted=trusted).auction(name)
    node, payment = core_of(auction).node, core_of(auction).payment(wallet.address)
    transactions = payment.export(node).transactions
    showing.signer(auction, wallet.address, cost(node, payment.cost))
    for transaction in transactions:
        output.note(transaction.description)
    options.confirm("Pay?", yes)
    paid = auction.pay(wallet)
    showing.last_status(as_json, auction, wallet.address, paid=paid)
