"""Zero-knowledge proofs of linear relations: Schnorr's protocol, made non-interactive.

A relation is a list of equations `target = Σ w[i]·base` over one secret vector w.

    prover     draws nonces k, and for each equation computes T = Σ k[i]·base
               c = hash(context, every equation, every T)
               z = k + c·w
    verifier   recomputes each T as Σ z[i]·base - c·target, and from those c

Schnorr, Chaum-Pedersen and Okamoto proofs are all special cases. `contracts/lib/Sigma.sol` is the
same verifier on chain.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from hashlib import sha256
from typing import TypeAlias

from vickrey_chain.crypto.group import SCALAR_SIZE, E, Group, encode_scalars
from vickrey_chain.crypto.hashing import digest, tag
from vickrey_chain.errors import Malformed

Equation: TypeAlias = tuple[E, Sequence[tuple[int, E]]]
"""The target, and the terms as (index into the witness, base)."""

_TAG = tag("sigma")


@dataclass(frozen=True, slots=True)
class Proof:
    """The challenge, and a response for each secret."""

    challenge: int
    responses: tuple[int, ...]

    def __bytes__(self) -> bytes:
        return encode_scalars(self.challenge, *self.responses)


def proof_size(secrets: int) -> int:
    """The bytes in a proof about so many secrets."""
    return SCALAR_SIZE * (1 + secrets)


def decode_proof(group: Group[E], data: bytes) -> Proof:
    """Read a proof that a peer sent, or raise `Malformed`."""
    scalars = group.decode_scalars(data)
    if len(scalars) < 2:
        raise Malformed("a proof is cut short")
    return Proof(scalars[0], scalars[1:])


def prove(
    group: Group[E], context: bytes, relation: Sequence[Equation[E]], witness: Sequence[int]
) -> Proof:
    """Prove knowledge of a witness, with fresh nonces."""
    nonces = [group.random_scalar() for _ in witness]
    commitments = [group.combine([(nonces[i], base) for i, base in terms]) for _, terms in relation]
    challenge = _challenge(group, context, relation, commitments)
    responses = (
        (nonce + challenge * secret) % group.order
        for nonce, secret in zip(nonces, witness, strict=True)
    )
    return Proof(challenge, tuple(responses))


def verify(group: Group[E], context: bytes, relation: Sequence[Equation[E]], proof: Proof) -> bool:
    """Whether the proof holds for this relation in this context."""
    if len(proof.responses) != 1 + max([i for _, terms in relation for i, _ in terms]):
        return False
    commitments = [group.combine_public(_terms(equation, proof)) for equation in relation]
    return _challenge(group, context, relation, commitments) == proof.challenge


def hints(group: Group[E], relation: Sequence[Equation[E]], proof: Proof) -> list[E]:
    """The products that a contract needs to verify the proof: it can check one, not compute it."""
    needed = []
    for equation in relation:
        terms = _terms(equation, proof)
        if len(terms) == 2 and terms[1][1] is group.generator:
            needed.append(group.combine(terms))  # it checks this sum at the cost of one product
        else:
            products = (scalar * base for scalar, base in terms)
            needed += [product for product in products if product != group.identity]
    return needed


def _terms(equation: Equation[E], proof: Proof) -> list[tuple[int, E]]:
    target, terms = equation
    responses = proof.responses
    return [(-proof.challenge, target)] + [(responses[i], base) for i, base in terms]


def _challenge(
    group: Group[E], context: bytes, relation: Sequence[Equation[E]], commitments: Sequence[E]
) -> int:
    # One equation at a time, so that a contract needs no buffer for the whole relation.
    running = digest(_TAG, context)
    for (target, terms), commitment in zip(relation, commitments, strict=True):
        data = running + bytes(commitment) + bytes(target)
        for index, base in terms:
            data += index.to_bytes(2) + bytes(base)
        running = sha256(data).digest()
    return int.from_bytes(running) % group.order
