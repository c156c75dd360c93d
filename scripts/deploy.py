"""`ape run deploy [--network NETWORK] [--account ALIAS]`: deploys with one of Ape's accounts."""

import click
from ape import accounts
from ape.api.accounts import AccountAPI
from ape.api.providers import ProviderAPI
from ape.cli.commands import ConnectedProviderCommand

from vickrey_chain.chain.node import DEVELOPMENT_CHAINS
from vickrey_chain.escrow.ledger.deployment import Deployment


def deploy(account: AccountAPI, provider: ProviderAPI) -> str:
    """It sends the code that is compiled into the package, since clients accept no other."""
    deployment = Deployment.planned(account.address, account.nonce)
    for contract, creation in deployment.creations():
        transaction = provider.network.ecosystem.create_transaction(
            sender=account.address, data=creation.data
        )
        if account.call(transaction).contract_address != contract.address:
            raise click.ClickException("the account sent another transaction meanwhile. Run again")
    return deployment.escrow.address


@click.command(cls=ConnectedProviderCommand)
@click.option("--account", "alias", help="An Ape account; else, on a local chain, test account 0.")
def cli(alias: str | None, provider: ProviderAPI) -> None:
    """Deploy the Vickrey Chain contracts, and print their address."""
    if alias is None and provider.chain_id not in DEVELOPMENT_CHAINS:
        raise click.UsageError("this is not a local chain, so give --account")
    account = accounts.test_accounts[0] if alias is None else accounts.load(alias)
    click.echo(deploy(account, provider))
