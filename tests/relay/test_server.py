import json
import shutil
import stat
from pathlib import Path

import pytest

from tests.relay.cluster import relay_cluster
from tests.relay.support import TOPIC, Bidder, in_event_loop, listening, raw_bidder, until
from vickrey_chain.errors import BadInput
from vickrey_chain.processes import Child
from vickrey_chain.relay import layout
from vickrey_chain.relay.server import RelayConfig, RelayServer

pytestmark = pytest.mark.server

POST = f"{layout.POST}.{TOPIC}"
DELETE = "$JS.API.STREAM.DELETE.VICKREY"
MIB = 1024**2


async def still_holds(server, *messages):
    async with Bidder(server.url) as late:
        await late.receives(*messages)


@pytest.mark.parametrize(
    ("subject", "body"),
    [
        (DELETE, None),
        ("$JS.API.STREAM.PURGE.VICKREY", None),
        ("$JS.API.STREAM.MSG.DELETE.VICKREY", {"seq": 1}),
        (layout.UPDATE, layout.stream_config(retention=0.1)),
        ("$JS.API.STREAM.CREATE.MINE", {"name": "MINE"}),
        ("$JS.API.CONSUMER.CREATE.VICKREY", {"config": {"deliver_subject": DELETE}}),
        ("$JS.API.CONSUMER.DELETE.VICKREY.theirs", None),
        ("$SYS.REQ.SERVER.PING", None),
        (f"{layout.STORED}.{TOPIC}", None),
        ("_INBOX.theirs", None),
    ],
)
@in_event_loop
async def test_a_bidder_cannot_manage_the_stream(subject, body):
    with RelayServer() as server:
        async with Bidder(server.url) as honest, raw_bidder(server.url) as raw:
            await honest.store(b"kept")
            raw.send(subject, json.dumps(body).encode() if body else b"", "_INBOX.raw")
            await until(lambda: raw.last_error)
            assert "permissions violation for publish" in str(raw.last_error)
        await still_holds(server, b"kept")


@pytest.mark.parametrize("header", [b"Nats-Rollup: all", b"Nats-Rollup: sub", b"Nats-TTL: 1s"])
@in_event_loop
async def test_a_header_cannot_remove_messages(header):
    with RelayServer() as server:
        async with Bidder(server.url) as honest, raw_bidder(server.url) as raw:
            await honest.store(b"kept")
            raw.send_with_headers(POST, b"NATS/1.0\r\n" + header + b"\r\n\r\n", b"junk")
            await until(lambda: raw.answers)
            assert "error" in json.loads(raw.answers[0])
        await still_holds(server, b"kept")


@in_event_loop
async def test_the_servers_answer_cannot_be_aimed_at_its_own_api():
    with RelayServer() as server:
        async with Bidder(server.url) as honest, raw_bidder(server.url) as raw:
            await honest.store(b"", b"kept")  # an empty message is a valid request to delete
            for reply in (DELETE, "_INBOX.raw"):
                raw.send(layout.READ, b'{"seq": 1}', reply)
            await until(lambda: raw.answers)
            await honest.store(b"later")
        await still_holds(server, b"kept", b"later")


async def overfill(server):
    async with Bidder(server.url) as honest, Bidder(server.url) as listener:
        await honest.store(b"kept")
        async with raw_bidder(server.url) as flooder:
            for count in range(1, 41):
                flooder.send(POST, bytes(100_000), "_INBOX.raw")
                await until(lambda: len(flooder.answers) == count)  # noqa: B023
            assert b"maximum bytes exceeded" in flooder.answers[-1]
        await until(lambda: listener.connected)
        honest.publish(unstored := b"x" * 100_000)
        await honest.is_told("store is full")
        await listener.receives(unstored)
        assert not await honest.flush(0)
    await still_holds(server, b"kept")


@in_event_loop
async def test_a_flood_evicts_nothing_and_connected_bidders_carry_on():
    with RelayServer(RelayConfig(max_store_bytes=MIB)) as server:
        await overfill(server)


@in_event_loop
async def test_nor_does_it_in_a_cluster(tmp_path):
    with relay_cluster(tmp_path, max_store_bytes=MIB) as servers:
        await overfill(servers[0])


@in_event_loop
async def test_a_restart_applies_new_limits_and_expiry_makes_room(tmp_path):
    old, new = b"o" * 500_000, b"n" * 500_000
    with RelayServer(RelayConfig(store_dir=tmp_path)) as server:
        async with Bidder(server.url) as bidder:
            await bidder.store(old, old)
    with RelayServer(RelayConfig(store_dir=tmp_path, retention=1, max_store_bytes=MIB)) as server:
        async with Bidder(server.url) as bidder:
            await bidder.store(new)
        async with Bidder(server.url) as late:
            await late.store(b"last")
            await late.receives(b"last")
            assert old not in late.messages


@in_event_loop
async def test_connections_are_limited():
    with RelayServer(RelayConfig(max_connections=1)) as server:
        async with Bidder(server.url) as first, Bidder(server.url) as second:
            await until(lambda: first.connected and second.connected)  # one has the admin's place
            async with Bidder(server.url) as third:
                await third.is_told("too many connections")


def test_secrets_stay_private_and_nothing_is_left(monkeypatch):
    launches = []

    def launch(name, command):
        file = Path(command[-1])
        launches.append((command, file, stat.S_IMODE(file.stat().st_mode), file.read_text()))
        return Child(name, command)

    monkeypatch.setattr("vickrey_chain.relay.server.Child", launch)
    monkeypatch.setenv("PATH", "")
    with RelayServer(RelayConfig(password="hunter2")) as server:
        [(command, file, mode, text)] = launches
        assert (mode, file.exists(), "hunter2" in text) == (0o600, False, True)
        assert "hunter2" not in repr([command, server.config, server.url])
        store = server.store_dir
    assert not store.exists()
    assert not listening(server.port)


def test_what_stops_a_start_is_named(tmp_path, monkeypatch):
    (tmp_path / "file").touch()
    with RelayServer() as server:
        for reason, settings in {
            "already in use": {"port": server.port},
            "another relay": {"store_dir": server.store_dir},
            "cannot keep a store": {"store_dir": tmp_path / "file"},
            "not a PEM": {"tls_cert": tmp_path / "file", "tls_key": tmp_path / "file"},
        }.items():
            with pytest.raises(BadInput, match=reason), RelayServer(RelayConfig(**settings)):
                pass
    monkeypatch.setattr(shutil, "which", lambda *args, **kwargs: None)
    with pytest.raises(BadInput, match="pip install"), RelayServer():
        pass


CLUSTER = {"cluster_name": "c", "cluster_port": 1, "cluster_secret": "s", "routes": ("a:1", "b:1")}


@pytest.mark.parametrize(
    "settings",
    [
        {"host": ""},
        {"retention": 0},
        {"retention": float("nan")},
        {"max_store_bytes": 1},
        {"max_connections": 0},
        {"password": ""},
        {"password": "a\nb"},
        {"tls_cert": Path("cert")},
        {"replicas": 3},
        CLUSTER | {"cluster_secret": None},
        CLUSTER | {"cluster_name": "a b"},
        CLUSTER | {"routes": ("a",)},
        CLUSTER | {"replicas": 5},
    ],
)
def test_bad_settings_are_refused(settings):
    RelayConfig(**CLUSTER)
    with pytest.raises(BadInput):
        RelayConfig(**settings)
