"""Creating an auction, and calling it off."""

from dataclasses import astuple

import pytest
from eth_abi import encode

from tests.contracts.sales import create_call, next_block_at, open_sale, payouts, refusal, terms_of
from tests.support.world import TIMEOUT, reverts
from vickrey_chain.chain.reverts import Reverted
from vickrey_chain.crypto.hashing import keccak256
from vickrey_chain.escrow.ledger.terms import Listing, Status

DAY = 86_400
SLOW = {"pay_within": 30 * DAY}
MOST = 2**128 - 1
NO_CODE = "0x" + "12" * 20


def assert_invalid(world, name, **terms):
    with pytest.raises(Reverted, match=f"the {name} is out of bounds .InvalidTerm"):
        world.send(create_call(world, **terms))


@pytest.mark.parametrize(
    ("name", "last_allowed", "first_refused"),
    [
        ("bits", {"bits": 1}, {"bits": 0}),
        ("bits", {"bits": 64}, {"bits": 65}),
        ("tick", {"tick": 1}, {"tick": 0}),
        ("bond", {"bond": 1}, {"bond": 0}),
        ("highest price", {"reserve": MOST - 150}, {"reserve": MOST - 149}),
        ("highest price", {"bits": 1, "reserve": 0, "tick": MOST}, {"bits": 64, "tick": MOST}),
        ("timeout", {"timeout": 1}, {"timeout": 0}),
        ("timeout", {"timeout": 7 * DAY, **SLOW}, {"timeout": 7 * DAY + 1, **SLOW}),
        ("time to pay", {"pay_within": TIMEOUT}, {"pay_within": TIMEOUT - 1}),
        ("time to pay", {"pay_within": 90 * DAY}, {"pay_within": 90 * DAY + 1}),
        ("currency", {}, {"currency": NO_CODE}),
        ("lot", {}, {"lot_token": NO_CODE}),
    ],
)
def test_a_term_is_refused_from_just_past_its_bound(world, name, last_allowed, first_refused):
    assert refusal(world, create_call(world, **first_refused)) == "InvalidTerm"
    assert_invalid(world, name, **first_refused)
    world.send(create_call(world, **last_allowed))


@pytest.mark.parametrize(
    ("name", "field", "item", "most"),
    [
        ("title", "title", "x", 200),
        ("description", "description", "x", 4000),
        ("relay", "relay", "x", 1000),
        ("list of bidders", "invited", (NO_CODE,), 256),
    ],
)
def test_a_listing_has_a_greatest_length(world, name, field, item, most):
    longest, too_long = (Listing(**{field: item * length}) for length in (most, most + 1))
    assert refusal(world, create_call(world, longest)) is None
    assert refusal(world, create_call(world, too_long)) == "InvalidTerm"
    assert_invalid(world, name, listing=too_long)


def test_bidding_closes_after_now_and_within_a_year(world):
    now = world.node.block().timestamp + 100
    next_block_at(world, now)
    waits = (0, 1, 365 * DAY, 365 * DAY + 1)
    verdicts = [refusal(world, create_call(world, closes_at=now + wait)) for wait in waits]
    assert verdicts == ["InvalidTerm", None, None, "InvalidTerm"]


def test_a_tender_has_no_lot(world):
    lot = world.deploy_mock("Collectible")
    call = create_call(world, lowest_wins=True, lot_token=lot.address)
    assert refusal(world, call) == "InvalidTerm"


def test_the_terms_are_stored_and_the_listing_is_emitted_under_its_hash(world):
    listing = Listing("A title", "Words", "nats://127.0.0.1:1", (NO_CODE,))
    terms = terms_of(world, protocol="ring", hashes_only=True, lowest_wins=True, bits=9)
    earlier, sale = open_sale(world), open_sale(world, listing=listing, **vars(terms))

    stored = sale.stored()
    assert sale.escrowed.number == earlier.escrowed.number + 1
    assert (stored.terms, stored.seller, stored.status) == (terms, sale.seller.address, Status.OPEN)
    assert sale.escrowed.listing == listing
    encoded = encode(["(string,string,string,address[])"], [astuple(listing)])
    assert stored.listing_hash == keccak256(encoded)


def test_only_the_seller_cancels_and_then_nothing_more_happens(world):
    sale = open_sale(world)
    with reverts("NotSeller"):
        world.send(sale.escrowed.cancel())
    world.send(sale.escrowed.cancel(), sale.seller)

    assert sale.stored().status is Status.CANCELLED
    with reverts("WrongStatus"):
        sale.bid(3)
    with reverts("WrongStatus"):
        world.send(sale.escrowed.cancel(), sale.seller)
    sale.close()
    with reverts("WrongStatus"):
        world.send(sale.escrowed.conclude())
    assert payouts(sale) == (0, [])


def test_the_seller_cannot_cancel_after_the_first_bid(world):
    sale = open_sale(world, [3])
    assert refusal(world, sale.escrowed.cancel(), sale.seller) == "HasBids"
    sale.close()
    assert refusal(world, sale.escrowed.cancel(), sale.seller) == "HasBids"


def test_an_auction_that_does_not_exist_takes_no_call(world):
    escrow, me = world.deployment.escrow, world.anyone.address
    for number in (0, world.node.read(escrow, "auctionCount") + 1):
        for name, *arguments in (
            ["cancel"],
            ["bid", b"", []],
            ["conclude", me],
            ["pay"],
            ["declareDefault"],
        ):
            assert refusal(world, escrow.call(name, number, *arguments)) == "WrongStatus"
        assert refusal(world, escrow.call("withdraw", number, me)) == "NothingOwed"
        assert refusal(world, escrow.call("claimLot", number, me)) == "NoLotToClaim"
