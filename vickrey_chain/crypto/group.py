"""What the protocols need of a cyclic group, written additively."""

import secrets
from abc import ABC, abstractmethod
from collections.abc import Iterable
from typing import Generic, Protocol, Self, TypeVar

from vickrey_chain.errors import Malformed

SCALAR_SIZE = 32


class Element(Protocol):
    """An immutable group element. `bytes(element)` is its one encoding."""

    def __add__(self, other: Self) -> Self: ...
    def __sub__(self, other: Self) -> Self: ...
    def __rmul__(self, scalar: int) -> Self: ...
    def __bytes__(self) -> bytes: ...


E = TypeVar("E", bound=Element)


class Group(ABC, Generic[E]):
    """A cyclic group with a fixed generator."""

    order: int
    generator: E
    identity: E
    element_size: int

    @abstractmethod
    def decode(self, data: bytes) -> E:
        """Read an element that a peer sent, or raise `Malformed`."""

    @abstractmethod
    def sum(self, elements: Iterable[E]) -> E:
        """Add elements. The sum of none is the identity."""

    def combine(self, terms: Iterable[tuple[int, E]]) -> E:
        """The sum of `scalar * base` over the terms."""
        return self.sum([scalar * base for scalar, base in terms])

    def combine_public(self, terms: Iterable[tuple[int, E]]) -> E:
        """`combine`, free to take short cuts whose timing would give a secret scalar away."""
        return self.combine(terms)

    def random_scalar(self) -> int:
        """A fresh secret scalar, never 0."""
        return 1 + secrets.randbelow(self.order - 1)

    def decode_all(self, data: bytes) -> list[E]:
        """Read elements that stand one after another."""
        size = self.element_size
        return [self.decode(data[at : at + size]) for at in range(0, len(data), size)]

    def decode_scalars(self, data: bytes) -> tuple[int, ...]:
        """Read scalars that a peer sent, or raise `Malformed`."""
        if len(data) % SCALAR_SIZE:
            raise Malformed("a scalar is cut short")
        starts = range(0, len(data), SCALAR_SIZE)
        scalars = tuple([int.from_bytes(data[at : at + SCALAR_SIZE]) for at in starts])
        if scalars and max(scalars) >= self.order:
            raise Malformed("a scalar is not below the group's order")
        return scalars


def encode_scalars(*scalars: int) -> bytes:
    """Big-endian, 32 bytes each."""
    return b"".join([scalar.to_bytes(SCALAR_SIZE) for scalar in scalars])
