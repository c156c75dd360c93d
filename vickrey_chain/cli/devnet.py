"""`vickrey devnet`, and `vickrey devnet skip`."""

import time
from contextlib import suppress
from typing import Any, Literal

import click
from click.core import ParameterSource

from vickrey_chain.cli import options, output
from vickrey_chain.cli.node import reach
from vickrey_chain.cli.options import PORT
from vickrey_chain.errors import BadInput
from vickrey_chain.inputs.times import format_moment, parse_duration
from vickrey_chain.processes import interrupt_on_sigterm


@click.group(invoke_without_command=True, subcommand_metavar="[skip ...]")
@click.option(
    "--node",
    "kind",
    type=click.Choice(["anvil", "hardhat", "embedded"]),
    help="By default Anvil if it is installed, and otherwise the embedded chain.",
)
@click.option("--port", type=PORT, default=8545, help="The node's port, 8545; 0 takes a free one.")
@click.option("--relay-port", type=PORT, default=0, help="The relay's port; else a free one.")
@click.option("--accounts", type=click.IntRange(1, 1000), default=10, help="Funded accounts; 10.")
@options.as_json
@click.pass_context
def devnet(context: click.Context, /, **settings: Any) -> None:
    """Run a local chain and a relay, with the contracts and some tokens, until Ctrl-C."""
    if context.invoked_subcommand is None:
        _serve(**settings)
    elif ParameterSource.COMMANDLINE in map(context.get_parameter_source, context.params):
        raise BadInput("options go after `skip`. Name the node with --rpc URL or $VICKREY_RPC")


def _serve(
    kind: Literal["anvil", "hardhat", "embedded"] | None,
    port: int,
    relay_port: int,
    accounts: int,
    as_json: bool,
) -> None:
    from vickrey_chain.api.chain import connect, node_of
    from vickrey_chain.chain.sender import Sender
    from vickrey_chain.chain.wallet import Wallet
    from vickrey_chain.devnet.nodes import LocalNode, has_anvil
    from vickrey_chain.devnet.tokens import deploy_tokens
    from vickrey_chain.relay.server import RelayConfig, RelayServer

    kind = kind or ("anvil" if has_anvil() else "embedded")
    output.note(f"Starting {'the embedded chain' if kind == 'embedded' else kind} and a relay")
    if kind == "embedded":
        from vickrey_chain.devnet.server import EmbeddedNode  # py-evm is slow to import
    with (
        suppress(KeyboardInterrupt),
        interrupt_on_sigterm(),
        EmbeddedNode(port, accounts)
        if kind == "embedded"
        else LocalNode(kind, port, accounts) as node,
        RelayServer(RelayConfig(port=relay_port)) as relay,
    ):
        chain, deployer = connect(node.url), Wallet.devnet(0)
        # The contracts go first, so that their address does not depend on the tokens.
        places = {"rpc": node.url, "contract": chain.deploy(deployer), "relay": relay.url}
        holders = [Wallet.devnet(index).address for index in range(accounts)]
        tokens = deploy_tokens(Sender(node_of(chain), deployer), holders)._asdict()
        lines = [
            "# Ready. Paste this into each terminal that you use. Ctrl-C here stops it all.",
            *(f"export VICKREY_{name.upper()}={value}" for name, value in places.items()),
            *(f"export DEV_{name.upper()}={value}" for name, value in tokens.items()),
            f"# --account 0 to --account {accounts - 1} are funded. Their keys are public.",
            "# Account N has a million of DEV_TOKEN, the NFT DEV_NFT/N and 100 of DEV_EDITIONS/1.",
        ]
        fields = places | {"node": kind, "chain_id": chain.chain_id, "accounts": accounts} | tokens
        output.result(as_json, fields, "\n".join(lines))
        while True:
            time.sleep(0.5)
            node.check()
            relay.check()


@devnet.command()
@click.argument("duration", required=False)
@click.option("--to-close", metavar="AUCTION", help="Skip to the close of this auction's bidding.")
@options.stack(options.rpc, options.as_json)
def skip(duration: str | None, to_close: str | None, rpc: str | None, as_json: bool) -> None:
    """Move a development chain's clock on, by a DURATION such as 10m."""
    from vickrey_chain.api.chain import node_of
    from vickrey_chain.devnet import clock

    if (duration is None) == (to_close is None):
        raise BadInput("give a duration, such as 10m, or --to-close AUCTION")
    seconds = 0 if duration is None else parse_duration(duration)
    chain = reach(rpc)
    node = node_of(chain)
    if not node.is_development:
        raise BadInput(f"chain {node.name} is not for development, so its clock cannot be moved")
    if to_close is None:
        clock.skip(node, seconds)
    else:
        closes_at = chain.auction(to_close).status().terms["closes_at"]
        clock.skip(node, 0)  # an idle chain's latest block is old, and would make the jump too long
        clock.skip_to(node, closes_at)
    now = node.block().timestamp
    output.result(as_json, {"time": now}, f"The chain's time is now {format_moment(now)}.")
