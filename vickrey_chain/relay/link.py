"""A socket's bytes, with or without TLS, handed over only when they are asked for.

What is not asked for stays in the kernel, and TCP holds the sender back. TLS is done here because
asyncio's would decrypt on arrival, outside the relay's budget.
"""

import asyncio
import ssl
from collections.abc import Callable
from contextlib import suppress
from typing import cast

READ_BYTES = 64 * 1024
MAX_UNSENT_BYTES = 2 * 1024**2

_BACKED_UP_BYTES = 1024**2
_TLS_PIECE_BYTES = 4096  # OpenSSL works through all that it is given, such as a run of key updates


class Link(asyncio.BufferedProtocol):
    """Calls `on_ready` when there is something to read, or room to write again."""

    def __init__(self, on_ready: Callable[[], None]) -> None:
        self._on_ready = on_ready
        self._transport: asyncio.Transport | None = None
        self._landing = memoryview(bytearray())
        self._unread = bytearray()
        self._has_ended = False
        self._is_backed_up = False
        self._tls: ssl.SSLObject | None = None
        self._tls_in, self._tls_out = ssl.MemoryBIO(), ssl.MemoryBIO()
        self.is_securing = False

    def read(self) -> bytes | None:
        """Some bytes, which may be none under TLS, or None if nothing waits. Raises `OSError`."""
        if not self._unread:
            if self._has_ended:
                raise ConnectionError("the server hung up")
            if self._transport is not None:
                self._transport.resume_reading()
            return None
        size = _TLS_PIECE_BYTES if self._tls else READ_BYTES
        data = bytes(self._unread[:size])
        del self._unread[:size]
        return self._decrypt(self._tls, data) if self._tls else data

    @property
    def has_room(self) -> bool:
        return not (self._transport is None or self._transport.is_closing() or self._is_backed_up)

    def write(self, data: bytes) -> None:
        """Never raises. A failure shows in `read`."""
        if self._tls is not None:
            try:
                self._tls.write(data)
            except ssl.SSLError:
                self.abort()
            data = self._tls_out.read()
        self._send(data)

    def start_tls(self, context: ssl.SSLContext, host: str) -> None:
        """`is_securing` holds until `read` has seen the handshake through."""
        self._tls = context.wrap_bio(self._tls_in, self._tls_out, server_hostname=host)
        self.is_securing = True
        self._decrypt(self._tls, b"")

    def abort(self) -> None:
        """Close without waiting on the server, which may never answer."""
        self._has_ended = True
        transport, self._transport = self._transport, None
        if transport is not None:
            transport.abort()

    def connection_made(self, transport: asyncio.BaseTransport) -> None:
        self._transport = cast(asyncio.Transport, transport)
        self._landing = memoryview(bytearray(READ_BYTES))
        self._transport.set_write_buffer_limits(_BACKED_UP_BYTES)

    def get_buffer(self, sizehint: int) -> memoryview:
        return self._landing

    def buffer_updated(self, nbytes: int) -> None:
        if self._unread and self._transport is not None:
            self._transport.pause_reading()
        self._unread += self._landing[:nbytes]
        self._on_ready()

    def eof_received(self) -> bool:
        self.abort()  # asyncio's own closing would wait for the server to read what is unsent
        return True

    def connection_lost(self, exc: Exception | None) -> None:
        self._has_ended, self._transport = True, None
        self._on_ready()

    def pause_writing(self) -> None:
        self._is_backed_up = True

    def resume_writing(self) -> None:
        self._is_backed_up = False
        self._on_ready()

    def _decrypt(self, tls: ssl.SSLObject, data: bytes) -> bytes:
        self._tls_in.write(data)
        plain = b""
        with suppress(ssl.SSLWantReadError):
            if self.is_securing:
                tls.do_handshake()
                self.is_securing = False
            while piece := tls.read(READ_BYTES):
                plain += piece
            self._unread.clear()  # the server has closed its side of TLS
            self.abort()
        self._send(self._tls_out.read())
        return plain

    def _send(self, data: bytes) -> None:
        transport = self._transport
        if data and transport is not None and not transport.is_closing():
            transport.write(data)
            # TLS answers some records by itself, whether or not there is room.
            if self._is_backed_up and transport.get_write_buffer_size() > MAX_UNSENT_BYTES:
                self.abort()
