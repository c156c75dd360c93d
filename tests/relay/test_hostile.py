"""Whatever a relay sends, the client's work and memory stay bounded, and others get their turn."""

import asyncio
import tracemalloc

import pytest

from tests.relay.support import Bidder, in_event_loop, until
from tests.relay.test_logins import certificates
from tests.support.hostile_relay import ATTACKS, HostileRelay, Remedy, Stage
from vickrey_chain.relay import client, connection, layout, link, reader, ticks, wire

pytestmark = pytest.mark.server

NEVER = 10**6
OVER_TLS = [
    "INFO and 2 MB of spaces",
    f"endless INFO {Stage.LOGIN.value}",
    f"slow MSG {Stage.OPEN.value}",
    "flood of PING",
    "flood of huge messages",
    "flood of junk to every subject",
]


@pytest.fixture
def fed(monkeypatch):
    """How much the framer has been given: in all, and the most that it held at once."""
    sizes, feed = {"in all": 0, "at once": 0}, wire.Framer.feed

    def measured(framer, data):
        feed(framer, data)
        sizes["in all"] += len(data)
        sizes["at once"] = max(sizes["at once"], len(framer._buffer))

    monkeypatch.setattr(wire.Framer, "feed", measured)
    return sizes


def allow_only(remedy, monkeypatch):
    """Arrange that nothing else can end the connection, and give the relay's `seconds`."""
    monkeypatch.setattr(client, "_FIRST_PAUSE_SECONDS", 0.001)
    if remedy is Remedy.TIME_OUT:
        monkeypatch.setattr(ticks, "TICK_SECONDS", 0.005)
        monkeypatch.setattr(connection, "_OPERATION_TICKS", 30)
    else:
        for limit in ("_SILENT_TICKS", "_HANDSHAKE_TICKS", "_OPERATION_TICKS"):
            monkeypatch.setattr(connection, limit, NEVER)
    return 0.25 if remedy is Remedy.ENDURE else NEVER


@pytest.mark.parametrize(
    ("name", "secure"), [(name, False) for name in ATTACKS] + [(name, True) for name in OVER_TLS]
)
@in_event_loop
async def test_an_attack_costs_little_and_the_next_address_gets_its_turn(
    name, secure, relay, fed, monkeypatch, tmp_path, caplog
):
    seconds, files, tls = allow_only(ATTACKS[name].remedy, monkeypatch), {}, None
    if secure:
        files["ca_file"], settings = certificates(tmp_path)
        tls = settings.values()
    with HostileRelay(name, seconds=seconds, tls=tls) as hostile:
        bidder = Bidder(hostile.url, relay.url, **files)
        bidder._on_message = lambda data: None
        bidder.publish(b"something to answer")
        tracemalloc.start()
        try:
            async with bidder:
                await bidder.is_told(relay.url)
            peak = tracemalloc.get_traced_memory()[1]
        finally:
            tracemalloc.stop()
    assert hostile.url in bidder.statuses[0]
    if ATTACKS[name].remedy is Remedy.HANG_UP:  # the others could end sooner on a slow machine
        assert bidder.statuses[0].startswith("Connected") == (ATTACKS[name].stage is Stage.OPEN)
    assert fed["at once"] <= wire.MAX_BODY_BYTES + link.READ_BYTES
    if ATTACKS[name].remedy is Remedy.HANG_UP and "body" not in name:
        assert fed["at once"] <= wire.MAX_LINE_BYTES + link.READ_BYTES
    assert peak < 5 * 1024**2
    assert asyncio.all_tasks() == {asyncio.current_task()}
    assert not caplog.records


@in_event_loop
async def test_floods_leave_another_auction_and_another_task_their_turns(relay):
    served_in_this_pass, served = set(), set()
    with HostileRelay("flood of empty messages") as hostile:
        victims = [Bidder(hostile.url) for _ in range(3)]
        for victim in victims:
            victim._on_message = lambda data, victim=victim: served_in_this_pass.add(victim)
        async with victims[0], victims[1], victims[2], Bidder(relay.url, topic="calm") as honest:
            while b"through" not in honest.messages:
                await asyncio.sleep(0)
                assert len(served_in_this_pass) <= 1
                if served < set(victims) <= served | served_in_this_pass:
                    honest.publish(b"through")
                served |= served_in_this_pass
                served_in_this_pass.clear()


@pytest.mark.parametrize(
    "name",
    [
        "pages that never end",
        "history that keeps changing",
        "no stream, and then an empty one",
        "errors between acknowledgements",
        "flood of gaps",
        "flood of PING",
    ],
)
@in_event_loop
async def test_what_a_relay_can_make_us_send_is_bounded_for_each_tick(name, monkeypatch):
    written, write = [], link.Link.write
    monkeypatch.setattr(link.Link, "write", lambda *both: (written.append(both[1]), write(*both)))
    monkeypatch.setattr(ticks, "TICK_SECONDS", 0.05)
    monkeypatch.setattr(connection, "_SILENT_TICKS", NEVER)
    monkeypatch.setattr(connection, "_LONGEST_TRIP_TICKS", 0)  # as if it answered each PING at once
    with HostileRelay(name) as hostile:
        async with Bidder(hostile.url) as bidder:
            bidder.publish(b"something to answer")
            await until(lambda: bidder._outbox._ticks >= 6)
    spans = bidder._outbox._ticks + 1
    assert sum(layout.READ.encode() in data for data in written) <= spans * (
        reader._READS_PER_TICK + 1
    )
    assert written.count(wire.PONG) <= spans
    assert len(written) <= 15 * spans


@in_event_loop
async def test_a_relay_that_does_not_read_backs_up_little_and_cannot_delay_closing():
    with HostileRelay("flood of PING") as hostile:
        async with Bidder(hostile.url) as bidder:
            await until(lambda: bidder.connected)
            for _ in range(100):
                bidder.publish(bytes(layout.MAX_MESSAGE_BYTES))
            transport = bidder._connection._link._transport
            assert 0 < transport.get_write_buffer_size() < link.MAX_UNSENT_BYTES
            closing = asyncio.create_task(bidder.__aexit__())
            for _ in range(10):  # passes of the loop, and no time
                await asyncio.sleep(0)
            assert closing.done()


@in_event_loop
async def test_the_pause_between_connections_grows(monkeypatch):
    pauses, sleep = [], asyncio.sleep

    async def noted(seconds):
        if asyncio.current_task() is bidder._task:
            pauses.append(seconds)
            seconds = 0
        await sleep(seconds)

    monkeypatch.setattr(asyncio, "sleep", noted)
    monkeypatch.setattr(client, "_STEADY_SECONDS", NEVER)
    with HostileRelay("INFO and 2 MB of spaces") as hostile:
        bidder = Bidder(hostile.url)
        async with bidder:
            await until(lambda: len(pauses) >= 20)
    assert (pauses[0], pauses[-1], pauses) == (0.5, 8, sorted(pauses))
    assert len(bidder.statuses) <= 13
