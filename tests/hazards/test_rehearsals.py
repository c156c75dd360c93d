"""`create` and `bid` try a token's way out of the escrow while a refusal is still free."""

from functools import partial

import pytest

from tests.nodes.profiles import PROFILES
from tests.nodes.proxy import ProfiledNode
from tests.support.clients import wait_for
from tests.support.world import DEFAULT_TERMS, ETH
from vickrey_chain import BadInput, Offer, connect

NO_SUCH_METHOD = 200, {"error": {"code": -32601, "message": "the method does not exist"}}
TERMS = DEFAULT_TERMS | {"relay": ""}


@pytest.fixture(scope="module")
def plain_chain(world):
    """Through a node that cannot simulate."""
    with ProfiledNode(world.url, PROFILES["geth"]) as node:
        node.before = lambda method, _: NO_SUCH_METHOD if method == "eth_simulateV1" else None
        yield connect(node.url)


@pytest.fixture(params=["simulating", "plain"])
def chain(request, world, plain_chain):
    return world.chain if request.param == "simulating" else plain_chain


def minted(world, kind, *what):
    token, holder = world.deploy_mock(kind), world.wallet()
    world.send(token.call("mint", holder.address, *what))
    return token, holder


def assert_create_is_refused(world, chain, seller, words, **terms):
    for create in (chain.create, chain.preview, chain.create_unsigned):
        with pytest.raises(BadInput, match=words):
            create(seller, world.contract, Offer(**TERMS | terms))
    assert world.node.nonce(seller.address, "latest") == 0


def assert_bid_is_refused(world, chain, sale, bidder, words):
    auction, agent = chain.auction(sale.auction.name), world.wallet()
    for bid in (auction.bid, auction.preview_bid, partial(auction.bid_unsigned, agent)):
        with pytest.raises(BadInput, match=words):
            bid(bidder, "3")
    assert world.node.nonce(bidder.address, "latest") == 0


@pytest.mark.parametrize(
    ("kind", "words"),
    [
        ("EarlyNft", "lack `safeTransferFrom`"),
        ("EarlyNftWithFallback", "moves nothing"),
        ("HybridNft", "ERC-404"),
        ("MirrorNft", "ERC-404"),
    ],
)
def test_an_nft_that_could_be_lost_is_refused(world, chain, kind, words):
    lot, seller = minted(world, kind, 7)
    assert_create_is_refused(world, chain, seller, words, lot=f"{lot.address}/7")
    sale = world.create(seller, lot=f"{lot.address}/7")
    assert_bid_is_refused(world, chain, sale, world.wallet(), words)


def test_an_audit_fails_once_an_erc_20_payout_has_carried_the_lot_off(world):
    lot, seller = minted(world, "HybridNft", 7)
    sale = world.closed([3], seller=seller, lot=f"{lot.address}/7")
    sale.auction.advance(seller)
    assert sale.auction.audit().verdict == "passed"
    payout = lot.call("transfer", seller.address, ETH)
    world.node.request("hardhat_impersonateAccount", [world.contract])
    fields = {"from": world.contract, "to": payout.to, "data": "0x" + payout.data.hex()}
    sent = world.node.request("eth_sendTransaction", [fields])
    wait_for(lambda: world.node.receipt(sent))
    assert "has left the escrow" in str(sale.auction.audit().failure)


@pytest.mark.parametrize("kind", ["OneWayEditions", "OneWayToken"])
def test_a_lot_that_only_the_escrow_cannot_send_is_refused(world, plain_chain, kind):
    is_amount, words = kind == "OneWayToken", "contracts cannot send"
    lot, seller = minted(world, kind, *([5 * ETH] if is_amount else [7, 5]))
    terms = {"lot": lot.address, "lot_amount": "2"} if is_amount else {"lot": f"{lot.address}/7"}
    assert_create_is_refused(world, world.chain, seller, words, units=2, **terms)
    sale = world.create(seller, units=2, **terms)
    for chain in (world.chain, plain_chain):
        assert_bid_is_refused(world, chain, sale, world.wallet(), words)


