"""ElGamal in the exponent, on secp256k1: `Enc(m; r) = (r·G, m·G + r·X)`."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

from vickrey_chain.crypto.secp256k1 import CURVE, IDENTITY, G, Point


@dataclass(frozen=True, slots=True)
class Ciphertext:
    """Adding ciphertexts adds their plaintexts."""

    ephemeral: Point
    masked: Point

    @staticmethod
    def sum(ciphertexts: Sequence[Ciphertext]) -> Ciphertext:
        return Ciphertext(
            CURVE.sum([each.ephemeral for each in ciphertexts]),
            CURVE.sum([each.masked for each in ciphertexts]),
        )

    def __add__(self, other: Ciphertext) -> Ciphertext:
        return Ciphertext(self.ephemeral + other.ephemeral, self.masked + other.masked)

    def __sub__(self, other: Ciphertext) -> Ciphertext:
        return Ciphertext(self.ephemeral - other.ephemeral, self.masked - other.masked)

    def __rmul__(self, scalar: int) -> Ciphertext:
        return Ciphertext(scalar * self.ephemeral, scalar * self.masked)

    def __bytes__(self) -> bytes:
        return bytes(self.ephemeral) + bytes(self.masked)


PLAIN_ZERO = Ciphertext(IDENTITY, IDENTITY)
"""`Enc(0; 0)`."""
PLAIN_ONE = Ciphertext(IDENTITY, G)
"""`Enc(1; 0)`."""


def times_bit(bit: int, ciphertext: Ciphertext, key: Point, randomness: int) -> Ciphertext:
    """`bit·ciphertext + Enc(0; randomness)`, with the same work for either bit."""
    zero = Ciphertext(randomness * G, randomness * key)
    return (zero, zero + ciphertext)[bit]


def encrypt_bit(bit: int, key: Point, randomness: int) -> Ciphertext:
    """`Enc(bit; randomness)`, with the same work for either bit."""
    return times_bit(bit, PLAIN_ONE, key, randomness)
