"""A seat's secret codes, and the public powers that its transfers are proved against."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Generic

from vickrey_chain.crypto import sigma
from vickrey_chain.crypto.group import E, Group
from vickrey_chain.crypto.hashing import derive_scalar
from vickrey_chain.errors import Malformed


@dataclass(frozen=True, repr=False)
class Codes:
    """All the randomness of one seat in one auction. Using it in a second one leaks."""

    indicators: Sequence[Sequence[int]]  # a: by seat, then digit
    commitment: Sequence[int]  # c: by place in a ring
    exponents: Sequence[int]  # e: by digit
    shares: Sequence[Sequence[int]]  # b: by seat, for all but the last, then digit
    secret: bytes  # for the d shares, and the keyed hash of an amount

    @staticmethod
    def derive(secret: bytes, order: int, size: int, bits: int) -> Codes:
        def row(purpose: str, index: int, length: int) -> list[int]:
            return [derive_scalar(secret, order, purpose, bytes([index, j])) for j in range(length)]

        return Codes(
            indicators=[row("ring-a", seat, bits) for seat in range(size)],
            commitment=row("ring-c", 0, size),
            exponents=row("ring-e", 0, bits),
            shares=[row("ring-b", seat, bits) for seat in range(size - 1)],
            secret=secret,
        )


@dataclass(frozen=True)
class PublicCodes(Generic[E]):
    """e·G, e²·G and e³·G for each digit. They travel with a proof that they are so."""

    powers: Sequence[Sequence[E]]

    @staticmethod
    def publish(group: Group[E], context: bytes, exponents: Sequence[int]) -> bytes:
        powers = [[e**power * group.generator for power in (1, 2, 3)] for e in exponents]
        proof = sigma.prove(group, context, _relation(group, powers), exponents)
        return b"".join(bytes(power) for row in powers for power in row) + bytes(proof)

    @staticmethod
    def read(group: Group[E], context: bytes, bits: int, data: bytes) -> PublicCodes[E]:
        end = 3 * bits * group.element_size
        if len(data) != end + sigma.proof_size(bits):
            raise Malformed("its codes have the wrong size")
        elements = group.decode_all(data[:end])
        if group.identity in elements:
            raise Malformed("one of its codes is 0")
        powers = [elements[3 * j : 3 * j + 3] for j in range(bits)]
        proof = sigma.decode_proof(group, data[end:])
        if not sigma.verify(group, context, _relation(group, powers), proof):
            raise Malformed("its codes are not proved to be a code, its square and its cube")
        return PublicCodes(powers)


def _relation(group: Group[E], powers: Sequence[Sequence[E]]) -> list[sigma.Equation[E]]:
    return [
        (power, [(j, base)])
        for j, row in enumerate(powers)
        for base, power in zip([group.generator, *row], row, strict=False)
    ]