def test_a_token_that_arrives_short_is_refused_before_it_is_approved(world):
    token, holder = minted(world, "RoundingToken", 100 * ETH)
    sale, words = world.create(currency=token.address), "14.999999999999999999 PLAIN would reach"
    assert_bid_is_refused(world, world.chain, sale, holder, words)
    assert_create_is_refused(world, world.chain, holder, words, lot=token.address, lot_amount="15")
    offer = Offer(currency=token.address, **TERMS)
    assert words in " ".join(world.chain.preview(holder, world.contract, offer).warnings)


def test_a_bond_that_could_not_come_back_is_refused(world):
    token, bidder = minted(world, "OneWayToken", 100 * ETH)
    sale = world.create(currency=token.address)
    assert_bid_is_refused(world, world.chain, sale, bidder, "contracts cannot send")


def test_a_currency_that_is_paused_or_blocks_the_escrow_is_refused(world, chain):
    token, bidder = minted(world, "QuietToken", 100 * ETH)
    world.send(token.call("setPaused", True))
    sale = world.create(currency=token.address)
    assert_bid_is_refused(world, chain, sale, bidder, "returned false")
    token, bidder = minted(world, "TetherLike", 100 * ETH)
    world.send(token.call("setBlocked", world.contract, True))
    sale = world.create(currency=token.address)
    assert_bid_is_refused(world, chain, sale, bidder, r"\(blocked\)")


def sell_and_bid(world, chain, kind, what, **terms):
    lot, seller = minted(world, kind, *what)
    token, bidder = minted(world, "TetherLike", 100 * ETH)
    world.send(token.call("approve", world.contract, 1), bidder)  # which must be cleared first
    name = lot.address if "lot_amount" in terms else f"{lot.address}/7"
    offer = Offer(lot=name, currency=token.address, **TERMS | terms)
    auction = chain.create(seller, world.contract, offer)
    auction.bid(bidder, "3")
    assert auction.status().bidders == [bidder.address]


@pytest.mark.parametrize(
    ("kind", "what", "terms"),
    [
        ("Collectible", [7], {}),
        ("Editions", [7, 2], {"units": 2}),
        ("TetherLike", [4_000_000], {"units": 2, "lot_amount": "2"}),
    ],
)
def test_sound_tokens_pass(world, chain, kind, what, terms):
    sell_and_bid(world, chain, kind, what, **terms)


@pytest.mark.parametrize("simulated", [NO_SUCH_METHOD, (200, {"result": [{"calls": []}]})])
def test_a_node_that_cannot_rehearse_blocks_nobody(world, simulated):
    def refuse(method, params):
        if method == "eth_call" and ("from" in params[0] or "to" not in params[0]):
            return 200, {"error": {"code": -32000, "message": "sender not an eoa"}}
        return simulated if method == "eth_simulateV1" else None

    with ProfiledNode(world.url, PROFILES["geth"]) as node:
        node.before, chain = refuse, connect(node.url)
        assert chain.preview_deployment(world.wallet()).warnings == []
        sell_and_bid(world, chain, "Collectible", [7])


def test_a_bidder_with_ether_in_a_weth_auction_is_told_to_wrap_it(world):
    token = world.deploy_mock("WrappedEther")
    sale = world.create(currency=token.address)
    words = f"has 0 WETH .*its 20 ETH counts only once wrapped.*{token.address}.*needs 15 WETH"
    assert_bid_is_refused(world, world.chain, sale, world.wallet(20 * ETH), words)


def test_a_seller_is_warned_of_a_reserve_that_is_left_at_0(world, vickrey, use_key):
    token, seller = minted(world, "PlainToken", 62_500 * ETH)
    terms = TERMS | {"lot": token.address, "lot_amount": "62500"}

    def warned(**more):
        summary = world.chain.preview(seller, world.contract, Offer(**terms | more))
        return [each for each in summary.warnings if "No reserve" in each]

    assert f"gets 62500 PLAIN of the token at {token.address} for nothing" in warned()[0]
    assert warned(reserve="1") == warned(reserve="0") == []
    use_key(seller)
    flags = "--tick", 1, "--bits", 4, "--closes-in", "1h", "--contract", world.contract
    assert "No reserve is set" in vickrey("create", *flags, "--rpc", world.url, code=2).err
