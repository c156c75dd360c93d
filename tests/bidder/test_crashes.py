"""A client that is killed, or whose laptop is lost, finishes all the same."""

import sqlite3
import stat

import pytest

from tests.support.clients import wait_for
from tests.support.eavesdrop import assert_one_reveal_for_each_blinder
from tests.support.world import World
from vickrey_chain import BadInput
from vickrey_chain.chain.sender import Sender
from vickrey_chain.devnet.nodes import LocalNode
from vickrey_chain.escrow.bidder.news import News
from vickrey_chain.escrow.ring.driver import RingNews
from vickrey_chain.escrow.tally.kinds import TallyNews
from vickrey_chain.relay.server import RelayServer


def kill_midway(crowd, moment=22):
    victim = crowd.bidders[0]
    victim.setup.dies_at = moment
    crowd.start()
    wait_for(lambda: not victim.running)
    assert victim.process.exitcode == -9
    victim.setup.dies_at = None
    return victim


@pytest.mark.parametrize("protocol", ["tally", "ring"])
def test_killed_before_and_after_each_journal_write_it_resumes(gather, relay, protocol):
    crowd = gather([3, 1, 2], bits=2, protocol=protocol)
    victim, deaths = crowd.bidders[0], []
    victim.setup.dies_at = 0

    def revive():
        if victim.process.exitcode == -9:
            deaths.append(victim.setup.dies_at)
            # A restart repeats a write or two, so the moment moves on to be sure of progress.
            victim.start(dies_at=len(deaths) % 6)

    crowd.start()
    crowd.finish(each_turn=revive)
    assert crowd.outcome() == (0, 2, set())
    assert len(deaths) > 10 and crowd.count("StepForced") == 0
    if protocol == "tally":
        assert_one_reveal_for_each_blinder(crowd.sale, relay.url, {0, 1, 2})


@pytest.mark.parametrize("sent", [True, False], ids=["just after sending", "just before"])
def test_a_client_that_dies_while_bidding_finds_its_bid(gather, monkeypatch, sent):
    crowd, send = gather([5]), Sender.send

    def send_and_die(sender, call):
        if sent:
            send(sender, call)
        raise SystemExit

    wallet = crowd.sale.world.wallet()
    with monkeypatch.context() as patch, pytest.raises(SystemExit):
        patch.setattr(Sender, "send", send_and_die)
        crowd.sale.auction.bid(wallet, "9", state=crowd.folder / "crashed")
    assert crowd.count("BidPlaced") == 1 + sent
    crowd.seat(wallet, state=crowd.folder / "crashed").start()
    wait_for(lambda: crowd.count("BidPlaced") == 2)
    crowd.start()
    crowd.finish()
    assert crowd.outcome() == (1, 5, set())


def test_a_laptop_lost_before_the_close_costs_nothing(gather):
    crowd = gather([9, 5])
    crowd.bidders[0].lose_journal()
    crowd.bidders[0].start()
    wait_for(lambda: crowd.bidders[0].told(News.AWAITS_CLOSE))
    crowd.start()
    crowd.finish()
    assert (crowd.outcome(), crowd.count("StepForced")) == ((0, 5, set()), 0)


def test_a_laptop_lost_midway_goes_to_the_chain_and_then_back_to_the_relay(gather, relay):
    crowd = gather([9, 5, 6])
    victim = kill_midway(crowd)
    victim.lose_journal()
    victim.start()
    wait_for(lambda: victim.told(TallyNews.NO_JOURNAL))
    assert "its next step is forced" in victim.log
    crowd.finish(hurry=lambda: crowd.count("StepForced") == 0)
    assert (crowd.outcome(), crowd.count("StepForced")) == ((0, 6, set()), 1)
    assert_one_reveal_for_each_blinder(crowd.sale, relay.url, {0, 1, 2})


@pytest.mark.parametrize("full_record", [True, False])
def test_with_the_laptop_and_the_relay_lost_the_chain_alone_is_enough(gather, full_record):
    with RelayServer() as doomed:
        crowd = gather([9, 5], relay=doomed.url, full_record=full_record)
        victim = kill_midway(crowd)
    victim.lose_journal()
    victim.start()
    crowd.finish(hurry=lambda: True)
    sale = crowd.sale
    if full_record:  # otherwise the other seat publishes it unasked, in place of the short proof
        assert "seat 0 is missing" in sale.auction.audit().failure.reason
        state = crowd.bidders[1].setup.state
        assert sale.auction.publish_records(sale.wallets[1], state=state) == [0]
    assert crowd.outcome() == (0, 5, set())


def test_a_ring_whose_journal_is_lost_is_void_and_refunds_everyone(gather):
    crowd = gather([9, 5, 6], protocol="ring")
    victim = kill_midway(crowd)
    victim.lose_journal()
    victim.start()
    wait_for(lambda: victim.told(RingNews.STOPPED))
    assert "every bond refunded" in victim.log
    assert crowd.finish(hurry=lambda: True).phase == "void"
    assert {crowd.sale.auction.withdraw(wallet).amount for wallet in crowd.sale.wallets} == {"15"}


def test_one_state_folder_serves_several_auctions_chains_and_accounts(gather, tmp_path):
    with LocalNode() as other:
        crowds = [gather(), gather(), gather(on=World(other.url))]
        for number, crowd in enumerate(crowds):
            for ticks in (9, number):
                crowd.join(ticks, state=tmp_path / "shared")
        for crowd in crowds:
            kill_midway(crowd).start()
        for number, crowd in enumerate(crowds):
            crowd.finish()
            assert crowd.outcome() == (0, number, set())
    journals = list((tmp_path / "shared").glob("*.sqlite"))
    assert [stat.S_IMODE(each.stat().st_mode) for each in journals] == [0o600] * 6


def test_a_second_client_for_a_seat_refuses_to_start(gather):
    crowd = gather([9, 5])
    first = crowd.bidders[0]
    first.start()
    wait_for(lambda: first.told(News.AWAITS_CLOSE))
    with pytest.raises(BadInput, match="another client is already running"):
        crowd.sale.auction.take_part(crowd.sale.wallets[0], state=first.setup.state)
    crowd.start()
    crowd.finish()
    assert crowd.outcome() == (0, 5, set())


def change(path, statement):
    with sqlite3.connect(path) as database:
        database.execute(statement)
    database.close()


DAMAGE = {
    "is damaged": lambda own, other: own.write_bytes(b"not a database" * 100),
    "is damaged. Move": lambda own, other: own.write_bytes(own.read_bytes()[:5000]),
    "is damaged. Move it away": lambda own, other: change(own, "UPDATE notes SET value = x'00'"),
    "is of another auction": lambda own, other: own.write_bytes(other.read_bytes()),
    "is from a newer": lambda own, other: change(own, "PRAGMA user_version = 2"),
}


@pytest.mark.parametrize("message", DAMAGE)
def test_a_bad_journal_is_refused_at_once_and_left_as_it_is(gather, message):
    crowd = gather([9, 5])
    own, other = (next(bidder.setup.state.glob("*.sqlite")) for bidder in crowd.bidders)
    DAMAGE[message](own, other)
    before = own.read_bytes()
    with pytest.raises(BadInput, match=message):
        crowd.sale.auction.take_part(crowd.sale.wallets[0], state=own.parent)
    assert own.read_bytes() == before
