"""A digit's arithmetic once the inputs are in: did more than M seats put in 1?

With s the number that did, each round builds on a base, and its terms add up to the next:

    after the inputs      base_1 = ΣV - Enc(1; 0)             holds s - 1
    pair round i          T_i = ΣW, for W = v·base_i, masked  holds s·(s - 1)···(s - i)
    if i < M              base_(i+1) = T_i - (i + 1)·base_i   holds (s - 1)···(s - i - 1)
    blind                 Z = Σ e·P, for P = T_M
    reveal                D = Z[1] - ΣS                       is the identity if s is 0 to M
"""

from collections.abc import Sequence

from vickrey_chain.crypto.elgamal import PLAIN_ONE, Ciphertext
from vickrey_chain.crypto.secp256k1 import CURVE, Point
from vickrey_chain.escrow.seat.entry import Relation
from vickrey_chain.escrow.tally.protocol import relations
from vickrey_chain.escrow.tally.protocol.state import Round


def next_base(opening: Round, base: Ciphertext, total: Ciphertext) -> Ciphertext:
    """The base of the round that opens, from the base and the sum of the round before."""
    if opening is Round.PAIR:
        return total - PLAIN_ONE
    if opening.kind is Round.PAIR:
        return total - opening.pair_number * base
    return total


def relation(
    round_: Round,
    joint_key: Point,
    own_key: Point,
    own_input: Ciphertext,
    base: Ciphertext,
    points: Sequence[Point],
) -> Relation:
    """What a seat's pair, blind or reveal message must prove."""
    if round_.kind is Round.PAIR:
        return relations.pairs_input(joint_key, own_input, base, Ciphertext(*points))
    if round_ is Round.BLIND:
        return relations.blinds_pairs(base, Ciphertext(*points))
    return relations.reveals_share(own_key, base, points[0])


def decrypt(blinded: Ciphertext, shares: Sequence[Point]) -> Point:
    """D, from Z and every seat's share."""
    return blinded.masked - CURVE.sum(shares)
