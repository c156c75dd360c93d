"""The public state between steps. The hashes are those of `contracts/tally/Checkpoints.sol`."""

from __future__ import annotations

import struct
from collections.abc import Collection, Sequence
from dataclasses import dataclass
from enum import IntEnum
from functools import cached_property
from typing import NamedTuple

from vickrey_chain.crypto.elgamal import PLAIN_ONE, PLAIN_ZERO, Ciphertext
from vickrey_chain.crypto.hashing import ZERO_HASH, digest, keccak256
from vickrey_chain.crypto.secp256k1 import IDENTITY, Point
from vickrey_chain.errors import BadInput
from vickrey_chain.escrow.seat.entry import Member
from vickrey_chain.model.place import Place

MAX_UNITS = 16

_DOMAIN_TYPE = b"EIP712Domain(string name,string version,uint256 chainId,address verifyingContract)"
_CHECKPOINT_TYPE = keccak256(
    b"Checkpoint(uint256 auction,uint32 attempt,uint32 epoch,uint8 step,uint64 price,"
    b"uint256 keyX,uint256 keyY,bytes32 tallies,bytes32 seats)"
)
_CHECKPOINT_HEAD = struct.Struct(">IIBQ64s32s")


class Round(IntEnum):
    """A kind of round, by its number on the wire.

    Several units repeat the pair round: pair round i, from 2 on, is `Round(6 + i)`. So the numbers
    are not in the order of play. Compare a round's `kind`, and ask `AuctionParams` what is next.
    """

    SETUP = 1
    INPUT = 2
    PAIR = 3
    BLIND = 4
    REVEAL = 5
    OPEN_LO = 6
    OPEN_HI = 7

    @staticmethod
    def pair(number: int) -> Round:
        """A digit's pair round, counted from 1."""
        return Round.PAIR if number == 1 else _LATER_PAIRS[_PAIR_OFFSET + number]

    @classmethod
    def _missing_(cls, value: object) -> Round | None:
        return _LATER_PAIRS.get(value) if isinstance(value, int) else None

    @property
    def kind(self) -> Round:
        """`PAIR` for every pair round, and otherwise the round itself."""
        return Round.PAIR if self > Round.OPEN_HI else self

    @property
    def pair_number(self) -> int:
        """Which of a digit's pair rounds this is, or 0 if it is of another kind."""
        return self - _PAIR_OFFSET if self > Round.OPEN_HI else int(self is Round.PAIR)

    @property
    def is_opening(self) -> bool:
        return self in (Round.OPEN_LO, Round.OPEN_HI)

    @property
    def begins_step(self) -> bool:
        return self in (Round.SETUP, Round.INPUT, Round.OPEN_LO)


def _later_pair(number: int) -> Round:
    """A value of `Round` that is not one of its seven kinds, as `enum.Flag` makes for a union."""
    round_ = int.__new__(Round, _PAIR_OFFSET + number)
    round_._name_, round_._value_ = f"PAIR_{number}", _PAIR_OFFSET + number
    return round_


_PAIR_OFFSET = 6
_LATER_PAIRS = {each.value: each for each in map(_later_pair, range(2, MAX_UNITS + 1))}


class Venue(IntEnum):
    RELAY = 0
    CHAIN = 1


class Slot(NamedTuple):
    """When a message is due. A seat sends at most one in each slot."""

    attempt: int
    epoch: int
    venue: Venue
    step: int
    round: Round

    def describe(self) -> str:
        if self.round is Round.SETUP:
            return "setup"
        if self.round.is_opening:
            return f"winner round {self.round - Round.REVEAL}"
        name = self.round.name.lower().replace("_", " ")
        return f"digit {self.step}, round {self.round.kind - Round.SETUP} ({name})"


