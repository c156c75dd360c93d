"""The API takes what a web3.py user has in hand."""

from datetime import UTC, datetime, timedelta
from decimal import Decimal

import pytest
from eth_account import Account
from web3 import AsyncWeb3, EthereumTesterProvider, HTTPProvider, IPCProvider, Web3

from tests.support.clients import wait_for
from vickrey_chain import BadInput, Offer, VickreyError, Wallet, connect
from vickrey_chain.devnet import clock
from vickrey_chain.devnet.nodes import LocalNode


@pytest.fixture(params=["http", "ipc", "eth-tester"])
def web3(request, tmp_path_factory):
    if request.param == "eth-tester":
        yield Web3(EthereumTesterProvider())
    elif request.param == "http":
        yield Web3(HTTPProvider(request.getfixturevalue("world").url))
    else:
        path = tmp_path_factory.mktemp("ipc") / "s"
        with LocalNode(extra_args=["--ipc", str(path)]):
            wait_for(path.exists)
            yield Web3(IPCProvider(path))


def funded(web3):
    account = Account.create()
    payment = {"from": web3.eth.accounts[0], "to": account.address, "value": 100 * 10**18}
    web3.eth.wait_for_transaction_receipt(web3.eth.send_transaction(payment))
    return account


def test_a_sale_through_a_web3_with_accounts_numbers_and_times(web3, world, tmp_path):
    chain, seller, bidder = connect(web3), funded(web3), funded(web3)
    is_shared = isinstance(web3.provider, HTTPProvider)
    contract = world.contract if is_shared else chain.deploy(seller)
    closes = datetime.fromtimestamp(web3.eth.get_block("latest").timestamp + 3600, UTC)
    offer = Offer(
        tick=Decimal("0.25"),
        reserve=2,
        bits=3,
        closes_at=closes,
        timeout=timedelta(minutes=5),
        pay_within=timedelta(days=1),
        allow=[bidder],
    )
    assert chain.preview(seller, contract, offer).facts["Timeout"] == "5m for each round"
    auction = chain.create(seller, contract, offer)
    with pytest.raises(BadInput, match="only the seller"):
        auction.cancel(bidder)
    auction.bid(bidder, Decimal("2.5"), state=str(tmp_path))
    status = auction.status(Wallet(bytes(bidder.key)))
    assert (status.account.seat, status.deadline) == (0, closes.timestamp())
    if isinstance(web3.provider, EthereumTesterProvider):
        web3.testing.timeTravel(status.deadline + 1)
    else:
        clock.skip_to(chain._node, status.deadline)
    assert auction.take_part(bidder, state=str(tmp_path)).price == "2"
    assert auction.withdraw(seller, to=bidder).amount == "2"
    assert auction.audit().winner == bidder.address


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ({"tick": 0.5}, "a float cannot hold it"),
        ({"tick": 10**16}, "looks like wei"),
        ({"tick": True}, "text, an int or a Decimal, not bool"),
        ({"tick": Decimal("NaN")}, "not a number"),
        ({"closes_in": 1.5}, "a timedelta or whole seconds, not float"),
        ({"timeout": timedelta(seconds=-1)}, "timeout: "),
        ({"allow": [7]}, "an address is text"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_value_of_another_type_is_refused_by_name(world, change, words):
    offer = Offer(**{"tick": 1, "bits": 4, "closes_in": 3600} | change)
    with pytest.raises(BadInput, match=words):
        world.chain.preview(world.anyone, world.contract, offer)


def test_what_is_no_key_or_no_node_is_refused(world):
    with pytest.raises(BadInput, match="a key is a Wallet"):
        world.chain.deploy(world.anyone.address)
    with pytest.raises(BadInput, match="a URL or a Web3, not AsyncWeb3"):
        connect(AsyncWeb3())
    with pytest.raises(VickreyError, match="the provider failed"):
        connect(Web3(IPCProvider("/nonexistent/socket")))


def test_an_offer_takes_its_relay_from_the_environment(monkeypatch):
    monkeypatch.setenv("VICKREY_RELAY", "nats://127.0.0.1:4222")
    assert (Offer().relay, Offer(relay="").relay) == ("nats://127.0.0.1:4222", "")


def test_a_secret_is_kept_out_of_the_public_terms(world):
    seller = Wallet(Account.create().key)
    for secret in (seller.private_key.hex(), "test " * 11 + "junk"):
        offer = Offer(tick="1", bits=2, closes_in="1h", description=f"Ask for {secret}")
        with pytest.raises(BadInput, match="description is public") as refusal:
            world.chain.create(seller, world.contract, offer)
        assert secret not in str(refusal.value)
