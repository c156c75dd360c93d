"""`Curve.sol` against libsecp256k1."""

from itertools import count, product

import pytest
from hypothesis import given
from hypothesis import strategies as st

from tests.support.world import reverts
from vickrey_chain.chain.reverts import Reverted
from vickrey_chain.crypto.pedersen import H
from vickrey_chain.crypto.secp256k1 import CURVE, IDENTITY, ORDER, G
from vickrey_chain.errors import Malformed

FIELD = 2**256 - 2**32 - 977
# Multiplying by this cube root of 1 changes x and keeps y.
LAMBDA = 0x5363AD4CC05C30E0A5261C028812645A122E22EA20816678DF02967C1B23BD72


def library_point(data):
    try:
        return CURVE.decode(data)
    except Malformed:
        return None


def is_finite(point):
    return point != IDENTITY


def first_point_from(x):
    return next(filter(None, (library_point(b"\x02" + each.to_bytes(32)) for each in count(x))))


SMALL_X, LARGE_X = first_point_from(1), first_point_from(ORDER + 1)
SPECIAL = [IDENTITY, G, -G, 2 * G, LAMBDA * G, -LAMBDA * G, H, -H, SMALL_X, LARGE_X]
scalars = st.sampled_from([0, 1, 2, ORDER - 1]) | st.integers(0, ORDER - 1)
points = st.binary(min_size=32, max_size=32).map(lambda data: int.from_bytes(data) * H)


@pytest.fixture(scope="module")
def curve(world):
    harness = world.deploy_mock("CurveHarness")

    def read(name, *arguments):
        plain = (getattr(each, "coordinates", each) for each in arguments)
        value = world.node.read(harness, name, *plain)
        return tuple(value.values()) if isinstance(value, dict) else value

    return read


def test_both_generators_are_those_of_the_client(curve):
    assert curve("generator") == G.coordinates
    assert curve("secondGenerator") == H.coordinates


def test_equal_points_opposite_points_and_the_identity_add_and_subtract(curve):
    for a, b in product(SPECIAL, repeat=2):
        assert curve("add", a, b) == (a + b).coordinates
        assert curve("subtract", a, b) == (a - b).coordinates


@given(points, points)
def test_any_points_add_double_and_subtract(curve, a, b):
    assert curve("add", a, b) == (a + b).coordinates
    assert curve("add", a, a) == (2 * a).coordinates
    assert curve("subtract", a, b) == (a - b).coordinates


def test_three_points_add_when_any_two_or_their_sum_and_the_third_are_equal_or_opposite(curve):
    for a, b in product(SPECIAL, repeat=2):
        for c in {IDENTITY, a, -a, b, -b, a + b, -(a + b), LAMBDA * (a + b), 7 * H}:
            assert curve("addThree", a, b, c) == (a + b + c).coordinates


@given(points, points, points)
def test_any_three_points_add(curve, a, b, c):
    assert curve("addThree", a, b, c) == (a + b + c).coordinates


@given(st.sampled_from(SPECIAL) | points)
def test_a_point_has_the_encoding_of_the_library(curve, point):
    assert curve("encode", point) == bytes(point)
    if is_finite(point):
        assert curve("decode", b"abc" + bytes(point) + b"d", 3) == point.coordinates


def test_just_the_bytes_that_the_library_decodes_are_decoded(curve):
    aliased = FIELD + SMALL_X.coordinates[0]
    xs = [*range(12), G.coordinates[0], *range(ORDER - 2, ORDER + 6), FIELD - 1, FIELD, aliased]
    verdicts = set()
    for prefix, x in product([0, 1, 2, 3, 4, 6, 7, 0x82, 0xFF], [*xs, 2**256 - 1]):
        data = bytes([prefix]) + x.to_bytes(32)
        expected = library_point(data)
        verdicts.add(expected is None)
        if expected is None:
            with reverts("NotOnCurve"):
                curve("decode", data, 0)
        else:
            assert curve("decode", data, 0) == expected.coordinates
    assert verdicts == {True, False}


def test_a_point_that_is_cut_short_is_refused(curve):
    ends_in_zero = next(p for p in (n * G for n in count(1)) if bytes(p)[-1] == 0)
    with pytest.raises(Reverted):
        curve("decode", bytes(ends_in_zero)[:-1], 0)


def test_coordinates_past_the_field_are_not_on_the_curve(curve):
    x, y = SMALL_X.coordinates
    assert curve("isOnCurve", (x, y))
    assert not curve("isOnCurve", (x + FIELD, y))
    assert not curve("isOnCurve", (x, y + 1))
    assert not curve("isOnCurve", IDENTITY)

    x_for_y_of_1 = pow(FIELD - 6, (FIELD + 2) // 9, FIELD)
    assert curve("isOnCurve", (x_for_y_of_1, 1))
    assert not curve("isOnCurve", (x_for_y_of_1, 1 + FIELD))


@given(scalars, st.sampled_from([IDENTITY, G, -G, SMALL_X]) | points)
def test_only_the_true_product_is_a_product(curve, scalar, base):
    true = scalar * base
    for claimed in {true, -true, true + G, LAMBDA * true, base, IDENTITY}:
        assert curve("isProduct", claimed, scalar, base) == (claimed == true)
    x, y = true.coordinates
    assert not curve("isProduct", (x, y ^ 1), scalar, base)


def test_a_base_whose_x_is_past_the_order_has_no_product_but_by_zero(curve):
    """`ecrecover` cannot take it. One point in 2^128 is such, and the check fails closed."""
    for claimed in (5 * LARGE_X, IDENTITY, G):
        assert not curve("isProduct", claimed, 5, LARGE_X)
    assert curve("isProduct", IDENTITY, 0, LARGE_X)


@given(scalars, scalars.filter(bool), st.sampled_from([G, -G, SMALL_X]) | points.filter(is_finite))
def test_only_the_true_sum_is_a_combination(curve, a, b, base):
    true = a * G + b * base
    for claimed in {true, -true, true + G, LAMBDA * true, a * G, b * base, IDENTITY}:
        assert curve("isCombination", claimed, a, b, base) == (claimed == true)
    x, y = true.coordinates
    assert not curve("isCombination", (x, y ^ 1), a, b, base)


@pytest.mark.parametrize("sign", [1, -1], ids=["equal", "opposite"])
def test_the_terms_of_a_combination_can_be_equal_or_opposite(curve, sign):
    true = (15 + sign * 15) * G
    for claimed in (IDENTITY, 15 * G, 30 * G):
        assert curve("isCombination", claimed, sign * 15 % ORDER, 3, 5 * G) == (claimed == true)


@pytest.mark.parametrize(
    ("b", "base"), [(0, H), (3, IDENTITY), (3, LARGE_X)], ids=["0", "identity", "x past the order"]
)
def test_a_combination_that_ecrecover_cannot_take_is_never_true(curve, b, base):
    """It answers those as it does the identity, which must not then pass."""
    for claimed in (IDENTITY, 5 * G + b * base):
        assert not curve("isCombination", claimed, 5, b, base)
