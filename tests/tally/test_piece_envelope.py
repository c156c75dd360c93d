from dataclasses import replace

import pytest

from tests.crypto.damage import assert_round_trips_or_refuses
from tests.tally.network import Network
from tests.tally.pieces import Settled
from vickrey_chain.errors import Malformed
from vickrey_chain.escrow.tally.protocol.envelope import Inbox
from vickrey_chain.escrow.tally.protocol.short_proof.envelope import Collector, PieceEnvelope
from vickrey_chain.escrow.tally.protocol.short_proof.verifier import verify

AUCTION = Settled.bidding([2, 1, 3, 3], 2, remaining=[0, 1, 2])
PARAMS, LAST = AUCTION.params, AUCTION.last


def envelope(seat=1, piece=None, seats_hash=LAST.seats_hash, signer=None, params=PARAMS):
    key = AUCTION.players.provers[seat if signer is None else signer].bid.signer
    piece = AUCTION.pieces[1] if piece is None else piece
    return bytes(PieceEnvelope(seat, seats_hash, piece).signed(params, key))


def pieces_in(collector):
    return {seat: each.piece for seat, each in collector.envelopes(LAST).items()}


NOT_ENVELOPES = {
    "nothing": b"",
    "no piece": envelope(piece=b""),
    "more than any piece": envelope(piece=AUCTION.pieces[1] + b"\0"),
    "another version": b"\x82" + envelope()[1:],
    "a seat past the last": envelope(seat=4, signer=0),
    "an envelope of play": Network(AUCTION.players).seats[0].advance()[0],
}


@pytest.mark.parametrize("name", NOT_ENVELOPES)
def test_what_is_no_pieces_envelope_is_refused(name):
    with pytest.raises(Malformed):
        PieceEnvelope.decode(PARAMS, NOT_ENVELOPES[name])
    assert Collector(PARAMS).add(NOT_ENVELOPES[name]) is None


def test_envelopes_round_trip_or_are_refused():
    assert_round_trips_or_refuses([envelope()], lambda data: PieceEnvelope.decode(PARAMS, data))


def test_an_inbox_ignores_a_piece():
    inbox = Inbox(PARAMS)
    assert inbox.add(envelope()) is None and len(inbox) == 0


def test_pieces_that_come_before_the_settlement_is_seen_make_up_the_proof():
    collector = Collector(PARAMS)
    for seat, piece in AUCTION.pieces.items():
        assert collector.add(envelope(seat, piece)).piece == piece
    collector.expect(LAST)
    assert pieces_in(collector) == AUCTION.pieces
    verify(AUCTION.claim, pieces_in(collector))


def test_a_seats_first_piece_stays():
    collector = Collector(PARAMS)
    first = collector.add(envelope())
    assert collector.add(envelope()) is collector.add(envelope(piece=AUCTION.make(1))) is None
    assert collector.envelopes(LAST) == {1: first}


def test_pieces_of_an_ejected_seat_or_for_another_checkpoint_are_left_out():
    collector = Collector(PARAMS)
    assert collector.add(envelope(seat=3)) and collector.add(envelope(seats_hash=bytes(32)))
    assert pieces_in(collector) == {}


def test_nobody_can_take_a_seats_place():
    collector = Collector(PARAMS)
    assert collector.add(envelope(signer=0)) is None
    assert collector.add(envelope()) is not None


def test_an_envelope_from_another_auction_is_junk_even_with_the_same_keys():
    elsewhere = replace(PARAMS, place=replace(PARAMS.place, auction=2))
    assert Collector(PARAMS).add(envelope(params=elsewhere)) is None, "the cheat got through"


def test_the_signature_covers_every_byte():
    collector, data = Collector(PARAMS), envelope()
    for at in range(len(data)):
        collector.add(data[:at] + bytes([data[at] ^ 1]) + data[at + 1 :])
    assert len(collector) == 0


@pytest.mark.parametrize(("expected", "kept"), [(False, [0]), (True, [0, 1])])
def test_a_seat_that_floods_pushes_out_only_its_own_and_never_an_expected_piece(expected, kept):
    collector = Collector(PARAMS)
    if expected:
        collector.expect(LAST)
    collector.add(envelope(seat=0))
    collector.add(envelope(seat=1))
    for number in range(20):
        collector.add(envelope(seats_hash=number.to_bytes(32)))
    assert list(pieces_in(collector)) == kept and len(collector) == 4 + len(kept)
