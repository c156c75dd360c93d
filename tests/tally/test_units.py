"""Several units: the price, the winners, the draw, and what the relay sees of them."""

from collections import Counter
from dataclasses import replace
from functools import cache
from itertools import combinations, permutations, product
from random import Random

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from tests.support.tally import PLACE
from tests.tally.network import Network, assert_right, players_of
from vickrey_chain.crypto import sigma
from vickrey_chain.crypto.elgamal import PLAIN_ZERO
from vickrey_chain.errors import BadInput, FailedCheck
from vickrey_chain.escrow.seat.bid import SecretBid
from vickrey_chain.escrow.seat.entry import draw, draw_several
from vickrey_chain.escrow.tally.protocol.messages import Opening
from vickrey_chain.escrow.tally.protocol.state import MAX_UNITS, Checkpoint, Round, Slot, Venue

SIZES = [(3, 2, 1), (3, 2, 2), (4, 2, 2), (4, 2, 3), (5, 1, 3)]
TOP = 2**64 - 1
EDGES = {
    "a draw for the last unit": (4, 3, [9, 12, 9, 15, 2]),
    "a draw for two units": (4, 3, [9, 12, 9, 9, 2]),
    "equal winners and no draw": (4, 2, [12, 9, 12, 9]),
    "all equal": (3, 2, [5] * 4),
    "all 0": (3, 3, [0] * 4),
    "all ones": (3, 2, [7] * 3),
    "fewer bids above 0 than units": (3, 3, [0, 7, 0, 0, 0]),
    "64 bits": (64, 2, [TOP, TOP - 2, TOP - 1]),
    "the most units": (1, MAX_UNITS, [1] * (MAX_UNITS + 1)),
    "the most units, won outright": (1, MAX_UNITS, [0] + [1] * MAX_UNITS),
}


@cache
def bid_of(seat, ticks):
    return SecretBid.new(bytes([seat + 1]) * 32, PLACE, ticks)


def check(bids, bits, units):
    players = players_of([bid_of(*each) for each in enumerate(bids)], bits, units)
    assert_right(players.play_all(), dict(enumerate(bids)), units)


@st.composite
def auctions(draw):
    bits, units = draw(st.integers(1, 6)), draw(st.integers(2, 4))
    amounts = st.integers(0, 2**bits - 1)
    # Bids that are drawn alone rarely tie at the margin or share a long prefix.
    pivot = draw(amounts)
    near = st.sampled_from([pivot, pivot, pivot ^ 1, 0, 2**bits - 1])
    return bits, units, draw(st.lists(amounts | near, min_size=units + 2, max_size=7))


@pytest.mark.slow
@pytest.mark.parametrize(("seats", "bits", "units"), SIZES)
def test_every_small_auction_has_the_right_price_and_winners(seats, bits, units, monkeypatch):
    """Proofs take most of the time, and no sum depends on one. The next test has them."""
    monkeypatch.setattr(sigma, "prove", lambda *args: sigma.Proof(0, (0,) * len(args[-1])))
    monkeypatch.setattr(sigma, "verify", lambda *_: True)
    for bids in product(range(2**bits), repeat=seats):
        check(bids, bits, units)


@pytest.mark.parametrize(("seats", "bits", "units"), SIZES[1:])
def test_every_small_set_of_bids_is_proved_in_some_order(seats, bits, units):
    random = Random(0)
    for bids in sorted({tuple(sorted(each)) for each in product(range(2**bits), repeat=seats)}):
        check(random.sample(bids, seats), bits, units)


@pytest.mark.parametrize("name", EDGES)
def test_an_edge_case_has_the_right_price_and_winners(name):
    bits, units, bids = EDGES[name]
    check(bids, bits, units)


@settings(max_examples=12)
@given(auctions())
def test_a_larger_auction_has_the_right_price_and_winners(auction):
    bits, units, bids = auction
    check(bids, bits, units)


@settings(max_examples=8)
@given(auctions(), st.data())
def test_the_bids_of_ejected_seats_count_for_nothing(auction, data):
    bits, units, bids = auction
    seats = st.sampled_from(range(len(bids)))
    remaining = sorted(data.draw(st.sets(seats, min_size=units + 1, max_size=len(bids) - 1)))
    players = players_of(bids, bits, units)
    settlement = players.play_all(Checkpoint.first(players.params, 1, 1, remaining))
    assert_right(settlement, {seat: bids[seat] for seat in remaining}, units)


