"""Real clients and commands, behind nodes that behave as real ones do."""

from contextlib import ExitStack
from dataclasses import dataclass, replace

import pytest

from tests.bidder.conftest import gather  # noqa: F401
from tests.cli.conftest import vickrey  # noqa: F401
from tests.nodes.profiles import PROFILES
from tests.nodes.proxy import ProfiledNode
from tests.support.world import World
from vickrey_chain import connect
from vickrey_chain.devnet.nodes import LocalNode


@dataclass
class Stage:
    world: World
    node: ProfiledNode

    def mine(self, blocks=1, seconds=0):
        self.world.node.request("hardhat_mine", [hex(blocks), hex(seconds)])

    def set_balance(self, wallet, wei):
        self.world.node.request("hardhat_setBalance", [wallet.address, hex(wei)])


@pytest.fixture
def behind(monkeypatch):
    """A new chain, and a node of a profile before it, which the commands use.

    With a `chain_id` it is a public chain. The test itself then counts every block as final.
    """
    with ExitStack() as stack:

        def behind(profile, chain_id=None, version=2, **changes):
            anvil = stack.enter_context(LocalNode())
            if chain_id:
                connect(anvil.url)._node.request("anvil_setChainId", [chain_id])
            world = World(anvil.url, version, confirmations=0)
            node = ProfiledNode(anvil.url, replace(PROFILES[profile], **changes))
            monkeypatch.setenv("VICKREY_RPC", stack.enter_context(node).url)
            monkeypatch.setenv("VICKREY_CONTRACT", world.contract)
            return Stage(world, node)

        yield behind


@pytest.fixture
def use_key(monkeypatch):
    def use_key(wallet):
        monkeypatch.setenv("VICKREY_KEY", wallet.private_key.hex())
        return wallet

    return use_key
