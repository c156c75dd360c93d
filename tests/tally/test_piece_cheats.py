"""For each check on a claim or its pieces, the cheat that would work without it."""

from dataclasses import replace

import pytest

from tests.tally.pieces import Cartel, Settled
from vickrey_chain.crypto.secp256k1 import ORDER, G
from vickrey_chain.escrow.tally.protocol.preimages import PreimageStore
from vickrey_chain.escrow.tally.protocol.short_proof import claim as claim_module
from vickrey_chain.escrow.tally.protocol.short_proof.claim import FalseClaim
from vickrey_chain.escrow.tally.protocol.short_proof.piece import Piece, last_context
from vickrey_chain.escrow.tally.protocol.short_proof.verifier import Unproved, verify

OUTRIGHT = Settled.bidding([6, 2, 7, 1, 7], 3, units=2, remaining=[0, 1, 2, 3])
DRAWN = Settled.bidding([4, 4, 6, 4, 1], 3, units=2)
CHEAP = Settled.bidding([3, 1], 2)
TOO_HIGH = OUTRIGHT.claiming(5, [0, 2])
"""Every bid is on the right side of this price, but no loser bid it."""
(LUCKY,) = DRAWN.claim.winners - {2}
UNLUCKY = min({0, 1, 3} - {LUCKY})


def refusal(claim, pieces, preimages=None):
    with pytest.raises(Unproved) as caught:
        verify(claim, pieces, preimages)
    return caught.value


def other_seed():
    return replace(DRAWN.claim, tied={**DRAWN.claim.tied, UNLUCKY: bytes(32)})


FALSE_CLAIMS = {
    "other seats than remain": lambda: replace(OUTRIGHT.claim, remaining=frozenset({0, 2, 3})),
    "no play to settle": lambda: replace(
        OUTRIGHT.claim, params=replace(OUTRIGHT.params, units=4), winners=frozenset(range(4))
    ),
    "does not remain is said to have won": lambda: OUTRIGHT.claiming(2, [0, 4]),
    "to have won or tied": lambda: OUTRIGHT.claiming(2, [0, 1], tied=[1, 4]),
    "not one winner": lambda: OUTRIGHT.claiming(1, [0, 1, 2]),
    "for each unit": lambda: OUTRIGHT.claiming(6, [2]),
    "above the highest": lambda: OUTRIGHT.claiming(8, [0, 2]),
    "more than was possible": lambda: OUTRIGHT.claiming(7, [0, 2]),
    "less than was possible": lambda: DRAWN.claiming(0, DRAWN.claim.winners, tied=[0, 1, 3]),
    "no unit left": lambda: OUTRIGHT.claiming(2, [0, 2], tied=[1]),
    "nobody lost": lambda: OUTRIGHT.claiming(6, [0, 2], tied=[0]),
    "not the one that its seat committed to": other_seed,
    "draw other winners": lambda: DRAWN.claiming(4, [2, UNLUCKY], tied=[0, 1, 3]),
}


@pytest.mark.parametrize("reason", FALSE_CLAIMS)
def test_a_result_that_no_bids_could_give_is_false_before_any_piece(reason):
    with pytest.raises(FalseClaim, match=reason):
        FALSE_CLAIMS[reason]()


def drawn_claim(price, above, tied):
    """The claim with the winner that the seeds give."""
    for seat in tied:
        try:
            return DRAWN.claiming(price, [*above, seat], tied)
        except FalseClaim:
            continue
    raise LookupError


@pytest.mark.parametrize(
    ("auction", "claim", "seat", "fault"),
    [
        (CHEAP, CHEAP.claiming(0, [0]), 1, "bid is not above the price"),
        (DRAWN, DRAWN.claiming(4, [0, 2]), 0, "bid is above the price"),
        (DRAWN, drawn_claim(4, [2], [0, 1]), 3, "bid is below the price"),
        (DRAWN, drawn_claim(4, [2], [0, 1, 3, 4]), 4, "not proved to be the price"),
    ],
    ids=["not above", "above", "below", "tied"],
)
def test_a_bid_just_past_its_bound_is_named(auction, claim, seat, fault):
    """Nothing else is false in these claims, so no other check would refuse them."""
    faults = refusal(claim, Cartel(auction, claim).pieces()).faults
    assert faults.keys() == {seat} and fault in faults[seat]


def test_a_price_that_no_loser_bid_is_not_proved():
    refused = refusal(TOO_HIGH, Cartel(OUTRIGHT, TOO_HIGH).pieces())
    assert (refused.faults, str(refused)) == (
        {},
        "the pieces do not show that any loser bid the price",
    )


JOINT_SECRET = sum(prover.bid.key for prover in OUTRIGHT.players.provers[:4])
WITNESSES = {
    "admits the 1": lambda r, blinding: [1, r, blinding],
    "claims a 0": lambda r, _: [0, r, 0],
    "opens it as 0 with the joint secret": lambda r, _: [0, r + pow(JOINT_SECRET, -1, ORDER), 0],
}


@pytest.mark.parametrize("name", WITNESSES)
def test_a_loser_below_the_price_cannot_put_in_1(name):
    class Lying(Cartel):
        def hi_witness(self, seat):
            if seat != 3:
                return super().hi_witness(seat)
            return WITNESSES[name](self.openings[3][1], self.bids[3].blinding)

    faults = refusal(TOO_HIGH, Lying(OUTRIGHT, TOO_HIGH, ones=[3]).pieces()).faults
    assert faults == {3: "its Hi is not proved to be 0 unless it bid the price"}


