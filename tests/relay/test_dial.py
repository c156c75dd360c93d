"""Names are looked up by a patched resolver, so that no test asks a real one."""

import asyncio
import socket
import subprocess
import sys
import threading

import pytest

from tests.relay.support import PATIENCE, Bidder, in_event_loop, until
from vickrey_chain.processes import LOOPBACK
from vickrey_chain.relay import client, dial


@pytest.fixture
def resolver(monkeypatch):
    """Hangs until `answer` is set, and then gives an address that is closed and one that works."""
    answer = threading.Event()
    answer.asked = []

    def getaddrinfo(host, port, **options):
        answer.asked.append(host)
        answer.wait(PATIENCE)
        stream = (socket.SOCK_STREAM, 0, "")
        return [(socket.AF_INET6, *stream, ("::1", 0)), (socket.AF_INET, *stream, (LOOPBACK, 0))]

    monkeypatch.setattr(socket, "getaddrinfo", getaddrinfo)
    monkeypatch.setattr(dial, "_lookups", {})
    monkeypatch.setattr(dial, "_LOOKUP_TICKS", 1)
    monkeypatch.setattr(client, "_FIRST_PAUSE_SECONDS", 0.001)
    yield answer
    answer.set()


@in_event_loop
async def test_a_name_that_hangs_takes_one_thread_and_its_late_answer_serves(relay, resolver):
    url = f"nats://slow.invalid:{relay.port}"
    async with Bidder(url) as first, Bidder(url, relay.url) as second:
        await first.is_told("Cannot reach")
        await second.is_told(f"Connected to the relay at {relay.url}")
        async with Bidder(url) as third:
            await third.is_told("Cannot reach")
        assert resolver.asked == ["slow.invalid"]
        assert asyncio.get_running_loop()._default_executor is None
        resolver.set()
        await until(lambda: first.connected)


@in_event_loop
async def test_the_threads_are_bounded_over_all_names(resolver, monkeypatch):
    monkeypatch.setattr(dial, "_MAX_LOOKUPS", 3)
    attempts = (dial.dial(f"{number}.invalid", 1) for number in range(10))
    outcomes = await asyncio.gather(*attempts, return_exceptions=True)
    assert all(isinstance(outcome, OSError) for outcome in outcomes)
    assert len(dial._lookups) == 3


def test_a_name_that_hangs_holds_up_neither_the_probe_nor_the_exit():
    code = """
import socket, threading
from vickrey_chain.relay import access, probe
socket.getaddrinfo = lambda *arguments, **options: threading.Event().wait()
probe._PATIENCE_SECONDS = 0.1
print(probe.unreachable(access.RelayAccess(("nats://slow.invalid",))))
"""
    said = subprocess.check_output([sys.executable, "-c", code], text=True, timeout=PATIENCE)
    assert said == "Cannot reach the relay at nats://slow.invalid:4222.\n"
