"""The relay is trusted for delivery alone, and an auction outlives even that."""

import asyncio
import random
from contextlib import ExitStack

import pytest

from tests.bidder.test_crashes import kill_midway
from tests.relay.cluster import relay_cluster
from tests.support.clients import wait_for
from tests.support.eavesdrop import relay_history, topic_of
from tests.support.hostile_relay import HostileRelay
from vickrey_chain import RelayAccess
from vickrey_chain.escrow.bidder.news import News
from vickrey_chain.relay.client import Relay
from vickrey_chain.relay.server import RelayConfig, RelayServer


def test_with_no_relay_at_all_an_auction_finishes_on_the_chain(gather):
    crowd = gather([2, 3, 3], bits=2, relay="")
    crowd.start()
    crowd.finish(hurry=lambda: True)
    winner, price, ejected = crowd.outcome()
    assert (winner in (1, 2), price, ejected, crowd.count("StepForced")) == (True, 3, set(), 4)


def finishes_on_the_chain(gather, *hostile):
    crowd = gather([1, 3], bits=2, relay=",".join(relay.url for relay in hostile))
    crowd.start()
    wait_for(lambda: all(each.told(News.RELAY) for each in crowd.bidders), "the attack")
    crowd.finish(hurry=lambda: True)
    assert crowd.outcome() == (1, 1, set())
    assert all("the relay at" in each.log for each in crowd.bidders)
    return crowd


def test_a_relay_that_sends_an_endless_info_line_delays_no_post(gather):
    with HostileRelay("INFO and 2 MB of spaces") as relay:
        crowd = finishes_on_the_chain(gather, relay)
    assert all("lost the relay" in bidder.log for bidder in crowd.bidders)


def test_a_flood_of_false_signatures_delays_no_post(gather):
    with HostileRelay("flood of false signatures") as relay:
        crowd = finishes_on_the_chain(gather, relay)
    assert not any("refused" in bidder.log for bidder in crowd.bidders)


@pytest.mark.parametrize("seed", range(3))
def test_a_relay_that_keeps_changing_its_attack_delays_no_post(gather, seed):
    with ExitStack() as stack:  # clients try four addresses four times as often as one
        nodes = [stack.enter_context(HostileRelay.mixed(4 * seed + node)) for node in range(4)]
        finishes_on_the_chain(gather, *nodes)


def test_an_auction_survives_the_loss_of_one_node_in_three(gather, tmp_path):
    with relay_cluster(tmp_path) as nodes:
        urls = [node.url for node in nodes]
        crowd = gather(bits=8, relay=",".join(urls))
        for seat, ticks in enumerate((143, 222, 217)):
            crowd.join(ticks, relay=",".join(urls[seat:] + urls[:seat]))
        victim = kill_midway(crowd)
        nodes[1].kill()
        victim.start()
        crowd.finish()
    assert (crowd.outcome(), crowd.count("StepForced")) == ((1, 217, set()), 0)
    assert "lost the relay" in crowd.bidders[1].log


def test_a_relay_that_restarts_empty_is_refilled(gather):
    with RelayServer() as first:
        crowd = gather([9, 5, 6], relay=first.url)
        victim = kill_midway(crowd)
    with RelayServer(RelayConfig(port=first.port)):
        victim.start()
        crowd.finish()
    assert (crowd.outcome(), crowd.count("StepForced")) == ((0, 6, set()), 0)


def test_junk_duplicates_and_reordering_change_nothing(gather, relay):
    crowd = gather([9, 5, 6])
    victim = kill_midway(crowd)
    chance, history = random.Random(0), relay_history(crowd.sale, relay.url)
    forged = [data[:-1] + bytes([data[-1] ^ 1]) for data in history]
    early = [data[:9] + bytes([data[9] + 1]) + data[10:] for data in history]
    noise = [*history, *forged, *early, *(chance.randbytes(size) for size in range(1, 1500))]
    chance.shuffle(noise)

    async def flood():
        async with Relay(
            RelayAccess((relay.url,)), topic_of(crowd.sale), lambda data: None
        ) as line:
            for data in noise:
                line.publish(data)
            assert await line.flush(60)

    asyncio.run(flood())
    victim.start()
    crowd.finish()
    assert (crowd.outcome(), crowd.count("StepForced")) == ((0, 6, set()), 0)
    assert not any("refused" in bidder.log for bidder in crowd.bidders)
