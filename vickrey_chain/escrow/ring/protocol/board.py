"""The public half: what the rings publish, and all that anyone can check of it.

`contracts/ring/RingBoard.sol` keeps the same state, but leaves the posts' proofs to this code.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from enum import IntEnum
from typing import Generic, NamedTuple

from vickrey_chain.crypto.group import E
from vickrey_chain.crypto.hashing import digest, tag
from vickrey_chain.errors import Cheated, Malformed
from vickrey_chain.escrow.ring.protocol import transfer
from vickrey_chain.escrow.ring.protocol.codes import PublicCodes
from vickrey_chain.escrow.ring.protocol.params import Kind, Label, RingParams


class Phase(IntEnum):
    CODES = 0
    COMMITMENTS = 1
    SUMS = 2
    CHECK = 3
    VERIFICATION = 4
    CLAIMS = 5

    def describe(self, decided: int) -> str:
        of_digit = self in (Phase.SUMS, Phase.CHECK)
        return (f"digit {decided + 1}, " if of_digit else "") + self.name.lower()


class Post(NamedTuple):
    """One seat's publication for one phase."""

    phase: Phase
    digit: int  # how many digits are decided
    seat: int
    values: bytes
    proof: bytes = b""
    key_hashes: tuple[bytes, ...] = ()


@dataclass(frozen=True)
class Digit(Generic[E]):
    inputs: E  # B
    cubed: E  # P
    check: E  # D
    value: int


class Board(Generic[E]):
    """Commitments and verification values are listed by the seat whose ring they end."""

    def __init__(self, params: RingParams[E]) -> None:
        self.params = params
        self.phase = Phase.CODES
        self.waiting = set(range(params.size))
        self.codes: dict[int, PublicCodes[E]] = {}
        self.commitments: dict[int, E] = {}
        self.verifications: dict[int, E] = {}
        self.key_hashes: dict[int, tuple[bytes, ...]] = {}
        self.pieces: dict[tuple[Kind, int], dict[int, E]] = {}
        """By kind and digit, then by the seat whose ring the piece ends."""
        self.digits: list[Digit[E]] = []

    @property
    def price(self) -> int:
        return sum(digit.value << shift for shift, digit in enumerate(reversed(self.digits)))

    @property
    def matches(self) -> list[int]:
        """Algorithm 7: the seats whose commitment equals its verification value."""
        return sorted(s for s, value in self.verifications.items() if value == self.commitments[s])

    @property
    def last_zero(self) -> int | None:
        """j' in the paper. A price of all ones has none."""
        return max((j for j, digit in enumerate(self.digits) if not digit.value), default=None)

    def total(self, kind: Kind, digit: int) -> E:
        return self.params.group.sum(self.pieces[kind, digit].values())

    def describe(self) -> str:
        return self.phase.describe(len(self.digits))

    def accept(self, post: Post) -> None:
        """Take a post, or raise `Cheated`."""
        due = (self.phase, len(self.digits)) == (post.phase, post.digit)
        if not due or post.seat not in self.waiting:
            raise Cheated(post.seat, self.describe(), "no such post of its is due")
        try:
            self._read(post)
        except Malformed as error:
            raise Cheated(post.seat, self.describe(), str(error)) from None
        self.waiting.remove(post.seat)
        if not self.waiting:
            self._close()

    def proves_win(self, seat: int, pieces: Sequence[E]) -> bool:
        """The winner's proof: the key pieces that it hashed add up to B at the last 0 digit."""
        digit = self.last_zero
        return (
            digit is not None
            and hash_key_pieces(seat, pieces) == self.key_hashes[seat][digit]
            and self.params.group.sum(pieces) == self.digits[digit].inputs
        )

    def _read(self, post: Post) -> None:
        params, group = self.params, self.params.group
        owner = (post.seat + 1) % params.size
        if post.phase is Phase.CODES:
            context = params.context("ring-codes", post.seat)
            self.codes[post.seat] = PublicCodes.read(group, context, params.bits, post.values)
        elif post.phase is Phase.COMMITMENTS:
            self.commitments[owner] = group.decode(post.values)
            self.key_hashes[post.seat] = post.key_hashes
        elif post.phase is Phase.VERIFICATION:
            self.verifications[owner] = group.decode(post.values)
        elif post.phase is Phase.CHECK:
            self._read_piece(Kind.CHECK, post, post.values + post.proof)
        else:
            size, half = group.element_size, len(post.proof) // 2
            self._read_piece(Kind.INPUTS, post, post.values[:size] + post.proof[:half])
            self._read_piece(Kind.CUBED, post, post.values[size:] + post.proof[half:])

    def _read_piece(self, kind: Kind, post: Post, data: bytes) -> None:
        label = Label(kind, post.digit, self.params.size, post.seat)
        (row,) = transfer.read(self.params, label, [0], self.codes[post.seat], data).values()
        owner = (post.seat + kind.direction) % self.params.size
        self.pieces.setdefault((kind, post.digit), {})[owner] = row.values[0]

    def _close(self) -> None:
        if self.phase is Phase.CHECK:
            kinds = (Kind.INPUTS, Kind.CUBED, Kind.CHECK)
            inputs, cubed, check = (self.total(kind, len(self.digits)) for kind in kinds)
            value = int(check != (self.params.size - 2) * cubed)
            self.digits.append(Digit(inputs, cubed, check, value))
        more_digits = self.phase is Phase.CHECK and len(self.digits) < self.params.bits
        self.phase = Phase.SUMS if more_digits else Phase(self.phase + 1)
        if self.phase is not Phase.CLAIMS:
            self.waiting = set(range(self.params.size))


def hash_key_pieces(seat: int, pieces: Sequence[E]) -> bytes:
    """It covers the seat, so that nobody can copy another's hashes and then its claim."""
    return digest(tag("ring-key"), bytes([seat]), *map(bytes, pieces))
