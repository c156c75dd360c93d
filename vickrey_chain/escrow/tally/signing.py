"""What a session key signs so that any sender can act for its seat, as in `Signatures.sol`."""

from vickrey_chain.crypto.hashing import digest, tag
from vickrey_chain.model.place import Place


def force_digest(place: Place, seat: int, origin: bytes) -> bytes:
    """`origin` is the digest of the checkpoint to force."""
    return digest(tag("tally-force"), bytes(place), seat.to_bytes(1), origin)


def post_digest(place: Place, seat: int, context: bytes, message: bytes) -> bytes:
    return digest(tag("tally-post"), bytes(place), seat.to_bytes(1), context, message)
