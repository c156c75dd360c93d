from dataclasses import replace

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from tests.crypto.damage import assert_round_trips_or_refuses
from vickrey_chain.crypto import sigma
from vickrey_chain.crypto.pedersen import H
from vickrey_chain.crypto.safe_prime import SafePrimeGroup
from vickrey_chain.crypto.secp256k1 import CURVE, IDENTITY, ORDER, G
from vickrey_chain.errors import Malformed

WITNESS = [11, 13]
RELATION = [(11 * G + 13 * H, [(0, G), (1, H)]), (11 * H, [(0, H)])]
PROOF = sigma.prove(CURVE, b"here", RELATION, WITNESS)


@pytest.mark.parametrize("group", [CURVE, SafePrimeGroup(2063, 5)], ids=["curve", "field"])
@settings(max_examples=40)
@given(data=st.data())
def test_any_true_relation_can_be_proved(group, data):
    scalars = st.sampled_from([0, 1, -1]) | st.integers(0, group.order - 1)
    witness = data.draw(st.lists(scalars, min_size=1, max_size=3))
    relation = []
    for _ in range(data.draw(st.integers(1, 3))):
        terms = [(i, data.draw(scalars) * group.generator) for i in range(len(witness))]
        relation.append((group.combine((witness[i], base) for i, base in terms), terms))

    data = bytes(sigma.prove(group, b"here", relation, witness))

    assert len(data) == sigma.proof_size(len(witness))
    assert sigma.verify(group, b"here", relation, sigma.decode_proof(group, data))


@pytest.mark.parametrize("witness", [[12, 13], [11, 14], [0, 0]])
def test_a_wrong_witness_proves_nothing(witness):
    proof = sigma.prove(CURVE, b"here", RELATION, witness)
    assert not sigma.verify(CURVE, b"here", RELATION, proof)


def test_a_proof_with_any_scalar_changed_is_refused():
    a, b = PROOF.responses
    changed = [replace(PROOF, responses=each) for each in ((a + 1, b), (a, b + 1), (b, a))]
    changed += [replace(PROOF, challenge=each) for each in (0, PROOF.challenge + 1)]
    assert sigma.verify(CURVE, b"here", RELATION, PROOF)
    assert not any(sigma.verify(CURVE, b"here", RELATION, proof) for proof in changed)


@pytest.mark.parametrize("responses", [PROOF.responses[:1], (*PROOF.responses, 0)], ids=len)
def test_a_proof_has_one_response_for_each_secret(responses):
    assert not sigma.verify(CURVE, b"here", RELATION, replace(PROOF, responses=responses))


def test_no_nonce_is_used_twice():
    proofs = [sigma.prove(CURVE, b"here", RELATION, WITNESS) for _ in range(2)]
    nonces = {
        (response - proof.challenge * secret) % ORDER
        for proof in proofs
        for response, secret in zip(proof.responses, WITNESS, strict=True)
    }
    assert len(nonces) == 4


def test_hints_are_the_verifiers_products_without_the_identity():
    relation = [(3 * G, [(0, G), (1, IDENTITY)]), (IDENTITY, [(1, H)])]
    proof = sigma.prove(CURVE, b"", relation, [3, 0])
    c, (a, b) = proof.challenge, proof.responses
    assert sigma.hints(CURVE, relation, proof) == [-c * 3 * G, a * G, b * H]


@pytest.mark.parametrize("size", [0, 32, 63, 65])
def test_a_proof_cut_short_is_malformed(size):
    with pytest.raises(Malformed, match="cut short"):
        sigma.decode_proof(CURVE, bytes(PROOF)[:size])


def test_proofs_round_trip_or_are_refused():
    sample = bytes(sigma.Proof(1, (2, ORDER - 1)))
    assert_round_trips_or_refuses([sample], lambda data: sigma.decode_proof(CURVE, data))
