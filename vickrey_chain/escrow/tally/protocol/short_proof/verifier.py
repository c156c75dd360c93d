"""The public half: checks a whole set of pieces against a claim.

    each piece alone   its margin is in range, or is 0 in the draw; a loser's Hi is proved
    all together       B = ΣHi, then P, Z and D as in play, with every proof; D is not the identity

A piece that fails alone is its seat's fault. A proof of the digit rests on sums of all the pieces,
so the seat whose proof fails there need not be the one that changed its messages.
"""

from collections.abc import Mapping
from contextlib import suppress

from vickrey_chain.crypto import range_proof, sigma
from vickrey_chain.crypto.elgamal import PLAIN_ZERO, Ciphertext
from vickrey_chain.crypto.secp256k1 import CURVE, IDENTITY, Point
from vickrey_chain.errors import FailedCheck
from vickrey_chain.escrow.tally.protocol import digit
from vickrey_chain.escrow.tally.protocol.preimages import PreimageStore
from vickrey_chain.escrow.tally.protocol.short_proof import history, relations
from vickrey_chain.escrow.tally.protocol.short_proof.claim import Claim
from vickrey_chain.escrow.tally.protocol.short_proof.history import Played
from vickrey_chain.escrow.tally.protocol.short_proof.piece import Piece, ProvedHi, last_context
from vickrey_chain.escrow.tally.protocol.state import Round


class Unproved(FailedCheck):
    """The pieces do not prove the claim, which does not show it to be false."""

    def __init__(self, faults: Mapping[int, str], reason: str = "") -> None:
        self.faults = dict(sorted(faults.items()))
        """What is wrong, for each seat that is surely at fault. There may be no such seat."""
        named = "; ".join(f"seat {seat}: {fault}" for seat, fault in self.faults.items())
        super().__init__(named or reason)


def verify(
    claim: Claim, pieces: Mapping[int, bytes], preimages: PreimageStore | None = None
) -> None:
    """Raise `Unproved` unless the pieces, by seat, prove the claim.

    The verdict never depends on `preimages`. If that has the settled transcripts, they name a seat
    that put other messages in its piece than it sent.
    """
    played = {
        seat: Played(piece.digit.hi.under(claim.joint_key), piece.digit.sent)
        for seat, piece in _check_each(claim, pieces).items()
        if piece.digit
    }
    if claim.needs_digit and (reason := _digit_fault(claim, played)):
        raise Unproved(_altered(claim, played, preimages) if preimages else {}, reason)


def _check_each(claim: Claim, pieces: Mapping[int, bytes]) -> dict[int, Piece]:
    read, faults, ranges = {}, {}, {}
    for seat in sorted(claim.remaining):
        try:
            piece = read[seat] = _read(claim, seat, pieces)
            margin, context = claim.margin(seat), last_context(claim, seat, piece.digit)
            if piece.digit and isinstance(hi := piece.digit.hi, ProvedHi):
                relation = relations.counts_only_at_the_price(
                    claim.joint_key, hi.ciphertext, margin
                )
                if not sigma.verify(CURVE, claim.context(seat), relation, hi.proof):
                    raise FailedCheck("its Hi is not proved to be 0 unless it bid the price")
            if isinstance(piece.proof, range_proof.Proof):
                ranges[seat] = range_proof.Statement(context, margin, claim.width), piece.proof
            elif not sigma.verify(CURVE, context, relations.bid_the_price(margin), piece.proof):
                raise FailedCheck("its bid is not proved to be the price")
        except FailedCheck as error:
            faults[seat] = str(error)
    for seat in range_proof.failures(ranges):
        standing = claim.standings[seat].name.lower().replace("_", " ")
        faults[seat] = f"its piece does not prove that its bid is {standing} the price"
    if faults:
        raise Unproved(faults)
    return read


def _read(claim: Claim, seat: int, pieces: Mapping[int, bytes]) -> Piece:
    if seat not in pieces:
        raise FailedCheck("its piece is missing")
    return Piece.decode(claim, seat, pieces[seat])


def _digit_fault(claim: Claim, played: Mapping[int, Played]) -> str | None:
    """Why the digit does not show that more than M seats put in 1, unless it does."""
    params, base = claim.params, PLAIN_ZERO
    terms: list[tuple[Point, ...]] = [(hi.ephemeral, hi.masked) for hi, _ in played.values()]
    for position, round_ in enumerate(params.digit_rounds[1:]):
        base = digit.next_base(round_, base, Ciphertext.sum([Ciphertext(*t) for t in terms]))
        for seat, (hi, sent) in played.items():
            context, (points, proof) = sent[position]
            own_key = params.members[seat].key
            relation = digit.relation(round_, claim.joint_key, own_key, hi, base, points)
            if not sigma.verify(CURVE, context, relation, proof):
                return _misfit(seat, round_)
        terms = [sent[position].message.points for _, sent in played.values()]
    if digit.decrypt(base, [share for (share,) in terms]) == IDENTITY:
        return "the pieces do not show that any loser bid the price"
    return None


def _misfit(seat: int, round_: Round) -> str:
    return (
        f"the {round_.kind.name.lower()} proof of seat {seat} does not fit the pieces' sums, so "
        "it or another seat gave other messages than it sent"
    )


def _altered(
    claim: Claim, played: Mapping[int, Played], preimages: PreimageStore
) -> dict[int, str]:
    with suppress(FailedCheck):  # without the transcripts, nobody is named
        settled = history.last_one(claim.params, preimages, claim.settled)
        fault = "its piece has other messages than it sent"
        return {seat: fault for seat in played if played[seat] != settled[seat]}
    return {}
