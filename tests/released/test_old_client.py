"""The client of release 0.1.0 and today's, in one auction."""

import os
import subprocess
import sys

import pytest

from tests.support.clients import PATIENCE, Crowd
from tests.support.world import ETH, World
from tools.compile import ROOT
from vickrey_chain.devnet.nodes import LocalNode

RELEASE = "207b2ed"


@pytest.fixture(scope="module")
def old_client(tmp_path_factory):
    """Its command, from the repository's history. It uses today's dependencies."""
    folder = tmp_path_factory.mktemp("release")
    archive = ["git", "-C", ROOT, "archive", RELEASE, "vickrey_chain"]
    packed = subprocess.run(archive, capture_output=True, check=True).stdout
    subprocess.run(["tar", "-x", "-C", folder], input=packed, check=True)

    def start(*arguments, **variables):
        command = [sys.executable, "-m", "vickrey_chain", *arguments]
        pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
        return subprocess.Popen(command, cwd=folder, env=os.environ | variables, **pipes)

    assert "agent" not in start("--help").communicate()[0], "this is not the old client"
    return start


@pytest.mark.parametrize("protocol", ["tally", "ring"])
def test_they_finish_together_over_the_relay(old_client, relay, tmp_path, protocol):
    with LocalNode() as node:
        world = World(node.url, version=1)
        sale, wallet = world.create(relay=relay.url, protocol=protocol), world.wallet()
        name, variables = sale.auction.name, {"VICKREY_RPC": node.url}
        variables["VICKREY_KEY"] = wallet.private_key.hex()
        with Crowd(sale, tmp_path) as crowd:
            crowd.join(9)
            assert old_client("bid", name, "6", "-y", "--no-wait", **variables).wait(PATIENCE) == 0
            with old_client("run", name, **variables) as running:
                try:
                    crowd.start()
                    assert crowd.finish().price == "6"
                    assert running.wait(PATIENCE) == 0
                finally:
                    running.kill()
        assert (sale.stored().price, crowd.count("StepForced")) == (6 * ETH, 0)
        assert sale.auction.audit().passed
        assert "Audit passed" in old_client("audit", name, **variables).communicate()[0]
