"""A call takes effect once, whatever the node does with it."""

import threading

import pytest

from tests.support.clients import wait_for
from tests.support.flaky import FlakyNode
from tests.support.world import ETH, World
from vickrey_chain import Wallet, connect
from vickrey_chain.chain.abi import Call
from vickrey_chain.chain.sender import Sender
from vickrey_chain.chain.transaction import OutOfFunds
from vickrey_chain.devnet.nodes import LocalNode

pytestmark = pytest.mark.server


def payment():
    return Call(Wallet.random().address, b"", "pay", value=ETH)


@pytest.mark.parametrize(
    "faults",
    [
        ["drops transaction"],
        ["underpriced"],
        ["hangs up after"],
        ["stale nonce"],
        ["null receipt"] * 8,
        ["http 429", "rate limit", "hangs up before"],
    ],
    ids=lambda faults: faults[0],
)
def test_a_payment_lands_once(world, faults):
    wallet, call = world.wallet(), payment()
    world.send(payment(), wallet)
    with FlakyNode(world.url) as flaky:
        node = connect(flaky.url)._node
        flaky.next_faults = list(faults)
        Sender(node, wallet).send(call)
    assert flaky.next_faults == []
    assert (world.node.balance(call.to), world.node.nonce(wallet.address, "latest")) == (ETH, 2)


@pytest.fixture
def slow_world():
    """A chain that mines only when told to."""
    with LocalNode() as node:
        world = World(node.url)
        world.node.request("evm_setAutomine", [False])
        yield world


def pooled(world):
    pool = world.node.request("txpool_content", [])["pending"]
    return [each for by_nonce in pool.values() for each in by_nonce.values()]


def test_a_transaction_that_waits_is_replaced_at_a_higher_fee(slow_world):
    wallet, call = slow_world.wallet(), payment()
    sending = threading.Thread(target=slow_world.send, args=(call, wallet), daemon=True)
    sending.start()
    (first,) = wait_for(lambda: pooled(slow_world))
    (second,) = wait_for(
        lambda: [each for each in pooled(slow_world) if each["hash"] != first["hash"]]
    )
    slow_world.node.request("evm_mine", [])
    sending.join(60)
    assert second["nonce"] == first["nonce"]
    assert int(second["maxFeePerGas"], 16) > int(first["maxFeePerGas"], 16) * 11 // 10
    assert slow_world.node.balance(call.to) == ETH and not sending.is_alive()


def test_a_call_that_is_no_longer_wanted_gives_way_to_the_next(slow_world):
    sender, stale, wanted = Sender(slow_world.node, slow_world.wallet()), payment(), payment()
    for call in (stale, stale, wanted):
        sender.pursue(call)
    slow_world.node.request("evm_mine", [])
    assert [slow_world.node.balance(call.to) for call in (stale, wanted)] == [0, ETH]


@pytest.mark.parametrize("which", ["world", "hardhat_world"])
def test_an_empty_account_is_told_so(request, which):
    world = request.getfixturevalue(which)
    with pytest.raises(OutOfFunds, match="too little ether"):
        world.send(payment(), world.wallet(balance=ETH))
