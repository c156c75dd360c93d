"""Who is let in to a personal site, and what it does with requests that no page would send."""

import selectors
import socket
from contextlib import ExitStack

import pytest
import requests

from tests.web.sites import HTTP, Stranger, WatchedNode, eventually, personal_web
from tests.web.visitor import BrowserWallet
from vickrey_chain import Wallet
from vickrey_chain.web.actions import MOST_BODY_BYTES
from vickrey_chain.web.connections import MOST_PERSONAL
from vickrey_chain.web.streams import MOST_FOR_A_VISITOR

PATHS = ["", "mine", "sell", "events", "auctions/1", "static"]


@pytest.mark.parametrize("prefix", ["", "x/", "é/", "static/", "{short}/", "x/{token}/"])
def test_nothing_is_served_without_the_token(site, prefix):
    token = site.url.split("/")[3]
    start = f"{site.origin}/{prefix.format(token=token, short=token[:-1])}"
    answers = [HTTP.get(start + path) for path in PATHS]
    answers.append(HTTP.post(f"{start}hello", json={}, headers={"origin": site.origin}))
    assert {each.status_code for each in answers} == {403}
    assert not [each for each in answers if token in each.text or "x-vickrey-run" in each.headers]


@pytest.mark.parametrize("host", ["rebound.example:{port}", "127.0.0.1", "127.0.0.1:1", ""])
def test_another_host_name_is_refused_even_with_the_token(site, host):
    headers = {"host": host.format(port=site.host.split(":")[1])}
    assert {site.get(path, headers=headers).status_code for path in PATHS} == {421}


@pytest.mark.parametrize(
    "headers",
    [
        {"origin": "https://elsewhere.example"},
        {"origin": "http://127.0.0.1:1"},
        {"origin": "null"},
        {"sec-fetch-site": "same-site", "sec-fetch-dest": "iframe"},
        {"sec-fetch-site": "cross-site", "sec-fetch-dest": "script"},
    ],
)
def test_another_origin_is_refused_even_with_the_token(site, headers):
    assert {site.get(path, headers=headers).status_code for path in PATHS} == {403}
    posted = HTTP.post(f"{site.url}hello", json={}, headers={"origin": site.origin} | headers)
    assert posted.status_code == 403


def test_a_write_must_name_its_origin(site):
    assert HTTP.post(f"{site.url}hello", json={}).status_code == 403
    assert site.post("hello").status_code == 200


def test_every_answer_has_the_policy_and_no_cookie(site):
    for answer in (site.get(), site.get("nowhere"), HTTP.get(site.origin), site.post("hello")):
        policy = answer.headers["content-security-policy"]
        assert policy.startswith("default-src 'none'; script-src 'self'; style-src 'self';")
        assert "unsafe" not in policy
        assert "frame-ancestors 'none'" in policy
        assert answer.headers["cache-control"] == "no-store"
        assert "set-cookie" not in answer.headers


@pytest.mark.parametrize(
    ("body", "kind", "status", "words"),
    [
        (b"amount=12.34", "application/x-www-form-urlencoded", 400, "must be JSON"),
        (b'{"amount": "12.34', "application/json", 400, "not whole JSON"),
        (b"[" * 60_000, "application/json", 400, "not whole JSON"),
        (b'{"amount": 12.34}', "application/json", 400, "object of texts"),
        (b" " * (MOST_BODY_BYTES + 1), "application/json", 413, "at most 64 KiB"),
        ([b" " * MOST_BODY_BYTES, b" "], "application/json", 413, "at most 64 KiB"),
    ],
    ids=["form", "cut", "deep", "number", "long", "chunked"],
)
def test_a_bad_body_is_refused_and_not_repeated(site, body, kind, status, words):
    headers = {"origin": site.origin, "content-type": kind}
    data = iter(body) if isinstance(body, list) else body
    answer = HTTP.post(f"{site.url}auctions/1/seal", data=data, headers=headers)
    assert (answer.status_code, words in answer.json()["error"]) == (status, True)
    assert "12.34" not in answer.text


