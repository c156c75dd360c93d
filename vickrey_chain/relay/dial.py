"""Opens a socket to a host whose name a stranger chose, and whose look-up may never end.

asyncio would look it up on the loop's default executor, which others need and which the process
waits for at exit. Here each name has at most one look-up, on a thread that nobody waits for.
"""

import asyncio
import socket
import threading
from contextlib import suppress
from ipaddress import ip_address
from typing import Any, TypeAlias

from vickrey_chain import descriptors
from vickrey_chain.relay import ticks
from vickrey_chain.relay.access import OutOfDescriptors

_Address: TypeAlias = tuple[socket.AddressFamily, tuple[Any, ...]]

_LOOKUP_TICKS = 10
_CONNECT_TICKS = 10
_MAX_ADDRESSES = 8
_MAX_LOOKUPS = 256


class _Lookup(threading.Thread):
    def __init__(self, host: str) -> None:
        super().__init__(name="relay look-up", daemon=True)
        self._host = host
        self.addresses: list[_Address] = []

    def run(self) -> None:
        with suppress(OSError, UnicodeError):
            found = socket.getaddrinfo(self._host, None, type=socket.SOCK_STREAM)
            self.addresses = [(family, address) for family, *_, address in found[:_MAX_ADDRESSES]]


# An answer that comes late stays here for the next attempt, so that a slow resolver still serves.
_lookups: dict[str, _Lookup] = {}
_lookups_lock = threading.Lock()


async def dial(host: str, port: int) -> socket.socket:
    """A connected socket that does not block, or `OSError` or `OutOfDescriptors`."""
    if not descriptors.can_afford(1):  # the last few are for reaching the node
        raise OutOfDescriptors
    for family, (ip, _, *scope) in await _addresses(host):
        try:
            return await _connect(family, (ip, port, *scope))
        except OSError as error:
            if descriptors.is_exhausted(error):
                raise OutOfDescriptors from None
    raise ConnectionError("no address of the host took the connection")


async def _connect(family: socket.AddressFamily, address: tuple[Any, ...]) -> socket.socket:
    opened = socket.socket(family, socket.SOCK_STREAM, socket.IPPROTO_TCP)
    try:
        opened.setblocking(False)
        await ticks.within(_CONNECT_TICKS, asyncio.get_running_loop().sock_connect(opened, address))
    except BaseException:
        opened.close()
        raise
    return opened


async def _addresses(host: str) -> list[_Address]:
    with suppress(ValueError):
        return [(socket.AF_INET if ip_address(host).version == 4 else socket.AF_INET6, (host, 0))]
    lookup = _start_or_join(host)
    await ticks.within(_LOOKUP_TICKS, _ended(lookup))
    with _lookups_lock:
        if _lookups.get(host) is lookup:
            del _lookups[host]
    return lookup.addresses


def _start_or_join(host: str) -> _Lookup:
    with _lookups_lock:
        if host not in _lookups:
            if len(_lookups) >= _MAX_LOOKUPS:
                for ended in [name for name, lookup in _lookups.items() if not lookup.is_alive()]:
                    del _lookups[ended]
            if len(_lookups) >= _MAX_LOOKUPS:
                raise ConnectionError("too many look-ups hang")
            lookup = _Lookup(host)
            lookup.start()
            _lookups[host] = lookup
        return _lookups[host]


async def _ended(lookup: _Lookup) -> None:
    # Polled, since a look-up that hangs would collect a callback from every attempt.
    pause = 0.001
    while lookup.is_alive():
        await asyncio.sleep(pause)
        pause = min(2 * pause, ticks.TICK_SECONDS / 2)
