import gc
import os
import signal

import pytest
from hypothesis import HealthCheck, settings

from tests.support.browser import WHY_SKIPPED
from tests.support.world import World
from vickrey_chain import redaction
from vickrey_chain.devnet.nodes import LocalNode
from vickrey_chain.relay.server import RelayServer

pytest_plugins = ["tests.support.choosing"]

settings.register_profile(
    "seeded",
    derandomize=True,
    deadline=None,
    database=None,
    suppress_health_check=[HealthCheck.too_slow, HealthCheck.function_scoped_fixture],
)
settings.load_profile("seeded")


@pytest.fixture(scope="module")
def world():
    """An Anvil with the contracts, new for each file since it slows as it grows.

    Tests may only move its clock forward.
    """
    with LocalNode() as node:
        yield World(node.url)


@pytest.fixture(scope="session")
def hardhat_world():
    with LocalNode("hardhat") as node:
        yield World(node.url)


@pytest.fixture(scope="session")
def relay():
    with RelayServer() as server:
        yield server


@pytest.fixture(scope="session", autouse=True)
def _own_state_folder(tmp_path_factory):
    """For the chains that outlive a test, which remember what they read."""
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("VICKREY_STATE", str(tmp_path_factory.mktemp("state")))
        yield


@pytest.fixture(autouse=True)
def _own_environment(monkeypatch, tmp_path):
    """No test may see the developer's node, key or journals."""
    for name in [name for name in os.environ if name.startswith("VICKREY_")]:
        monkeypatch.delenv(name)
    monkeypatch.setenv("VICKREY_STATE", str(tmp_path / "state"))


@pytest.fixture(autouse=True)
def _own_secrets(monkeypatch):
    """One test's password must not be hidden in another's messages."""
    monkeypatch.setattr(redaction, "_known", redaction._Known())


def pytest_collection_finish():
    gc.freeze()  # or each full collection would walk through all that is imported


def pytest_terminal_summary(terminalreporter):
    skipped = terminalreporter.stats.get("skipped", [])
    if count := sum(WHY_SKIPPED in str(each.longrepr) for each in skipped):
        words = f"{count} BROWSER TESTS DID NOT RUN: {WHY_SKIPPED}"
        terminalreporter.write_sep("!", words, red=True, bold=True)


def pytest_ignore_collect(collection_path, config):
    if collection_path.name == "with_ape" and config.pluginmanager.is_blocked("ape_test"):
        return True
    return None


@pytest.fixture(scope="session", autouse=True)
def signals_reach_commands():
    """`nohup` and background jobs ignore signals, and each command would inherit that.

    A handler is not inherited, so one that does nothing keeps the test run itself as it was.
    """
    signal.signal(signal.SIGINT, signal.default_int_handler)
    for number in signal.Signals:
        ends_commands = number.name in ("SIGHUP", "SIGQUIT", "SIGTERM")
        if ends_commands and signal.getsignal(number) == signal.SIG_IGN:
            signal.signal(number, lambda *_: None)
