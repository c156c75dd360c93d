"""The secp256k1 group, on libsecp256k1.

coincurve's classes cannot hold the identity and spend longer in Python than an addition takes in
C, so this module calls the library through coincurve's own bindings.
"""

from __future__ import annotations

from collections.abc import Iterable
from typing import Any

from coincurve._libsecp256k1 import ffi, lib  # type: ignore[import-not-found]
from coincurve.context import GLOBAL_CONTEXT

from vickrey_chain.crypto.group import Group
from vickrey_chain.errors import Malformed

ORDER = 0xFFFFFFFFFFFFFFFFFFFFFFFFFFFFFFFEBAAEDCE6AF48A03BBFD25E8CD0364141
POINT_SIZE = 33

_CONTEXT = GLOBAL_CONTEXT.ctx
_KEY = ffi.typeof("secp256k1_pubkey *")
_SIGNATURE = ffi.typeof("secp256k1_ecdsa_recoverable_signature *")
_BUFFER = ffi.typeof("unsigned char[65]")
_LENGTH = ffi.typeof("size_t *")
_new = ffi.new


class Point:
    """A point of the curve, or the identity."""

    __slots__ = ("_compressed", "_key", "_xy")

    def __init__(self, key: Any, compressed: bytes = b"", xy: bytes = b"") -> None:
        self._key = key  # None is the identity, which the library cannot represent
        self._compressed = compressed
        self._xy = xy

    @staticmethod
    def from_xy(xy: bytes) -> Point:
        """The inverse of `xy`."""
        if xy == IDENTITY._xy:
            return IDENTITY
        return Point(_parse(b"\x04" + xy), b"", xy)

    @property
    def xy(self) -> bytes:
        """Both coordinates, as a contract hashes them. The identity is all zeros."""
        if not self._xy:
            self._xy = _serialize(self._key, 65, lib.SECP256K1_EC_UNCOMPRESSED)[1:]
        return self._xy

    @property
    def coordinates(self) -> tuple[int, int]:
        """Both coordinates, as a contract takes them. The identity is (0, 0)."""
        return int.from_bytes(self.xy[:32]), int.from_bytes(self.xy[32:])

    def __bytes__(self) -> bytes:
        if not self._compressed:
            self._compressed = _serialize(self._key, POINT_SIZE, lib.SECP256K1_EC_COMPRESSED)
        return self._compressed

    def __add__(self, other: Point) -> Point:
        return _add([key for key in (self._key, other._key) if key is not None])

    def __neg__(self) -> Point:
        if self._key is None:
            return self
        key = _new(_KEY, self._key[0])
        lib.secp256k1_ec_pubkey_negate(_CONTEXT, key)
        return Point(key)

    def __sub__(self, other: Point) -> Point:
        return self + -other

    def __rmul__(self, scalar: int) -> Point:
        key = _multiply(scalar, self)
        return IDENTITY if key is None else Point(key)

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, Point):
            return False
        if self._key is None or other._key is None:
            return self._key is other._key
        return not lib.secp256k1_ec_pubkey_cmp(_CONTEXT, self._key, other._key)

    def __hash__(self) -> int:
        return hash(bytes(self))

    def __repr__(self) -> str:
        return f"Point({bytes(self).hex()})"

    def __reduce__(self) -> tuple[Any, ...]:
        return Point.from_xy, (self.xy,)


def _parse(data: bytes) -> Any:
    key = _new(_KEY)
    if not lib.secp256k1_ec_pubkey_parse(_CONTEXT, key, data, len(data)):
        raise Malformed("a point is not on the curve")
    return key


def _serialize(key: Any, size: int, flag: int) -> bytes:
    buffer = _new(_BUFFER)
    lib.secp256k1_ec_pubkey_serialize(_CONTEXT, buffer, _new(_LENGTH, size), key, flag)
    data: bytes = ffi.buffer(buffer, size)[:]
    return data


def _multiply(scalar: int, base: Point) -> Any:
    scalar %= ORDER
    if scalar == 0 or base._key is None:
        return None
    if base is G:
        key = _new(_KEY)
        lib.secp256k1_ec_pubkey_create(_CONTEXT, key, scalar.to_bytes(32))
    else:
        key = _new(_KEY, base._key[0])
        lib.secp256k1_ec_pubkey_tweak_mul(_CONTEXT, key, scalar.to_bytes(32))
    return key


def _add(keys: list[Any]) -> Point:
    total = _new(_KEY)
    # The library aborts the process on an empty list, and fails when the sum is the identity.
    if keys and lib.secp256k1_ec_pubkey_combine(_CONTEXT, total, keys, len(keys)):
        return Point(total)
    return IDENTITY


def _add_products(keys: list[Any], terms: Iterable[tuple[int, Point]]) -> Point:
    for scalar, base in terms:
        if (key := _multiply(scalar, base)) is not None:
            keys.append(key)
    return _add(keys)


def recover(digest: bytes, signature: bytes, parity: int) -> Point:
    """The key behind an ECDSA signature (r and s, 64 bytes), or the identity if there is none."""
    parsed, key = _new(_SIGNATURE), _new(_KEY)
    if (
        (len(digest), len(signature)) == (32, 64)  # the library reads this much, whatever is there
        and lib.secp256k1_ecdsa_recoverable_signature_parse_compact(
            _CONTEXT, parsed, signature, parity & 1
        )
        and lib.secp256k1_ecdsa_recover(_CONTEXT, key, parsed, digest)
    ):
        return Point(key)
    return IDENTITY


def _with_generator(a: int, b: int, base: Point) -> Point | None:
    """a·G + b·base in one pass, as the key that a made-up signature recovers, if any."""
    encoded = bytes(base)
    x = int.from_bytes(encoded[1:])
    key = recover(
        (-a * x % ORDER).to_bytes(32), encoded[1:] + (b * x % ORDER).to_bytes(32), encoded[0]
    )
    return None if key is IDENTITY else key


IDENTITY = Point(None, bytes(POINT_SIZE), bytes(64))
G = Point(
    _parse(bytes.fromhex("0279be667ef9dcbbac55a06295ce870b07029bfcdb2dce28d959f2815b16f81798"))
)


class Secp256k1(Group[Point]):
    """Points travel compressed. The identity hashes as 33 zero bytes and is never accepted."""

    order = ORDER
    generator = G
    identity = IDENTITY
    element_size = POINT_SIZE

    def decode(self, data: bytes) -> Point:
        if len(data) != POINT_SIZE:
            raise Malformed(f"a point takes {POINT_SIZE} bytes, not {len(data)}")
        return Point(_parse(data), data)

    def sum(self, elements: Iterable[Point]) -> Point:
        return _add([point._key for point in elements if point._key is not None])

    def combine(self, terms: Iterable[tuple[int, Point]]) -> Point:
        return _add_products([], terms)

    def combine_public(self, terms: Iterable[tuple[int, Point]]) -> Point:
        (scalar, base), *others = terms
        if others and others[0][1] is base:
            scalar += others.pop(0)[0]
        elif others and others[0][1] is G and (both := _with_generator(others[0][0], scalar, base)):
            return _add_products([both._key], others[1:]) if others[1:] else both
        return _add_products([], [(scalar, base), *others])


CURVE = Secp256k1()
