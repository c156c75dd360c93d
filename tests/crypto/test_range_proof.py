"""The range proof, and for each of its checks the forgery that would work without it."""

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from tests.crypto.damage import assert_round_trips_or_refuses
from vickrey_chain.crypto import pedersen, range_proof
from vickrey_chain.crypto.hashing import tag
from vickrey_chain.crypto.pedersen import H
from vickrey_chain.crypto.range_proof import WIDTHS, Proof, Statement, failures, prove, verify
from vickrey_chain.crypto.secp256k1 import CURVE, IDENTITY, ORDER, G
from vickrey_chain.errors import BadInput, Malformed

WIDTH = 4
BLINDING = 12345


def proved(value, width=WIDTH):
    """The best try at a proof: of the value's low bits, if it has others."""
    statement = Statement(b"here", value * G + BLINDING * H, width)
    return statement, prove(statement, value % 2**width, BLINDING)


def assert_refused(statement, proof):
    assert not verify(statement, proof), "the cheat got through"


def errors(statement, proof):
    """What is left of each equation."""
    return [CURVE.combine(terms) for terms in range_proof._equations(statement, proof)]


def solved_for(point, statement, proof):
    """What would make the equations hold in the point's place, if the challenges stayed."""
    for terms in range_proof._equations(statement, proof):
        for scalar, each in terms:
            if each is point:
                return point - pow(scalar, -1, ORDER) * CURVE.combine(terms)
    raise LookupError(point)


def with_a_fitting_product():
    """A proof for 2^WIDTH in which only the inner product is false."""
    statement, proof = proved(2**WIDTH)
    _, z = range_proof._Transcript(statement).after_vectors(proof.bits, proof.masks)
    proof = proof._replace(product=(proof.product + z * z * 2**WIDTH) % ORDER)
    assert errors(statement, proof)[0] == IDENTITY
    return statement, proof


@pytest.mark.parametrize("width", WIDTHS)
def test_both_ends_of_the_range_are_proved(width):
    for value in (0, 2**width - 1):
        statement, proof = proved(value, width)
        assert len(bytes(proof)) == range_proof.proof_size(width)
        assert verify(statement, Proof.decode(width, bytes(proof)))


@settings(max_examples=20)
@given(st.integers(0, 255), st.sampled_from([0, 1, -1]) | st.integers(0, ORDER - 1))
def test_any_value_in_range_is_proved_with_any_blinding(value, blinding):
    statement = Statement(b"", pedersen.commit(value, blinding), 8)
    assert verify(statement, prove(statement, value, blinding))


@pytest.mark.parametrize("value", [-1, 2**WIDTH])
def test_the_prover_refuses_a_value_out_of_range(value):
    with pytest.raises(BadInput, match="only a number of 4 bits"):
        prove(proved(0)[0], value, BLINDING)


