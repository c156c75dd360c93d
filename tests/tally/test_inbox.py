from itertools import product

import pytest

from tests.support.tally import Players
from vickrey_chain.errors import Cheated, Malformed
from vickrey_chain.escrow.tally.protocol.envelope import Envelope, Inbox
from vickrey_chain.escrow.tally.protocol.messages import message_size
from vickrey_chain.escrow.tally.protocol.state import Round, Slot, Venue

BITS = 2
PLAYERS = Players.bidding([1, 2], BITS)
PARAMS = PLAYERS.params
ROUNDS_OF_PLAY = 1 + 4 * BITS + 2


def envelope(attempt=0, epoch=0, step=1, round_=Round.PAIR, seat=1, filler=0, signer=1):
    slot = Slot(attempt, epoch, Venue.RELAY, step, round_)
    message = bytes([filler]) * message_size(round_, BITS)
    unsigned = Envelope(slot, seat, bytes(32), bytes(64 * round_.begins_step), message)
    return bytes(unsigned.signed(PARAMS, PLAYERS.provers[signer].bid.signer))


NOT_ENVELOPES = {
    "nothing": b"",
    "a head cut short": envelope()[:43],
    "another version": b"\2" + envelope()[1:],
    "a digit's round in the setup": envelope(step=0),
    "a setup in a digit": envelope(round_=Round.SETUP),
    "an opening in a digit": envelope(step=BITS, round_=Round.OPEN_LO),
    "a digit past the last": envelope(step=BITS + 1),
    "a step past the winner's": envelope(step=BITS + 2, round_=Round.OPEN_LO),
    "a seat past the last": envelope(seat=2),
    "a byte too few": envelope()[:-1],
    "a byte too many": envelope() + b"\0",
}


@pytest.mark.parametrize("name", NOT_ENVELOPES)
def test_what_is_no_envelope_of_this_auction_is_refused(name):
    with pytest.raises(Malformed):
        Envelope.decode(PARAMS, NOT_ENVELOPES[name])
    assert Inbox(PARAMS).add(NOT_ENVELOPES[name]) is None


def test_an_envelope_is_kept_once():
    inbox = Inbox(PARAMS)
    kept = inbox.add(envelope())
    assert bytes(kept) == envelope() and inbox.at(kept.slot) == {1: kept}
    assert inbox.add(envelope()) is None and len(inbox) == 1


def test_a_second_envelope_for_a_slot_names_its_seat_and_the_first_stays():
    inbox = Inbox(PARAMS)
    first = inbox.add(envelope())
    with pytest.raises(Cheated, match=r"seat 1, digit 1, round 2 .*two different messages"):
        inbox.add(envelope(filler=1))
    assert inbox.at(first.slot) == {1: first}


def test_nobody_can_take_a_seats_place_or_frame_it():
    inbox, forged = Inbox(PARAMS), envelope(filler=1, signer=0)
    assert inbox.add(forged) is None
    assert inbox.add(envelope()) is not None
    assert inbox.add(forged) is None


def test_the_signature_covers_every_byte():
    inbox, data = Inbox(PARAMS), envelope(round_=Round.INPUT)
    for at in range(len(data)):
        inbox.add(data[:at] + bytes([data[at] ^ 1]) + data[at + 1 :])
    assert len(inbox) == 0


def test_only_this_attempt_and_the_next_are_kept_up_to_the_next_epoch():
    inbox = Inbox(PARAMS)
    inbox.expect(attempt=2, first_epoch=3, epoch=4)
    kept = {when for when in product(range(6), range(8)) if inbox.add(envelope(*when))}
    assert kept == set(product((2, 3), (3, 4, 5)))

    inbox.expect(attempt=3, first_epoch=5, epoch=5)
    assert len(inbox) == 1 and inbox.at(Slot(3, 5, Venue.RELAY, 1, Round.PAIR))


def test_a_seat_that_floods_fills_only_its_own_slots():
    inbox, named = Inbox(PARAMS), set()
    times = (0, 1, 2, 2**32 - 1)
    for flood in product(times, times, (*range(BITS + 3), 255), Round, (0, 1), (0, 1)):
        try:
            inbox.add(envelope(*flood))
        except Cheated as cheated:
            named.add(cheated.seat)
    assert len(inbox) == 2 * 2 * ROUNDS_OF_PLAY  # attempts, epochs
    assert named == {1}
