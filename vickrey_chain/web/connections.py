"""Bounds the connections that are open, which uvicorn does only once they send a request.

It takes no token to connect. Idle connections could otherwise use up the process's file
descriptors, and leave the agent unable to reach its node or open a journal.
"""

import asyncio

from uvicorn.protocols.http.h11_impl import H11Protocol

MOST_PERSONAL = 64
MOST_PUBLIC = 800
_IDLE_SECONDS = 10


def bounded_protocol(most: int) -> type[H11Protocol]:
    class Bounded(H11Protocol):
        def connection_made(self, transport: asyncio.Transport) -> None:  # type: ignore[override]
            super().connection_made(transport)
            if len(self.connections) > most:
                self.connections.discard(self)
                transport.abort()
            else:
                self._look = self.loop.call_later(_IDLE_SECONDS, self._close_if_idle, None)

        def connection_lost(self, exc: Exception | None) -> None:
            if hasattr(self, "_look"):
                self._look.cancel()
            super().connection_lost(exc)

        def _close_if_idle(self, seen: object) -> None:
            """Unless a request is being answered, or one has come since the last look."""
            cycle = self.cycle
            if cycle is seen and (cycle is None or cycle.response_complete):
                self.transport.abort()
            else:
                self._look = self.loop.call_later(_IDLE_SECONDS, self._close_if_idle, cycle)

    return Bounded
