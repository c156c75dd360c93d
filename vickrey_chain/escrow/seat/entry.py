"""The public side of a bid. `contracts/lib/Entry.sol` reads the same bytes.

version (1) | sealed amount (48) | signer (20) | seed hash (32) | commitment (33) | key (33) | proof
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import TypeAlias

from vickrey_chain.crypto import sigma
from vickrey_chain.crypto.hashing import ZERO_HASH, digest, tag
from vickrey_chain.crypto.secp256k1 import CURVE, Point
from vickrey_chain.errors import Malformed
from vickrey_chain.model.place import Place

VERSION = 1
_PROOF_OFFSET = 167

Relation: TypeAlias = Sequence[sigma.Equation[Point]]


@dataclass(frozen=True)
class Member:
    """What a bid makes public."""

    bidder: bytes
    signer: bytes
    seed_hash: bytes
    commitment: Point
    key: Point

    @cached_property
    def hash(self) -> bytes:
        addresses = self.bidder.rjust(32, b"\0") + self.signer.rjust(32, b"\0")
        return digest(addresses, self.seed_hash, self.commitment.xy, self.key.xy)

    def has_seed(self, seed: bytes) -> bool:
        return hash_seed(self.bidder, seed) == self.seed_hash


EntryRelation: TypeAlias = Callable[[Member], Relation]
"""What a protocol has each bid prove."""


@dataclass(frozen=True)
class Entry:
    """A member, its amount sealed to itself, and a proof that is bound to both."""

    member: Member
    sealed_amount: bytes
    proof: sigma.Proof

    @staticmethod
    def prove(
        place: Place, member: Member, sealed: bytes, relation: EntryRelation, witness: Sequence[int]
    ) -> Entry:
        context = _context(place, member, sealed)
        return Entry(member, sealed, sigma.prove(CURVE, context, relation(member), witness))

    @staticmethod
    def decode(bidder: bytes, data: bytes) -> Entry:
        if len(data) <= _PROOF_OFFSET or data[0] != VERSION:
            raise Malformed(f"not an entry of version {VERSION}")
        commitment, key = CURVE.decode(data[101:134]), CURVE.decode(data[134:_PROOF_OFFSET])
        member = Member(bidder, data[49:69], data[69:101], commitment, key)
        return Entry(member, data[1:49], sigma.decode_proof(CURVE, data[_PROOF_OFFSET:]))

    def holds(self, place: Place, relation: EntryRelation) -> bool:
        context = _context(place, self.member, self.sealed_amount)
        return sigma.verify(CURVE, context, relation(self.member), self.proof)

    def hints(self, relation: EntryRelation) -> list[Point]:
        """For the contract: both coordinates of the entry's points, and the proof's products."""
        member = self.member
        return [member.commitment, member.key, *sigma.hints(CURVE, relation(member), self.proof)]

    def __bytes__(self) -> bytes:
        return _statement(self.member, self.sealed_amount) + bytes(self.proof)


def hash_seed(bidder: bytes, seed: bytes) -> bytes:
    """The commitment to a tie-break seed. It covers the bidder, so nobody can copy another's."""
    return digest(tag("seed"), bidder, seed)


def draw(tied: Sequence[int], seeds: Sequence[bytes]) -> int:
    """Break a tie for one unit."""
    return draw_several(tied, seeds, 1)[0]


def draw_several(tied: Sequence[int], seeds: Sequence[bytes], units: int) -> list[int]:
    """Draw a tied seat for each unit, without replacement. `seeds` has an item for every seat.

    Only the tied seats' count, or another seat could change the draw by leaving.
    """
    counted = (seed if seat in tied else ZERO_HASH for seat, seed in enumerate(seeds))
    running, left, drawn = digest(tag("tie"), *counted), sorted(tied), []
    for _ in range(units):
        drawn.append(left.pop(int.from_bytes(running) % len(left)))
        running = digest(tag("tie"), running)
    return drawn


def _statement(member: Member, sealed: bytes) -> bytes:
    points = bytes(member.commitment) + bytes(member.key)
    return bytes([VERSION]) + sealed + member.signer + member.seed_hash + points


def _context(place: Place, member: Member, sealed: bytes) -> bytes:
    return digest(tag("entry"), bytes(place), member.bidder, _statement(member, sealed))
