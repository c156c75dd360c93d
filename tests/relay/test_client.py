import asyncio
import shutil
import tracemalloc
from concurrent.futures import ThreadPoolExecutor

import pytest

from tests.relay.cluster import relay_cluster
from tests.relay.support import (
    PATIENCE,
    TOPIC,
    Bidder,
    in_event_loop,
    plain_nats,
    raw_bidder,
    until,
)
from vickrey_chain.processes import free_port
from vickrey_chain.relay import connection, layout, outbox, ticks
from vickrey_chain.relay.access import RelayAccess
from vickrey_chain.relay.client import Relay
from vickrey_chain.relay.connection import Connection
from vickrey_chain.relay.link import Link
from vickrey_chain.relay.reader import Reader
from vickrey_chain.relay.server import RelayConfig, RelayServer

pytestmark = pytest.mark.server


def numbered(count, prefix=b""):
    return [prefix + b"%d" % number for number in range(count)]


@in_event_loop
async def test_history_then_live_messages_of_one_topic():
    history = [*numbered(2500), b"", *[bytes([fill]) * 512 * 1024 for fill in range(6)]]
    with RelayServer() as server:
        async with Bidder(server.url) as early, Bidder(server.url, topic="0b") as other:
            await other.store(b"other")
            await early.store(*history)
            async with Bidder(server.url) as late:
                await late.receives(history[-1])
                await other.store(b"other again")
                await early.store(b"live")
                await late.receives(b"live")
                assert list(dict.fromkeys(late.messages)) == [*history, b"live"]
                assert late.connected
                assert late.statuses == [f"Connected to the relay at {server.url}."]


@pytest.mark.parametrize("store", ["kept", "lost", "lost and refilled"])
@in_event_loop
async def test_a_restart_leaves_no_gap(store, caplog):
    after = numbered(1 if store == "lost" else 5, b"after")
    with RelayServer() as server:
        async with Bidder(server.url) as reader:
            await reader.store(*numbered(3))
            await reader.receives(*numbered(3))
            server.stop()
            await reader.is_told("Lost")
            assert not reader.connected
            if store != "kept":
                shutil.rmtree(server.store_dir)
            # Filled on another port, so that the reader cannot have these live.
            with RelayServer(RelayConfig(store_dir=server.store_dir)) as elsewhere:
                async with Bidder(elsewhere.url) as writer:
                    await writer.store(*after)
            server.start()
            await reader.receives(*after)
    assert not caplog.records


@in_event_loop
async def test_a_live_message_that_goes_missing_is_read_from_the_store(monkeypatch):
    on_live = Reader.on_live

    def lossy(reader, subject, headers, data):
        if not data.startswith(b"lost"):
            on_live(reader, subject, headers, data)

    monkeypatch.setattr(Reader, "on_live", lossy)
    with RelayServer() as server:
        async with Bidder(server.url) as bidder:
            await bidder.store(b"first")
            await bidder.store(b"lost in the middle", b"next")
            await bidder.receives(b"lost in the middle")
            await bidder.store(b"lost at the end")
            await bidder.receives(b"lost at the end")


@in_event_loop
async def test_what_is_published_in_an_outage_arrives_after_it(caplog):
    server = RelayServer(RelayConfig(port=free_port()))
    async with Bidder(server.url) as bidder:
        bidder.publish(b"before the first connection")
        assert not await bidder.flush(0.6)
        assert bidder.statuses == [f"Cannot reach the relay at {server.url}."]
        with server:
            await bidder.receives(b"before the first connection")
            server.kill()
            bidder.publish(b"written to a dead socket")
            server.start()
            await bidder.receives(b"written to a dead socket")
    assert not caplog.records
    assert asyncio.all_tasks() == {asyncio.current_task()}


