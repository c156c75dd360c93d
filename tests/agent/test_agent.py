"""`vickrey agent`, left alone."""

import json
import re
import signal
import subprocess
import threading
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from pathlib import Path
from types import SimpleNamespace

import pytest

from tests.support.clients import Crowd, wait_for
from tests.support.flaky import FlakyNode
from tests.support.tally import TallyGame
from tests.support.world import ETH, World
from tools.compile import ROOT
from vickrey_chain.devnet import clock
from vickrey_chain.devnet.nodes import LocalNode
from vickrey_chain.escrow.agent import health
from vickrey_chain.escrow.agent.news import AgentNews, AgentRisk
from vickrey_chain.escrow.bidder.news import News
from vickrey_chain.relay.server import RelayConfig, RelayServer


def bid_through(agent, sale, ticks):
    """Sealed on another machine, so the agent has only the chain to go by."""
    owner = sale.world.wallet(10**6 * ETH)
    sale.bid(ticks, owner, agent=agent.wallet, payout=True)
    return owner


def peak_megabytes(process):
    status = Path(f"/proc/{process.pid}/status").read_text()
    return int(re.search(r"VmHWM:\s+(\d+) kB", status)[1]) * 1024 / 10**6


def test_one_agent_plays_twenty_auctions_is_killed_midway_and_loses_nothing(world, relay, agents):
    ours, theirs = agents().start(), agents().start()
    sales = [world.create(relay=relay.url, bits=8, closes_in="1d") for _ in range(20)]
    for number, sale in enumerate(sales):
        bid_through(ours, sale, 100 + number)
        bid_through(theirs, sale, 109)
    before = [world.node.balance(sale.wallets[0].address) for sale in sales]
    ours.says(AgentNews.PLAYING, 20)
    sales[-1].close()
    ours.says("4 of 8 digits", 5)
    peaks = [peak_megabytes(ours.process)]
    ours.stop(signal.SIGKILL)
    assert ours.log.count("Paid out") < 20
    ours.start()
    theirs.says("Paid out", 20)
    wait_for(lambda: all(sale.escrowed.owed(sale.wallets[0].address) == 0 for sale in sales))
    peaks += [peak_megabytes(each.process) for each in (ours, theirs)]

    for sale, was in zip(sales, before, strict=True):
        owner, stored = sale.wallets[0].address, sale.stored()
        price = stored.price * (stored.winner == owner)
        assert world.node.balance(owner) - was == sale.terms.bond - price
        assert not any(event.name == "StepForced" for event in sale.snapshot().events)
    assert [sale.stored().price // ETH for sale in sales] == [*range(100, 109), *[109] * 11]
    print("Peak memory in MB:", peaks)
    assert max(peaks) < 250


def test_it_outlasts_its_node_and_its_relay(world, agents, tmp_path):
    with FlakyNode(world.url) as node:
        with RelayServer() as relay:
            agent = agents("--rpc", node.url).start()
            sale = world.create(relay=relay.url)
            owners = [bid_through(agent, sale, ticks) for ticks in (9, 5)]
            agent.says(News.AWAITS_CLOSE, 2)
            node.down = True
        agent.says("Until it is back, no seat can answer a deadline")
        later = world.create(relay=relay.url)
        bid_through(agent, later, 3)
        later.close()
        with RelayServer(RelayConfig(port=relay.port)):
            node.down = False
            agent.says("Paid out", 3)
    assert "The node answers again" in agent.log
    assert (sale.stored().winner, sale.stored().price) == (owners[0].address, 5 * ETH)


def test_after_a_long_absence_it_finds_old_seats_and_sends_what_is_left(world, agents):
    agent, sale = agents(), world.create(penalty="3")
    owner = bid_through(agent, sale, 9)
    for ticks in (5, 4):
        sale.bid(ticks)
    sale.close()
    game = TallyGame(sale)
    game.eject({0})
    game.settle()
    before = world.node.balance(owner.address)
    agent.start().says("missed a deadline, and lost the penalty of 3 ETH. Paid out: 12 ETH")
    assert world.node.balance(owner.address) - before == 12 * ETH

    assert agent.stop() == 0
    agent.start()
    bid_through(agent, world.create(), 1)
    agent.says("Playing the seat", 2)
    assert agent.log.count("Paid out") == 1, "a result is told once"


def test_a_bid_that_the_logs_left_out_is_found_at_the_close(world, agents):
    with FlakyNode(world.url, faults=["no logs"], rate=1) as node:
        agent, sale = agents("--rpc", node.url).start(), world.create()
        bid_through(agent, sale, 9)
        struck = node.struck["no logs"]
        clock.skip(world.node, 1)
        wait_for(lambda: node.struck["no logs"] > struck)
        node.rate = 0
        sale.close()
        agent.says("won, at a price of 0 ETH")


def test_a_search_that_got_no_logs_is_made_again_though_no_block_is_mined(world, agents):
    with FlakyNode(world.url, faults=["no logs"], rate=1) as node:
        agent, sale = agents("--rpc", node.url), world.create()
        bid_through(agent, sale, 9)
        head = world.node.block()
        agent.start().says(AgentRisk.BIDS_PRUNED)
        node.rate = 0
        agent.says(AgentNews.PLAYING)
        assert world.node.block() == head


@pytest.mark.parametrize("protocol", ["tally", "ring"])
def test_on_version_1_it_plays_the_keys_own_seats(relay, agents, tmp_path, protocol):
    with LocalNode() as node:
        old = World(node.url, version=1)
        agent, sale = agents(on=old), old.create(relay=relay.url, protocol=protocol)
        with Crowd(sale, tmp_path) as crowd:
            crowd.join(5)
            sale.auction.bid(agent.wallet, "9")
            agent.start().says(News.AWAITS_CLOSE)
            crowd.start()
            agent.says("won, at a price of 5 ETH. `vickrey withdraw` collects what is due")
            crowd.finish()


def test_a_damaged_journal_is_moved_aside_and_play_goes_on(world, agents):
    agent, sale = agents().start(), world.create()
    bid_through(agent, sale, 9)
    agent.says(News.AWAITS_CLOSE)
    assert agent.stop() == 0
    assert f"Warning: stopped, with seats in {sale.auction.name}" in agent.log
    for file in agent.state.glob("*.sqlite"):
        file.write_bytes(b"damage" * 1000)
    agent.start().says("its journal was damaged, and has been moved aside")
    sale.close()
    agent.says("won, at a price of 0 ETH")
    assert "Traceback" not in agent.log and "\x1b" not in agent.log


def test_a_second_agent_and_a_bad_url_are_refused(agents, vickrey, devnet_environment, monkeypatch):
    agent = agents().start()
    monkeypatch.setenv("VICKREY_KEY", agent.wallet.private_key.hex())
    assert "already running" in vickrey("agent", "--state", agent.state, code=2).err
    refusal = vickrey("agent", "--notify", "nonsense://hunter2", code=2).err
    assert "not one that Apprise knows" in refusal and "hunter2" not in refusal


@pytest.fixture
def inbox():
    """A web hook on loopback, as an Apprise URL, and the messages that it has received."""
    messages = []

    class Hook(BaseHTTPRequestHandler):
        def do_POST(self):
            body = json.loads(self.rfile.read(int(self.headers["Content-Length"])))
            messages.append(f"{body['title']}: {body['message']}")
            self.send_response(200)
            self.end_headers()

        def log_message(self, *arguments):
            pass

    with ThreadingHTTPServer(("127.0.0.1", 0), Hook) as server:
        threading.Thread(target=server.serve_forever, daemon=True).start()
        yield f"json://127.0.0.1:{server.server_port}/hunter2", messages
        server.shutdown()


def test_it_notifies_of_results_payments_gas_and_danger_and_never_of_a_bid(
    world, relay, agents, inbox
):
    url, messages = inbox
    agent = agents("--notify", url, wallet=world.wallet(0)).start()

    def is_told(words):
        wait_for(lambda: any(words in message for message in messages), words)

    is_told("Low on gas")
    world.node.request("hardhat_setBalance", [agent.wallet.address, hex(ETH)])
    terms = {"bits": 16, "bond": "1"}
    lost, won = world.create(relay=relay.url, **terms), world.create(reserve="5", **terms)
    bid_through(agent, lost, 31415)
    bid_through(rival := agents().start(), lost, 40000)
    bid_through(agent, won, 27182 - 5)
    is_told(f"{won.auction.name}: Cannot reach the relay")
    won.close()
    is_told("did not win. Paid out: 1 ETH")
    is_told("must pay 4 ETH")
    agent.stop()
    is_told("Their bonds are at risk")
    everything = re.sub("0x[0-9a-fA-F]+", "", "\n".join(messages) + agent.log)
    assert not re.search("31415|27182|hunter2", everything) and "31414" in rival.log


def test_a_wrong_clock_and_a_stale_node_are_named(world, monkeypatch):
    monkeypatch.setattr(world.node, "is_development", False)

    def topics(seconds):
        now = world.node.block().timestamp + seconds
        monkeypatch.setattr(health, "time", SimpleNamespace(time=lambda: now))
        return [topic for topic, _ in health.problems(world.node, world.anyone.address, [])]

    assert [topics(-200), topics(12), topics(700)] == [["clock"], [], ["node"]]


def test_the_systemd_unit_in_the_docs_is_valid(tmp_path):
    (unit,) = re.findall(r"^```ini\n(.*?)^```", (ROOT / "docs/agent.md").read_text(), re.S | re.M)
    file = tmp_path / "vickrey-agent.service"
    file.write_text(unit)
    checked = subprocess.run(["systemd-analyze", "verify", file], capture_output=True, text=True)
    assert checked.returncode == 0 and file.name not in checked.stderr, checked.stderr
