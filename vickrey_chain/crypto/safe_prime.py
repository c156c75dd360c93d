"""The multiplicative group of a prime field, written additively like the curve.

It serves the paper's worked example and its benchmark, and protects nothing: the fields are small,
and a generator of the whole group shows each exponent's parity.
"""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass

from vickrey_chain.crypto.group import Group
from vickrey_chain.errors import Malformed


@dataclass(frozen=True, slots=True)
class Residue:
    """`a + b` is the field's product, and `k * a` its power."""

    value: int
    modulus: int

    def __add__(self, other: Residue) -> Residue:
        return Residue(self.value * other.value % self.modulus, self.modulus)

    def __sub__(self, other: Residue) -> Residue:
        return self + -1 * other

    def __rmul__(self, scalar: int) -> Residue:
        return Residue(pow(self.value, scalar, self.modulus), self.modulus)

    def __bytes__(self) -> bytes:
        return self.value.to_bytes((self.modulus.bit_length() + 7) // 8)


class SafePrimeGroup(Group[Residue]):
    """Exponents live modulo the group's order, which is the modulus less one."""

    def __init__(self, modulus: int, generator: int) -> None:
        self.modulus = modulus
        self.order = modulus - 1
        self.generator = Residue(generator, modulus)
        self.identity = Residue(1, modulus)
        self.element_size = len(bytes(self.identity))

    def decode(self, data: bytes) -> Residue:
        # The identity is accepted: in a field this small, honest values land on it.
        value = int.from_bytes(data)
        if len(data) != self.element_size or not 0 < value < self.modulus:
            raise Malformed("a value is not in the field")
        return Residue(value, self.modulus)

    def sum(self, elements: Iterable[Residue]) -> Residue:
        return sum(elements, self.identity)
