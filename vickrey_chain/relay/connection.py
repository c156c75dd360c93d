"""One connection to one server, which may be hostile.

All that the server causes, from its greeting to the handlers of its messages, happens in `_step`,
a small piece at a time and only when the budget allows.
"""

import asyncio
from collections.abc import Callable
from typing import TypeAlias

from vickrey_chain.errors import Malformed
from vickrey_chain.relay import handshake, ticks, wire
from vickrey_chain.relay.access import Endpoint
from vickrey_chain.relay.budget import Budget, Step
from vickrey_chain.relay.dial import dial
from vickrey_chain.relay.link import Link

Handler: TypeAlias = Callable[[bytes, bytes, bytes], None]
"""Takes a message's subject, raw headers and payload."""

_SILENT_TICKS = 15
_HANDSHAKE_TICKS = 30
_OPERATION_TICKS = 300
_LONGEST_TRIP_TICKS = 150


class Connection:
    """Opened once. When it is lost, `lost` is set and the caller makes another."""

    def __init__(self, endpoint: Endpoint, budget: Budget) -> None:
        self.lost = asyncio.Event()
        self._on_tick: Callable[[], None] = lambda: None
        self._send_backlog: Step = lambda: False
        self._endpoint = endpoint
        self._budget = budget
        self._link = Link(self._request_time)
        self._framer = wire.Framer()
        self._handlers: dict[int, Handler] = {}
        self._greeting: handshake.Greeting | None = None
        self._has_logged_in = False
        self._is_open = False
        self._handshake_ended = asyncio.Event()
        self._failure: Exception = ConnectionError("the connection was closed")
        self._timer: asyncio.TimerHandle | None = None
        self._tick_is_due = False
        self._owes_pong = False
        self._ticks_to_await_pong = 0
        self._ticks_since_bytes = 0
        self._ticks_since_operation = 0

    async def open(self) -> None:
        """Return once the server has taken the login, or raise what `handshake.explain` takes."""
        opened = await dial(self._endpoint.host, self._endpoint.port)
        await asyncio.get_running_loop().create_connection(lambda: self._link, sock=opened)
        self._await_tick()
        await ticks.within(_HANDSHAKE_TICKS, self._handshake_ended.wait())
        if not self._is_open:
            raise self._failure

    def listen(self, subject: str, handler: Handler) -> None:
        subscription = len(self._handlers) + 1
        self._handlers[subscription] = handler
        self._link.write(wire.subscribe(subject, subscription))

    def serve(self, on_tick: Callable[[], None], send_backlog: Step) -> None:
        """Add the caller's own work to the budget. `send_backlog` runs while there is room.

        `on_tick` waits for a round trip since its last call. Otherwise an answer that is only
        queued would look lost, and each retry would make the queue longer.
        """
        self._on_tick, self._send_backlog = on_tick, send_backlog
        self._request_time()

    def send(self, subject: str, data: bytes, reply: str = "") -> bool:
        """Write a message, unless the connection is closed or backed up."""
        return self._link.has_room and self._write(wire.publish(subject, reply, data))

    def abort(self) -> None:
        """Close at once."""
        if not self.lost.is_set():
            self.lost.set()
            self._handshake_ended.set()
            self._budget.withdraw()
            self._link.abort()
            # Free the buffers now: the collector of cycles may be many connections away.
            self._link, self._framer = Link(lambda: None), wire.Framer()
            if self._timer is not None:
                self._timer.cancel()

    def _write(self, data: bytes) -> bool:
        if has_room := self._link.has_room:
            self._link.write(data)
        return has_room

    def _request_time(self) -> None:
        if not self.lost.is_set():
            self._budget.request(self._step)

    def _step(self) -> bool:
        try:
            if self._tick_is_due:
                self._tick()
            has_sent = self._link.has_room and self._send_backlog()
            return self._receive() or has_sent
        except Exception as error:  # whatever a server provokes ends its connection, and no more
            self._failure = error.with_traceback(None)
            self.abort()
            return False

    def _receive(self) -> bool:
        operation = self._framer.take()
        if operation is None:
            return self._read()
        self._ticks_since_bytes = self._ticks_since_operation = 0
        if isinstance(operation, wire.Signal):
            self._on_signal(operation)
        elif not self._is_open:
            raise Malformed("a message came before the handshake ended")
        elif handler := self._handlers.get(operation.subscription):
            handler(operation.subject, operation.headers, operation.payload)
        return True

    def _read(self) -> bool:
        data = self._link.read()
        if data is None:
            return False
        self._ticks_since_bytes = 0
        self._framer.feed(data)
        self._log_in_if_due()
        return True

    def _on_signal(self, signal: wire.Signal) -> None:
        if signal.name == b"-ERR":
            self._on_complaint(signal.text)
        elif self._greeting is None:
            self._on_greeting(signal)
        elif signal.name == b"PING":
            self._owes_pong = True  # one at the next tick answers any number
        elif signal.name == b"PONG" and self._has_logged_in:
            self._is_open, self._ticks_to_await_pong = True, 0
            self._handshake_ended.set()
        elif signal.name == b"INFO":
            handshake.Greeting.decode(signal.text)  # only checked: we follow no suggested address

    def _on_complaint(self, text: bytes) -> None:
        # The one error after which a server keeps the connection.
        if not (self._is_open and text.lower().startswith(b"'permissions violation")):
            raise handshake.refusal(text, self._endpoint)

    def _on_greeting(self, signal: wire.Signal) -> None:
        if signal.name != b"INFO":
            raise Malformed("the server did not greet")
        self._greeting = handshake.Greeting.decode(signal.text)
        if context := handshake.tls_for(self._endpoint, self._greeting):
            self._framer = wire.Framer()  # nothing sent in the clear may pass as protected
            self._link.start_tls(context, self._endpoint.host)
        self._log_in_if_due()

    def _log_in_if_due(self) -> None:
        if not self._has_logged_in and self._greeting is not None and not self._link.is_securing:
            self._has_logged_in = True
            login = handshake.connect_line(self._endpoint.login, self._greeting)
            self._link.write(login + wire.PING)

    def _await_tick(self) -> None:
        if not self.lost.is_set():
            self._timer = asyncio.get_running_loop().call_later(ticks.TICK_SECONDS, self._on_timer)

    def _on_timer(self) -> None:
        self._tick_is_due = True
        self._request_time()

    def _tick(self) -> None:
        self._tick_is_due = False
        self._ticks_since_bytes += 1
        self._ticks_since_operation += 1
        if self._ticks_since_bytes > _SILENT_TICKS:
            raise TimeoutError("the server is silent")
        if self._ticks_since_operation > _OPERATION_TICKS:
            raise TimeoutError("the server does not finish what it began")
        if self._is_open:
            if self._owes_pong and self._write(wire.PONG):
                self._owes_pong = False
            self._ticks_to_await_pong -= 1
            if self._ticks_to_await_pong < 0:
                self._on_tick()
                if self._write(wire.PING):
                    self._ticks_to_await_pong = _LONGEST_TRIP_TICKS
        self._await_tick()