@in_event_loop
async def test_nothing_is_asked_twice_while_its_answer_is_only_queued(relay, monkeypatch):
    written, write, ticked, tick = [], Link.write, [], Connection._tick
    for limit in ("_SILENT_TICKS", "_HANDSHAKE_TICKS"):
        monkeypatch.setattr(connection, limit, 10**9)
    monkeypatch.setattr(ticks, "TICK_SECONDS", 0.02)
    async with Bidder(relay.url, topic="queued") as bidder:
        await bidder.store(b"before")
        with monkeypatch.context() as queued:
            queued.setattr(Link, "read", lambda link: None)
            queued.setattr(Link, "write", lambda *both: (written.append(both[1]), write(*both)))
            queued.setattr(Connection, "_tick", lambda each: (ticked.append(1), tick(each)))
            bidder.publish(b"once")
            await until(lambda: len(ticked) > 30)
        assert await bidder.flush(PATIENCE)
    assert sum(b"once" in data for data in written) == 1
    assert sum(layout.READ.encode() in data for data in written) <= 1


@in_event_loop
async def test_a_cluster_survives_the_loss_of_each_node(tmp_path):
    sent = [b"at the start"]
    with relay_cluster(tmp_path) as servers:
        urls = [server.url for server in servers]
        async with Bidder(*urls) as reader, Bidder(*reversed(urls)) as writer:
            await writer.store(*sent)
            for server in servers:
                server.kill()
                sent.append(f"without {server.url}".encode())
                await writer.store(sent[-1])
                await reader.receives(*sent)
                async with Bidder(*urls) as late:
                    await late.receives(*sent)
                if server is not servers[-1]:
                    server.start()
                    await until(lambda: server.ready)  # noqa: B023


@in_event_loop
async def test_a_plain_server_gets_a_stream(tmp_path):
    with plain_nats("-js", "-sd", tmp_path) as url:
        async with Bidder(url) as early:
            await early.store(b"kept")
        async with Bidder(url) as late:
            await late.receives(b"kept")


@in_event_loop
async def test_no_addresses_means_no_relay():
    async with Bidder() as bidder:
        bidder.publish(b"to nobody")
        assert await bidder.flush(0)
        assert asyncio.all_tasks() == {asyncio.current_task()}
    assert (bidder.connected, bidder.messages, bidder.statuses) == (False, [], [])


@in_event_loop
async def test_the_outbox_keeps_only_the_newest():
    messages = numbered(outbox.MAX_MESSAGES + 10)
    with RelayServer() as server:
        bidder = Bidder(server.url)
        for message in [*messages, bytes(layout.MAX_MESSAGE_BYTES + 1)]:
            bidder.publish(message)
        async with bidder:
            await bidder.receives(*messages[10:])
    assert set(bidder.messages) == set(messages[10:])
    assert ["dropped" in bidder.statuses[0], "too large" in bidder.statuses[1]] == [True, True]


@in_event_loop
async def test_a_flood_costs_bounded_memory():
    count, size, live, replayed = 400, 256 * 1024, set(), set()

    def counting_into(seen):
        return Relay(RelayAccess((server.url,)), TOPIC, lambda data: seen.add(data[:2]))

    async def flood(flooder):
        for number in range(count):
            # As fast as the server takes it: beyond that, it drops what it has not acknowledged.
            await until(lambda: number < len(flooder.answers) + 6)  # noqa: B023
            junk = number.to_bytes(2) + bytes(size)
            assert flooder.send(f"{layout.POST}.{TOPIC}", junk, "_INBOX.raw")

    with RelayServer() as server:
        tracemalloc.start()
        try:
            async with raw_bidder(server.url) as flooder, counting_into(live):
                await flood(flooder)
                await until(lambda: len(live) == count)
            async with counting_into(replayed):
                await until(lambda: len(replayed) == count)
            peak = tracemalloc.get_traced_memory()[1]
        finally:
            tracemalloc.stop()
    assert peak < count * size / 10


