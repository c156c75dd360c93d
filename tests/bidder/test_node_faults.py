"""Idle, flaky and reorganising nodes."""

from itertools import count
from types import SimpleNamespace

import pytest

from tests.support.clients import wait_for
from tests.support.flaky import FlakyNode
from tests.support.tally import TallyGame
from tests.support.world import World
from vickrey_chain import BadInput, connect
from vickrey_chain.chain.abi import Call
from vickrey_chain.chain.news import Sending
from vickrey_chain.chain.sender import Sender
from vickrey_chain.devnet.nodes import LocalNode
from vickrey_chain.escrow.bidder import move_sender
from vickrey_chain.escrow.bidder.news import News
from vickrey_chain.escrow.ledger.follower import Follower
from vickrey_chain.escrow.play.driver import AWAIT_FINALITY, Move, Participant
from vickrey_chain.escrow.tally.driver import TallyDriver
from vickrey_chain.escrow.tally.protocol.state import Certificate, Round
from vickrey_chain.storage.journal import Journal

pytestmark = pytest.mark.server


@pytest.fixture(scope="module")
def own_world():
    """A chain that tests may turn back."""
    with LocalNode() as node:
        yield World(node.url)


def turn_back(node, snapshot):
    # Anvil gives a receipt before it clears its pool, and would run that transaction again.
    wait_for(lambda: int(node.request("txpool_status", [])["pending"], 16) == 0)
    node.request("evm_revert", [snapshot])


@pytest.mark.parametrize("which", ["world", "hardhat_world"])
def test_deadlines_pass_on_a_chain_that_mines_nothing_by_itself(gather, request, which):
    world = request.getfixturevalue(which)
    crowd = gather([9, 5], on=world, timeout="6s", protocol="ring")
    world.skip_to(crowd.sale.terms.closes_at - 3)
    crowd.bidders[0].start()
    assert crowd.finish(gone={1}).phase == "void"


def test_a_flaky_node_costs_no_bond(gather, world):
    with FlakyNode(world.url, rate=0.04, log_range=2) as flaky:
        crowd = gather([9, 5, 6], rpc=flaky.url)
        crowd.sale.close()
        for bidder in crowd.bidders[:2]:
            bidder.start()
        crowd.finish(gone={2}, hurry=lambda: True)
    assert crowd.outcome() == (0, 5, {2})
    assert {"log range", "http 429", "rate limit", "hangs up before"} <= set(flaky.struck)
    assert not any("Filter" in method for method in flaky.methods)


def test_a_client_waits_out_a_node_that_restarts(gather, world):
    with FlakyNode(world.url) as flaky:
        crowd = gather([9, 5], rpc=flaky.url)
        crowd.bidders[0].start()
        wait_for(lambda: crowd.bidders[0].told(News.AWAITS_CLOSE))
        flaky.down = True
        wait_for(lambda: crowd.bidders[0].told(Sending.TRYING_AGAIN))
        flaky.down = False
        crowd.start()
        crowd.finish()
    assert crowd.outcome() == (0, 5, set())


def test_a_forced_step_that_the_logs_leave_out_is_still_answered(gather, world):
    with FlakyNode(world.url) as flaky:
        crowd = gather([9], rpc=flaky.url)
        crowd.sale.bid(5)
        crowd.start()
        wait_for(lambda: crowd.bidders[0].told(News.RELAY))
        flaky.down = True
        view = crowd.sale.view()
        world.skip_to(view.forceable_from)
        world.send(view.force(Certificate(view.held[-1])), crowd.sale.wallets[1])
        flaky.next_faults, flaky.down = ["no logs"], False
        wait_for(lambda: crowd.sale.shared_view().awaited == {1})
    assert flaky.struck["no logs"] == 1 and "connected to the relay" in crowd.bidders[0].log


def test_on_a_public_chain_play_waits_for_the_finalized_block(gather):
    with LocalNode(extra_args=["--slots-in-an-epoch=1"]) as node:
        connect(node.url)._node.request("anvil_setChainId", [5555])
        world = World(node.url)
        world.node.request("hardhat_mine", ["0x3", hex(60)])
        with pytest.raises(BadInput, match="to become final"):
            gather([9], on=world, timeout="1m")
        crowd = gather([9, 5], on=world)
        crowd.start()
        wait_for(lambda: all(bidder.running for bidder in crowd.bidders))
        assert not crowd.sale.snapshot().roster_is_final
        crowd.finish(each_turn=lambda: world.node.request("evm_mine", []))
        assert crowd.outcome() == (0, 5, set())


