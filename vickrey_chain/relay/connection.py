"""One connection to one server. nats-py does the handshake, the parsing and the pings.

This is the only module that reaches into nats-py, which expects a friendly server and friendly
publishers: one malformed header ends its reader with a traceback, and it buffers a message of any
size. Taking messages straight from its parser also spares a queue and a task switch for each, and
lets TCP hold back a flood.
"""

import asyncio
import ssl
from collections.abc import Callable
from contextlib import suppress
from typing import Any, TypeAlias

from nats import errors
from nats.aio.client import Client, RawCredentials
from nats.protocol.command import pub_cmd, sub_cmd
from nats.protocol.parser import Parser

from vickrey_chain.relay.access import Endpoint

Handler: TypeAlias = Callable[[bytes, bytes, bytes], None]
"""Takes a message's subject, raw headers and payload."""

_MAX_BUFFERED_BYTES = 2 * 1024**2
_CONNECT_SECONDS = 2


class Connection(Client):
    """Opened once. When it is lost, `lost` is set and the caller makes another."""

    def __init__(self) -> None:
        super().__init__()
        self.lost = asyncio.Event()
        self._ps = _BoundedParser(self)
        self._handlers: dict[int, Handler] = {}
        self._socket: asyncio.WriteTransport | None = None

    async def open(self, endpoint: Endpoint) -> None:
        login = endpoint.login
        await self.connect(
            endpoint.url,
            tls=endpoint.tls,
            user=login.user,
            password=login.password,
            token=login.token,
            user_credentials=RawCredentials(login.creds) if login.creds else None,
            allow_reconnect=False,
            connect_timeout=_CONNECT_SECONDS,
            ping_interval=1,
            max_outstanding_pings=2,
            error_cb=self._on_error,
        )
        self._socket = self._open_socket()

    def listen(self, subject: str, handler: Handler) -> None:
        number = len(self._handlers) + 1
        self._handlers[number] = handler
        self._write(sub_cmd(subject, "", number))

    def send(self, subject: str, data: bytes, reply: str = "") -> bool:
        """Write a message, unless the connection is closed or backed up."""
        return self._write(pub_cmd(subject, reply, data))

    async def abort(self) -> None:
        """Close without waiting on the server, which may never answer."""
        self._drop_socket()
        with suppress(Exception):
            async with asyncio.timeout(1):
                await self.close()

    def _write(self, command: bytes) -> bool:
        socket = self._socket
        if socket is None or socket.is_closing():
            return False
        if socket.get_write_buffer_size() > _MAX_BUFFERED_BYTES:
            return False
        socket.write(command)
        return True

    def _open_socket(self) -> asyncio.WriteTransport | None:
        writer: asyncio.StreamWriter | None = getattr(self._transport, "_io_writer", None)
        return writer.transport if writer else None

    def _drop_socket(self) -> None:
        self._socket = None
        if not self.lost.is_set() and (socket := self._open_socket()):
            socket.abort()
        self.lost.set()

    async def _on_error(self, error: Exception) -> None:
        if self._socket is None and not self.lost.is_set():
            raise error  # still connecting, and nats-py would try the same address again

    async def _close(self, status: int, do_cbs: bool = True) -> None:
        self._drop_socket()
        self._pending_data_size = 0  # nothing left to drain into
        await super()._close(status, do_cbs)

    def _process_disconnect(self) -> None:
        """Leave the status alone, so that `_close` runs once."""

    async def _process_info(self, info: dict[str, Any], initial_connection: bool = False) -> None:
        """Ignore the other addresses that a server suggests."""

    async def _process_msg(
        self, sid: int, subject: bytes, reply: bytes, data: bytes, headers: bytes | None
    ) -> None:
        if handler := self._handlers.get(sid):
            handler(subject, headers or b"", data)


class _BoundedParser(Parser):
    async def parse(self, data: bytes = b"") -> None:
        self.nc._pings_outstanding = 0  # the server lives, even if its pong is behind a backlog
        try:
            await super().parse(data)
        except Exception:
            raise errors.ProtocolError from None
        if len(self.buf) > _MAX_BUFFERED_BYTES:
            raise errors.ProtocolError


def explain(error: Exception, url: str) -> str:
    """Why connecting failed, in our words: the server's own could be anything."""
    text = str(error).lower()
    if isinstance(error, ssl.SSLCertVerificationError):
        return f"The certificate of the relay at {url} is not trusted."
    if isinstance(error, errors.SecureConnWantedError):
        return f"The relay at {url} does not offer TLS."
    if isinstance(error, ssl.SSLError):
        return f"The TLS handshake with the relay at {url} failed."
    if "authorization" in text or "authentication" in text:
        return f"The relay at {url} refused the credentials."
    if "maximum" in text and "connections" in text:
        return f"The relay at {url} has too many connections."
    if type(error).__module__ == "nkeys":
        return "The key in the relay credentials is damaged."
    return f"Cannot reach the relay at {url}."
