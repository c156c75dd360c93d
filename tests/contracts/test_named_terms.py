"""A bid that names its terms is placed on those terms or not at all."""

from dataclasses import replace

import pytest

from tests.contracts.sales import BOND, LOT, now, open_sale, refusal, terms_of, undone
from tests.support.world import TIMEOUT
from vickrey_chain.errors import VickreyError
from vickrey_chain.escrow.ledger.terms import Listing

OTHER_OFFERS = {
    "seller": lambda world: {"seller": world.wallet()},
    "currency": lambda world: {"token": world.deploy_mock("PlainToken")},
    "closes_at": lambda world: {"closes_at": now(world) + 3 * TIMEOUT},
    "timeout": lambda world: {"timeout": 1},
    "protocol": lambda world: {"protocol": "ring"},
    "bits": lambda world: {"bits": 5},
    "lowest_wins": lambda world: {"lowest_wins": True},
    "reserve": lambda world: {"reserve": 10**6},
    "tick": lambda world: {"tick": 11},
    "bond": lambda world: {"bond": BOND + 1},
    "pay_within": lambda world: {"pay_within": TIMEOUT},
    "hashes_only": lambda world: {"hashes_only": True},
    "lot_token": lambda world: {"lot": world.deploy_mock("Collectible")},
    "lot_id": lambda world: {"lot_id": LOT + 1},
    "penalty": lambda world: {"penalty": 1},
    "units": lambda world: {"units": 2},
    "title": lambda world: {"listing": Listing(title="Nothing")},
    "description": lambda world: {"listing": Listing(description="Nothing")},
    "relay": lambda world: {"listing": Listing(relay="nats://127.0.0.1:1")},
    "invited": lambda world: {"listing": Listing(invited=(world.anyone.address,))},
}


@pytest.fixture
def orphan(world):
    """An offer, and its sale and a bid in it, whose creation a reorganisation has undone."""
    offer = {"seller": world.wallet(), "closes_at": now(world) + 2 * TIMEOUT, "lot_id": LOT}
    with undone(world):
        sale = open_sale(world, **offer)
        _, bid = sale.bid_call(world.anyone, 3)
    return offer, sale, bid


def test_every_term_is_among_the_other_offers(world):
    assert {*vars(terms_of(world)), *vars(Listing())} <= OTHER_OFFERS.keys()


@pytest.mark.parametrize("differs", OTHER_OFFERS)
def test_a_bid_reverts_in_another_auction_that_took_the_number(world, orphan, differs):
    offer, sale, bid = orphan
    other = open_sale(world, **offer | OTHER_OFFERS[differs](world))
    assert other.escrowed.number == sale.escrowed.number
    assert refusal(world, bid) == "WrongTerms"


def test_a_bid_waits_for_its_own_auction_to_be_created_again(world, orphan):
    offer, _, bid = orphan
    assert refusal(world, bid) == "WrongTerms"
    again = open_sale(world, **offer)
    world.send(bid)
    assert again.snapshot().bidders == [world.anyone.address]


def test_the_client_notices_that_only_the_penalty_has_changed(world, orphan):
    offer, sale, _ = orphan
    world.node.request("evm_mine", [])
    open_sale(world, **offer, penalty=1)
    with pytest.raises(VickreyError, match="other terms"):
        sale.snapshot()


def test_the_hash_is_of_what_the_client_shows_and_never_the_escrows(world):
    escrowed = open_sale(world, penalty=5).escrowed
    held = world.node.read(escrowed.escrow, "termsHash", escrowed.number)
    assert escrowed.terms_hash == held
    escrowed.terms = replace(escrowed.terms, reserve=1)
    assert escrowed.terms_hash != held


def test_a_listing_that_is_not_utf_8_can_be_named(world):
    escrow, marker = world.deployment.escrow, "?" * 8
    call = escrow.call("create", terms_of(world).to_abi(), (marker, "", "", []))
    world.send(replace(call, data=call.data.replace(marker.encode(), b"\xff" * 8)))
    escrowed = world.chain.auctions(world.contract, limit=1)[0]._core.escrowed
    assert "\ufffd" in escrowed.listing.title
    assert escrowed.terms_hash == world.node.read(escrow, "termsHash", escrowed.number)


def test_the_call_that_names_no_terms_still_bids_and_asks_for_no_payout(world):
    sale, wallet = open_sale(world, penalty=5), world.wallet()
    world.send(sale.unnamed_bid_call(wallet, 3)[1], wallet)
    assert sale.snapshot().bidders == [wallet.address]
    assert not sale.escrowed.asks_for_payout(wallet.address)
