"""Bulletproofs (Bünz and others, 2018): V = v·G + g·H commits to a v from 0 to 2^n - 1.

With a the bits of v, and vectors of generators Gs and Hs, the prover sends in turn

    A = <a, Gs> + <a - 1, Hs> + alpha·H,  S = <sl, Gs> + <sr, Hs> + rho·H        and gets y and z
    T1 and T2, which commit to t1 and t2 in t0 + t1·X + t2·X² = <l(X), r(X)>     and gets x
        for l(X) = a - z + sl·X  and  r(X) = yⁿ∘(a - 1 + z + sr·X) + z²·2ⁿ
    t = <l(x), r(x)>, and the blindings tau of t and mu of A + x·S               and gets w
    L and R, which halve l(x) and r(x), until only the scalars a and b are left  and gets each u

If a holds the bits of v, then t0 = z²·v + δ, for δ = (z - z²)·<1, yⁿ> - z³·<1, 2ⁿ>. So the verifier
requires both of

    t·G + tau·H = z²·V + δ·G + x·T1 + x²·T2
    A + x·S - mu·H + Σ(u²·L + u⁻²·R) + w·(t - a·b)·U = <z + a·s, Gs> + <y⁻ⁿ∘(b/s - z²·2ⁿ) - z, Hs>

where s[i] multiplies, over the halvings, u if i was in the upper half and 1/u if in the lower.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from functools import cache
from typing import NamedTuple, TypeAlias, TypeVar

from vickrey_chain.crypto.group import SCALAR_SIZE, encode_scalars
from vickrey_chain.crypto.hashing import digest, tag
from vickrey_chain.crypto.pedersen import H, hash_to_curve
from vickrey_chain.crypto.secp256k1 import CURVE, IDENTITY, ORDER, POINT_SIZE, G, Point
from vickrey_chain.errors import BadInput, Malformed

WIDTHS = (1, 2, 4, 8, 16, 32, 64)

_TAG = tag("range")
_U = hash_to_curve(tag("range-product"))
_SCALARS = 5

_Key = TypeVar("_Key")
_Terms: TypeAlias = list[tuple[int, Point]]
"""An equation, as multiples of points that must add up to the identity."""


class Statement(NamedTuple):
    """`commitment` holds a number below 2^`width`. A proof of it holds only in this context."""

    context: bytes
    commitment: Point
    width: int


class Proof(NamedTuple):
    """A, S, T1, T2 | L and R of each halving | tau, mu, t, a, b"""

    bits: Point
    masks: Point
    linear: Point
    quadratic: Point
    halvings: tuple[tuple[Point, Point], ...]
    tau: int
    mu: int
    product: int
    a: int
    b: int

    @staticmethod
    def decode(width: int, data: bytes) -> Proof:
        if len(data) != proof_size(width):
            raise Malformed(f"a range proof has {len(data)} bytes, not {proof_size(width)}")
        end = len(data) - _SCALARS * SCALAR_SIZE
        bits, masks, linear, quadratic, *sides = CURVE.decode_all(data[:end])
        halvings = tuple(zip(sides[::2], sides[1::2], strict=True))
        return Proof(bits, masks, linear, quadratic, halvings, *CURVE.decode_scalars(data[end:]))

    def __bytes__(self) -> bytes:
        sides = (side for halving in self.halvings for side in halving)
        points = (self.bits, self.masks, self.linear, self.quadratic, *sides)
        scalars = encode_scalars(self.tau, self.mu, self.product, self.a, self.b)
        return b"".join(map(bytes, points)) + scalars


def width_for(bits: int) -> int:
    """The least power of two that is at least `bits`."""
    return 1 << (bits - 1).bit_length()


def proof_size(width: int) -> int:
    return POINT_SIZE * (4 + 2 * WIDTHS.index(width)) + _SCALARS * SCALAR_SIZE


def prove(statement: Statement, value: int, blinding: int) -> Proof:
    """Prove it from the commitment's opening, with the same curve operations for every value."""
    width = statement.width
    if not 0 <= value < 1 << width:
        raise BadInput(f"only a number of {width} bits has such a range proof")
    gs, hs = _generators(width)
    digits = [value >> i & 1 for i in range(width)]
    alpha, rho, tau1, tau2 = _random(4)
    left_masks, right_masks = _random(width), _random(width)
    chosen = [(-h, g)[digit] for digit, g, h in zip(digits, gs, hs, strict=True)]
    bits = CURVE.sum([alpha * H, *chosen])
    masks = CURVE.combine(zip([rho, *left_masks, *right_masks], [H, *gs, *hs], strict=True))
    transcript = _Transcript(statement)
    y, z = transcript.after_vectors(bits, masks)

    ys = _powers(y, width)
    l0, l1 = [digit - z for digit in digits], left_masks
    r0 = [ys[i] * (digits[i] - 1 + z) + (z * z << i) for i in range(width)]
    r1 = [ys[i] * right_masks[i] for i in range(width)]
    linear = CURVE.combine([(_inner(l0, r1) + _inner(l1, r0), G), (tau1, H)])
    quadratic = CURVE.combine([(_inner(l1, r1), G), (tau2, H)])
    x = transcript.after_coefficients(linear, quadratic)

    ls, rs = _mix(1, l0, x, l1), _mix(1, r0, x, r1)
    tau = (z * z * blinding + x * tau1 + x * x * tau2) % ORDER
    mu, product = (alpha + x * rho) % ORDER, _inner(ls, rs)
    w = transcript.after_evaluation(tau, mu, product)
    halvings, a, b = _halve(transcript, ls, rs, y, w)
    return Proof(bits, masks, linear, quadratic, halvings, tau, mu, product, a, b)


