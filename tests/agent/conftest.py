import json
import os
import signal
from contextlib import ExitStack

import pytest

from tests.bidder.conftest import gather  # noqa: F401
from tests.cli.conftest import spawn, vickrey  # noqa: F401
from tests.support.clients import PATIENCE, wait_for
from tests.support.told import times_told
from tests.support.world import ETH


class RunningAgent:
    """`vickrey agent`, in a process of its own."""

    def __init__(self, world, wallet, folder, *flags):
        self.wallet, self.flags, self.process = wallet, flags, None
        self.state, self._log = folder / f"agent-{wallet.address}", folder / f"{wallet.address}.log"
        self._environment = os.environ | {
            "VICKREY_RPC": world.url,
            "VICKREY_CONTRACT": world.contract,
            "VICKREY_KEY": wallet.private_key.hex(),
            "VICKREY_STATE": str(self.state),
        }

    def start(self):
        with self._log.open("a") as log:
            self.process = spawn("agent", "--json", *self.flags, env=self._environment, stderr=log)
        assert json.loads(self.process.stdout.readline())["agent"] == self.wallet.address
        return self

    def stop(self, how=signal.SIGTERM):
        self.process.send_signal(how)
        self.process.communicate(timeout=PATIENCE)
        return self.process.returncode

    @property
    def log(self):
        return self._log.read_text()

    def says(self, news, times=1):
        wait_for(lambda: times_told(news, self.log) >= times, f'"{news}" {times} times')


@pytest.fixture
def agents(world, tmp_path):
    """Makes an agent with a new key and ether for gas. Any that runs is killed in the end."""
    with ExitStack() as stack:

        def make(*flags, on=world, wallet=None):
            agent = RunningAgent(on, wallet or on.wallet(50 * ETH), tmp_path, *flags)

            @stack.callback
            def kill():
                if agent.process:
                    print(agent.log[-3000:])
                    agent.process.kill()
                    agent.process.wait()

            return agent

        yield make


@pytest.fixture
def devnet_environment(_own_environment, world, relay, monkeypatch):
    monkeypatch.setenv("VICKREY_RPC", world.url)
    monkeypatch.setenv("VICKREY_CONTRACT", world.contract)
    monkeypatch.setenv("VICKREY_RELAY", relay.url)
