"""Version 1 of the piece. A change that fails these needs a new version.

The second verifier here follows docs/short-proof.md. Of the package it uses only the curve.
"""

from functools import reduce
from io import BytesIO
from operator import add
from pathlib import Path

import pytest

from tests.tally.pinned import Pinned, hashed, signer_of, tag, unhex
from vickrey_chain.crypto.secp256k1 import CURVE, G, Point
from vickrey_chain.crypto.secp256k1 import IDENTITY as NOTHING
from vickrey_chain.crypto.secp256k1 import ORDER as Q
from vickrey_chain.errors import Malformed
from vickrey_chain.escrow.tally.protocol.short_proof.claim import Claim
from vickrey_chain.escrow.tally.protocol.short_proof.envelope import Collector
from vickrey_chain.escrow.tally.protocol.short_proof.verifier import verify
from vickrey_chain.escrow.tally.protocol.state import AuctionParams, Checkpoint, SeatHashes

FILES = {file.stem: Pinned(file) for file in sorted(Path(__file__).parent.glob("pieces-*.json"))}
each_file = pytest.mark.parametrize("vectors", FILES.values(), ids=FILES)


def test_the_vectors_have_every_standing():
    assert {each for vectors in FILES.values() for each in vectors["standings"]} == set(range(5))


@each_file
def test_the_pinned_envelopes_hold_pieces_that_prove_the_pinned_result(vectors):
    members, pinned = tuple(entry.member for entry in vectors.entries), vectors["settled"]
    params = AuctionParams(vectors.place, vectors["bits"], members, vectors["units"])
    settled = Checkpoint(
        *(pinned[name] for name in ("attempt", "epoch", "step", "price")),
        Point.from_xy(unhex(pinned["joint_key"])),
        unhex(pinned["tallies"]),
        tuple(SeatHashes(*map(unhex, each.values())) for each in pinned["seats"]),
    )
    tied = {each["seat"]: unhex(each["seed"]) for each in vectors["tied"]}
    claim = Claim(params, frozenset(settled.active), settled, frozenset(vectors["winners"]), tied)
    collector = Collector(params)
    for each in vectors["pieces"]:
        assert collector.add(unhex(each["envelope"])).piece.hex() == each["piece"]
    assert settled.digest(params).hex() == vectors["digest"]
    assert list(claim.standings) == vectors["standings"]
    verify(claim, {seat: each.piece for seat, each in collector.envelopes(settled).items()})


@each_file
def test_envelopes_have_the_stated_layout_and_signature(vectors):
    for each in vectors["pieces"]:
        data, seat = unhex(each["envelope"]), each["seat"]
        assert data[:-64] == bytes([0x81, seat]) + unhex(vectors["seats_hash"] + each["piece"])
        signed = hashed(tag("tally-piece-envelope"), vectors.place_bytes, data[:-64])
        assert signer_of(signed, data[-64:]) == vectors.signer(seat)


def generator(*label):
    for i in range(256):
        try:
            return CURVE.decode(b"\2" + hashed(*label, bytes([i])))
        except Malformed:
            continue
    raise LookupError


H = generator(tag("second-generator"))


def points(data, number):
    return [CURVE.decode(data.read(33)) for _ in range(number)]


def scalars(data, number):
    return [int.from_bytes(data.read(32)) for _ in range(number)]


def total(terms):
    return reduce(add, terms, NOTHING)


def check_sigma(data, context, *equations):
    """An equation is its target, and then a base for each index into the witness."""
    c, *z = scalars(data, 2 + max(max(bases) for _, bases in equations))
    h = hashed(tag("sigma"), context)
    for target, bases in equations:
        commitment = total(z[i] * base for i, base in bases.items()) - c * target
        terms = (i.to_bytes(2) + bytes(base) for i, base in bases.items())
        h = hashed(h, bytes(commitment), bytes(target), *terms)
    assert int.from_bytes(h) % Q == c