def verify(statement: Statement, proof: Proof) -> bool:
    return _all_hold([(statement, proof)])


def failures(batch: Mapping[_Key, tuple[Statement, Proof]]) -> list[_Key]:
    """The keys of the proofs that fail. If none does, the generators are multiplied only once."""
    if _all_hold(batch.values()):
        return []
    return [key for key, (statement, proof) in batch.items() if not verify(statement, proof)]


class _Transcript:
    """Each challenge covers the statement and all that the prover has sent before it."""

    def __init__(self, statement: Statement) -> None:
        context, commitment, width = statement
        self._running = digest(_TAG, width.to_bytes(1), bytes(commitment), context)

    def after_vectors(self, bits: Point, masks: Point) -> tuple[int, int]:
        return self._challenge(bytes(bits), bytes(masks)), self._challenge()

    def after_coefficients(self, linear: Point, quadratic: Point) -> int:
        return self._challenge(bytes(linear), bytes(quadratic))

    def after_evaluation(self, tau: int, mu: int, product: int) -> int:
        return self._challenge(encode_scalars(tau, mu, product))

    def after_halving(self, left: Point, right: Point) -> int:
        return self._challenge(bytes(left), bytes(right))

    def _challenge(self, *sent: bytes) -> int:
        self._running = digest(self._running, *sent)
        return 1 + int.from_bytes(self._running) % (ORDER - 1)  # never 0, so it has an inverse


def _halve(
    transcript: _Transcript, ls: list[int], rs: list[int], y: int, w: int
) -> tuple[tuple[tuple[Point, Point], ...], int, int]:
    """The inner-product argument. The vectors are masked, so nothing here is secret.

    The paper's generators are `g_scale·gs[i]` and `h_scale·y⁻ⁱ·hs[i]`. With the factors kept apart,
    folding two generators into one takes one multiplication.
    """
    gs, hs = _generators(len(ls))
    inverse_ys = _powers(_inverse(y), len(ls))
    g_scale = h_scale = 1
    halvings = []

    def cross(ls: list[int], gs: Sequence[Point], rs: list[int], hs_from: int) -> Point:
        terms = [(g_scale * each, g) for each, g in zip(ls, gs, strict=True)]
        terms += [(h_scale * inverse_ys[i] * each, hs[i]) for i, each in enumerate(rs, hs_from)]
        return CURVE.combine([*terms, (w * _inner(ls, rs), _U)])

    while half := len(ls) // 2:
        left = cross(ls[:half], gs[half:], rs[half:], 0)
        right = cross(ls[half:], gs[:half], rs[:half], half)
        halvings.append((left, right))
        u = transcript.after_halving(left, right)
        inverse = _inverse(u)
        ls, rs = _mix(u, ls[:half], inverse, ls[half:]), _mix(inverse, rs[:half], u, rs[half:])
        gs, hs = _fold(gs, u * u), _fold(hs, inverse * inverse * inverse_ys[half])
        g_scale, h_scale = g_scale * inverse % ORDER, h_scale * u % ORDER
    return tuple(halvings), ls[0], rs[0]