@dataclass(frozen=True)
class AuctionParams:
    """The public parameters: all that is fixed when bidding closes."""

    place: Place
    bits: int
    members: tuple[Member, ...]
    units: int = 1

    def __post_init__(self) -> None:
        if not 1 <= self.units <= MAX_UNITS:
            raise BadInput(f"an auction has from 1 to {MAX_UNITS} units, not {self.units}")

    @cached_property
    def domain(self) -> bytes:
        """The EIP-712 domain separator."""
        names = b"".join(map(keccak256, (_DOMAIN_TYPE, b"Vickrey Chain tally", b"1")))
        return keccak256(names + self.place.chain_id.to_bytes(32) + bytes(12) + self.place.board)

    @cached_property
    def digit_rounds(self) -> tuple[Round, ...]:
        """A digit's rounds, in the order of play."""
        pairs = map(Round.pair, range(1, self.units + 1))
        return (Round.INPUT, *pairs, Round.BLIND, Round.REVEAL)

    def rounds(self, step: int) -> tuple[Round, ...]:
        """A step's rounds, in the order of play."""
        if step == 0:
            return (Round.SETUP,)
        return self.digit_rounds if step <= self.bits else (Round.OPEN_LO, Round.OPEN_HI)


class Holding(NamedTuple):
    """What the next step needs to know of a seat."""

    member: bytes
    digits: bytes  # the chain of the digit commitments that are yet to be played
    hi: Ciphertext
    lo: Ciphertext

    @staticmethod
    def first(member: Member) -> Holding:
        return Holding(member.hash, ZERO_HASH, PLAIN_ONE, PLAIN_ZERO)

    @staticmethod
    def decode(data: bytes) -> Holding:
        hi0, hi1, lo0, lo1 = [Point.from_xy(data[at : at + 64]) for at in (64, 128, 192, 256)]
        return Holding(data[:32], data[32:64], Ciphertext(hi0, hi1), Ciphertext(lo0, lo1))

    def __bytes__(self) -> bytes:
        member, digits, hi, lo = self
        return b"".join(
            (member, digits, hi.ephemeral.xy, hi.masked.xy, lo.ephemeral.xy, lo.masked.xy)
        )


class SeatHashes(NamedTuple):
    """One seat's part of a checkpoint."""

    holding: bytes
    transcript: bytes


EJECTED = SeatHashes(ZERO_HASH, ZERO_HASH)


@dataclass(frozen=True)
class Checkpoint:
    """The state before step `step`: 0 is the setup, j is digit j, and then comes the winner."""

    attempt: int
    epoch: int
    step: int
    price: int
    joint_key: Point
    tallies: bytes
    seats: tuple[SeatHashes, ...]

    @staticmethod
    def first(
        params: AuctionParams, attempt: int, epoch: int, active: Collection[int]
    ) -> Checkpoint:
        seats = (
            SeatHashes(digest(bytes(Holding.first(member))), ZERO_HASH)
            if seat in active
            else EJECTED
            for seat, member in enumerate(params.members)
        )
        return Checkpoint(attempt, epoch, 0, 0, IDENTITY, ZERO_HASH, tuple(seats))

    @staticmethod
    def decode(data: bytes) -> Checkpoint:
        attempt, epoch, step, price, key, tallies = _CHECKPOINT_HEAD.unpack_from(data)
        pairs = struct.iter_unpack("32s32s", data[_CHECKPOINT_HEAD.size :])
        seats = tuple(SeatHashes(*pair) for pair in pairs)
        return Checkpoint(attempt, epoch, step, price, Point.from_xy(key), tallies, seats)

    @cached_property
    def active(self) -> tuple[int, ...]:
        return tuple(seat for seat, hashes in enumerate(self.seats) if hashes != EJECTED)

    @property
    def seats_hash(self) -> bytes:
        return digest(_words(32, len(self.seats)), _join(self.seats))

    def digest(self, params: AuctionParams) -> bytes:
        """What the seats sign (EIP-712)."""
        numbers = _words(params.place.auction, self.attempt, self.epoch, self.step, self.price)
        fields = numbers + self.joint_key.xy + self.tallies + self.seats_hash
        return keccak256(b"\x19\x01" + params.domain + keccak256(_CHECKPOINT_TYPE + fields))

    def __bytes__(self) -> bytes:
        numbers = (self.attempt, self.epoch, self.step, self.price)
        return _CHECKPOINT_HEAD.pack(*numbers, self.joint_key.xy, self.tallies) + _join(self.seats)


@dataclass(frozen=True)
class Certificate:
    """A checkpoint with each remaining seat's signature, or with none if the contract holds it."""

    checkpoint: Checkpoint
    signatures: tuple[bytes, ...] = ()


def _words(*numbers: int) -> bytes:
    return b"".join(number.to_bytes(32) for number in numbers)


def _join(seats: Sequence[SeatHashes]) -> bytes:
    return b"".join([holding + transcript for holding, transcript in seats])
