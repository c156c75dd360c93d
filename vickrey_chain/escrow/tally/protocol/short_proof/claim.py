"""What a settlement says of the bids, and the checks on it that need no piece."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from enum import IntEnum
from functools import cached_property

from vickrey_chain.crypto import range_proof
from vickrey_chain.crypto.hashing import ZERO_HASH, digest, tag
from vickrey_chain.crypto.secp256k1 import CURVE, G, Point
from vickrey_chain.errors import FailedCheck
from vickrey_chain.escrow.seat.entry import draw_several
from vickrey_chain.escrow.tally.protocol.state import AuctionParams, Checkpoint
from vickrey_chain.escrow.tally.protocol.verifier import Win

_TAG = tag("tally-piece")


class FalseClaim(FailedCheck):
    """No bids could give what was settled."""


class Standing(IntEnum):
    """Where a seat's bid is said to be, against the price."""

    EJECTED = 0
    ABOVE = 1
    TIED = 2
    BELOW = 3
    NOT_ABOVE = 4


_SIGNS_AND_GAPS = {
    Standing.ABOVE: (1, 1),
    Standing.TIED: (1, 0),
    Standing.BELOW: (-1, 1),
    Standing.NOT_ABOVE: (-1, 0),
}


@dataclass(frozen=True)
class Claim:
    """A result, as the chain has it. One that no bids could give raises `FalseClaim`.

    Seats that all collude can sign any checkpoint, so it vouches for nothing here. It gives the
    price that is to be proved, and a digest that ties the pieces to this settlement.
    """

    params: AuctionParams
    remaining: frozenset[int]
    settled: Checkpoint
    winners: frozenset[int]
    tied: Mapping[int, bytes] = field(default_factory=dict)
    """The seats in the draw, if there was one, with their seeds."""

    @staticmethod
    def of(params: AuctionParams, remaining: Iterable[int], settled: Checkpoint, win: Win) -> Claim:
        tied = {seat: win.hi[seat].seed for seat in win.tied}
        return Claim(params, frozenset(remaining), settled, frozenset(win.winners), tied)

    def __post_init__(self) -> None:
        params, highest = self.params, 2**self.params.bits - 1
        if self.remaining != set(self.settled.active):
            raise FalseClaim("the settled checkpoint has other seats than remain")
        if len(self.remaining) <= params.units:
            raise FalseClaim("with no more seats than units, there is no play to settle")
        if not self.winners <= self.remaining or not self.tied.keys() <= self.remaining:
            raise FalseClaim("a seat that does not remain is said to have won or tied")
        if len(self.winners) != params.units:
            raise FalseClaim("there is not one winner for each unit")
        if self.price > highest:
            raise FalseClaim("the price is above the highest bid that was possible")
        if self.price == highest and Standing.ABOVE in self.standings:
            raise FalseClaim("a seat is said to have bid more than was possible")
        if self.price == 0 and Standing.BELOW in self.standings:
            raise FalseClaim("a seat is said to have bid less than was possible")
        if self.tied:
            self._check_draw()

    @property
    def price(self) -> int:
        return self.settled.price

    @property
    def width(self) -> int:
        """The bits of each range proof."""
        return range_proof.width_for(self.params.bits)

    @property
    def needs_digit(self) -> bool:
        """Whether it takes the price's last 1 digit to show that a loser bid the price."""
        return not self.tied and self.price != 0

    @cached_property
    def standings(self) -> tuple[Standing, ...]:
        """One for every seat."""
        return tuple(map(self._standing, range(len(self.params.members))))

    @cached_property
    def joint_key(self) -> Point:
        """From the entries, never from the checkpoint."""
        return CURVE.sum([self.params.members[seat].key for seat in self.remaining])

    def context(self, seat: int) -> bytes:
        """Binds a new proof to the place, the settled checkpoint, the whole claim and the seat."""
        return digest(self._context, seat.to_bytes(1))

    def margin(self, seat: int) -> Point:
        """A commitment to how far the seat's bid is inside the bound that its standing sets."""
        sign, gap = _SIGNS_AND_GAPS[self.standings[seat]]
        commitment = self.params.members[seat].commitment
        return (commitment if sign > 0 else -commitment) - (sign * self.price + gap) * G

    def open_margin(self, seat: int, ticks: int, blinding: int) -> tuple[int, int]:
        """The margin's opening, from the bid's."""
        sign, gap = _SIGNS_AND_GAPS[self.standings[seat]]
        return sign * (ticks - self.price) - gap, sign * blinding

    @cached_property
    def _context(self) -> bytes:
        terms = bytes([self.params.bits, self.params.units])
        return _TAG + self.settled.digest(self.params) + terms + bytes(self.standings)

    def _standing(self, seat: int) -> Standing:
        if seat not in self.remaining:
            return Standing.EJECTED
        if seat in self.tied:
            return Standing.TIED
        if seat in self.winners:
            return Standing.ABOVE
        return Standing.BELOW if self.tied else Standing.NOT_ABOVE

    def _check_draw(self) -> None:
        members, drawn = self.params.members, self.winners & self.tied.keys()
        if not drawn:
            raise FalseClaim("there was a draw with no unit left for it")
        if len(drawn) == len(self.tied):
            raise FalseClaim("there was a draw that nobody lost")
        if not all(members[seat].has_seed(seed) for seat, seed in self.tied.items()):
            raise FalseClaim("a seed in the draw is not the one that its seat committed to")
        seeds = [self.tied.get(seat, ZERO_HASH) for seat in range(len(members))]
        if drawn != set(draw_several(list(self.tied), seeds, len(drawn))):
            raise FalseClaim("the seeds draw other winners")
