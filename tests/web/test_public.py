"""The public explorer: what it costs the node, where it connects, and what it refuses."""

import re
import socket
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack
from dataclasses import replace

import pytest
import requests

from tests.conftest import world  # noqa: F401 (a chain of its own)
from tests.web.sites import HTTP, WatchedNode, eventually, web
from vickrey_chain import Offer
from vickrey_chain.escrow.ledger.auction import creation_call
from vickrey_chain.escrow.offer.planning import plan


@pytest.fixture(scope="module")
def node(world):
    with WatchedNode(world.url) as watched:
        yield watched


@pytest.fixture(scope="module")
def explorer(world, node, relay, tmp_path_factory):
    folder = tmp_path_factory.mktemp("public")
    places = "--rpc", node.url, "--contract", world.contract, "--state", folder
    with web(folder, "--public", *places, "--relay", relay.url, "--hostname", "bids.test") as site:
        yield site


def create_many(world, count):
    """Unsigned, in one batch and a few blocks."""
    seller = world.wallet().address
    planned = plan(Offer(tick="1", bits=2, closes_in="300d", relay=""), world.node, seller)
    calls = [
        creation_call(world.deployment, planned.terms, replace(planned.listing, title=f"Crate {n}"))
        for n in range(count)
    ]
    sending = {"from": seller, "to": world.contract, "gas": hex(300_000), "gasPrice": hex(10**11)}
    batch = [
        {
            "jsonrpc": "2.0",
            "id": nonce,
            "method": "eth_sendTransaction",
            "params": [sending | {"nonce": hex(nonce), "data": "0x" + call.data.hex()}],
        }
        for nonce, call in enumerate(calls)
    ]
    world.node.request("anvil_impersonateAccount", [seller])
    world.node.request("evm_setAutomine", [False])
    assert all("result" in each for each in HTTP.post(world.url, json=batch).json())
    while world.node.nonce(seller, "latest") < count:
        world.node.request("evm_mine", [])
    world.node.request("evm_setAutomine", [True])
    return seller


def cost(node, action):
    """The node's requests, without the polls for a new block, which go by the clock."""
    node.wait_until_idle()
    with node.counting() as counts:
        action()
        node.wait_until_idle()
    return counts.total() - counts["latest"] - counts["pending"]


def as_visitor(explorer, number, path, **options):
    headers = {"x-forwarded-for": f"192.0.2.{number}"}  # as a proxy on this machine would say
    with requests.Session() as session:
        session.trust_env = False
        return session.get(explorer.url + path, headers=headers, **options)


def test_it_takes_no_writes_and_answers_only_to_its_names(explorer):
    assert (explorer.url, explorer.ready["agent"]) == (f"{explorer.origin}/", None)
    for path in ("hello", "sell/open", "auctions/1/seal", "transactions/send", ""):
        assert explorer.post(path).status_code == 405
    assert {explorer.get(path).status_code for path in ("sell", "auctions/1/bid")} == {404}
    assert explorer.get(headers={"host": "bids.test"}).status_code == 200
    assert explorer.get(headers={"host": "rebound.test"}).status_code == 421
    assert explorer.get(headers={"origin": "https://elsewhere.test"}).status_code == 403
    from_a_link = {"sec-fetch-site": "cross-site", "sec-fetch-dest": "document"}
    assert explorer.get(headers=from_a_link).status_code == 200


