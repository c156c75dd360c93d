"""An agent finds every seat of its key on the chain as it now is."""

import pytest

from tests.agent.test_agent import bid_through
from tests.agent.test_strangers import Watch
from tests.bidder.test_node_faults import turn_back
from tests.support.world import World
from vickrey_chain import Wallet
from vickrey_chain.devnet.nodes import LocalNode
from vickrey_chain.escrow.bidder.news import News


@pytest.fixture
def watch(world, tmp_path):
    return Watch(world, tmp_path)


def all_found(finder):
    found = finder.look()
    while (more := finder.look()) or finder.is_searching:
        found += more
    return found


@pytest.mark.parametrize("depth", [0, 3], ids=["in the head", "deeper"])
def test_a_bid_that_takes_the_seat_of_an_undone_one_is_found(watch, depth):
    node, sale = watch.world.node, watch.world.create()
    before = node.request("evm_snapshot", [])
    sale.bid(1)
    node.request("anvil_mine", [depth])
    with watch.finder() as finder:
        assert all_found(finder) == []
        turn_back(node, before)
        seat = watch.bid(sale)
        node.request("anvil_mine", [depth])
        assert all_found(finder) == [seat]


def test_a_seat_that_was_counted_on_another_branch_is_counted_again(watch):
    node, sale = watch.world.node, watch.world.create()
    with watch.finder() as finder:
        before = node.request("evm_snapshot", [])
        sale.bid(1)
        assert all_found(finder) == []
        turn_back(node, before)
        seat = watch.bid(sale)
        watch.answer = lambda method, params: [] if len(params[0]["topics"]) == 1 else None
        sale.close()
        assert all_found(finder) == [seat]


def test_a_bid_that_is_undone_and_mined_again_is_found_again(watch):
    world, sale = watch.world, watch.world.create()
    owner = world.wallet()
    _, call = sale.bid_call(owner, 3, agent=watch.agent)
    with watch.finder() as finder:
        before = world.node.request("evm_snapshot", [])
        world.send(call, owner)
        (seat,) = all_found(finder)
        turn_back(world.node, before)
        assert (all_found(finder), finder.take_undone()) == ([], [seat])
        world.node.request("anvil_mine", [1])
        world.send(call, owner)
        assert all_found(finder) == [seat]


def test_an_agent_outlives_a_restart_of_the_devnet(agents):
    def begin(node):
        world = World(node.url)
        world.deploy_by(Wallet.devnet(0))
        return world

    with LocalNode() as node:
        world = begin(node)
        agent = agents(on=world)
        first, second = world.create(relay=""), world.create(relay="")
        first.bid(1)
        bid_through(agent, second, 1)
        agent.start().says(News.AWAITS_CLOSE)
    with LocalNode(port=node.port) as node:
        world = begin(node)
        sale = world.create(relay="")
        bid_through(agent, sale, 9)
        world.node.request("hardhat_setBalance", [agent.wallet.address, hex(10**19)])
        sale.close()
        agent.says("won, at a price of 0 ETH")
        agent.says("was undone")
