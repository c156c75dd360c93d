"""The verifier: one step of play, checked message by message. It holds no secret.

setup     X = ΣX_l, and each seat's digit commitments add up to its bid's
a digit   B = ΣV, and then P, Z and D as in `digit`. The price's digit is 0 if D is the
          identity, and each Lo becomes that seat's V. If not it is 1, and each Hi does.
winners   A Lo of 1 is a bid above the price, and the Mth ends the step. With fewer, the other
          units are drawn among those whose Lo is 0 and whose Hi is 1: they bid the price.
"""

from __future__ import annotations

from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace

from vickrey_chain.crypto import sigma
from vickrey_chain.crypto.elgamal import PLAIN_ZERO, Ciphertext, encrypt_bit
from vickrey_chain.crypto.hashing import ZERO_HASH, digest, tag
from vickrey_chain.crypto.secp256k1 import CURVE, IDENTITY, Point
from vickrey_chain.errors import Cheated, FailedCheck, Malformed
from vickrey_chain.escrow.seat.entry import Relation, draw_several
from vickrey_chain.escrow.tally.protocol import digit, relations
from vickrey_chain.escrow.tally.protocol.messages import Frame, Opening, Proved
from vickrey_chain.escrow.tally.protocol.preimages import PreimageStore
from vickrey_chain.escrow.tally.protocol.state import (
    EJECTED,
    AuctionParams,
    Checkpoint,
    Holding,
    Round,
    SeatHashes,
    Slot,
    Venue,
)

_TAG = tag("tally")
_UNPROVED = {
    Round.SETUP: "its digit commitments are not proved to hold 0 or 1",
    Round.INPUT: "its input is not proved to follow from its committed digit",
    Round.PAIR: "its pair term is not proved to match its input",
    Round.BLIND: "its blinded term is not proved to be a multiple of P",
    Round.REVEAL: "its share is not proved to come from its key",
}


@dataclass(frozen=True)
class Win:
    """Who won, with the openings that show it: the winners' Lo, or in a draw all Lo and all Hi."""

    seat: int
    """The winner of a single unit. Of several winners, the first in seat order."""
    lo: Mapping[int, Opening]
    hi: Mapping[int, Opening] = field(default_factory=dict)
    others: tuple[int, ...] = ()

    @staticmethod
    def of(winners: Iterable[int], lo: Mapping[int, Opening], hi: Mapping[int, Opening]) -> Win:
        first, *others = sorted(winners)
        return Win(first, lo, hi, tuple(others))

    @property
    def winners(self) -> list[int]:
        """In seat order, which says nothing of their bids."""
        return [self.seat, *self.others]

    @property
    def above(self) -> list[int]:
        """The winners that bid more than the price."""
        return _ones(self.lo)

    @property
    def tied(self) -> list[int]:
        """The seats in the draw, if there was one."""
        return _ones(self.hi, but=self.above)


