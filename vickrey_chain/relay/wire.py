"""The NATS protocol's bytes. Reading them takes linear time and bounded memory, whatever they are.

INFO json | PING | PONG | +OK | -ERR text
MSG subject subscription [reply] size, then the payload
HMSG subject subscription [reply] header-size size, then the headers and the payload
"""

from typing import NamedTuple

from vickrey_chain.errors import Malformed

MAX_LINE_BYTES = 16 * 1024
# A plain server lets anyone publish 1 MiB, and that must not cost the readers their connections.
MAX_BODY_BYTES = 1024**2 + MAX_LINE_BYTES

PING = b"PING\r\n"
PONG = b"PONG\r\n"

_MAX_DIGITS = 20
_SIGNALS = frozenset((b"INFO", b"PING", b"PONG", b"+OK", b"-ERR"))


class Message(NamedTuple):
    subject: bytes
    subscription: int
    headers: bytes
    payload: bytes


class Signal(NamedTuple):
    """Any operation that is not a message."""

    name: bytes
    text: bytes


class _Announced(NamedTuple):
    subject: bytes
    subscription: int
    header_size: int
    size: int


class Framer:
    """Cuts a server's bytes into operations. Feed it only when `take` has given None."""

    def __init__(self) -> None:
        self._buffer = bytearray()
        self._searched = 0  # so that a line which comes a byte at a time is searched once
        self._announced: _Announced | None = None

    def feed(self, data: bytes) -> None:
        self._buffer += data

    def take(self) -> Message | Signal | None:
        """The next operation, or None if it is not all here. Raises `Malformed`."""
        if self._announced is None:
            line = self._take_line()
            if line is None:
                return None
            name, _, text = line.replace(b"\t", b" ").partition(b" ")
            if name in _SIGNALS:
                return Signal(name, text)
            self._announced = _announcement(name, text)
        return self._take_message(self._announced)

    def _take_line(self) -> bytes | None:
        end = self._buffer.find(b"\n", self._searched, MAX_LINE_BYTES)
        if end < 0:
            self._searched = len(self._buffer)
            if self._searched >= MAX_LINE_BYTES:
                raise Malformed("a line is too long")
            return None
        line = bytes(self._buffer[:end])
        del self._buffer[: end + 1]
        self._searched = 0
        return line.removesuffix(b"\r")

    def _take_message(self, announced: _Announced) -> Message | None:
        subject, subscription, header_size, size = announced
        if len(self._buffer) < size + 2:
            return None
        if not self._buffer.startswith(b"\r\n", size):
            raise Malformed("a message is longer than announced")
        with memoryview(self._buffer) as body:
            headers, payload = bytes(body[:header_size]), bytes(body[header_size:size])
        del self._buffer[: size + 2]
        self._announced = None
        return Message(subject, subscription, headers, payload)


def number(text: bytes) -> int:
    """Read a short decimal number, or raise `Malformed`. `int` is quadratic in a long one."""
    if len(text) > _MAX_DIGITS or not text.isdigit():
        raise Malformed("a number is not one")
    return int(text)


def subscribe(subject: str, subscription: int) -> bytes:
    return f"SUB {subject} {subscription}\r\n".encode()


def publish(subject: str, reply: str, data: bytes) -> bytes:
    return b"%b%b\r\n" % (f"PUB {subject} {reply} {len(data)}\r\n".encode(), data)


def _announcement(name: bytes, text: bytes) -> _Announced:
    # Only at spaces: a reply subject is a publisher's choice, and may hold other white space.
    fields = list(filter(None, text.split(b" ")))
    if name == b"MSG" and len(fields) in (3, 4):
        header_size = 0
    elif name == b"HMSG" and len(fields) in (4, 5):
        header_size = number(fields[-2])
    else:
        raise Malformed("an operation is unknown, or has the wrong fields")
    size = number(fields[-1])
    if not header_size <= size <= MAX_BODY_BYTES:
        raise Malformed("a message is too large, or smaller than its headers")
    return _Announced(fields[0], number(fields[1]), header_size, size)
