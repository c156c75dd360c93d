"""Each parser reads the one encoding of a value, and refuses all else."""

import pytest
from hypothesis import given
from hypothesis import strategies as st

from tests.crypto.damage import assert_round_trips_or_refuses
from tests.support.tally import Players
from tests.tally.network import Network
from vickrey_chain.crypto.secp256k1 import ORDER
from vickrey_chain.errors import Malformed
from vickrey_chain.escrow.tally.protocol.envelope import Envelope
from vickrey_chain.escrow.tally.protocol.messages import Frame, Opening, Proved, message_size
from vickrey_chain.escrow.tally.protocol.state import Round, Venue

BITS = 2
NETWORK = Network(Players.bidding([2, 2], BITS)).run()
ENVELOPES = [NETWORK.open(data) for data in NETWORK.sent]
each_round = pytest.mark.parametrize("round_", Round, ids=lambda round_: round_.name)


def messages_of(round_):
    return [envelope.message for envelope in ENVELOPES if envelope.slot.round is round_]


def decode(round_, data):
    if round_ >= Round.OPEN_LO:
        return Opening.decode(round_, data)
    return Proved.decode(round_, BITS, data)


def join(frames):
    return b"".join(map(bytes, frames))


@each_round
def test_messages_round_trip_or_are_refused(round_):
    assert_round_trips_or_refuses(messages_of(round_), lambda data: decode(round_, data))


@each_round
def test_a_message_with_a_whole_scalar_more_or_less_is_refused(round_):
    message = messages_of(round_)[0]
    assert len(message) == message_size(round_, BITS)
    for data in (message + bytes(32), message[:-32]):
        with pytest.raises(Malformed, match="bytes, not"):
            decode(round_, data)


def test_an_openings_randomness_has_one_encoding():
    with pytest.raises(Malformed, match="not below"):
        Opening.decode(Round.OPEN_LO, bytes(Opening(0, ORDER)))


def test_envelopes_round_trip_or_are_refused():
    assert_round_trips_or_refuses(NETWORK.sent, lambda data: Envelope.decode(NETWORK.params, data))


def test_records_round_trip_or_are_refused():
    frames = [Frame(n, Venue(n % 2), each.message) for n, each in enumerate(ENVELOPES)]
    assert_round_trips_or_refuses([join(frames), join(frames[-2:])], Frame.decode_all, join)


@given(st.lists(st.builds(Frame, st.integers(0, 2**32 - 1), st.sampled_from(Venue), st.binary())))
def test_any_frames_are_read_back(frames):
    assert Frame.decode_all(join(frames)) == frames


def test_a_record_that_ends_within_a_frame_is_refused():
    record = bytes(Frame(1, Venue.CHAIN, b"message"))
    for end in range(1, len(record)):
        with pytest.raises(Malformed, match="cut short"):
            Frame.decode_all(record + record[:end])


def test_a_frame_of_an_unknown_venue_is_refused():
    with pytest.raises(Malformed, match="unknown venue"):
        Frame.decode_all(bytes(Frame(1, 2, b"message")))