class StepVerifier:
    """The setup, one digit or the winner rounds, played on from a checkpoint.

    A method that lacks a preimage raises `MissingPreimage`, and changes nothing.
    """

    def __init__(
        self, params: AuctionParams, preimages: PreimageStore, start: Checkpoint, venue: Venue
    ) -> None:
        self.params = params
        self.preimages = preimages
        self.start = start
        self.origin = start.digest(params)
        self.result: Checkpoint | Win | None = None
        self.base = PLAIN_ZERO
        """What this round's messages build on: each pair round's base, then P, then Z."""
        self.blinded: Mapping[int, Ciphertext] = {}
        """Each seat's term of Z, once round 3 has closed."""
        self._venue = venue
        self._tallies = start.tallies
        self._transcripts = [hashes.transcript for hashes in start.seats]
        self._holdings: dict[int, Holding] = {}
        self._inputs: dict[int, Ciphertext] = {}
        self._lo_openings: dict[int, Opening] = {}
        if start.step == 0:
            for seat in start.active:
                preimages.put(bytes(Holding.first(params.members[seat])))
        self._rounds = params.rounds(start.step)
        self._open(self._rounds[0])

    def context(self, seat: int) -> bytes:
        """Binds a message to the checkpoint, venue, round, seat and all that was said before."""
        return digest(self._round_context, seat.to_bytes(1))

    def holding(self, seat: int) -> Holding:
        """The seat's holding when the step began."""
        if seat not in self._holdings:
            self._holdings[seat] = self.preimages.holding(self.start.seats[seat].holding)
        return self._holdings[seat]

    def holding_if(self, seat: int, price_digit: int) -> Holding:
        """What the seat's holding becomes with this price digit. Its input must be in."""
        member, digits, hi, lo = self.holding(seat)
        later, own_input = self.preimages.get(digits)[:32], self._inputs[seat]
        return Holding(member, later, *((own_input, lo) if price_digit else (hi, own_input)))

    def relation(self, seat: int, points: Sequence[Point]) -> Relation:
        """What a message with these points must prove in this round."""
        round_, key = self.slot.round, self.start.joint_key
        if round_ is Round.SETUP:
            return relations.are_bits(points)
        if round_ is Round.INPUT:
            _, digits, hi, lo = self.holding(seat)
            commitment, _ = self.preimages.next_digit(digits)
            return relations.follows_digit(key, commitment, hi, lo, Ciphertext(*points))
        own_key = self.params.members[seat].key
        return digit.relation(round_, key, own_key, self._inputs[seat], self.base, points)

    def hints(self, seat: int, message: bytes) -> list[Point]:
        """The products that the contract needs to check a message of this round."""
        if self.slot.round.is_opening:
            return []
        points, proof = Proved.decode(self.slot.round, self.params.bits, message)
        return sigma.hints(CURVE, self.relation(seat, points), proof)

    def accept(self, seat: int, message: bytes, *, own: bool = False) -> None:
        """Take a seat's message for this round, or raise `Cheated` and change nothing.

        With `own`, the caller made the message itself, and its proof is not checked again.
        """
        if seat not in self.waiting:
            raise self._cheated(seat, "no message of its is due")
        try:
            if self.slot.round.is_opening:
                self._accept_opening(seat, Opening.decode(self.slot.round, message))
            else:
                self._accept_proved(seat, message, own)
        except Malformed as error:
            raise self._cheated(seat, str(error)) from None
        self.waiting.discard(seat)
        if not self.waiting and self.result is None:
            self._close()

    def _accept_proved(self, seat: int, message: bytes, own: bool) -> None:
        round_ = self.slot.round
        points, proof = Proved.decode(round_, self.params.bits, message)
        if not own and not sigma.verify(
            CURVE, self.context(seat), self.relation(seat, points), proof
        ):
            raise self._cheated(seat, _UNPROVED[round_.kind])
        if round_ is Round.SETUP and _binary_sum(points) != self.params.members[seat].commitment:
            raise self._cheated(seat, "its digit commitments do not add up to its bid")
        self._points[seat] = points
        frame = Frame(self.start.epoch, self._venue, message)
        self._transcripts[seat] = self.preimages.put(self._transcripts[seat] + bytes(frame))

    def _accept_opening(self, seat: int, opening: Opening) -> None:
        of_lo = self.slot.round is Round.OPEN_LO
        ciphertext = self.holding(seat).lo if of_lo else self.holding(seat).hi
        if encrypt_bit(opening.bit, self.start.joint_key, opening.randomness) != ciphertext:
            raise self._cheated(seat, "its opening is false")
        if not of_lo and not self.params.members[seat].has_seed(opening.seed):
            raise self._cheated(seat, "its seed is not the one that it committed to")
        self._openings[seat] = opening
        if of_lo and opening.bit and len(above := _ones(self._openings)) == self.params.units:
            self.result = Win.of(above, {each: self._openings[each] for each in above}, {})

    def _open(self, round_: Round) -> None:
        self.slot = Slot(self.start.attempt, self.start.epoch, self._venue, self.start.step, round_)
        self.waiting = set(self.start.active)
        self._points: dict[int, tuple[Point, ...]] = {}
        self._openings: dict[int, Opening] = {}
        when = bytes([self._venue, round_])
        self._round_context = _TAG + self.origin + when + digest(*self._transcripts)

    def _close(self) -> None:
        round_ = self.slot.round
        if round_ is Round.SETUP:
            self._close_setup()
        elif round_ is Round.REVEAL:
            self._close_digit()
        elif round_ is Round.OPEN_HI:
            self._close_draw()
        else:
            following = self._rounds[self._rounds.index(round_) + 1]
            if round_ is Round.OPEN_LO:
                self._lo_openings = self._openings
            else:
                self._add_up(following)
            self._open(following)

    def _add_up(self, following: Round) -> None:
        terms = {seat: Ciphertext(*points) for seat, points in self._points.items()}
        total = Ciphertext.sum(list(terms.values()))
        if self.slot.round is Round.INPUT:
            self._inputs = terms
        elif self.slot.round is Round.BLIND:
            self.blinded = terms
        if following in (Round.PAIR, Round.BLIND):  # the sum is B or P
            self._tallies = self.preimages.put(self._tallies + bytes(total))
        self.base = digit.next_base(following, self.base, total)

    def _close_setup(self) -> None:
        holdings = {
            seat: self.holding(seat)._replace(digits=self.preimages.put_digits(commitments))
            for seat, commitments in self._points.items()
        }
        joint_key = CURVE.sum([self.params.members[seat].key for seat in holdings])
        self.result = replace(self._next(holdings), joint_key=joint_key)

    def _close_digit(self) -> None:
        decrypted = digit.decrypt(self.base, [share for (share,) in self._points.values()])
        bit = int(decrypted != IDENTITY)
        self._tallies = self.preimages.put(self._tallies + bytes(decrypted))
        holdings = {seat: self.holding_if(seat, bit) for seat in self._points}
        self.result = replace(self._next(holdings), price=2 * self.start.price + bit)

    def _close_draw(self) -> None:
        openings, above = self._openings, _ones(self._lo_openings)
        tied, left = _ones(openings, but=above), self.params.units - len(above)
        if len(tied) < left:
            who = "too few" if tied else "nobody"
            raise FailedCheck(f"every seat signed a state in which {who} bid the price")
        seats = range(len(self.start.seats))
        seeds = [openings[seat].seed if seat in openings else ZERO_HASH for seat in seats]
        self.result = Win.of(above + draw_several(tied, seeds, left), self._lo_openings, openings)

    def _next(self, holdings: Mapping[int, Holding]) -> Checkpoint:
        seats = (
            SeatHashes(self.preimages.put(bytes(holdings[seat])), transcript)
            if seat in holdings
            else EJECTED
            for seat, transcript in enumerate(self._transcripts)
        )
        return replace(
            self.start,
            epoch=self.start.epoch + (self._venue is Venue.CHAIN),
            step=self.start.step + 1,
            tallies=self._tallies,
            seats=tuple(seats),
        )

    def _cheated(self, seat: int, reason: str) -> Cheated:
        return Cheated(seat, self.slot.describe(), reason)


def _ones(openings: Mapping[int, Opening], but: Collection[int] = ()) -> list[int]:
    return sorted(seat for seat, opening in openings.items() if opening.bit and seat not in but)


def _binary_sum(points: Sequence[Point]) -> Point:
    total = IDENTITY
    for point in points:
        total = CURVE.sum([total, total, point])
    return total