def test_a_call_that_succeeds_in_vain_is_sent_ever_more_rarely(world, monkeypatch):
    wallet, snapshot, seconds = world.wallet(), world.create().snapshot(), count()
    monkeypatch.setattr(move_sender, "time", SimpleNamespace(monotonic=lambda: next(seconds)))
    making = move_sender.MoveSender(Sender(world.node, wallet), 3600, lambda news: None)
    for _ in range(200):
        making.make_one([Move(Call(world.anyone.address, b"", "approve"))], snapshot, 0)
    assert 3 <= world.node.nonce(wallet.address, "latest") <= 7


def test_a_bid_that_a_reorganisation_removes_is_placed_again(gather, own_world):
    crowd, node = gather([5], on=own_world), own_world.node
    wallet, state = own_world.wallet(), crowd.folder / "reorganised"
    before = node.request("evm_snapshot", [])
    crowd.sale.auction.bid(wallet, "9", state=state)
    with FlakyNode(own_world.url) as flaky:
        bidder = crowd.seat(wallet, state)
        bidder.start(rpc=flaky.url)
        wait_for(lambda: bidder.told(News.AWAITS_CLOSE))
        flaky.down = True
        turn_back(node, before)
        node.request("hardhat_mine", ["0x3"])  # the new branch is the longer one
        assert crowd.count("BidPlaced") == 1
        flaky.down = False
        wait_for(lambda: crowd.count("BidPlaced") == 2)
        crowd.start()
        crowd.finish()
    assert crowd.outcome() == (1, 5, set())


class SteppedSeat:
    """Seat 0's real driver, on a chain where a block is final after two more, moved by the test."""

    def __init__(self, sale, folder):
        self.sale, self.news = sale, []
        escrowed = (
            connect(sale.world.url, confirmations=2).auction(sale.auction.name)._core.escrowed
        )
        self.follower = Follower(escrowed)
        participant = Participant(
            escrowed, 0, sale.bids[0], Journal(folder / "j", "j"), True, self.news.append
        )
        self.driver = TallyDriver(participant, self.follower.poll())

    def moves(self):
        snapshot = self.follower.poll()
        self.driver.observe(snapshot)
        return list(self.driver.moves(snapshot))

    def post(self):
        (move,) = self.moves()
        self.sale.world.send(move.call, self.sale.wallets[0])
        return move.call


@pytest.fixture
def at_round_3(own_world, tmp_path):
    sale = own_world.closed([2, 3], bits=2)
    game, seat = TallyGame(sale), SteppedSeat(sale, tmp_path)
    game.force_step()
    game.force()
    for _ in range(2):
        seat.post()
        game.post(1)
    assert game.view.forced.slot.round is Round.BLIND
    return sale, seat


def post_as_other(sale):
    TallyGame(sale).post(1)


def test_a_reorganised_round_3_gets_one_reveal_and_keeps_the_bond(at_round_3, own_world):
    (sale, seat), node = at_round_3, own_world.node
    before = node.request("evm_snapshot", [])
    blinded = seat.post()
    post_as_other(sale)
    assert seat.moves() == [AWAIT_FINALITY]

    turn_back(node, before)
    post_as_other(sale)  # with another blinder, so Z differs
    assert seat.post() == blinded
    assert seat.moves() == [AWAIT_FINALITY]
    node.request("hardhat_mine", ["0x2"])
    seat.post()
    post_as_other(sale)
    assert sale.view().held[-1].step == 2 and not sale.stored().ejected


def test_a_reorganised_round_2_gets_a_fresh_blinder(own_world, tmp_path):
    sale, node = own_world.closed([2, 3], bits=2), own_world.node
    game, seat = TallyGame(sale), SteppedSeat(sale, tmp_path)
    game.force_step()
    game.force()
    seat.post()
    game.post(1)
    seat.post()
    before = node.request("evm_snapshot", [])
    post_as_other(sale)
    first = seat.post()
    turn_back(node, before)
    post_as_other(sale)
    assert seat.post() != first


def test_past_finality_a_seat_would_sooner_stay_silent_than_reveal_twice(at_round_3, own_world):
    (sale, seat), node = at_round_3, own_world.node
    seat.post()
    before = node.request("evm_snapshot", [])
    post_as_other(sale)
    node.request("hardhat_mine", ["0x2"])
    seat.post()

    turn_back(node, before)
    post_as_other(sale)
    node.request("hardhat_mine", ["0x5"])
    assert seat.moves() == []
    assert "a second reveal would leak" in seat.news[-1].text