@pytest.mark.parametrize("round_", OUTRIGHT.params.digit_rounds[1:], ids=lambda each: each.name)
@pytest.mark.parametrize("seat", [0, 3])
def test_no_message_of_the_digit_can_be_shifted_to_make_d_other_than_the_identity(seat, round_):
    refused = refusal(TOO_HIGH, Cartel(OUTRIGHT, TOO_HIGH, shift=(seat, round_)).pieces())
    assert f"the {round_.kind.name.lower()} proof of seat {seat} does not fit" in str(refused)


def test_the_joint_key_of_the_checkpoint_counts_for_nothing():
    """Under another key than the shares', D is never the identity."""
    false_key = TOO_HIGH.joint_key + G
    claim = replace(TOO_HIGH, settled=replace(TOO_HIGH.settled, joint_key=false_key))
    cartel = Cartel(OUTRIGHT, claim)
    cartel.key = false_key
    assert refusal(claim, cartel.pieces()).faults.keys() == {1, 3}


def with_params(claim, **changes):
    return replace(claim, params=replace(claim.params, **changes))


def other_version(claim):
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(claim_module, "_TAG", claim_module._TAG.replace(b"/1/", b"/2/"))
        other = replace(claim)
        other.context(0)  # which it then keeps
    return other


def one_more_unit(claim):
    params = replace(claim.params, units=3)
    for seat in sorted(claim.tied.keys() - claim.winners):
        try:
            return replace(claim, params=params, winners=claim.winners | {seat})
        except FalseClaim:
            continue
    raise LookupError


ELSEWHERE = {
    "version": other_version,
    "auction": lambda c: with_params(c, place=replace(c.params.place, auction=2)),
    "checkpoint": lambda c: replace(c, settled=replace(c.settled, epoch=9)),
    "number of bits": lambda c: with_params(c, bits=4),
    "number of units": one_more_unit,
    "set of standings": lambda _: drawn_claim(4, [4], [0, 1, 3]),
}


@pytest.mark.parametrize("name", ELSEWHERE)
def test_a_true_piece_that_was_made_for_elsewhere_is_refused(name):
    class Replaying(Cartel):
        def last_context(self, seat, played):
            return last_context(ELSEWHERE[name](self.claim), seat, played)

    assert refusal(DRAWN.claim, Replaying(DRAWN, DRAWN.claim).pieces()).faults.keys() == {*range(5)}


def test_a_true_piece_that_was_made_for_another_seat_is_refused():
    class Replaying(Cartel):
        def last_context(self, seat, played):
            return super().last_context(0, played)

    pieces = Replaying(DRAWN, DRAWN.claim).pieces()
    assert refusal(DRAWN.claim, pieces).faults.keys() == {1, 2, 3, 4}


def test_a_true_proof_of_hi_that_was_made_for_another_seat_is_refused():
    class Replaying(Cartel):
        def hi_context(self, seat):
            return super().hi_context(1)

    pieces = Replaying(OUTRIGHT, OUTRIGHT.claim).pieces()
    assert refusal(OUTRIGHT.claim, pieces).faults.keys() == {3}


def test_the_last_proof_covers_the_rest_of_the_piece():
    claim = OUTRIGHT.claim
    first, second = (Piece.decode(claim, 1, OUTRIGHT.make(1)) for _ in range(2))
    spliced = bytes(Piece(first.digit, second.proof))
    assert refusal(claim, OUTRIGHT.pieces | {1: spliced}).faults.keys() == {1}


def test_every_seat_whose_piece_is_missing_or_another_seats_is_named():
    pieces = {0: OUTRIGHT.pieces[0], 3: OUTRIGHT.pieces[1]}
    refused = refusal(OUTRIGHT.claim, pieces)
    assert refused.faults.keys() == {1, 2, 3}
    assert str(refused).startswith("seat 1: its piece is missing; seat 2: its piece is missing; ")


@pytest.mark.parametrize(
    ("auction", "seat"), [(OUTRIGHT, 0), (OUTRIGHT, 1), (DRAWN, 0), (DRAWN, 4)]
)
def test_a_piece_of_another_size_or_version_is_refused(auction, seat):
    data = auction.pieces[seat]
    for other, fault in (
        (b"", "version 1"),
        (b"\2" + data[1:], "version 1"),
        (data[:40], "its piece has 40 bytes"),
        (data + bytes(32), "its piece has"),
    ):
        assert fault in refusal(auction.claim, auction.pieces | {seat: other}).faults[seat]


def test_only_the_transcripts_name_a_seat_that_swaps_a_message_for_another_sound_one():
    """An honest seat's proof is the one that fails, and it must not be blamed."""
    claim, cartel = OUTRIGHT.claim, Cartel(OUTRIGHT, OUTRIGHT.claim)
    own = Piece.decode(claim, 3, OUTRIGHT.pieces[3]).digit
    swapped = own._replace(hi=cartel.digits()[3].hi)
    pieces = OUTRIGHT.pieces | {3: cartel.seal(3, swapped)}
    for preimages in (None, PreimageStore()):
        refused = refusal(claim, pieces, preimages)
        assert refused.faults == {} and "seat 0 does not fit" in str(refused)
    assert refusal(claim, pieces, OUTRIGHT.players.preimages).faults == {
        3: "its piece has other messages than it sent"
    }