@pytest.mark.parametrize("width", [1, WIDTH])
def test_the_low_bits_of_a_value_out_of_range_prove_nothing(width):
    for value in (-1, 2**width, ORDER // 2):
        statement, proof = proved(value, width)
        assert errors(statement, proof)[1] == IDENTITY
        assert_refused(statement, proof)


def test_a_product_that_is_chosen_to_fit_the_commitment_proves_nothing():
    assert_refused(*with_a_fitting_product())


@pytest.mark.parametrize(("digit", "holds"), [(0, True), (1, True), (2, False), (-1, False)])
def test_a_digit_must_be_a_bit(digit, holds):
    """The prover's steps at a width of 1, for any digit."""
    statement = Statement(b"here", digit * G + BLINDING * H, 1)
    (g,), (h,) = range_proof._generators(1)
    transcript, (sl, sr) = range_proof._Transcript(statement), range_proof._random(2)
    bits, masks = digit * g + (digit - 1) * h, sl * g + sr * h
    _, z = transcript.after_vectors(bits, masks)
    l0, r0 = digit - z, digit - 1 + z + z * z
    linear, quadratic = (l0 * sr + sl * r0) * G, sl * sr * G
    x = transcript.after_coefficients(linear, quadratic)
    a, b = l0 + sl * x, r0 + sr * x
    scalars = [each % ORDER for each in (z * z * BLINDING, 0, a * b, a, b)]
    assert verify(statement, Proof(bits, masks, linear, quadratic, (), *scalars)) == holds


def test_the_challenges_cover_the_context():
    statement, proof = proved(5)
    assert_refused(statement._replace(context=b"there"), proof)


def test_the_challenges_cover_the_version(monkeypatch):
    with monkeypatch.context() as patch:
        patch.setattr(range_proof, "_TAG", tag("range").replace(b"/1/", b"/2/"))
        statement, proof = proved(5)
    assert_refused(statement, proof)


def test_the_challenges_cover_the_commitment(monkeypatch):
    """With a false T1, the commitment that fits the challenges holds a random number."""
    statement, honest = proved(5)[0], range_proof._Transcript.after_coefficients
    with monkeypatch.context() as patch:
        patch.setattr(
            range_proof._Transcript,
            "after_coefficients",
            lambda self, linear, quadratic: honest(self, linear + G, quadratic),
        )
        proof = prove(statement, 5, BLINDING)
    proof = proof._replace(linear=proof.linear + G)
    assert errors(statement, proof)[1] == IDENTITY
    commitment = solved_for(statement.commitment, statement, proof)
    assert_refused(statement._replace(commitment=commitment), proof)


@pytest.mark.parametrize("name", ["linear", "quadratic", "bits", "masks"])
def test_the_challenges_cover_each_commitment_of_the_prover(name):
    in_polynomial = name in ("linear", "quadratic")
    statement, proof = proved(2**WIDTH) if in_polynomial else with_a_fitting_product()
    solved = solved_for(getattr(proof, name), statement, proof)
    assert_refused(statement, proof._replace(**{name: solved}))


@pytest.mark.parametrize("side", [0, 1], ids=["L", "R"])
@pytest.mark.parametrize("number", [0, 1])
def test_the_challenges_cover_both_sides_of_each_halving(number, side):
    statement, proof = with_a_fitting_product()
    halvings = [list(each) for each in proof.halvings]
    halvings[number][side] = solved_for(halvings[number][side], statement, proof)
    assert_refused(statement, proof._replace(halvings=tuple(map(tuple, halvings))))


def test_each_challenge_depends_on_all_that_came_before():
    def last(width=WIDTH, bits=G, tau=1, mu=1, product=1):
        transcript = range_proof._Transcript(Statement(b"here", G, width))
        y, z = transcript.after_vectors(bits, G)
        assert y != z
        transcript.after_coefficients(G, G)
        transcript.after_evaluation(tau, mu, product)
        return transcript.after_halving(G, G)

    changes = {"width": 8, "bits": H, "tau": 2, "mu": 2, "product": 2}
    assert len({last(), *(last(**{name: value}) for name, value in changes.items())}) == 6


@pytest.mark.parametrize("width", [2, 8])
def test_a_proof_of_another_width_is_refused(width):
    assert_refused(proved(1)[0], proved(1, width)[1])


def test_a_proof_with_any_scalar_changed_is_refused():
    statement, proof = proved(5)
    for name in ("tau", "mu", "product", "a", "b"):
        assert_refused(statement, proof._replace(**{name: getattr(proof, name) ^ 1}))


def test_a_batch_names_just_the_proofs_that_fail():
    batch = {"zero": proved(0), "wide": proved(200, 8), "top": proved(15)}
    assert failures(batch) == failures({}) == []
    assert failures({"over": proved(16), **batch, "under": proved(-1)}) == ["over", "under"]


def test_two_bad_proofs_cannot_cancel_in_a_batch():
    statement, proof = proved(5)
    batch = {by: (statement, proof._replace(a=proof.a + by)) for by in (1, -1)}
    up, down = (errors(*each)[1] for each in batch.values())
    assert up == -down != IDENTITY
    assert failures(batch) == [1, -1], "the cheat got through"


def test_the_two_equations_of_a_proof_cannot_cancel(monkeypatch):
    honest = range_proof._Transcript.after_evaluation
    with monkeypatch.context() as patch:
        patch.setattr(
            range_proof._Transcript,
            "after_evaluation",
            lambda self, tau, mu, product: honest(self, tau + 1, mu - 1, product),
        )
        statement, proof = proved(5)
    proof = proof._replace(tau=proof.tau + 1, mu=proof.mu - 1)
    assert errors(statement, proof) == [-H, H]
    assert_refused(statement, proof)


def test_no_two_generators_are_the_same():
    gs, hs = range_proof._generators(64)
    assert len({G, H, range_proof._U, *gs, *hs}) == 3 + 2 * 64


def test_no_part_of_a_proof_comes_twice():
    first, second = proved(0)[1], proved(0)[1]
    assert all(one != other for one, other in zip(first, second, strict=True))


def test_bits_are_rounded_up_to_a_width():
    widths = [range_proof.width_for(bits) for bits in (1, 2, 3, 4, 5, 32, 33, 64)]
    assert widths == [1, 2, 4, 4, 8, 32, 64, 64]


def test_proofs_round_trip_or_are_refused():
    data = bytes(proved(5)[1])
    assert_round_trips_or_refuses([data], lambda data: Proof.decode(WIDTH, data))
    with pytest.raises(Malformed, match="bytes, not"):
        Proof.decode(2 * WIDTH, data)
