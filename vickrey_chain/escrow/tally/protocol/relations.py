"""What each message proves. `contracts/tally/TallyVerifier.sol` has the same equations."""

from collections.abc import Sequence

from vickrey_chain.crypto.elgamal import Ciphertext
from vickrey_chain.crypto.pedersen import H
from vickrey_chain.crypto.secp256k1 import G, Point
from vickrey_chain.escrow.seat.entry import Member, Relation


def knows_key(member: Member) -> Relation:
    """The bid. Witness: x. Without it, a seat could choose a key that cancels the others'."""
    return [(member.key, [(0, G)])]


def are_bits(commitments: Sequence[Point]) -> Relation:
    """The setup. Witness, for each digit: b, its blinding, and (1 - b) times that."""
    return [
        equation
        for j, digit in enumerate(commitments)
        for equation in (
            (digit, [(3 * j, G), (3 * j + 1, H)]),
            (digit, [(3 * j, digit), (3 * j + 2, H)]),
        )
    ]


def follows_digit(
    key: Point, digit: Point, hi: Ciphertext, lo: Ciphertext, own_input: Ciphertext
) -> Relation:
    """Round 1. Witness: b, its blinding, and t."""
    return [(digit, [(0, G), (1, H)]), *_is_multiple(key, own_input - lo, hi - lo)]


def pairs_input(key: Point, own_input: Ciphertext, base: Ciphertext, pair: Ciphertext) -> Relation:
    """Round 2, once for each unit. Witness: v, r and t."""
    return [
        (own_input.ephemeral, [(1, G)]),
        (own_input.masked, [(0, G), (1, key)]),
        *_is_multiple(key, pair, base),
    ]


def blinds_pairs(pairs: Ciphertext, blinded: Ciphertext) -> Relation:
    """Round 3. Witness: e."""
    return [(blinded.ephemeral, [(0, pairs.ephemeral)]), (blinded.masked, [(0, pairs.masked)])]


def reveals_share(own_key: Point, blinded_pairs: Ciphertext, share: Point) -> Relation:
    """Round 4. Witness: x."""
    return [(own_key, [(0, G)]), (share, [(0, blinded_pairs.ephemeral)])]


def _is_multiple(key: Point, target: Ciphertext, base: Ciphertext) -> Relation:
    """target = w[0]·base + Enc(0; w[2])"""
    return [
        (target.ephemeral, [(0, base.ephemeral), (2, G)]),
        (target.masked, [(0, base.masked), (2, key)]),
    ]
