"""Seeded fuzzing for the parsers. Set FUZZ_ROUNDS for a longer run."""

import os
from random import Random

from vickrey_chain.crypto.secp256k1 import ORDER
from vickrey_chain.errors import Malformed

ROUNDS = int(os.environ.get("FUZZ_ROUNDS", "1500"))
_EDGES = (b"\0", b"\1", b"\2", b"\4", b"\xff", bytes(33), b"\xff" * 32, ORDER.to_bytes(32))


def damage(random, data):
    # Heads hold most of the structure, so they get more than their share.
    at = random.randrange(min(len(data), random.choice((16, len(data)))) + 1)
    edge, noise = random.choice(_EDGES), random.randbytes(random.randrange(1, 70))
    flipped = bytes(byte ^ 1 << random.randrange(8) for byte in data[at : at + 1])
    return random.choice(
        (
            data[:at] + flipped + data[at + 1 :],
            data[:at] + edge + data[at + len(edge) :],
            data[:at] + noise + data[at + len(noise) :],
            data[:at] + edge + data[at:],
            data[:at] + data[at + len(edge) :],
            data[:at],
            data + edge,
            data[: -len(edge)] + edge,
            random.choice((noise, random.randbytes(len(data)))),
        )
    )


def damaged(samples):
    """The samples, and then copies of them with up to three faults each."""
    yield from samples
    random = Random(0)
    for _ in range(ROUNDS):
        data = random.choice(samples)
        for _ in range(random.choice((1, 1, 2, 3))):
            data = damage(random, data)
        yield data


def assert_round_trips_or_refuses(samples, decode, encode=bytes):
    refused = set()
    for data in damaged(samples):
        try:
            value = decode(data)
        except Malformed:
            refused.add(data)
        else:
            assert encode(value) == data
    assert refused and refused.isdisjoint(samples)