@pytest.mark.parametrize(("tied", "units"), [([0, 2, 3, 5], 2), ([0, 1, 2, 4, 5], 3)])
def test_every_set_of_tied_seats_is_drawn_as_often(tied, units):
    random, runs = Random(0), 6000
    draws = (
        draw_several(tied, [random.randbytes(32) for _ in range(6)], units) for _ in range(runs)
    )
    counts = Counter(tuple(sorted(each)) for each in draws)
    assert counts.keys() == set(combinations(tied, units))
    expected = runs / len(counts)
    # Chi-squared, with at most 9 degrees of freedom: a fair draw passes 999 times in 1,000.
    assert sum((count - expected) ** 2 / expected for count in counts.values()) < 27.9


def test_a_draw_begins_as_that_for_one_unit_and_takes_only_the_tied_seats_seeds():
    random = Random(0)
    for _ in range(50):
        seeds = [random.randbytes(32) for _ in range(5)]
        drawn = draw_several([4, 0, 3, 1], seeds, 3)
        assert drawn[0] == draw([0, 1, 3, 4], seeds)
        assert drawn == draw_several([0, 1, 3, 4], [*seeds[:2], bytes(32), *seeds[3:]], 3)


def test_the_seed_of_a_seat_above_the_price_does_not_count():
    players = players_of([0, 1, 0, 0, 0, 0, 0], 1, 4)
    seeds = [prover.bid.seed for prover in players.provers]
    drawn = draw_several([0, 2, 3, 4, 5, 6], seeds, 3)
    assert players.play_all().win.winners == sorted([1, *drawn])


@pytest.mark.parametrize("order", permutations(range(3)), ids=str)
def test_the_round_of_lo_ends_at_the_last_winners_opening(order):
    players = players_of([1, 0, 1], 1, 2)
    step = players.step(players.play_until(2), Venue.CHAIN)
    for seat in order:
        step.accept(seat, players.provers[seat].message(step))
        assert (step.result is None) == bool(step.waiting & {0, 2})
    assert (step.result.winners, sorted(step.result.lo), step.result.hi) == ([0, 2], [0, 2], {})


def test_a_signed_state_with_fewer_tied_seats_than_units_has_no_winners():
    players = players_of([1, 1, 1], 1, 2)
    last, preimages = players.play_until(2), players.preimages
    behind = preimages.holding(last.seats[1].holding)._replace(hi=PLAIN_ZERO)
    seats = last.seats[0], last.seats[1]._replace(holding=preimages.put(bytes(behind)))
    step = players.step(replace(last, seats=seats))
    players.play_round(step)
    step.accept(0, players.provers[0].message(step))
    with pytest.raises(FailedCheck, match="too few bid the price"):
        step.accept(1, bytes(Opening(0, 0, players.provers[1].bid.seed)))


def traffic(bids):
    network = Network(players_of(bids, 3, 2)).run()
    assert_right(network.settlement, dict(enumerate(bids)), 2)
    return [(network.open(data).slot, network.open(data).seat, len(data)) for data in network.sent]


@pytest.mark.parametrize(
    ("runs", "winner_rounds"),
    [
        ([[5, 7, 4, 0], [7, 5, 4, 0], [6, 6, 4, 3], [5, 7, 2, 4], [5, 7, 4, 4]], 1),
        ([[5, 4, 4, 0], [7, 4, 4, 0], [5, 4, 4, 3]], 2),
    ],
    ids=["outright", "with a draw"],
)
def test_the_relay_sees_the_same_traffic_whatever_the_winners_and_losers_bid(runs, winner_rounds):
    expected, *others = map(traffic, runs)
    assert len(expected) == 4 * (1 + 3 * 5 + winner_rounds)
    assert all(each == expected for each in others)


def test_later_pair_rounds_are_numbered_and_named_after_the_seven_kinds():
    rounds = players_of([0], 1, MAX_UNITS).params.digit_rounds
    assert rounds == (2, 3, *range(8, 23), 4, 5)
    assert all(Round(int(each)) is each for each in rounds)
    assert [each.pair_number for each in rounds] == [0, *range(1, 17), 0, 0]
    assert [each.kind for each in rounds] == [2, *[3] * 16, 4, 5]
    assert Slot(0, 0, Venue.RELAY, 5, Round(9)).describe() == "digit 5, round 2 (pair 3)"


@pytest.mark.parametrize("number", [0, 23, "8"])
def test_no_other_number_is_a_round(number):
    with pytest.raises(ValueError, match="not a valid Round"):
        Round(number)


@pytest.mark.parametrize("units", [0, MAX_UNITS + 1])
def test_an_auction_has_from_1_to_16_units(units):
    with pytest.raises(BadInput, match="from 1 to 16 units"):
        players_of([0], 1, units)
