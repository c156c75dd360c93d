"""`vickrey web`."""

from __future__ import annotations

import os
import time
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from typing import TYPE_CHECKING

import click
from click.core import ParameterSource

from vickrey_chain.cli import options, output
from vickrey_chain.cli.node import reach, trust_contract
from vickrey_chain.cli.notify import Notifier, log
from vickrey_chain.cli.options import KeySource
from vickrey_chain.errors import BadInput

if TYPE_CHECKING:
    from vickrey_chain.api.chain import Chain
    from vickrey_chain.chain.wallet import Wallet
    from vickrey_chain.explorer.resident_agent import ResidentAgent
    from vickrey_chain.relay.access import RelayAccess
    from vickrey_chain.web.site import Site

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
    trusted: str | None,
    key: KeySource,
    urls: tuple[str, ...],
    state: Path | None,
    relays: tuple[str, ...],
    relay_credentials: Path | None,
    relay_ca: Path | None,
    confirmations: int | None,
    rpc: str | None,
    as_json: bool,
) -> None:
    """Serve pages to find, watch, bid and sell with a browser's wallet.

    The key is an agent's. This process seals your bids and plays their seats, so it must keep
    running until their auctions end. Start with `vickrey web --demo`.
    """
    if demo:
        _refuse("--demo", "public", *_OF_A_KEY, *_OF_A_PUBLIC_SITE, *_OF_A_CHAIN)
    elif public:
        _refuse("--public, which holds no key,", *_OF_A_KEY)
    else:
        _refuse("a site that holds a key is for this machine alone, and", *_OF_A_PUBLIC_SITE)
        if not key.is_given:
            raise BadInput("give an agent's key, such as --keystore FILE, or --public or --demo")
    if not demo and not contract:
        raise BadInput("give --contract, or set $VICKREY_CONTRACT")
    if len(relays) > 1 and (not public or relay_credentials):
        raise BadInput("give --relay once, with commas between the addresses of its nodes")

    from vickrey_chain.processes import interrupt_on_sigterm
    from vickrey_chain.web.server import Server

    named = [options.relay_access(each, relay_credentials, relay_ca) for each in relays or [None]]
    wallet = None if demo or public else key.wallet()
    with (
        suppress(KeyboardInterrupt),
        interrupt_on_sigterm(),
        output.outliving_the_terminal(),
        Server(port, host, hostnames) as server,
        ExitStack() as running,
    ):
        if contract is None or demo:
            site = _demo_site(running)
        elif wallet is None:
            chain = reach(rpc, None, _for_pages(state), log, trusted)
            site = _public_site(running, chain, contract, named)
        else:
            own_chain = reach(rpc, confirmations, state, log, trusted)
            agent = running.enter_context(
                _agent(own_chain, wallet, contract, named[0], state, urls)
            )
            chain = reach(rpc, confirmations, _for_pages(state), log, trusted)
            site = _personal_site(running, chain, contract, agent)
        url = running.enter_context(server.serving(site, output.note))
        _announce(site, url, as_json)
        while True:
            time.sleep(0.5)
            server.check()
            site.check()


def _refuse(subject: str, *names: str) -> None:
    context = click.get_current_context()
    for each in context.command.params:
        if each.name in names and context.get_parameter_source(each.name or "") is (
            ParameterSource.COMMANDLINE
        ):
            raise BadInput(f"{subject} takes no {each.opts[0]}")


def _for_pages(state: Path | None) -> Path:
    """A history of their own, so that the agent never waits for a lock that a page holds."""
    from vickrey_chain.storage.journal import default_folder

    folder = state or default_folder()
    with suppress(OSError):  # the history is only a cache
        folder.mkdir(mode=0o700, parents=True, exist_ok=True)
    return folder / "web"


