"""For each thing that the challenge hashes, the forgery that would work if it did not."""

from vickrey_chain.crypto import sigma
from vickrey_chain.crypto.hashing import tag
from vickrey_chain.crypto.pedersen import H
from vickrey_chain.crypto.secp256k1 import CURVE, ORDER, G

TRUE = [(11 * G, [(0, G)])]
UNKNOWN = [(H, [(0, G)])]


def assert_refused(relation, proof):
    assert not sigma.verify(CURVE, b"here", relation, proof), "the cheat got through"


def test_the_challenge_covers_the_context():
    assert_refused(TRUE, sigma.prove(CURVE, b"there", TRUE, [11]))


def test_the_challenge_covers_the_version(monkeypatch):
    with monkeypatch.context() as patch:
        patch.setattr(sigma, "_TAG", tag("sigma").replace(b"/1/", b"/2/"))
        proof = sigma.prove(CURVE, b"here", TRUE, [11])
    assert_refused(TRUE, proof)


def test_the_challenge_covers_the_commitment():
    challenge = sigma._challenge(CURVE, b"here", UNKNOWN, [G])
    assert_refused(UNKNOWN, sigma.Proof(challenge, (5,)))


def test_the_challenge_covers_the_target():
    challenge = sigma._challenge(CURVE, b"here", TRUE, [H])
    solved = pow(challenge, -1, ORDER) * (5 * G - H)
    assert_refused([(solved, [(0, G)])], sigma.Proof(challenge, (5,)))


def test_the_challenge_covers_the_base():
    challenge = sigma._challenge(CURVE, b"here", UNKNOWN, [G])
    solved = pow(5, -1, ORDER) * (G + challenge * H)
    assert_refused([(H, [(0, solved)])], sigma.Proof(challenge, (5,)))


def test_the_challenge_covers_which_secret_goes_with_which_base():
    target = 11 * G + 13 * H
    proof = sigma.prove(CURVE, b"here", [(target, [(0, G), (1, H)])], [11, 13])
    swapped = sigma.Proof(proof.challenge, proof.responses[::-1])
    assert_refused([(target, [(1, G), (0, H)])], swapped)


def test_the_challenge_covers_every_equation():
    for relation in (UNKNOWN + TRUE, TRUE + UNKNOWN):
        assert_refused(relation, sigma.prove(CURVE, b"here", relation, [11]))