def _all_hold(batch: Iterable[tuple[Statement, Proof]]) -> bool:
    """Add up all the equations, each times a secret weight so that no two errors can cancel."""
    scalars: defaultdict[Point, int] = defaultdict(int)
    for statement, proof in batch:
        if 1 << len(proof.halvings) != statement.width:
            return False
        for equation in _equations(statement, proof):
            weight = CURVE.random_scalar()
            for scalar, point in equation:
                scalars[point] += weight * scalar
    return CURVE.combine((scalar, point) for point, scalar in scalars.items()) == IDENTITY


def _equations(statement: Statement, proof: Proof) -> tuple[_Terms, _Terms]:
    width, transcript = statement.width, _Transcript(statement)
    y, z = transcript.after_vectors(proof.bits, proof.masks)
    x = transcript.after_coefficients(proof.linear, proof.quadratic)
    w = transcript.after_evaluation(proof.tau, proof.mu, proof.product)

    delta = (z - z * z) * sum(_powers(y, width)) - z**3 * (2**width - 1)
    polynomial = [
        (delta - proof.product, G),
        (-proof.tau, H),
        (z * z, statement.commitment),
        (x, proof.linear),
        (x * x, proof.quadratic),
    ]

    inner_product = [
        (1, proof.bits),
        (x, proof.masks),
        (-proof.mu, H),
        (w * (proof.product - proof.a * proof.b), _U),
    ]
    s = [1]
    for left, right in proof.halvings:
        u = transcript.after_halving(left, right)
        inverse = _inverse(u)
        inner_product += [(u * u, left), (inverse * inverse, right)]
        s = [each * factor % ORDER for each in s for factor in (inverse, u)]
    gs, hs = _generators(width)
    for i, inverse_y in enumerate(_powers(_inverse(y), width)):
        # The index with every bit flipped was in the other half each time, so it has 1/s[i].
        of_h = z + inverse_y * ((z * z << i) - proof.b * s[width - 1 - i])
        inner_product += [(-z - proof.a * s[i], gs[i]), (of_h, hs[i])]
    return polynomial, inner_product


@cache
def _generators(width: int) -> tuple[Sequence[Point], Sequence[Point]]:
    """Gs and Hs. They are hashed to the curve, so nobody knows a relation between any of them."""
    gs, hs = (
        tuple(hash_to_curve(tag(name) + i.to_bytes(1)) for i in range(width))
        for name in ("range-left", "range-right")
    )
    return gs, hs


def _fold(points: Sequence[Point], factor: int) -> list[Point]:
    half = len(points) // 2
    return [low + factor * high for low, high in zip(points[:half], points[half:], strict=True)]


def _mix(a: int, first: Sequence[int], b: int, second: Sequence[int]) -> list[int]:
    return [(a * one + b * other) % ORDER for one, other in zip(first, second, strict=True)]


def _inner(first: Sequence[int], second: Sequence[int]) -> int:
    return sum(one * other for one, other in zip(first, second, strict=True)) % ORDER


def _powers(base: int, count: int) -> list[int]:
    powers = [1]
    while len(powers) < count:
        powers.append(powers[-1] * base % ORDER)
    return powers


def _inverse(scalar: int) -> int:
    return pow(scalar, -1, ORDER)


def _random(count: int) -> list[int]:
    return [CURVE.random_scalar() for _ in range(count)]
