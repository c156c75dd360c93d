"""`vickrey pay`."""

from __future__ import annotations

import click

from vickrey_chain.cli import options, output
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
    from vickrey_chain.api import costs
    from vickrey_chain.api.offer import Plan

    if owner:
        output.batch(as_json, reach(rpc, trusted=trusted).auction(name).pay_unsigned(owner))
        return
    wallet, auction = key.wallet(), reach(rpc, trusted=trusted).auction(name)
    transactions, escrowed = auction.pay_unsigned(wallet).transactions, auction._escrowed
    output.show_signer(auction, wallet.address, costs.of_payment(Plan.of(escrowed), escrowed.node))
    for transaction in transactions:
        output.note(transaction.description)
    options.confirm("Pay?", yes)
    paid = auction.pay(wallet)
    status = auction._status_at_last(wallet.address)
    output.status_result(as_json, status, paid=paid)
