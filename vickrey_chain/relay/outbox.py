"""Holds each message until the store acknowledges it.

While the store is full or electing a leader, messages also go straight to the bidders who are
connected, so that the auction need not wait for it.
"""

import asyncio
import secrets
from collections import OrderedDict
from collections.abc import Callable
from dataclasses import dataclass

from vickrey_chain.relay import layout
from vickrey_chain.relay.reader import Send

MAX_MESSAGES = 4096
MAX_BYTES = 16 * 1024**2

_FIRST_RETRY_TICKS = 3
_LONGEST_RETRY_TICKS = 12
# More than one, to reach bidders who were moving to another node at the time.
_UNSTORED_COPIES = 3


@dataclass(slots=True)
class _Held:
    topic: str
    data: bytes
    attempts: int = 0
    due: int = 0


class Outbox:
    def __init__(self, inbox: str, send: Send, report: Callable[[str], None]) -> None:
        self.empty = asyncio.Event()
        self.empty.set()
        self._inbox = inbox
        self._send = send
        self._report = report
        self._held: OrderedDict[str, _Held] = OrderedDict()  # by reply subject, oldest first
        self._backlog: OrderedDict[str, _Held] = OrderedDict()  # those due to be sent
        self._bytes = 0
        self._ticks = 0
        self._storing = True
        self._full = False

    def add(self, topic: str, data: bytes) -> None:
        if len(data) > layout.MAX_MESSAGE_BYTES:
            self._report("A message was too large for the relay.")
            return
        while len(self._held) >= MAX_MESSAGES or self._bytes + len(data) > MAX_BYTES:
            self._drop(next(iter(self._held)))
            self._report("Too many messages await the relay, so the oldest were dropped.")
        reply = f"{self._inbox}.{secrets.token_hex(8)}"
        held = self._held[reply] = _Held(topic, data)
        self._bytes += len(data)
        self.empty.clear()
        if self._backlog or not self._attempt(reply, held):
            self._backlog[reply] = held

    def resume(self) -> None:
        """Send everything again on a new connection."""
        for held in self._held.values():
            held.attempts = held.due = 0
        self._backlog = self._held.copy()

    def tick(self) -> None:
        self._ticks += 1
        self._backlog.update(item for item in self._held.items() if item[1].due <= self._ticks)

    def send_backlog(self) -> bool:
        """Send one message that is due. False if there is none, or no room for it."""
        if not self._backlog:
            return False
        reply, held = next(iter(self._backlog.items()))
        if has_sent := self._attempt(reply, held):
            self._backlog.pop(reply, None)
        return has_sent

    def on_answer(self, subject: bytes, headers: bytes, data: bytes) -> None:
        reply = subject.decode("latin-1")
        held = self._held.get(reply)
        if held is None:
            return
        if data and b'"error"' not in data:
            self._storing, self._full = True, False
            self._drop(reply)
            if not self._held:
                self.empty.set()
            return
        if self._storing:
            self._storing = False
            self._send(f"{layout.UNSTORED}.{held.topic}", held.data, "")
        if b"maximum bytes" in data or b"resource" in data:
            self._full = True
            self._report("The relay's store is full, so only connected bidders get new messages.")

    def _drop(self, reply: str) -> None:
        self._bytes -= len(self._held.pop(reply).data)
        self._backlog.pop(reply, None)

    def _attempt(self, reply: str, held: _Held) -> bool:
        if not self._send(f"{layout.POST}.{held.topic}", held.data, reply):
            return False
        if held.attempts == 1:
            self._storing = False
        if not self._storing and held.attempts < _UNSTORED_COPIES:
            self._send(f"{layout.UNSTORED}.{held.topic}", held.data, "")
        elif held.attempts == _UNSTORED_COPIES and not self._full:
            self._report("The relay is not storing messages, so only connected bidders get them.")
        wait = _FIRST_RETRY_TICKS * (held.attempts + 1)
        held.due = self._ticks + min(wait, _LONGEST_RETRY_TICKS)
        held.attempts += 1
        return True
