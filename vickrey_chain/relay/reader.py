"""Follows one topic without gaps.

Each stored message names the one before it, so the reader keeps a cursor: the last message up to
which it has seen everything. It reads the store from the cursor after connecting, when a live
message does not follow on, and when nothing has come for a while. A read starts with the cursor's
own message; if that is gone or different, the store was lost and the reader starts over.
"""

import json
import secrets
from collections.abc import Callable
from typing import NamedTuple, TypeAlias

from vickrey_chain.errors import Malformed
from vickrey_chain.relay import layout, wire

Send: TypeAlias = Callable[[str, bytes, str], bool]
"""Takes a subject, a payload and a reply subject, and tells whether it wrote them."""

_QUIET_TICKS = 5
_LONGEST_WAIT_TICKS = 40
_READS_PER_TICK = 5  # that an answer may prompt; more wait for the next tick
_SERVER_HEADER_BYTES = 1024
_PAGE_MESSAGES = 1000
_PAGE_BYTES = 4 * layout.MAX_MESSAGE_BYTES


class _Place(NamedTuple):
    number: int
    stored_at: bytes  # tells a message from one with the same number in an earlier store


_START = _Place(0, b"")


class Reader:
    def __init__(
        self, topic: str, inbox: str, send: Send, deliver: Callable[[bytes], None]
    ) -> None:
        self._subject = f"{layout.POST}.{topic}".encode()
        self._inbox = inbox
        self._send = send
        self._deliver = deliver
        self._cursor = _START
        self._cursor_checked = False
        self._behind = False
        self._quiet_ticks = 0
        self._patience = _QUIET_TICKS
        self._reply = b""  # of the read under way
        self._asked_from = _START
        self._first_of_page = False
        self._prompted_reads = 0

    def resume(self) -> None:
        """Catch up on a new connection."""
        self._cursor_checked, self._patience = False, _QUIET_TICKS
        self._read()

    def tick(self) -> None:
        self._quiet_ticks += 1
        self._prompted_reads = 0
        if not self._reply:
            if self._behind or self._quiet_ticks >= _QUIET_TICKS:
                self._read()
        elif self._quiet_ticks >= self._patience:
            # Wait longer each time, or a slow link would never finish a read.
            self._patience = min(2 * self._patience, _LONGEST_WAIT_TICKS)
            self._read()

    def on_live(self, subject: bytes, headers: bytes, data: bytes) -> None:
        if link := self._link(headers):
            previous, place = link
            if self._cursor_checked and previous == self._cursor.number:
                self._advance(place)
            elif place.number > self._cursor.number:
                self._behind = True
            self._deliver(data)

    def on_page(self, subject: bytes, headers: bytes, data: bytes) -> bool:
        """Take part of the answer to a read. False if it says that there is no stream."""
        if subject != self._reply:
            return True
        first, self._first_of_page = self._first_of_page, False
        if link := self._link(headers):
            previous, place = link
            if first and self._asked_from != _START:
                self._check_cursor(place)
            elif first or previous == self._cursor.number:
                self._cursor_checked = True
                self._advance(place)
                self._deliver(data)
            return True
        self._reply = b""
        if headers.startswith(b"NATS/1.0 204"):  # the end of the page
            if _header(headers, b"\r\nNats-Num-Pending: ") != b"0":
                self._read_on()
            else:
                self._patience = _QUIET_TICKS
        elif headers.startswith(b"NATS/1.0 404"):  # nothing at or after the cursor
            if first:
                self._check_cursor(_START)
        else:
            self._behind = True
        return not headers.startswith(b"NATS/1.0 503")

    def _read_on(self) -> None:
        """Read because of an answer, unless answers and reads are chasing each other."""
        self._prompted_reads += 1
        if self._prompted_reads <= _READS_PER_TICK:
            self._read()
        else:
            self._reply, self._behind = b"", True

    def _read(self) -> None:
        # A new reply subject each time, so that no other bidder can aim an answer at it first.
        reply = f"{self._inbox}.{secrets.token_hex(8)}"
        request = {
            "seq": max(self._cursor.number, 1),
            "next_by_subj": self._subject.decode(),
            "batch": _PAGE_MESSAGES,
            "max_bytes": _PAGE_BYTES,
        }
        self._reply, self._first_of_page = reply.encode(), True
        self._asked_from = self._cursor
        self._behind, self._quiet_ticks = False, 0
        self._send(layout.READ, json.dumps(request).encode(), reply)

    def _check_cursor(self, found: _Place) -> None:
        self._cursor_checked = True
        if found != self._asked_from:
            self._cursor = _START
            self._read_on()

    def _advance(self, place: _Place) -> None:
        self._cursor, self._quiet_ticks = place, 0

    def _link(self, headers: bytes) -> tuple[int, _Place] | None:
        """The number of the message before, and this one's place, if it is of our topic."""
        if _header(headers, b"\r\nNats-Subject: ") != self._subject:
            return None
        try:
            previous = wire.number(_header(headers, b"\r\nNats-Last-Sequence: "))
            number = wire.number(_header(headers, b"\r\nNats-Sequence: "))
        except Malformed:
            return None
        return previous, _Place(number, _header(headers, b"\r\nNats-Time-Stamp: "))


def _header(headers: bytes, label: bytes) -> bytes:
    # The last of its name: the server's headers come after any that the publisher made up.
    return headers[-_SERVER_HEADER_BYTES:].rpartition(label)[2].partition(b"\r\n")[0]
