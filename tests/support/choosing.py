"""A plugin that chooses the tests for `--quick`."""

import socket
import subprocess

import pytest

from vickrey_chain.processes import Child

SERVER_FIXTURES = {"world", "hardhat_world", "relay", "behind", "browser"}
SERVING_COMMANDS = {"demo", "devnet", "relay", "web"}


def pytest_addoption(parser):
    parser.addoption("--quick", action="store_true", help="only tests that need no server")


def pytest_collection_modifyitems(config, items):
    if config.getoption("quick"):
        config.hook.pytest_deselected(items=[item for item in items if not _is_quick(item)])
        items[:] = filter(_is_quick, items)


def _is_quick(item):
    marks = {mark.name for mark in item.iter_markers()}
    return not (marks & {"server", "slow"} or SERVER_FIXTURES & set(item.fixturenames))


@pytest.fixture(scope="session", autouse=True)
def _no_server_if_quick(pytestconfig):
    def refuse(*arguments, **options):
        pytest.fail("this test starts a server, so give it `@pytest.mark.server`")

    def start(process, command, *arguments, start=subprocess.Popen.__init__, **options):
        if SERVING_COMMANDS & set(map(str, command)):
            refuse()
        start(process, command, *arguments, **options)

    with pytest.MonkeyPatch.context() as patch:
        if pytestconfig.getoption("quick"):
            patch.setattr(Child, "__init__", refuse)
            patch.setattr(socket.socket, "listen", refuse)
            patch.setattr(subprocess.Popen, "__init__", start)
        yield