def _public_site(running: ExitStack, chain: Chain, contract: str, named: list[RelayAccess]) -> Site:
    from vickrey_chain.explorer.explorer import Explorer
    from vickrey_chain.explorer.spectator_pool import RelayPolicy
    from vickrey_chain.web.site import Site

    return Site(running.enter_context(Explorer(chain, contract, RelayPolicy(named))))


def _personal_site(running: ExitStack, chain: Chain, contract: str, agent: ResidentAgent) -> Site:
    from vickrey_chain.devnet.accounts import DevelopmentAccounts
    from vickrey_chain.explorer.explorer import Explorer
    from vickrey_chain.explorer.spectator_pool import RelayPolicy
    from vickrey_chain.relay.access import redacted
    from vickrey_chain.web.site import Site

    policy = RelayPolicy([agent.relay] if agent.relay.urls else [], only_named=False)
    explorer = running.enter_context(Explorer(chain, contract, policy))
    accounts = DevelopmentAccounts(chain, agent.wallet.address) if explorer.is_development else None
    relay = os.environ.get("VICKREY_RELAY") or ",".join(map(redacted, agent.relay.urls))
    return Site(explorer, agent, accounts, relay=relay)


def _demo_site(running: ExitStack) -> Site:
    output.note("Starting a chain, a relay and some simulated rivals")

    from vickrey_chain.devnet.accounts import DevelopmentAccounts
    from vickrey_chain.devnet.demo_market import ACCOUNTS, DemoMarket
    from vickrey_chain.explorer.explorer import Explorer
    from vickrey_chain.explorer.resident_agent import ResidentAgent
    from vickrey_chain.explorer.spectator_pool import RelayPolicy
    from vickrey_chain.relay.access import RelayAccess
    from vickrey_chain.web.site import Site

    room = running.enter_context(DemoMarket())
    chain, relay = room.connect(), RelayAccess((room.relay,))
    agent = ResidentAgent(room.connect(), room.agent, room.contract, relay, room.state, log)
    running.enter_context(agent)
    policy = RelayPolicy([relay], only_named=False)
    explorer = running.enter_context(Explorer(chain, room.contract, policy))
    accounts = DevelopmentAccounts(chain, room.agent.address, ACCOUNTS)
    return Site(explorer, agent, accounts, room, room.relay)


@contextmanager
def _agent(
    chain: Chain,
    wallet: Wallet,
    contract: str,
    relay: RelayAccess,
    state: Path | None,
    urls: tuple[str, ...],
) -> Iterator[ResidentAgent]:
    """It tells what `vickrey agent` would, and in the same ways."""
    from vickrey_chain.explorer.resident_agent import ResidentAgent
    from vickrey_chain.model.progress import Progress

    with (
        Notifier(urls) as notifier,
        ResidentAgent(chain, wallet, contract, relay, state, notifier.tell) as agent,
    ):
        notifier.send(Progress(f"agent {wallet.address} is running"))  # to show that the URL works
        try:
            yield agent
        finally:
            if numbers := ", ".join(map(str, agent.health().auctions)):
                risk = "Their bonds are at risk until this or `vickrey agent` runs again"
                text = f"stopped, with seats in auctions {numbers}. {risk}"
                notifier.tell(Progress(text, is_warning=True))
            if numbers := ", ".join(map(str, agent.expected_bids())):
                text = (
                    f"stopped, after sealing bids for auctions {numbers}. If a wallet has sent "
                    "one, or still does, that bid stands with no agent and can be ejected. Run "
                    "this or `vickrey agent` again, with the same key, before bidding closes"
                )
                notifier.tell(Progress(text, is_warning=True))


def _announce(site: Site, url: str, as_json: bool) -> None:
    explorer = site.explorer
    fields = {
        "url": url,
        "contract": explorer.contract,
        "chain_id": explorer.chain.chain_id,
        "agent": site.agent and site.agent.wallet.address,
    }
    if site.agent and not site.demo_market:
        output.note("Keep this address to yourself, and this running: it is your bids' agent.")
    output.result(as_json, fields, f"Open {url}")
