"""The parts of the API that the pages stand on, against a real chain and a real relay."""

import asyncio
import threading
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager

import pytest

from tests.conftest import world  # noqa: F401 (a chain of its own)
from tests.web.sites import HTTP, WatchedNode, eventually
from vickrey_chain import BadInput, RelayAccess, connect
from vickrey_chain.escrow.play.digits import Digits
from vickrey_chain.escrow.tally.spectator import TallySpectator
from vickrey_chain.explorer import audit_queue
from vickrey_chain.explorer.background import Background
from vickrey_chain.explorer.catalogue import Catalogue
from vickrey_chain.explorer.explorer import Explorer
from vickrey_chain.explorer.resident_agent import ResidentAgent
from vickrey_chain.explorer.spectator_pool import RelayPolicy
from vickrey_chain.relay.client import Relay
from vickrey_chain.relay.server import RelayServer
from vickrey_chain.web.server import Server
from vickrey_chain.web.site import Site

BIDS = [13, 11, 2]  # the price is 1011


@pytest.fixture
def background():
    loop = Background("test")
    yield loop
    loop.stop()


@contextmanager
def agent_of(world, key, state):
    chain = connect(world.url, state=state)
    with ResidentAgent(chain, key, world.contract, RelayAccess(()), state, [].append) as agent:
        yield agent


def sealed_by_agent(world, relay, key):
    sale = world.create(relay=relay.url)
    for ticks in BIDS:
        sale.bid(ticks, agent=key, payout=True)
    return sale


def test_a_spectator_shows_only_the_digits_that_the_seats_proved(
    world, relay, background, tmp_path
):
    key = world.wallet()
    sale = sealed_by_agent(world, relay, key)
    before_play, messages = sale.snapshot(), set()
    with agent_of(world, key, tmp_path):
        sale.close()
        eventually(lambda: sale.auction.status().has_ended)
    spectator = TallySpectator(sale.escrowed, before_play)

    async def keep(access, on_message, to_publish, until):
        async with Relay(access, spectator._view.topic, on_message) as line:
            for data in to_publish:
                line.publish(data)
            assert await line.flush(60)
            await until()

    def of_step(step):
        return [data for data in messages.copy() if data[0] == 1 and data[9] == step]

    async def has_all():
        await asyncio.to_thread(eventually, lambda: len(of_step(4)) == 4 * len(BIDS))

    background.start(keep(RelayAccess((relay.url,)), messages.add, [], has_all)).result()
    with RelayServer() as hostile:
        access = RelayAccess((hostile.url,))

        def deliver(data):
            background.start(keep(access, lambda _: None, data, lambda: asyncio.sleep(0))).result()

        background.start(spectator.follow(access, lambda: before_play))
        altered = [data[:-70] + bytes([data[-70] ^ 1]) + data[-69:] for data in of_step(3)]
        deliver([b"junk", *altered, *of_step(4), *of_step(2), *of_step(1), *of_step(0)])
        eventually(lambda: spectator.digits.known >= 2)
        assert spectator.digits == Digits(0, 2, 0b10)
        assert spectator.digits.prices(sale.terms) == (8 * 10**18, 11 * 10**18)

        deliver(of_step(3))
        eventually(lambda: spectator.digits.known == 4)
        assert spectator.digits.prices(sale.terms) == (11 * 10**18, 11 * 10**18)


