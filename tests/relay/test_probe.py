import pytest

from tests.relay.support import in_event_loop
from tests.support.hostile_relay import HostileRelay, Stage
from vickrey_chain.processes import free_port
from vickrey_chain.relay import connection, probe
from vickrey_chain.relay.access import RelayAccess
from vickrey_chain.relay.server import RelayConfig, RelayServer


def unreachable(*urls):
    return probe.unreachable(RelayAccess(urls))


@pytest.fixture
def endless_patience(monkeypatch):
    """A probe that waited for its time to run out would now hang."""
    monkeypatch.setattr(probe, "_PATIENCE_SECONDS", 600)
    monkeypatch.setattr(connection, "_SILENT_TICKS", 3000)
    monkeypatch.setattr(connection, "_HANDSHAKE_TICKS", 3000)


def test_one_address_that_works_is_enough(relay, endless_patience):
    with HostileRelay(f"silence {Stage.GREETING.value}", seconds=600) as silent:
        assert unreachable(silent.url, relay.url) is None
    assert unreachable() is None


@in_event_loop
async def test_a_refused_connection_is_told_inside_an_event_loop(endless_patience):
    url = f"nats://127.0.0.1:{free_port()}"
    assert unreachable(url) == f"Cannot reach the relay at {url}."


@pytest.mark.server
def test_missing_and_wrong_credentials_each_have_a_sentence(endless_patience):
    closed = f"nats://127.0.0.1:{free_port()}"
    with RelayServer(RelayConfig(password="right")) as server:
        relay = f"The relay at {server.url}"
        wrong, right = (server.url.replace("//", f"//bidder:{word}@") for word in ("no", "right"))
        assert unreachable(closed, server.url) == f"{relay} needs credentials, and none were given."
        assert unreachable(wrong) == f"{relay} refused the credentials."
        assert unreachable(right) is None


@pytest.mark.server
@pytest.mark.parametrize("attack", ["silence", "endless INFO", "slow INFO", "flood of PING"])
def test_a_handshake_that_never_ends_is_given_up(attack, endless_patience, monkeypatch, caplog):
    monkeypatch.setattr(probe, "_PATIENCE_SECONDS", 0.2)
    with HostileRelay(f"{attack} {Stage.LOGIN.value}", seconds=600) as hostile:
        assert unreachable(hostile.url) == f"Cannot reach the relay at {hostile.url}."
    assert not caplog.records
