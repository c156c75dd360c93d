"""The ring's last phase: openings, claims and concessions."""

from dataclasses import replace
from itertools import permutations

import pytest

from tests.contracts.sales import (
    open_sale,
    price_at,
    refusal,
    result,
)
from tests.contracts.scripted_ring import (
    ScriptedRing,
    answers,
    assert_void,
    expire,
    scripted,
    send,
    verdict,
)
from vickrey_chain.crypto import pedersen
from vickrey_chain.crypto.secp256k1 import ORDER, G
from vickrey_chain.escrow.ledger.terms import Status
from vickrey_chain.escrow.ring.protocol.board import Phase, hash_key_pieces
from vickrey_chain.escrow.ring.protocol.entry import knows_opening, make_entry
from vickrey_chain.escrow.seat.entry import draw


@pytest.mark.parametrize("order", list(permutations(range(3))), ids=str)
def test_the_last_answer_settles_in_any_order(world, order):
    ring = scripted(world).play_until()
    for seat in order:
        assert ring.sale.stored().status is Status.OPEN
        send(ring, answers(ring)[seat], seat)
    assert result(ring.sale) == (Status.SETTLED, 1, price_at(1))


def test_an_opening_and_a_claim_settle_at_the_deadline_if_a_seat_is_silent(world):
    ring = scripted(world).play_until()
    send(ring, ring.opening(0), 0)
    send(ring, ring.claim(1), 1)
    expire(ring.sale)
    assert result(ring.sale) == (Status.SETTLED, 1, price_at(1))


@pytest.mark.parametrize("seat", [0, 1], ids=["an opening", "a claim"])
@pytest.mark.parametrize("concede", [True, False], ids=["others concede", "others are silent"])
def test_an_opening_or_a_claim_alone_is_void(world, seat, concede):
    ring = scripted(world).play_until()
    send(ring, answers(ring)[seat], seat)
    if concede:
        for other in (1 - seat, 2):
            send(ring, ring.concession(), other)
    else:
        expire(ring.sale)
    assert_void(ring.sale)


def test_a_claim_beats_any_number_of_openings(world):
    ring = scripted(world, [1, 2, 1], matches=[0, 2]).play_until()
    for seat in (0, 2):
        send(ring, ring.opening(seat), seat)
    send(ring, ring.claim(1), 1)
    assert result(ring.sale) == (Status.SETTLED, 1, price_at(1))


def test_with_two_bidders_no_answer_is_awaited_from_the_third_seat(world):
    ring = scripted(world, [1, 2]).play_until()
    send(ring, ring.opening(0), 0)
    send(ring, ring.claim(1), 1)
    assert result(ring.sale) == (Status.SETTLED, 1, price_at(1))


def test_a_tie_is_drawn_by_the_seeds_of_those_who_opened(world):
    for _ in range(3):
        ring = scripted(world, [1, 1, 0, 1, 1, 1], 1, [0, 1, 3, 4, 5], []).play_until()
        opened = [0, 3, 4, 5]
        for seat in opened:
            send(ring, ring.opening(seat), seat)
        expire(ring.sale)

        seeds = [bid.seed if s in opened else bytes(32) for s, bid in enumerate(ring.sale.bids)]
        assert result(ring.sale) == (Status.SETTLED, draw(opened, seeds), price_at(1))


def test_only_a_bid_that_equals_the_price_opens_it_and_with_its_own_seed(world):
    ring = scripted(world, [1, 2, 1], matches=[0, 1]).play_until()
    assert verdict(ring, ring.opening(1), 1) == "WrongOpening"
    assert verdict(ring, ring.opening(0), 2) == "WrongOpening"
    shifted = ring.sale.bids[1].member.commitment - G  # would open a bid of 2 to the price of 1
    assert verdict(ring, ring.opening(1, blinded=shifted), 1) == "WrongOpening"
    assert verdict(ring, ring.opening(0, seed=bytes(32)), 0) == "WrongSeed"
    assert verdict(ring, ring.opening(0), 0) is None
    assert verdict(ring, ring.opening(2), 2) is None  # though the rings did not match it


def test_a_blinding_has_one_encoding(world):
    sale, wallet = open_sale(world, [2], protocol="ring", bits=2), world.wallet()
    bid, _ = sale.bid_call(wallet, 1)
    bid.blinding, bid.member = 5, replace(bid.member, commitment=pedersen.commit(1, 5))
    entry = make_entry(bid)
    world.send(sale.escrowed.bid(bytes(entry), entry.hints(knows_opening)), wallet)
    sale.wallets.append(wallet)
    sale.bids.append(bid)
    sale.close()

    ring = ScriptedRing(sale, 1, [1]).play_until()
    assert verdict(ring, ring.opening(1, blinding=5 + ORDER), 1) == "WrongOpening"
    assert verdict(ring, ring.opening(1), 1) is None


@pytest.mark.parametrize("first", range(3), ids=["opening", "claim", "concession"])
def test_only_a_seat_answers_and_only_once(world, first):
    ring = scripted(world, winners=[0]).play_until()
    calls = [ring.opening(0), ring.claim(0), ring.concession()]
    assert refusal(world, calls[first]) == "NotSeated"
    send(ring, calls[first], 0)
    assert {verdict(ring, call, 0) for call in calls} == {"AlreadyPosted"}


def test_a_claim_needs_the_pieces_that_were_hashed_and_they_must_add_up(world):
    ring = scripted(world, winners=[1]).play_until()
    assert verdict(ring, ring.claim(2), 2) == "WrongKey"
    assert verdict(ring, ring.claim(1), 2) == "WrongKey"
    assert verdict(ring, ring.claim(1, [G, 2 * G, 3 * G]), 1) == "WrongKey"
    for pieces in ([3 * G, 3 * G], [2 * G, 2 * G, G, G]):
        assert verdict(ring, ring.claim(1, pieces), 1) == "WrongLength"
    assert verdict(ring, ring.claim(1), 1) is None


def test_a_seat_that_copies_the_winners_hashes_cannot_copy_its_claim(world):
    ring = scripted(world).play_until(Phase.COMMITMENTS)
    send(ring, ring.call(2, key_hashes=[hash_key_pieces(1, ring.pieces(1))] * 2), 2)
    ring.post(0)
    ring.post(1)
    ring.phase = Phase.SUMS
    assert verdict(ring.play_until(), ring.claim(1), 2) == "WrongKey"


def test_two_claims_void_the_auction(world):
    ring = scripted(world, winners=[1, 2]).play_until()
    send(ring, ring.opening(0), 0)
    for seat in (1, 2):
        send(ring, ring.claim(seat), seat)
    assert_void(ring.sale)


def test_a_price_of_all_ones_has_no_sole_winner(world):
    ring = scripted(world, [3, 3, 0], 3, [0, 1]).play_until()
    assert verdict(ring, ring.claim(1), 1) == "NoZeroDigit"
