"""The true result is always proved, no other ever is, and a piece tells nothing more."""

from dataclasses import replace
from itertools import combinations, product

import pytest

from tests.crypto.damage import assert_round_trips_or_refuses
from tests.tally.network import Network, Seat, players_of
from tests.tally.pieces import Cartel, Settled
from tests.tally.test_privacy import Tap
from vickrey_chain.crypto import secp256k1
from vickrey_chain.errors import BadInput, FailedCheck
from vickrey_chain.escrow.tally.protocol.messages import Opening
from vickrey_chain.escrow.tally.protocol.preimages import MissingPreimage, PreimageStore
from vickrey_chain.escrow.tally.protocol.short_proof.claim import Claim, FalseClaim
from vickrey_chain.escrow.tally.protocol.short_proof.piece import Piece, piece_size
from vickrey_chain.escrow.tally.protocol.short_proof.prover import make
from vickrey_chain.escrow.tally.protocol.short_proof.verifier import Unproved, verify
from vickrey_chain.escrow.tally.protocol.state import Venue

TOP = 2**64 - 1
SMALL = {
    "outright": ([1, 3, 0], 2, 1),
    "two losers at the price": ([2, 2, 3], 2, 1),
    "a price of 0": ([0, 2, 0], 2, 1),
    "all 0": ([0, 0, 0], 2, 1),
    "a draw": ([2, 1, 2], 2, 1),
    "the highest price": ([3, 3, 1], 2, 1),
    "one bit": ([0, 1, 0], 1, 1),
    "bits that are no power of two": ([7, 4], 3, 1),
    "two units": ([3, 1, 2, 0], 2, 2),
    "a draw for the second unit": ([1, 3, 1, 0], 2, 2),
    "a draw for two of three units": ([0, 1, 0, 0], 1, 3),
    "after an ejection": ([1, 3, 2, 0], 2, 1, [0, 2, 3]),
}
LARGER = {
    "a last 1 at the first digit": ([16, 17, 3], 5, 1),
    "a last 1 after 0s and 1s": ([0b01011, 0b11000, 0b01010], 5, 1),
    "a last 1 in the middle": ([0b10100, 0b10111, 0b11111, 0], 5, 2),
    "the widest margins": ([TOP, 0, 0], 64, 1),
    "the highest price of 64 bits": ([TOP, TOP, 0], 64, 1),
    "the most units": ([1] + [2] * 16, 2, 16),
}
AUCTION = Settled.bidding([6, 4, 3, 0], 3)


def passes(claim, pieces):
    try:
        verify(claim, pieces)
    except Unproved:
        return False
    return True


def every_claim(auction):
    seats = auction.last.active
    subsets = [each for size in range(len(seats) + 1) for each in combinations(seats, size)]
    for price, winners, tied in product(range(2**auction.params.bits + 1), subsets, subsets):
        try:
            yield auction.claiming(price, winners, tied)
        except FalseClaim:
            continue


@pytest.mark.parametrize("name", SMALL)
def test_of_all_prices_winners_and_draws_seats_that_all_collude_prove_only_the_true_one(name):
    auction, proved = Settled.bidding(*SMALL[name]), []
    for claim in every_claim(auction):
        # The losers put in what they may, or else all put in 1.
        tries = [(), claim.remaining] if claim.needs_digit else [()]
        if any(passes(claim, Cartel(auction, claim, ones).pieces()) for ones in tries):
            proved.append(claim)
    assert proved == [auction.claim]
    assert passes(auction.claim, auction.pieces)


@pytest.mark.parametrize("name", LARGER)
def test_a_larger_auction_is_proved(name):
    auction = Settled.bidding(*LARGER[name])
    assert passes(auction.claim, auction.pieces)


def force(players, checkpoint):
    step = players.step(checkpoint, Venue.CHAIN)
    while step.result is None:
        players.play_round(step)
    return step.result


@pytest.mark.parametrize("units", [1, 2])
@pytest.mark.parametrize("forced", range(4))
def test_pieces_follow_the_settled_transcript_after_a_rewind_to_a_forced_step(forced, units):
    players = players_of([0b110, 0b111, 0b001, *[0b111] * (units - 1)], 3, units)
    stale = players.play_until(forced)
    abandoned = Settled(players, stale)
    auction = Settled(players, force(players, stale))
    assert auction.last.epoch == 1 and passes(auction.claim, auction.pieces)
    assert not passes(auction.claim, abandoned.pieces)
    assert passes(abandoned.claim, {seat: abandoned.make(seat) for seat in abandoned.pieces})


