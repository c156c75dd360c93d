import pickle
from itertools import product

import pytest
from coincurve import PublicKey
from hypothesis import given
from hypothesis import strategies as st

from tests.crypto.damage import assert_round_trips_or_refuses
from vickrey_chain.crypto.group import encode_scalars
from vickrey_chain.crypto.safe_prime import SafePrimeGroup
from vickrey_chain.crypto.secp256k1 import CURVE, IDENTITY, ORDER, G, Point
from vickrey_chain.errors import Malformed

FIELD_PRIME = 2**256 - 2**32 - 977
FIELD = SafePrimeGroup(2063, 5)
scalars = st.integers(1, ORDER - 1)


def from_coordinates(x, y):
    return Point.from_xy(x.to_bytes(32) + y.to_bytes(32))


def reference(scalar):
    return PublicKey.from_secret(scalar.to_bytes(32))


@given(scalars, scalars)
def test_products_agree_with_coincurve(a, b):
    assert bytes(a * G) == reference(a).format()
    assert bytes(b * (a * G)) == reference(a).multiply(b.to_bytes(32)).format()
    assert (a * G).coordinates == reference(a).point()


@given(st.lists(scalars, min_size=1, max_size=5).filter(lambda each: sum(each) % ORDER))
def test_sums_agree_with_coincurve(terms):
    expected = PublicKey.combine_keys([reference(term) for term in terms]).format()
    assert bytes(CURVE.sum(term * G for term in terms)) == expected
    assert bytes(CURVE.combine((term, G) for term in terms)) == expected


@given(scalars, scalars)
def test_points_add_and_subtract_as_their_logarithms_do(a, b):
    assert a * G + b * G == (a + b) * G
    assert a * G - b * G == (a - b) * G
    assert a * G + a * G == 2 * a * G
    assert -(a * G) == (ORDER - a) * G


@pytest.mark.parametrize("group", [CURVE, FIELD], ids=["curve", "field"])
def test_the_identity_is_handled_everywhere(group):
    zero, point = group.identity, 7 * group.generator
    assert point + zero == zero + point == point - zero == point
    assert zero - point == -1 * point
    assert point - point == zero + zero == zero - zero == zero
    assert 0 * point == group.order * point == 0 * group.generator == 5 * zero == zero
    assert group.sum([]) == group.sum([zero]) == group.combine([]) == zero
    assert group.sum([point, -1 * point, point]) == point
    assert group.combine([(0, point), (3, zero), (1, point)]) == point


def test_the_short_cuts_for_public_scalars_give_the_same_sums():
    x_past_the_order = CURVE.decode(b"\2" + (ORDER + 2).to_bytes(32))
    bases = [G, -G, 7 * G, -7 * G, IDENTITY, x_past_the_order]
    terms = list(product([0, 1, -1, 7, 2**255 + 19], bases))
    for first, second in product(terms, repeat=2):
        for each in ([first], [first, second], [first, second, (-1, bases[2])]):
            assert CURVE.combine_public(each) == CURVE.combine(each)


def test_arithmetic_leaves_its_operands_alone():
    point = 7 * G
    assert (-point, 3 * point, point + point) == (-7 * G, 21 * G, 14 * G)
    assert bytes(point) == reference(7).format()


@pytest.mark.parametrize("point", [IDENTITY, G, -G, 7 * G], ids=["O", "G", "-G", "7G"])
def test_a_point_survives_coordinates_and_pickling(point):
    copies = from_coordinates(*point.coordinates), pickle.loads(pickle.dumps(point))
    assert {point, *copies} == {point}
    assert point != bytes(point) and bytes(point).hex() in repr(point)


def test_points_are_equal_just_when_their_logarithms_are():
    for a, b in product([0, 1, -1, 7], repeat=2):
        assert (a * G == b * G) == (a == b)


def test_the_identity_is_written_as_zeros():
    assert (bytes(IDENTITY), IDENTITY.coordinates) == (bytes(33), (0, 0))


def test_coordinates_off_the_curve_are_refused():
    x, y = G.coordinates
    with pytest.raises(Malformed):
        from_coordinates(x, y + 1)


NOT_POINTS = {
    "the identity": bytes(33),
    "nothing": b"",
    "an x off the curve": b"\2" + (5).to_bytes(32),
    "an x past the field": b"\2" + (FIELD_PRIME + 1).to_bytes(32),
    "an unknown prefix": b"\5" + bytes(G)[1:],
    "the uncompressed form": b"\4" + G.xy,
    "the hybrid form": b"\6" + G.xy,
    "a point cut short": bytes(G)[:-1],
}


@pytest.mark.parametrize("name", NOT_POINTS)
def test_only_a_compressed_point_of_the_curve_is_read(name):
    with pytest.raises(Malformed):
        CURVE.decode(NOT_POINTS[name])


@pytest.mark.parametrize("data", [bytes(2), (2063).to_bytes(2), b"\5", b"\0\0\5"])
def test_only_a_residue_of_the_field_at_full_width_is_read(data):
    with pytest.raises(Malformed):
        FIELD.decode(data)
    assert FIELD.decode(b"\0\5") == FIELD.generator


def test_the_field_is_written_additively():
    g = FIELD.generator
    assert ((3 * g).value, (3 * g + 2 * g).value, (3 * g - g).value) == (125, 3125 % 2063, 25)


def test_scalars_are_read_up_to_the_order_and_no_further():
    assert CURVE.decode_scalars(encode_scalars(0, ORDER - 1)) == (0, ORDER - 1)
    assert CURVE.decode_scalars(b"") == ()
    with pytest.raises(Malformed, match="not below"):
        CURVE.decode_scalars(encode_scalars(1, ORDER))
    with pytest.raises(Malformed, match="cut short"):
        CURVE.decode_scalars(bytes(63))


def test_a_random_scalar_is_any_but_zero():
    tiny = SafePrimeGroup(5, 2)
    assert {tiny.random_scalar() for _ in range(200)} == {1, 2, 3}


def test_points_round_trip_or_are_refused():
    samples = [bytes(G), bytes(2 * G) + bytes(-G)]
    assert_round_trips_or_refuses(samples, CURVE.decode_all, lambda p: b"".join(map(bytes, p)))
