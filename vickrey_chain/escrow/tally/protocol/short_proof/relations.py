"""What the sigma proofs that are new in a piece prove."""

from vickrey_chain.crypto.elgamal import Ciphertext
from vickrey_chain.crypto.pedersen import H
from vickrey_chain.crypto.secp256k1 import IDENTITY, G, Point
from vickrey_chain.escrow.seat.entry import Relation


def bid_the_price(margin: Point) -> Relation:
    """A seat in the draw. Witness: the blinding."""
    return [(margin, [(0, H)])]


def counts_only_at_the_price(key: Point, hi: Ciphertext, margin: Point) -> Relation:
    """A loser's Hi holds v, and v times its margin is 0. Witness: v, r, and -v·blinding."""
    return [
        (hi.ephemeral, [(1, G)]),
        (hi.masked, [(0, G), (1, key)]),
        (IDENTITY, [(0, margin), (2, H)]),
    ]