def test_a_forced_winner_round_that_ends_at_the_last_winner_gives_all_that_is_needed():
    auction = Settled.bidding([3, 2, 1, 0], 2, units=2)
    step = auction.players.step(auction.last, Venue.CHAIN)
    for seat in (3, 1, 0):
        step.accept(seat, auction.players.provers[seat].message(step))
    pieces = {seat: auction.make(seat, win=step.result) for seat in range(4)}
    assert step.waiting == {2} and passes(auction.claim, pieces)


def test_a_seat_makes_its_piece_from_its_journal_or_else_from_the_relays_history():
    network = Network(players_of([2, 3, 1], 2, 1)).run()
    last, win = network.settlement.last.checkpoint, network.settlement.win
    network.seats[0].restart()
    listener = network.seats[1] = Seat(
        network.params, network.seats[1].held, network.seats[1].prover
    )
    listener.receive(*network.sent)
    listener.epoch.advance(None)
    pieces = {
        seat.prover.seat: make(seat.prover, network.params, seat.store.preimages, last, win)
        for seat in network.seats
    }
    assert passes(Claim.of(network.params, range(3), last, win), pieces)


def test_a_seat_with_no_history_or_no_place_makes_no_piece():
    with pytest.raises(MissingPreimage):
        AUCTION.make(0, preimages=PreimageStore())
    with pytest.raises(BadInput, match="ejected"):
        Settled.bidding([1, 1, 0], 1, remaining=[0, 2]).make(1)


def cut_short(last):
    transcript = AUCTION.players.preimages.earlier(last.seats[0].transcript, 4)
    return replace(last, seats=(last.seats[0]._replace(transcript=transcript), *last.seats[1:]))


FALSE_RESULTS = {
    "not the one that was played": {"settled": replace(AUCTION.last, price=5)},
    "do not show these winners": {"win": replace(AUCTION.win, seat=1)},
    "opening is false": {"win": replace(AUCTION.win, seat=1, lo={1: Opening(1, 5)})},
    "input is not proved": {"settled": replace(AUCTION.last, attempt=1)},
    "too few or too many": {"settled": cut_short(AUCTION.last)},
}


@pytest.mark.parametrize("reason", FALSE_RESULTS)
def test_every_seat_refuses_a_false_result_alike_whatever_it_bid(reason):
    for seat in range(4):
        with pytest.raises(FailedCheck, match=reason):
            AUCTION.make(seat, **FALSE_RESULTS[reason])


@pytest.mark.slow
@pytest.mark.parametrize(
    ("bids", "seat"),
    [([2, 1], 0), ([2, 1], 1), ([1, 1, 0], 0), ([1, 1, 0], 2)],
    ids=["a winner's", "a loser's", "a tied seat's", "one below a draw"],
)
def test_any_changed_byte_of_a_piece_is_refused_with_its_seat_named(bids, seat):
    auction = Settled.bidding(bids, 2)
    data = auction.pieces[seat]
    for at in range(len(data)):
        changed = data[:at] + bytes([data[at] ^ 1]) + data[at + 1 :]
        with pytest.raises(Unproved) as caught:
            verify(auction.claim, auction.pieces | {seat: changed})
        assert caught.value.faults.keys() == {seat}


@pytest.mark.parametrize("seat", [0, 1], ids=["a winner's", "a loser's"])
def test_pieces_round_trip_or_are_refused(seat):
    samples = [AUCTION.pieces[seat]]
    assert_round_trips_or_refuses(samples, lambda data: Piece.decode(AUCTION.claim, seat, data))


@pytest.mark.parametrize(
    ("bids", "units", "sizes"),
    [
        ([9, 5, 0], 1, [1172, 1334, 1334]),
        ([9, 9, 5], 2, [1398, 1398, 1560]),
        ([9, 9, 5], 1, [65, 65, 623]),
        ([9, 0], 1, [623, 623]),
    ],
)
def test_pieces_of_32_bits_have_the_stated_sizes(bids, units, sizes):
    auction = Settled.bidding(bids, 32, units)
    assert [len(data) for data in auction.pieces.values()] == sizes
    assert [piece_size(auction.claim, seat) for seat in auction.pieces] == sizes


@pytest.mark.parametrize(
    ("others", "bids"),
    [([6, 4], range(5)), ([1, 2], range(3, 8)), ([5, 5], range(5))],
    ids=["the price-setter and other losers", "winners", "seats below a draw"],
)
def test_a_piece_takes_the_same_bytes_and_curve_calls_whatever_the_bid(others, bids, monkeypatch):
    tap, seen = Tap(secp256k1.lib), set()
    monkeypatch.setattr(secp256k1, "lib", tap)
    for ticks in bids:
        auction = Settled.bidding([*others, ticks], 3)
        tap.calls.clear()
        seen.add((len(auction.make(2)), tuple(tap.calls)))
    ((_, calls),) = seen
    assert "secp256k1_ec_pubkey_tweak_mul" in calls
