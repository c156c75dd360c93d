"""A ring's public parameters, and the labels of the messages that go round it."""

from collections.abc import Sequence
from dataclasses import dataclass
from enum import IntEnum
from typing import Generic, NamedTuple

from vickrey_chain.crypto.group import E, Group
from vickrey_chain.crypto.hashing import digest, tag
from vickrey_chain.crypto.signing import Signer

MIN_SIZE = 3
"""With two seats F equals C and the price is always 0, so the first bidder also plays a third."""


class Kind(IntEnum):
    KEY = 1  # K
    CHECK_KEY = 2  # C
    FAKE_KEY = 3  # F
    COMMITMENT = 4
    INDICATOR_SHARE = 5  # a
    BID_SHARE = 6  # b
    INPUTS = 7  # B
    CUBED = 8  # P
    KEY_SHARE = 9  # d
    CHECK = 10  # D
    VERIFICATION = 11

    @property
    def direction(self) -> int:
        """Which way it goes round."""
        return -1 if self in (Kind.CHECK_KEY, Kind.CUBED) else 1

    @property
    def power(self) -> int:
        """The power of its code that each seat multiplies it by."""
        return {Kind.CHECK_KEY: 2, Kind.FAKE_KEY: 2, Kind.CUBED: 3}.get(self, 1)

    @property
    def is_key(self) -> bool:
        return self <= Kind.FAKE_KEY


class Label(NamedTuple):
    """Names one message. After hop r, r seats have put their code on a value."""

    kind: Kind
    digit: int
    hop: int
    sender: int

    def describe(self) -> str:
        name = self.kind.name.lower().replace("_", " ")
        of_digit = f"digit {self.digit + 1}, " if Kind.INPUTS <= self.kind <= Kind.CHECK else ""
        return f"{of_digit}{name}" + (f", hop {self.hop}" if self.hop else "")


@dataclass(frozen=True)
class RingParams(Generic[E]):
    """All that is fixed when bidding closes."""

    group: Group[E]
    auction: bytes
    bits: int
    signers: Sequence[Signer]

    @property
    def size(self) -> int:
        return len(self.signers)

    def context(self, purpose: str, *numbers: int) -> bytes:
        """Binds a proof or a signature to this auction and one use in it."""
        return digest(tag(purpose), digest(self.auction), bytes(numbers))
