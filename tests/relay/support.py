"""What the relay's tests share."""

import asyncio
import functools
import socket
import sys
import time
from contextlib import asynccontextmanager, contextmanager
from pathlib import Path

from vickrey_chain.processes import Child, free_port
from vickrey_chain.relay.access import RelayAccess, endpoints
from vickrey_chain.relay.budget import Budget
from vickrey_chain.relay.client import Relay
from vickrey_chain.relay.connection import Connection

TOPIC = "c0ffee"
PATIENCE = 60  # only so that a broken test ends


def in_event_loop(test):
    @functools.wraps(test)
    def run(*args, **kwargs):
        asyncio.run(test(*args, **kwargs))

    return run


async def until(condition):
    deadline = time.monotonic() + PATIENCE
    while not condition():
        assert time.monotonic() < deadline, "it never happened"
        await asyncio.sleep(0.005)


def listening(port):
    with socket.socket() as probe:
        return probe.connect_ex(("127.0.0.1", port)) == 0


class Bidder(Relay):
    """A client that records what it is given."""

    def __init__(self, *urls, topic=TOPIC, **files):
        self.messages, self.statuses = [], []
        access = RelayAccess(urls, **files)
        super().__init__(access, topic, self.messages.append, self.statuses.append)

    async def store(self, *messages):
        for message in messages:
            self.publish(message)
        assert await self.flush(PATIENCE)

    async def receives(self, *messages):
        await until(lambda: set(messages) <= set(self.messages))

    async def is_told(self, words):
        await until(lambda: any(words in status for status in self.statuses))


class RawBidder(Connection):
    """A bidder's login without the client's manners."""

    last_error = None

    def _on_complaint(self, text):
        self.last_error = text.decode().lower()
        super()._on_complaint(text)

    def send_with_headers(self, subject, headers, data, reply="_INBOX.raw"):
        line = f"HPUB {subject} {reply} {len(headers)} {len(headers) + len(data)}\r\n"
        self._write(line.encode() + headers + data + b"\r\n")


@asynccontextmanager
async def raw_bidder(url):
    raw = RawBidder(endpoints(RelayAccess((url,)))[0], Budget())
    raw.answers = []
    await raw.open()
    raw.listen("_INBOX.raw", lambda subject, headers, data: raw.answers.append(data))
    try:
        yield raw
    finally:
        raw.abort()


@contextmanager
def plain_nats(*flags):
    """Yield the address of a nats-server that we did not configure."""
    port = free_port()
    program = Path(sys.executable).parent / "nats-server"
    with Child("nats-server", [program, "-a", "127.0.0.1", "-p", str(port), *flags]) as child:
        child.wait_for_port(port)
        yield f"nats://127.0.0.1:{port}"
