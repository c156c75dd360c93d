import secrets
from dataclasses import replace

import pytest
from nacl.exceptions import CryptoError

from tests.crypto.damage import assert_round_trips_or_refuses, damaged
from tests.ring.seats import Seats
from tests.support.tally import PLACE
from vickrey_chain.crypto.secp256k1 import G
from vickrey_chain.escrow.ring.protocol import transfer
from vickrey_chain.escrow.ring.protocol.courier import Letter
from vickrey_chain.escrow.ring.protocol.entry import params_of, players
from vickrey_chain.escrow.ring.protocol.mail import Mail
from vickrey_chain.escrow.ring.protocol.params import Kind, Label
from vickrey_chain.escrow.seat.bid import SecretBid

BITS = 2
BIDS = [SecretBid.new(secrets.token_bytes(32), PLACE, ticks) for ticks in (2, 1, 3)]
SEATS = Seats(BIDS, BITS).play()
SENDER, RECIPIENT, THIRD = SEATS.mails
LETTER = Letter(Label(Kind.INPUTS, 1, 1, 0), 1, b"for seat 1 alone")


def signed_by(seat, body):
    return body + BIDS[seat].signer.sign(SENDER._digest(body))


def test_a_ring_plays_through_the_mail_and_only_its_recipient_opens_a_letter():
    assert SEATS.board.price == 2
    for sealed, letter in SEATS.letters.items():
        opened = [mail.open(sealed) for mail in SEATS.mails]
        assert opened == [letter if seat == letter.recipient else None for seat in range(3)]
        assert letter.payload[:32] not in sealed


def test_no_key_that_a_third_seat_has_opens_the_box():
    sealed = SENDER.seal(LETTER)
    head, box = sealed[:6], sealed[6:-64]
    assert RECIPIENT._box(0, head).decrypt(box) == LETTER.payload
    for peer in range(3):
        with pytest.raises(CryptoError):
            THIRD._box(peer, head).decrypt(box)


def test_the_same_letter_never_looks_the_same():
    assert SENDER.seal(LETTER)[30:-64] != SENDER.seal(LETTER)[30:-64]


def test_a_letter_that_its_sender_did_not_sign_is_junk():
    body = SENDER.seal(LETTER)[:-64]
    assert [RECIPIENT.open(signed_by(seat, body)) for seat in range(3)] == [LETTER, None, None]


@pytest.mark.parametrize(
    "head",
    [(1, 7, 0, 1, 0, 1), (1, 8, 1, 1, 0, 1), (1, 7, 1, 2, 0, 1), (1, 7, 1, 1, 2, 1)],
    ids=["digit", "kind", "hop", "sender"],
)
def test_a_box_under_another_head_is_junk_even_if_signed(head):
    box = SENDER.seal(LETTER)[6:-64]
    assert RECIPIENT.open(signed_by(head[4], bytes(head) + box)) is None


@pytest.mark.parametrize("box", [b"", bytes(23), bytes(39), bytes(80)], ids=len)
def test_a_signed_letter_with_no_box_in_it_is_junk(box):
    assert RECIPIENT.open(signed_by(0, SENDER.seal(LETTER)[:6] + box)) is None


NO_SUCH_LETTER = {
    "version": ((2, Kind.INPUTS, 0, 1, 0, 1), 1),
    "kind 0": ((1, 0, 0, 1, 0, 1), 1),
    "kind past the last": ((1, max(Kind) + 1, 0, 1, 0, 1), 1),
    "digit": ((1, Kind.INPUTS, BITS, 1, 0, 1), 1),
    "digit of a key": ((1, Kind.KEY, 1, 1, 0, 1), 1),
    "hop": ((1, Kind.INPUTS, 0, 4, 0, 1), 1),
    "sender": ((1, Kind.INPUTS, 0, 1, 3, 1), 1),
    "size of a value": ((1, Kind.INPUTS, 0, 1, 0, 1), 1024),
    "size of a key": ((1, Kind.KEY, 0, 1, 0, 1), 4096),
}


def sealed_with(head, size):
    return signed_by(0, bytes(head) + SENDER._box(1, bytes(head)).encrypt(bytes(size)))


@pytest.mark.parametrize("name", NO_SUCH_LETTER)
def test_an_authentic_letter_that_no_ring_has_is_junk(name):
    assert RECIPIENT.open(sealed_with((1, Kind.INPUTS, 0, 1, 0, 1), 1)) is not None
    assert RECIPIENT.open(sealed_with(*NO_SUCH_LETTER[name])) is None


def test_the_largest_honest_letter_has_room():
    bids = [BIDS[1], *[BIDS[0]] * 31]
    members = [bid.member for bid in bids]
    params = params_of(PLACE, 64, members)
    label, rows = Label(Kind.KEY, 0, 2, 1), dict.fromkeys(range(32), [G] * 64)
    # A later hop has the rows twice, and a proof with a response for each digit.
    payload = 2 * transfer.start(params, BIDS[0].signer, label, rows) + bytes(32 * 65)
    sealed = Mail(params, members, BIDS[0]).seal(Letter(label, 0, payload))
    assert Mail(params, members, BIDS[1]).open(sealed).payload == payload


def test_a_letter_from_another_auction_is_junk_even_with_the_same_keys():
    params = params_of(replace(PLACE, auction=2), BITS, SEATS.members)
    assert RECIPIENT.open(Mail(params, SEATS.members, BIDS[0]).seal(LETTER)) is None


def test_the_first_of_two_bidders_gets_the_third_seats_mail():
    members = SEATS.members[:2]
    first, second = (Mail(params_of(PLACE, BITS, members), players(members), b) for b in BIDS[:2])
    letter = Letter(Label(Kind.INPUTS, 0, 1, 1), 2, b"for the third seat")
    assert (first.open(second.seal(letter)), second.open(second.seal(letter))) == (letter, None)


def test_letters_open_as_they_were_sealed_or_are_junk():
    letters = {sealed: each for sealed, each in SEATS.letters.items() if each.recipient == 1}
    for data in damaged(list(letters)):
        assert RECIPIENT.open(data) == letters.get(data)


@pytest.mark.parametrize(
    ("label", "rows"),
    [
        (Label(Kind.KEY, 0, 1, 0), [0, 1, 2]),
        (Label(Kind.FAKE_KEY, 0, 2, 0), [0, 1, 2]),
        (Label(Kind.CUBED, 1, 2, 0), [0]),
    ],
    ids=["first hop", "later hop", "one value"],
)
def test_transfers_round_trip_or_are_refused(label, rows):
    (payload,) = [letter.payload for letter in SEATS.letters.values() if letter.label == label]

    def read(data):
        return transfer.read(SEATS.params, label, rows, SEATS.board.codes[0], data)

    def encode(read_rows):
        own = transfer._encode(read_rows)
        return own + payload[len(own) :]

    assert_round_trips_or_refuses([payload], read, encode)