def test_fifty_visitors_cost_the_node_what_one_does(explorer, node, world):
    def cost_of_visitors(count):
        sale = world.closed([3])
        sale.auction.advance(world.anyone)
        path = f"auctions/{sale.escrowed.number}"
        explorer.shows(f"?q={sale.escrowed.number}", "Settled")

        def read(visitor):
            assert as_visitor(explorer, visitor, "").status_code == 200
            eventually(lambda: "Audit passed" in as_visitor(explorer, visitor, path).text)
            assert "Owed" in as_visitor(explorer, visitor, f"mine?account={winner}").text

        def all_read():
            with ExitStack() as streams, ThreadPoolExecutor(count) as pool:
                for visitor in range(count):
                    events = f"events?auction={sale.escrowed.number}"
                    stream = as_visitor(explorer, visitor, events, stream=True)
                    assert streams.enter_context(stream).status_code == 200
                list(pool.map(read, range(count)))

        winner = sale.wallets[0].address
        node.wait_until_idle()
        with node.counting() as counts:
            all_read()
        # Each poll asks for both, so a visitor's own look at the head would show as a surplus.
        return counts.total() - 2 * counts["pending"]

    cost_of_visitors(1)  # what is asked once for the whole deployment
    one, fifty = cost_of_visitors(1), cost_of_visitors(50)
    print(f"node requests: {one} for one visitor, {fifty} for fifty")
    assert 0 < fifty <= one + 4


def test_it_connects_only_to_the_relays_that_its_operator_names(explorer, world, relay):
    with socket.create_server(("127.0.0.1", 0)) as sellers_choice:
        chosen = f"nats://127.0.0.1:{sellers_choice.getsockname()[1]}"
        foreign = world.closed([1, 2], relay=chosen).escrowed.number
        mixed = world.closed([1, 2], relay=f"{chosen},{relay.url}").escrowed.number

        explorer.shows(f"auctions/{foreign}", "does not connect to this auction's relay")
        explorer.shows(f"auctions/{mixed}", "This server follows the relay")

        sellers_choice.setblocking(False)
        with pytest.raises(BlockingIOError):
            sellers_choice.accept()


def test_a_node_that_goes_away_gives_a_message_and_the_page_recovers(explorer, node, world, visit):
    seen, unseen = world.create(title="Seen before"), world.create(title="Never seen")
    explorer.shows("?q=never", "Never seen")
    reader = visit(explorer).go(f"auctions/{seen.escrowed.number}")
    reader.sees("Nobody has bid yet")
    node.is_gone = True
    try:
        reader.sees("The node does not answer")
        reader.look("node-gone")
        latecomer = visit(explorer).go(f"auctions/{unseen.escrowed.number}")
        latecomer.sees("This auction cannot be read now")
        latecomer.look("node-gone-unread")
        assert node.url.removeprefix("http://") not in latecomer.page.content()
        seen.bid(4)
    finally:
        node.is_gone = False
    reader.sees("Seat 0 placed a sealed bid")
    latecomer.sees("Never seen", "h1")
    assert "does not answer" not in reader.page.locator("body").inner_text()


def test_a_thousand_auctions_cost_a_page_no_more_requests(explorer, node, world, visit):
    def costs(seller, total):
        explorer.shows("?q=crate", f"{total:,} auctions")
        number = world.node.read(world.deployment.escrow, "auctionCount")
        paths = "", "?page=2", "?q=crate+1", f"mine?account={seller}", f"auctions/{number}"

        def read_all():
            assert {explorer.get(path).status_code for path in paths} == {200}

        return cost(node, read_all), cost(node, lambda: world.node.request("evm_mine", []))

    ended = world.create(title="Crated, but called off")
    ended.auction.cancel(ended.seller)
    few = costs(create_many(world, 25), 26)
    many = costs(create_many(world, 974), 1000)
    print(f"node requests for five pages, and for a new block: {few}, and then {many}")
    assert many == few

    reader = visit(explorer).go()
    reader.fill(q="crate 97")
    reader.click("Search")
    reader.sees("13 auctions for")
    reader.go("?q=crate").click("Next")
    reader.sees("Page 2 of 50")
    reader.look("public-list")
    last = explorer.get("?q=crate&page=999").text
    assert re.findall(r'class="tag ?\w*">([^<]+)', last)[-2:] == ["Taking bids", "Cancelled"]
    reader.go("auctions/5000").sees("This deployment has no auction 5000")
    reader.look("not-found")