def test_bad_input_gets_its_cause_and_never_a_server_error(site, world):
    owner, sale = world.wallet().address, world.create()
    path = f"auctions/{sale.escrowed.number}"
    site.shows(path, "Taking bids")
    other = world.create(bits=5).auction.terms_hash
    offer = {"owner": owner, "tick": "1", "max_price": "3", "closes_in": "1h"}
    refusals = [
        ("auctions/999/seal", {}, "has no auction 999"),
        (f"{path}/seal", {"amount": "1"}, "Connect a wallet first"),
        (f"{path}/review", {"owner": owner, "amount": "\ud800"}, "is not a number"),
        (f"{path}/seal", {"owner": owner, "amount": "1", "terms": other}, "not the terms that"),
        (f"{path}/cancel", {"owner": owner}, "NotSeller"),
        (f"{path}/pay", {"owner": owner}, "No payment is due"),
        (f"{path}/close", {}, "Only the demo"),
        ("sell/open", offer | {"units": "1e3"}, "Units must be a small whole number"),
        ("sell/open", offer | {"title": "\ud800"}, "not valid Unicode"),
        ("sell/open", offer | {"max_price": ""}, "Give the highest bid."),
        ("sell/open", offer | {"forfeit": "own"}, "Give the penalty"),
        ("transactions/fate", {"hash": "0x1"}, "did not give a transaction's hash"),
        ("transactions/send", {"owner": owner, "to": owner, "value": "0x1"}, "not one of the"),
        ("transactions/refusal", {"owner": owner, "to": owner, "value": "-1"}, "hexadecimal"),
    ]
    for action, fields, words in refusals:
        answer = site.post(action, **fields)
        assert (answer.status_code, words in answer.json()["error"]) == (400, True), answer.text
    pages = {
        "auctions/" + "9" * 1900: 404,
        "auctions/1/audit.exe": 404,
        "static/..%2Fguard.py": 404,
        "?page=" + "9" * 1900: 200,
        "?q=" + "x" * 3000: 414,
        "mine?account=%00": 400,
    }
    assert {path: site.get(path).status_code for path in pages} == pages
    assert "request failed" not in site.log.read_text()


def test_a_visitor_has_only_so_many_streams(site):
    with ExitStack() as opened:
        streams = [
            opened.enter_context(site.get("events", stream=True))
            for _ in range(MOST_FOR_A_VISITOR + 1)
        ]
        assert streams[-1].status_code == 429
        assert streams[0].status_code == site.get().status_code == 200

    def is_let_in():
        with site.get("events", stream=True) as stream:
            return stream.status_code == 200

    eventually(is_let_in)


def test_idle_connections_cannot_use_up_the_agents_file_descriptors(site):
    HTTP.close()  # or a connection that is already open would be used
    address = "127.0.0.1", int(site.host.split(":")[1])
    with ExitStack() as opened, selectors.DefaultSelector() as closed_by_server:
        for _ in range(MOST_PERSONAL):
            idle = opened.enter_context(socket.create_connection(address))
            closed_by_server.register(idle, selectors.EVENT_READ)
        with pytest.raises(requests.ConnectionError):
            site.get()
        eventually(lambda: len(closed_by_server.select(0)) == MOST_PERSONAL)
        assert site.get().status_code == 200


def test_it_listens_on_one_loopback_address(site):
    with socket.socket() as probe:  # which it could not, if the site had every address
        probe.bind(("127.0.0.2", int(site.host.split(":")[1])))
        probe.listen()
        assert probe.getsockname()[0] == "127.0.0.2"


def test_another_local_server_learns_neither_the_token_nor_an_amount(visit, world, tmp_path):
    number = world.create().escrowed.number
    with personal_web(world, tmp_path, account=8) as own, Stranger() as neighbour:
        bidder = visit(own, BrowserWallet(world, world.wallet().address)).go().connect()
        bidder.page.evaluate(
            "port => location = `http://127.0.0.1:${port}/`", neighbour.server_port
        )
        bidder.page.wait_for_url(f"http://127.0.0.1:{neighbour.server_port}/")
        assert neighbour.heard
        assert own.url.split("/")[3] not in "".join(neighbour.heard)

        bidder.review(number, "11")
        bidder.addresses.clear()
        own.stop()
        with Stranger(int(own.host.split(":")[1])) as squatter:
            bidder.click("Seal the bid")
            bidder.sees("The process behind this page does not answer")
            assert "/hello" in "".join(squatter.heard)
            assert "amount" not in "".join(squatter.heard)


def test_only_a_development_chain_offers_its_accounts(world, tmp_path):
    class Mainnet(WatchedNode):
        def answer(self, method, params):
            is_asked_which = method == "eth_chainId"
            return (200, {"result": "0x1"}) if is_asked_which else super().answer(method, params)

    known = Wallet.devnet(1).address
    with Mainnet(world.url) as node, personal_web(world, tmp_path, "--rpc", node.url) as own:
        page = own.get("mine").text
        assert "Chain 1 (Ethereum)" in page
        assert "Everyone knows the key of" in page
        assert "data-development" not in page
        refusal = own.post("transactions/send", owner=known, to=known, value="0x1", data="0x")
        assert refusal.json() == {"error": "Only a development chain has accounts to offer."}


def test_a_program_that_gives_only_a_hash_learns_its_fate(site, world):
    def fate(hashed):
        return site.post("transactions/fate", hash=hashed).json()

    assert fate("0x" + "11" * 32) == {"state": "pending"}
    number = world.create().escrowed.number
    creation = world.node.request("eth_getBlockByNumber", ["latest", False])["transactions"][-1]
    eventually(lambda: fate(creation)["state"] == "done")
    assert fate(creation)["auction"] == number
