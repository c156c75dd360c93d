"""Finds out whether a relay answers, so that a command can warn before money moves."""

import asyncio
import selectors
import threading
from contextlib import suppress

from vickrey_chain import descriptors
from vickrey_chain.relay.access import Endpoint, OutOfDescriptors, RelayAccess, endpoints
from vickrey_chain.relay.budget import Budget
from vickrey_chain.relay.connection import Connection
from vickrey_chain.relay.handshake import NO_DESCRIPTORS, explain

_PATIENCE_SECONDS = 3.0


class _Loop(asyncio.SelectorEventLoop):
    def __del__(self) -> None:
        """Its runner closes it. asyncio's own prints a traceback for one that was half made."""


def unreachable(access: RelayAccess) -> str | None:
    """A sentence on why no address completes a handshake. None if one does, or there are none.

    It blocks for at most about 3 seconds, inside a running event loop or outside one. It raises
    only `BadInput`, for an address or a file that cannot be used.
    """
    try:
        targets = endpoints(access)
    except OutOfDescriptors:
        return NO_DESCRIPTORS
    if not targets:
        return None
    if not descriptors.can_afford(descriptors.TO_PROBE):
        return f"The relay was not checked: {descriptors.EXHAUSTED}."
    silence = {each.url: explain(TimeoutError(), each.url) for each in targets}
    outcomes: dict[str, str | None] = dict(silence)
    # The caller's thread may have a loop running already.
    thread = threading.Thread(
        target=_run, args=(targets, outcomes), name="relay probe", daemon=True
    )
    thread.start()
    thread.join(_PATIENCE_SECONDS + 0.2)
    if None in outcomes.values():
        return None
    # A node that gave a reason says more than one that is down.
    reasons = (sentence for url, sentence in outcomes.items() if sentence != silence[url])
    return next(reasons, silence[targets[0].url])


def _run(targets: list[Endpoint], outcomes: dict[str, str | None]) -> None:
    try:
        with (
            selectors.DefaultSelector() as selector,
            asyncio.Runner(loop_factory=lambda: _Loop(selector)) as runner,
        ):
            runner.run(_try_all(targets, outcomes))
    except OSError as error:  # other threads can take the descriptors first
        outcomes.update({url: explain(error, url) for url in outcomes})


async def _try_all(targets: list[Endpoint], outcomes: dict[str, str | None]) -> None:
    attempts = [asyncio.create_task(_attempt(each)) for each in targets]
    with suppress(TimeoutError):
        for attempt in asyncio.as_completed(attempts, timeout=_PATIENCE_SECONDS):
            url, sentence = await attempt
            outcomes[url] = sentence
            if sentence is None:
                return


async def _attempt(endpoint: Endpoint) -> tuple[str, str | None]:
    connection = Connection(endpoint, Budget())
    try:
        await connection.open()
    except Exception as error:
        return endpoint.url, explain(error, endpoint.url)
    finally:
        connection.abort()
    return endpoint.url, None
