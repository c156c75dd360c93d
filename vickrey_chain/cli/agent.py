"""`vickrey agent`."""

from __future__ import annotations

import json
import signal
from collections.abc import Callable
from contextlib import suppress
from typing import TYPE_CHECKING, Any

import click

from vickrey_chain.cli import options, output
from vickrey_chain.cli.node import Flags
from vickrey_chain.cli.notify import Notifier, log
from vickrey_chain.core.news import Service, ServiceRisk
from vickrey_chain.model.progress import Progress

if TYPE_CHECKING:
    from vickrey_chain.core.interfaces import Agent


@click.command()
@options.stack(options.notify, options.contract, options.taking_part)
def agent(urls: tuple[str, ...], contract: str, **given: Any) -> None:
    """Find every bid that this key sealed, and take part with each.

    It runs until it is stopped, and finds new bids too. It sends each owner its refund and its lot.
    """
    import asyncio

    from vickrey_chain.api.chain import node_of
    from vickrey_chain.core import warnings

    flags, notifier = Flags(**given), Notifier(urls)
    wallet, access = flags.unlock()

    def announce() -> None:
        name = node_of(chain).name
        ready = Progress(Service.RUNNING_FOR(agent=wallet.address, contract=contract, chain=name))
        log(ready)
        notifier.send(ready)  # which shows the user that the URL works
        if flags.as_json:
            fields = {"agent": wallet.address, "contract": contract, "chain_id": chain.chain_id}
            click.echo(json.dumps(fields))

    with output.outliving_the_terminal(), notifier:
        chain = flags.reach(log)
        for warning in warnings.of_key(wallet, node_of(chain)):
            notifier.tell(Progress(warning))
        running = chain.agent(
            wallet, contract, relay=access, state=flags.state, on_progress=notifier.tell
        )
        if names := ", ".join(asyncio.run(_until_stopped(running, announce))):
            notifier.tell(Progress(ServiceRisk.AGENT_LEFT_SEATS(names=names)))
        else:
            log(Progress(Service.STOPPED()))


async def _until_stopped(running: Agent, on_ready: Callable[[], None]) -> list[str]:
    """Returns the auctions that were unfinished at SIGTERM or Ctrl-C."""
    import asyncio

    task, unfinished = asyncio.create_task(running.run_async(on_ready)), list[str]()

    def stop() -> None:
        if not task.cancelling():
            unfinished.extend(running.auctions)
            task.cancel()

    with suppress(NotImplementedError):  # on Windows, Ctrl-C ends it as any other command
        for number in (signal.SIGTERM, signal.SIGINT):
            asyncio.get_running_loop().add_signal_handler(number, stop)
    with suppress(asyncio.CancelledError):
        await task
    return unfinished
