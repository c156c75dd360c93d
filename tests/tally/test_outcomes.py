from itertools import product

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from tests.support.tally import Players
from tests.tally.network import assert_right
from vickrey_chain.crypto.hashing import digest, tag
from vickrey_chain.escrow.tally.protocol.state import Checkpoint

TOP = 2**64 - 1
EDGES = {
    "a tie for first": (8, [200, 17, 200, 199]),
    "a tie for second": (8, [77, 201, 77, 3]),
    "all equal": (5, [21] * 5),
    "all 0": (5, [0] * 3),
    "one bid above 0": (5, [0, 1, 0]),
    "all ones": (5, [31] * 3),
    "all ones against 0": (5, [0, 31]),
    "one bit": (1, [0, 1, 0]),
    "one bit, tied": (1, [1, 0, 1]),
    "64 bits, won at the last": (64, [TOP - 1, TOP]),
    "64 bits, won at the first": (64, [2**63, 2**63 - 1, 0]),
    "the most seats": (1, [0] * 127 + [1]),
}


def check(bids, bits):
    assert_right(Players.bidding(bids, bits).play_all(), dict(enumerate(bids)))


@st.composite
def auctions(draw):
    bits = draw(st.integers(1, 10))
    amounts = st.integers(0, 2**bits - 1)
    # Bids that are drawn alone rarely tie or share a long prefix.
    pivot = draw(amounts)
    near = st.sampled_from([pivot, pivot ^ 1, 0, 2**bits - 1])
    return bits, draw(st.lists(amounts | near, min_size=3, max_size=6))


@pytest.mark.slow
@pytest.mark.parametrize(("seats", "bits"), [(2, 3), (3, 2), (4, 2)])
def test_every_small_auction_has_the_right_price_and_winner(seats, bits):
    for bids in product(range(2**bits), repeat=seats):
        check(bids, bits)


@pytest.mark.parametrize("name", EDGES)
def test_an_edge_case_has_the_right_price_and_winner(name):
    bits, bids = EDGES[name]
    check(bids, bits)


@settings(max_examples=15)
@given(auctions())
def test_a_larger_auction_has_the_right_price_and_winner(auction):
    bits, bids = auction
    check(bids, bits)


@settings(max_examples=15)
@given(auctions(), st.data())
def test_the_bids_of_ejected_seats_count_for_nothing(auction, data):
    bits, bids = auction
    seats = st.sampled_from(range(len(bids)))
    remaining = sorted(data.draw(st.sets(seats, min_size=2, max_size=len(bids) - 1)))
    players = Players.bidding(bids, bits)
    settlement = players.play_all(Checkpoint.first(players.params, 1, 1, remaining))
    assert_right(settlement, {seat: bids[seat] for seat in remaining})


def test_a_tie_is_drawn_from_the_seeds_of_the_tied_seats():
    for _ in range(8):
        players = Players.bidding([1, 1, 0, 1, 1], 1)
        win = players.play_all(Checkpoint.first(players.params, 1, 1, [0, 2, 3, 4])).win
        seeds = [p.bid.seed if p.seat in (0, 3, 4) else bytes(32) for p in players.provers]
        assert win.seat == [0, 3, 4][int.from_bytes(digest(tag("tie"), *seeds)) % 3]
