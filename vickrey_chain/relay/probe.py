"""Finds out whether a relay answers, so that a command can warn before money moves."""

import asyncio
import threading

from vickrey_chain.relay.access import Endpoint, RelayAccess, endpoints
from vickrey_chain.relay.budget import Budget
from vickrey_chain.relay.connection import Connection
from vickrey_chain.relay.handshake import explain

_PATIENCE_SECONDS = 3.0


def unreachable(access: RelayAccess) -> str | None:
    """A sentence on why no address completes a handshake. None if one does, or there are none.

    It blocks for at most about 3 seconds, inside a running event loop or outside one. It raises
    only `BadInput`, for an address or a file that cannot be used.
    """
    targets = endpoints(access)
    if not targets:
        return None
    silence = {each.url: explain(TimeoutError(), each.url) for each in targets}
    outcomes: dict[str, str | None] = dict(silence)
    # The caller's thread may have a loop running already.
    thread = threading.Thread(
        target=lambda: asyncio.run(_try_all(targets, outcomes)), name="relay probe", daemon=True
    )
    thread.start()
    thread.join(_PATIENCE_SECONDS + 0.2)
    if None in outcomes.values():
        return None
    # A node that gave a reason says more than one that is down.
    reasons = (sentence for url, sentence in outcomes.items() if sentence != silence[url])
    return next(reasons, silence[targets[0].url])


async def _try_all(targets: list[Endpoint], outcomes: dict[str, str | None]) -> None:
    attempts = [asyncio.create_task(_attempt(each)) for each in targets]
    try:
        for attempt in asyncio.as_completed(attempts, timeout=_PATIENCE_SECONDS):
            url, sentence = await attempt
            outcomes[url] = sentence
            if sentence is None:
                return
    except TimeoutError:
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
