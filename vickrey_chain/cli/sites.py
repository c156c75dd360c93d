"""Starts the parts of each kind of site. They run until `running` is closed."""

import os
from contextlib import ExitStack, suppress
from dataclasses import replace

from vickrey_chain.api.chain import Chain
from vickrey_chain.chain.wallet import Wallet
from vickrey_chain.cli import output
from vickrey_chain.cli.node import Flags
from vickrey_chain.cli.notify import Notifier, log
from vickrey_chain.core.news import Service
from vickrey_chain.devnet.accounts import DevelopmentAccounts
from vickrey_chain.explorer.explorer import Explorer
from vickrey_chain.explorer.resident_agent import ResidentAgent
from vickrey_chain.explorer.spectator_pool import RelayPolicy
from vickrey_chain.model.progress import Progress
from vickrey_chain.relay.access import RelayAccess, redacted
from vickrey_chain.storage.journal import default_folder
from vickrey_chain.web.site import Site


def public(running: ExitStack, flags: Flags, contract: str, relays: list[RelayAccess]) -> Site:
    return Site(running.enter_context(Explorer(_for_pages(flags), contract, RelayPolicy(relays))))


def personal(
    running: ExitStack,
    flags: Flags,
    contract: str,
    wallet: Wallet,
    relay: RelayAccess,
    urls: tuple[str, ...],
) -> Site:
    """Its agent tells what `vickrey agent` would, and in the same ways."""
    notifier = running.enter_context(Notifier(urls))
    agent = ResidentAgent(flags.reach(log), wallet, contract, relay, flags.state, notifier.tell)
    running.enter_context(agent)
    notifier.send(Progress(Service.RUNNING(agent=wallet.address)))  # to show that the URL works
    running.callback(agent.warn_of_stopping)
    chain, policy = _for_pages(flags), RelayPolicy([relay] if relay.urls else [], only_named=False)
    explorer = running.enter_context(Explorer(chain, contract, policy))
    accounts = DevelopmentAccounts(chain, wallet.address) if explorer.node.is_development else None
    proposed = os.environ.get("VICKREY_RELAY") or ",".join(map(redacted, relay.urls))
    return Site(explorer, agent, accounts, relay=proposed)


def demo(running: ExitStack) -> Site:
    output.note("Starting a chain, a relay and some simulated rivals")

    from vickrey_chain.devnet.demo_market import ACCOUNTS, DemoMarket  # py-evm is slow to import

    room = running.enter_context(DemoMarket())
    chain, relay = room.connect(), RelayAccess((room.relay,))
    agent = ResidentAgent(room.connect(), room.agent, room.contract, relay, room.state, log)
    running.enter_context(agent)
    policy = RelayPolicy([relay], only_named=False)
    explorer = running.enter_context(Explorer(chain, room.contract, policy))
    accounts = DevelopmentAccounts(chain, room.agent.address, ACCOUNTS)
    return Site(explorer, agent, accounts, room, room.relay)


def _for_pages(flags: Flags) -> Chain:
    """With a history of its own, so that the agent never waits for a lock that a page holds."""
    folder = flags.state or default_folder()
    with suppress(OSError):  # the history is only a cache
        folder.mkdir(mode=0o700, parents=True, exist_ok=True)
    return replace(flags, state=folder / "web").reach(log)
