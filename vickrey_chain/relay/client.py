"""A bidder's line to the relay: publish, and receive all that anyone published to one topic."""

import asyncio
import json
import re
import secrets
import time
from collections.abc import Callable
from contextlib import suppress
from itertools import cycle

from vickrey_chain.errors import BadInput
from vickrey_chain.relay import layout
from vickrey_chain.relay.access import Endpoint, OutOfDescriptors, RelayAccess, endpoints
from vickrey_chain.relay.budget import Budget
from vickrey_chain.relay.connection import Connection
from vickrey_chain.relay.handshake import explain
from vickrey_chain.relay.outbox import Outbox
from vickrey_chain.relay.reader import Reader
from vickrey_chain.relay.status import StatusThrottle

# The pauses of one round of all the addresses add up to this. It grows while none of them holds.
_FIRST_PAUSE_SECONDS = 0.5
_LONGEST_PAUSE_SECONDS = 8.0
_PAUSE_GROWTH = 1.5
_STEADY_SECONDS = 10.0


class Relay:
    """Connects and reconnects in the background for as long as its `async with` block lasts.

    `on_message` gets the topic's history and then live messages, our own among them, with
    duplicates and in any order. Its time counts against the relay's budget. `on_status` gets a
    sentence for each change, or fewer if the relay flaps. Both are called on the event loop, and so
    must every method be. Only the constructor raises: `BadInput`, for an address, file or topic
    that cannot be used.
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
        self._access = access
        self._endpoints: list[Endpoint] = []
        with suppress(OutOfDescriptors):  # a seat must start all the same, so they are read later
            self._endpoints = endpoints(access)
        self._topic = topic
        self._on_message = on_message
        self._on_status = on_status
        self._status = StatusThrottle(self._tell)
        self._budget = Budget()
        self._inbox = f"_INBOX.{secrets.token_hex(12)}"
        self._reader = Reader(topic, f"{self._inbox}.read", self._send, self._deliver)
        self._outbox = Outbox(f"{self._inbox}.post", self._send, self._status.report)
        self._connection: Connection | None = None
        self._task: asyncio.Task[None] | None = None
        self._bugs: set[tuple[str, type[Exception]]] = set()
        self._may_create_stream = True

    async def __aenter__(self) -> "Relay":
        if self._access.urls:
            self._task = asyncio.create_task(self._stay_connected())
        return self

    async def __aexit__(self, *exception: object) -> None:
        """Close at once. Call `flush` first if the last messages matter."""
        task, self._task = self._task, None
        if task is not None:
            task.cancel()
            await asyncio.wait([task])

    @property
    def connected(self) -> bool:
        return self._connection is not None and not self._connection.lost.is_set()

    def publish(self, data: bytes, topic: str | None = None) -> None:
        """Send now or after the outage, to the topic that is being read unless another is given.

        If too many messages wait, the oldest are dropped.
        """
        if self._access.urls:
            self._outbox.add(topic or self._topic, data)

    async def flush(self, timeout: float) -> bool:  # noqa: ASYNC109 (it returns, never raises)
        """Wait until the relay has stored all that was published. False if time ran out first."""
        with suppress(TimeoutError):
            async with asyncio.timeout(timeout):
                await self._outbox.empty.wait()
        return self._outbox.empty.is_set()

    async def _stay_connected(self) -> None:
        while not self._endpoints:
            try:
                self._endpoints = endpoints(self._access)
            except BadInput as error:
                self._status.report(f"Not connecting to the relay: {error}.")
                await asyncio.sleep(_FIRST_PAUSE_SECONDS)
        pause, count = _FIRST_PAUSE_SECONDS, len(self._endpoints)
        for endpoint in cycle(self._endpoints):
            if await self._use(endpoint) >= _STEADY_SECONDS:
                pause = _FIRST_PAUSE_SECONDS
            await asyncio.sleep(pause / count)
            pause = min(pause * _PAUSE_GROWTH ** (1 / count), _LONGEST_PAUSE_SECONDS)

    async def _use(self, endpoint: Endpoint) -> float:
        """Connect, and serve until the connection is lost. Returns the seconds that it held."""
        connection = Connection(endpoint, self._budget)
        try:
            await connection.open()
        except Exception as error:
            self._status.report(explain(error, endpoint.url))
            return 0
        else:
            opened_at = time.monotonic()
            self._begin(connection)
            self._status.connected(f"Connected to the relay at {endpoint.url}.")
            await connection.lost.wait()
            self._status.report(f"Lost the relay at {endpoint.url}.")
            return time.monotonic() - opened_at
        finally:
            self._connection = None
            connection.abort()

    def _begin(self, connection: Connection) -> None:
        connection.listen(f"{layout.STORED}.{self._topic}", self._reader.on_live)
        connection.listen(f"{layout.UNSTORED}.{self._topic}", self._on_unstored)
        connection.listen(f"{self._inbox}.read.*", self._on_page)
        connection.listen(f"{self._inbox}.post.*", self._outbox.on_answer)
        self._connection = connection
        self._may_create_stream = True
        self._reader.resume()
        self._outbox.resume()
        connection.serve(self._tick, self._outbox.send_backlog)

    def _tick(self) -> None:
        self._reader.tick()
        self._outbox.tick()
        self._status.catch_up()

    def _on_unstored(self, subject: bytes, headers: bytes, data: bytes) -> None:
        self._deliver(data)

    def _on_page(self, subject: bytes, headers: bytes, data: bytes) -> None:
        if self._reader.on_page(subject, headers, data):
            self._may_create_stream |= headers.startswith((b"NATS/1.0 204", b"NATS/1.0 404"))
        elif self._may_create_stream:  # for a plain NATS server: our own has it, and refuses this
            self._may_create_stream = False
            request = json.dumps(layout.stream_config()).encode()
            self._send(layout.CREATE, request, f"{self._inbox}.post.create")

    def _send(self, subject: str, data: bytes, reply: str) -> bool:
        return self._connection is not None and self._connection.send(subject, data, reply)

    def _deliver(self, data: bytes) -> None:
        try:
            self._on_message(data)
        except Exception as error:
            self._report_bug("on_message", error)

    def _tell(self, sentence: str) -> None:
        try:
            self._on_status(sentence)
        except Exception as error:
            self._report_bug("on_status", error)

    def _report_bug(self, callback: str, error: Exception) -> None:
        """A callback's failure must be seen, but neither stop later messages nor flood the log."""
        if (callback, type(error)) not in self._bugs:
            self._bugs.add((callback, type(error)))
            context = {"message": f"the relay's {callback} callback raised", "exception": error}
            asyncio.get_running_loop().call_exception_handler(context)