@in_event_loop
async def test_a_reader_cut_off_for_falling_behind_catches_up():
    messages = [number.to_bytes(2) * 250_000 for number in range(100)]

    async def flood():
        async with Bidder(server.url) as writer:
            for message in messages:
                await writer.store(message)

    with RelayServer() as server:
        async with Bidder(server.url) as reader:
            await reader.store(b"connected")
            with ThreadPoolExecutor() as pool:  # the reader's event loop stands still meanwhile
                pool.submit(asyncio.run, flood()).result()
            await reader.is_told("Lost")
            await reader.receives(*messages)


@in_event_loop
async def test_malformed_and_forged_headers_stop_nobody(caplog):
    forged = b"Nats-Subject: x\r\nNats-Sequence: 999\r\nNats-Last-Sequence: 1\r\n"
    headers = [b"NATS/1.0", b"NATS/1.0 404 \xff\r\n\r\n", b"NATS/1.0\r\n" + forged * 2 + b"\r\n"]
    with RelayServer() as server:
        async with Bidder(server.url) as early, raw_bidder(server.url) as raw:
            await early.store(b"before")
            for header in headers:
                raw.send_with_headers(f"{layout.POST}.{TOPIC}", header, b"junk")
                raw.send_with_headers(f"{layout.UNSTORED}.{TOPIC}", header, b"junk")
            await until(lambda: len(raw.answers) == len(headers))
            await early.store(b"after")
            async with Bidder(server.url) as late:
                await late.receives(b"before", b"after")
            await early.receives(b"after")
            assert len(early.statuses) == 1
    assert not caplog.records


@in_event_loop
async def test_a_publisher_cannot_cost_readers_their_place_or_their_connection(relay):
    padded = b"NATS/1.0\r\nNats-Subject: x\r\nPadding: " + b"x" * 50_000 + b"\r\n\r\n"
    async with Bidder(relay.url, topic="odd") as early, raw_bidder(relay.url) as raw:
        await early.store(b"before")
        raw.send(f"{layout.UNSTORED}.odd", b"odd reply", "_INBOX.a\vb\fc" + "d" * 3000)
        raw.send_with_headers(f"{layout.POST}.odd", padded, b"padded")
        await early.receives(b"odd reply", b"padded")
        await early.store(b"after")
        async with Bidder(relay.url, topic="odd") as late:
            await late.receives(b"before", b"padded", b"after")
    assert len(early.statuses) == 1


@pytest.mark.parametrize(
    "words",
    [b"MSG a 1 99999999999\r\n" + bytes(3 * 1024**2), b"INFO {\r\n", b"-ERR '\xff'\r\n", b""],
    ids=["endless message", "bad info", "bad error", "silence"],
)
@in_event_loop
async def test_a_broken_server_is_left_for_the_next_address(words, caplog):
    links = []

    async def misbehave(reader, writer):
        links.append(writer)
        writer.write(b"INFO {}\r\n")
        await reader.readuntil(b"PING\r\n")
        writer.write(b"PONG\r\n" + words)
        while words and not reader.at_eof() and not writer.is_closing():
            writer.write(b"\0")  # alive, so that only the fault can end the connection
            await asyncio.sleep(0.05)

    async with await asyncio.start_server(misbehave, "127.0.0.1", 0) as broken:
        url = f"nats://127.0.0.1:{broken.sockets[0].getsockname()[1]}"
        with RelayServer() as server:
            async with Bidder(url, server.url) as bidder:
                await bidder.store(b"hello")
        links[0].close()
    assert bidder.statuses[1] == f"Lost the relay at {url}."
    assert not caplog.records


@in_event_loop
async def test_a_failing_callback_is_logged_and_later_messages_still_come(caplog):
    quotients = []
    with RelayServer() as server:
        access = RelayAccess((server.url,))
        async with Relay(access, TOPIC, lambda data: quotients.append(6 // int(data))) as relay:
            relay.publish(b"0")
            relay.publish(b"2")
            await until(lambda: 3 in quotients)
    assert "ZeroDivisionError" in caplog.text