def test_a_tenders_range_narrows_downwards_and_stops_at_zero(world):
    terms = world.create(lowest_wins=True, reserve="10", tick="1 ETH", bits=4).terms
    ranges = [Digits(0, known, value).prices(terms) for known, value in [(0, 0), (1, 0), (1, 1)]]
    assert [(low // 10**18, high // 10**18) for low, high in ranges] == [(0, 10), (3, 10), (0, 2)]
    assert Digits.before_step(0, 3, 0b100, 4) == Digits.before_step(0, 9, 0, 4) == Digits()


def test_the_agent_plays_while_every_page_is_stuck(world, relay, tmp_path):
    key = world.wallet()
    sale = sealed_by_agent(world, relay, key)
    with (
        WatchedNode(world.url) as stuck,
        agent_of(world, key, tmp_path) as agent,
        Explorer(connect(stuck.url), world.contract, RelayPolicy()) as explorer,
        Server(0) as server,
        server.serving(Site(explorer, agent), print) as url,
        ThreadPoolExecutor(30) as pool,
    ):
        stuck.may_answer.clear()
        try:
            pages = [
                pool.submit(HTTP.get, f"{url}auctions/{sale.escrowed.number}") for _ in "x" * 30
            ]
            sale.close()
            eventually(lambda: sale.auction.status().has_ended)
        finally:
            stuck.may_answer.set()
        assert {each.result().status_code for each in pages} <= {200, 503}
    assert (sale.auction.status().price, sale.stored().ejected) == ("11", frozenset())
    assert "StepForced" not in {event.name for event in sale.snapshot().events}


def test_a_second_agent_for_the_key_is_refused(world, tmp_path):
    key = world.wallet(0)
    with agent_of(world, key, tmp_path) as first:
        assert (first.health().is_healthy, first.health().gas) == (False, "0 ETH")
        with pytest.raises(BadInput, match="already running"), agent_of(world, key, tmp_path):
            pass


def test_the_catalogue_follows_a_reorganisation(world):
    with Explorer(connect(world.url), world.contract, RelayPolicy()) as explorer:
        fork = world.node.request("evm_snapshot", [])
        undone = world.create(title="Undone")
        undone.bid(1)
        number = undone.escrowed.number
        eventually(lambda: explorer.catalogue.search("undone"))
        assert explorer.overview(number).status.title == "Undone"

        world.node.request("evm_revert", [fork])
        world.create(title="In its place", bits=5)

        eventually(lambda: explorer.catalogue.search("its place"))
        assert (explorer.catalogue.search("undone"), explorer.listed(number).bidders) == ([], ())
        eventually(lambda: explorer.overview(number).status.title == "In its place")


def test_the_catalogue_finds_logs_that_a_node_gave_late(world):
    class Lagging(WatchedNode):
        has_logs = True

        def answer(self, method, params):
            is_withheld = method == "eth_getLogs" and not self.has_logs
            return (200, {"result": []}) if is_withheld else super().answer(method, params)

    with Lagging(world.url) as node:
        catalogue = Catalogue(connect(node.url)._node, world.deployment)
        catalogue.refresh()
        sale, node.has_logs = world.create(), False
        catalogue.refresh()
        assert catalogue.missing == 1
        node.has_logs = True
        catalogue.refresh()
        assert catalogue.missing == 0

        sale.bid(1)
        node.has_logs = False
        catalogue.refresh()
        node.has_logs = True
        catalogue.refresh()
        assert catalogue.auctions[sale.escrowed.number].bidders == (sale.wallets[0].address,)

        node.has_logs = False
        sale.bid(2)
        world.node.request("anvil_mine", [hex(20)])
        catalogue.refresh()
        catalogue.refresh()
        node.has_logs = True
        catalogue.refresh()
        assert len(catalogue.auctions[sale.escrowed.number].bidders) == 1
        catalogue.compare(sale.escrowed.number, sale.snapshot())
        catalogue.refresh()
        assert len(catalogue.auctions[sale.escrowed.number].bidders) == 2


def test_audits_are_bounded_for_each_visitor_and_in_all(world):
    report, may_finish, begun = world.create().auction.audit(), threading.Event(), []
    queue = audit_queue.AuditQueue()

    def work():
        begun.append(1)
        may_finish.wait()
        return report

    taken = [queue.ask(number, "r", "greedy", work) for number in range(10)]
    assert sum(taken) == audit_queue.MOST_FOR_A_VISITOR
    taken += [queue.ask(number, "r", f"visitor {number}", work) for number in range(10, 100)]
    assert sum(taken) == audit_queue.MOST_WAITING
    assert len(eventually(lambda: begun)) == 1
    may_finish.set()
    eventually(lambda: queue.result(23))
    assert queue.ask(0, "r", "another", work)
    assert (len(begun), queue.result(0).report) == (audit_queue.MOST_WAITING, report)
