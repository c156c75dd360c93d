from itertools import product

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from vickrey_chain.crypto.safe_prime import SafePrimeGroup
from vickrey_chain.crypto.secp256k1 import CURVE
from vickrey_chain.escrow.ring.protocol import local
from vickrey_chain.escrow.ring.protocol.board import Phase

# Large enough that no two values meet by chance, as they do in the appendix's field.
FIELD = SafePrimeGroup(2**128 - 15449, 5)
each_group = pytest.mark.parametrize("group", [CURVE, FIELD], ids=["curve", "field"])
EDGES = {
    "a tie for first": (4, [12, 3, 12, 11]),
    "a tie for second": (4, [7, 13, 7]),
    "all equal": (3, [5, 5, 5]),
    "all 0": (3, [0, 0, 0]),
    "one bid above 0": (3, [0, 1, 0]),
    "all ones": (3, [7, 7, 7]),
    "all ones against 0": (3, [0, 7, 0]),
    "two bidders": (4, [9, 10]),
    "two bidders, tied": (2, [2, 2]),
    "two bidders at 0": (2, [0, 0]),
}


def check(group, bits, bids):
    board, provers = local.seat_all(group, bits, bids)
    local.play(board, provers)
    *_, price, highest = sorted(bids)
    seats = range(len(bids))
    assert (board.phase, board.price) == (Phase.CLAIMS, price)
    assert [s for s in board.matches if s in seats] == [s for s in seats if bids[s] == price]
    winners = [prover.seat for prover in provers if prover.winning_pieces()]
    assert winners == ([bids.index(highest)] if highest > price else [])


@st.composite
def auctions(draw):
    bits = draw(st.integers(1, 6))
    amounts = st.integers(0, 2**bits - 1)
    pivot = draw(amounts)
    near = st.sampled_from([pivot, pivot ^ 1, 0, 2**bits - 1])
    return bits, draw(st.lists(amounts | near, min_size=2, max_size=5))


@each_group
@pytest.mark.parametrize("name", EDGES)
def test_an_edge_case_has_the_right_price_and_winner(group, name):
    check(group, *EDGES[name])


@each_group
def test_every_auction_of_one_bit_has_the_right_price_and_winner(group):
    for bids in (*product((0, 1), repeat=2), *product((0, 1), repeat=3)):
        check(group, 1, bids)


def test_an_auction_of_64_bits_has_the_right_price_and_winner():
    check(CURVE, 64, [2**64 - 2, 2**63, 2**64 - 1])


@pytest.mark.slow
@each_group
@settings(max_examples=10)
@given(auctions())
def test_any_auction_has_the_right_price_and_winner(group, auction):
    check(group, *auction)
