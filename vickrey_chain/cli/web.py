"""`vickrey web`."""

import time
from contextlib import ExitStack, suppress
from typing import Any

import click
from click.core import ParameterSource

from vickrey_chain.cli import options, output
from vickrey_chain.cli.node import Flags, trust_contract
from vickrey_chain.errors import BadInput

_OF_A_KEY = ("keystore", "password_file", "key_env", "account", "confirmations", "urls")
_OF_A_PUBLIC_SITE = ("host", "hostnames")
_OF_A_CHAIN = ("contract", "trusted", "rpc", "state", "relays", "relay_credentials", "relay_ca")


@click.command()
@click.option("--public", is_flag=True, help="Serve a read-only explorer, which holds no key.")
@click.option("--demo", is_flag=True, help="Bring a chain, a relay and simulated rivals along.")
@click.option(
    "--port", type=click.IntRange(0, 65535), default=8480, help="8480; 0 takes a free one."
)
@click.option("--host", default="127.0.0.1", help="With --public, where to listen; 127.0.0.1.")
@click.option(
    "--hostname",
    "hostnames",
    metavar="NAME",
    multiple=True,
    help="With --public, a name by which visitors reach it. It can be repeated.",
)
@click.option(
    "--contract",
    metavar="ADDRESS",
    envvar="VICKREY_CONTRACT",
    help="The address that `deploy` printed; else $VICKREY_CONTRACT.",
)
@options.stack(trust_contract, options.key, options.notify, options.state)
@click.option(
    "--relay",
    "relays",
    metavar="URLS",
    multiple=True,
    help="A relay, in place of those in the terms. With --public, each that it may connect to.",
)
@options.stack(
    options.relay_credentials, options.relay_ca, options.confirmations, options.rpc, options.as_json
)
def web(
    public: bool,
    demo: bool,
    port: int,
    host: str,
    hostnames: tuple[str, ...],
    contract: str | None,
    urls: tuple[str, ...],
    relays: tuple[str, ...],
    **given: Any,
) -> None:
    """Serve pages to find, watch, bid and sell with a browser's wallet.

    The key is an agent's. This process seals your bids and plays their seats, so it must keep
    running until their auctions end. Start with `vickrey web --demo`.
    """
    flags = Flags(**given)
    if demo:
        _refuse("--demo", "public", *_OF_A_KEY, *_OF_A_PUBLIC_SITE, *_OF_A_CHAIN)
    elif public:
        _refuse("--public, which holds no key,", *_OF_A_KEY)
    else:
        _refuse("a site that holds a key is for this machine alone, and", *_OF_A_PUBLIC_SITE)
        if not flags.key.is_given:
            raise BadInput("give an agent's key, such as --keystore FILE, or --public or --demo")
    if not demo and not contract:
        raise BadInput("give --contract, or set $VICKREY_CONTRACT")
    if len(relays) > 1 and (not public or flags.relay_credentials):
        raise BadInput("give --relay once, with commas between the addresses of its nodes")

    from vickrey_chain.cli import sites
    from vickrey_chain.processes import interrupt_on_sigterm
    from vickrey_chain.web.server import Server

    files = flags.relay_credentials, flags.relay_ca
    named = [options.relay_access(each, *files) for each in relays or [None]]
    wallet = None if demo or public else flags.key.wallet()
    with (
        suppress(KeyboardInterrupt),
        interrupt_on_sigterm(),
        output.outliving_the_terminal(),
        Server(port, host, hostnames) as server,
        ExitStack() as running,
    ):
        if contract is None or demo:
            site = sites.demo(running)
        elif wallet is None:
            site = sites.public(running, flags, contract, named)
        else:
            site = sites.personal(running, flags, contract, wallet, named[0], urls)
        url = running.enter_context(server.serving(site, output.note))
        if wallet:
            output.note("Keep this address to yourself, and this running: it is your bids' agent.")
        where = {"url": url, "contract": site.explorer.contract}
        agent = site.agent and site.agent.wallet.address
        fields = where | {"chain_id": site.explorer.chain.chain_id, "agent": agent}
        output.result(flags.as_json, fields, f"Open {url}")
        while True:
            time.sleep(0.5)
            server.check()
            site.check()


def _refuse(subject: str, *names: str) -> None:
    context = click.get_current_context()
    for each in context.command.params:
        source = context.get_parameter_source(each.name or "")
        if each.name in names and source is ParameterSource.COMMANDLINE:
            raise BadInput(f"{subject} takes no {each.opts[0]}")