def check_range(data, context, commitment, n):
    """As the paper first gives it, folding the generators in each halving."""
    a_point, s_point, t1, t2 = points(data, 4)
    halvings = [points(data, 2) for _ in range(n.bit_length() - 1)]
    tau, mu, t, a, b = scalars(data, 5)
    h = hashed(tag("range"), bytes([n]), bytes(commitment), context)

    def challenge(*parts):
        nonlocal h
        h = hashed(h, *map(bytes, parts))
        return 1 + int.from_bytes(h) % (Q - 1)

    y, z, x = challenge(a_point, s_point), challenge(), challenge(t1, t2)
    u_point = challenge(*(each.to_bytes(32) for each in (tau, mu, t))) * generator(
        tag("range-product")
    )
    delta = (z - z**2) * sum(y**i for i in range(n)) - z**3 * (2**n - 1)
    assert t * G + tau * H == z**2 * commitment + delta * G + x * t1 + x**2 * t2

    gs = [generator(tag("range-left"), bytes([i])) for i in range(n)]
    hs = [pow(y, -i, Q) * generator(tag("range-right"), bytes([i])) for i in range(n)]
    p = a_point + x * s_point - mu * H + t * u_point - z * total(gs)
    p += total((z * y**i + z**2 * 2**i) * hs[i] for i in range(n))
    for left, right in halvings:
        u, n = challenge(left, right), n // 2
        v = pow(u, -1, Q)
        p += u * u * left + v * v * right
        gs = [v * gs[i] + u * gs[n + i] for i in range(n)]
        hs = [u * hs[i] + v * hs[n + i] for i in range(n)]
    assert p == a * gs[0] + b * hs[0] + a * b * u_point


def check_digit(pieces, keys, inputs, units):
    x = total(keys.values())
    base = [total(v[0] for v in inputs.values()), total(v[1] for v in inputs.values()) - G]
    for i in range(1, units + 2):
        terms = []
        for seat, data in pieces.items():
            context, v, w = data.read(32), inputs[seat], points(data, 2)
            if i <= units:
                own = (v[0], {1: G}), (v[1], {0: G, 1: x})
                pair = (w[0], {0: base[0], 2: G}), (w[1], {0: base[1], 2: x})
                check_sigma(data, context, *own, *pair)
            else:
                check_sigma(data, context, (w[0], {0: base[0]}), (w[1], {0: base[1]}))
            terms.append(w)
        base = [total(w[h] for w in terms) - (i + 1) * (i < units) * base[h] for h in (0, 1)]
    decrypted = base[1]
    for seat, data in pieces.items():
        context, (share,) = data.read(32), points(data, 1)
        check_sigma(data, context, (keys[seat], {0: G}), (share, {0: base[0]}))
        decrypted -= share
    assert decrypted != NOTHING


@each_file
def test_a_verifier_written_from_the_docs_accepts_the_pieces(vectors):
    p, standings = vectors["settled"]["price"], vectors["standings"]
    pieces = {each["seat"]: BytesIO(unhex(each["piece"])) for each in vectors["pieces"]}
    claim = unhex(vectors["digest"]) + bytes([vectors["bits"], vectors["units"], *standings])
    contexts = {seat: hashed(tag("tally-piece"), claim, bytes([seat])) for seat in pieces}
    keys, margins, inputs = {}, {}, {}
    for seat, data in pieces.items():
        c, keys[seat] = points(BytesIO(unhex(vectors["seats"][seat]["entry"])[101:]), 2)
        by_standing = [c - (p + 1) * G, c - p * G, (p - 1) * G - c, p * G - c]
        margins[seat] = by_standing[standings[seat] - 1]
        assert data.read(1) == b"\1"

    if p and not vectors["tied"]:
        x = total(keys.values())
        for seat, data in pieces.items():
            if standings[seat] == 1:
                (r,) = scalars(data, 1)
                inputs[seat] = r * G, G + r * x
            else:
                v = inputs[seat] = points(data, 2)
                zero = NOTHING, {0: margins[seat], 2: H}
                check_sigma(data, contexts[seat], (v[0], {1: G}), (v[1], {0: G, 1: x}), zero)
        check_digit(pieces, keys, inputs, vectors["units"])

    for seat, data in pieces.items():
        context = hashed(contexts[seat], data.getvalue()[: data.tell()])
        if standings[seat] == 2:
            check_sigma(data, context, (margins[seat], {0: H}))
        else:
            check_range(data, context, margins[seat], 1 << (vectors["bits"] - 1).bit_length())
        assert data.read() == b""
