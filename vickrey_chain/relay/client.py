"""A bidder's line to the relay: publish, and receive all that anyone published to one topic."""

import asyncio
import json
import re
import secrets
from collections.abc import Callable
from contextlib import suppress
from itertools import cycle
from typing import TYPE_CHECKING

from vickrey_chain.errors import BadInput
from vickrey_chain.relay import layout
from vickrey_chain.relay.access import Endpoint, RelayAccess, endpoints, parse_urls, redacted
from vickrey_chain.relay.outbox import Outbox
from vickrey_chain.relay.reader import Reader

if TYPE_CHECKING:
    from vickrey_chain.relay.connection import Connection

__all__ = ["Relay", "RelayAccess", "parse_urls", "redacted"]

# Waits are counted in ticks, not read off a clock, so that a caller who keeps the event loop busy
# does not make the relay look late.
_TICK_SECONDS = 0.2
_RECONNECT_SECONDS = 0.5


class Relay:
    """Connects and reconnects in the background for as long as its `async with` block lasts.

    `on_message` gets the topic's history and then live messages, our own among them, with
    duplicates and in any order. `on_status` gets a sentence for each change. Both are called on
    the event loop, and so must every method be. Only the constructor raises: `BadInput`, for an
    address, file or topic that cannot be used.
    """

    def __init__(
        self,
        access: RelayAccess,
        topic: str,
        on_message: Callable[[bytes], None],
        on_status: Callable[[str], None] = lambda sentence: None,
    ) -> None:
        if not re.fullmatch(r"[0-9A-Za-z_-]{1,160}", topic):
            raise BadInput("a relay topic is up to 160 letters and digits")
        self._endpoints = endpoints(access)
        self._topic = topic
        self._on_message = on_message
        self._on_status = on_status
        self._inbox = f"_INBOX.{secrets.token_hex(12)}"
        self._reader = Reader(topic, f"{self._inbox}.read", self._send, self._deliver)
        self._outbox = Outbox(f"{self._inbox}.post", self._send, self._report)
        self._connection: Connection | None = None
        self._task: asyncio.Task[None] | None = None
        self._reported: set[str] = set()
        self._may_create_stream = True

    async def __aenter__(self) -> "Relay":
        if self._endpoints:
            self._task = asyncio.create_task(self._stay_connected())
        return self

    async def __aexit__(self, *exception: object) -> None:
        """Close at once. Call `flush` first if the last messages matter."""
        task, self._task = self._task, None
        while task is not None and not task.done():
            task.cancel()  # again if need be: nats-py can swallow a cancellation
            await asyncio.wait([task], timeout=_TICK_SECONDS)

    @property
    def connected(self) -> bool:
        return self._connection is not None and not self._connection.lost.is_set()

    def publish(self, data: bytes, topic: str | None = None) -> None:
        """Send now or after the outage, to the topic that is being read unless another is given.

        If too many messages wait, the oldest are dropped.
        """
        if self._endpoints:
            self._outbox.add(topic or self._topic, data)

    async def flush(self, timeout: float) -> bool:  # noqa: ASYNC109 (it returns, never raises)
        """Wait until the relay has stored all that was published. False if time ran out first."""
        with suppress(TimeoutError):
            async with asyncio.timeout(timeout):
                await self._outbox.empty.wait()
        return self._outbox.empty.is_set()

    async def _stay_connected(self) -> None:
        # Importing nats-py is slow, and a command without a relay should not pay for it.
        from vickrey_chain.relay.connection import Connection, explain

        for endpoint in cycle(self._endpoints):
            connection = Connection()
            try:
                await connection.open(endpoint)
            except Exception as error:  # a stranger's server can make nats-py raise anything
                self._report(explain(error, endpoint.url))
            else:
                await self._serve(connection, endpoint)
            finally:
                self._connection = None
                await connection.abort()
            await asyncio.sleep(_RECONNECT_SECONDS / len(self._endpoints))

    async def _serve(self, connection: "Connection", endpoint: Endpoint) -> None:
        connection.listen(f"{layout.STORED}.{self._topic}", self._reader.on_live)
        connection.listen(f"{layout.UNSTORED}.{self._topic}", self._on_unstored)
        connection.listen(f"{self._inbox}.read.*", self._on_page)
        connection.listen(f"{self._inbox}.post.*", self._outbox.on_answer)
        self._connection = connection
        self._may_create_stream = True
        self._reader.resume()
        self._outbox.resume()
        self._reported.clear()
        self._report(f"Connected to the relay at {endpoint.url}.")
        while not connection.lost.is_set():
            try:
                async with asyncio.timeout(_TICK_SECONDS):
                    await connection.lost.wait()
            except TimeoutError:
                self._reader.tick()
                self._outbox.tick()
        self._report(f"Lost the relay at {endpoint.url}.")

    def _on_unstored(self, subject: bytes, headers: bytes, data: bytes) -> None:
        self._deliver(data)

    def _on_page(self, subject: bytes, headers: bytes, data: bytes) -> None:
        if not self._reader.on_page(subject, headers, data):
            self._create_stream()
        elif headers.startswith((b"NATS/1.0 204", b"NATS/1.0 404")):
            self._may_create_stream = True

    def _create_stream(self) -> None:
        """For a plain NATS server. Our own has the stream, and refuses this."""
        if self._may_create_stream:
            self._may_create_stream = False
            request = json.dumps(layout.stream_config()).encode()
            self._send(layout.CREATE, request, f"{self._inbox}.post.create")

    def _send(self, subject: str, data: bytes, reply: str) -> bool:
        return self._connection is not None and self._connection.send(subject, data, reply)

    def _deliver(self, data: bytes) -> None:
        try:
            self._on_message(data)
        except Exception as error:
            _report_bug("on_message", error)

    def _report(self, sentence: str) -> None:
        if sentence not in self._reported:
            self._reported.add(sentence)
            try:
                self._on_status(sentence)
            except Exception as error:
                _report_bug("on_status", error)


def _report_bug(callback: str, error: Exception) -> None:
    """A callback's failure must be seen, and must not stop the messages that follow."""
    context = {"message": f"the relay's {callback} callback raised", "exception": error}
    asyncio.get_running_loop().call_exception_handler(context)
