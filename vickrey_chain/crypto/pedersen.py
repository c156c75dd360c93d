"""Pedersen commitments on secp256k1: `value·G + blinding·H`."""

from itertools import count

from vickrey_chain.crypto.hashing import digest, tag
from vickrey_chain.crypto.secp256k1 import CURVE, G, Point
from vickrey_chain.errors import Malformed


def hash_to_curve(label: bytes) -> Point:
    """A point whose logarithm nobody knows. The label must be public: the time depends on it."""
    counters = count()
    while True:
        try:
            return CURVE.decode(b"\x02" + digest(label, next(counters).to_bytes(1)))
        except Malformed:
            continue


H = hash_to_curve(tag("second-generator"))
"""A generator whose logarithm to the base G nobody knows."""


def commit(value: int, blinding: int) -> Point:
    """Commit to a value that is not negative."""
    # The offset makes 0 cost a multiplication like any other value.
    return CURVE.sum([(value + 1) * G, -G, blinding * H])
