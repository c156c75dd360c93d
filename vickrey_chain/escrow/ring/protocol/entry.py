"""What a bid in a ring auction proves, and who then sits where."""

from collections.abc import Sequence

from vickrey_chain.crypto.pedersen import H
from vickrey_chain.crypto.secp256k1 import CURVE, G, Point
from vickrey_chain.crypto.signing import Signer
from vickrey_chain.escrow.ring.protocol.params import MIN_SIZE, RingParams
from vickrey_chain.escrow.seat.bid import SecretBid
from vickrey_chain.escrow.seat.entry import Entry, Member, Relation
from vickrey_chain.model.place import Place


def knows_opening(member: Member) -> Relation:
    """Without it, a seat could copy a commitment, and later its opening."""
    return [(member.commitment, [(0, G), (1, H)])]


def make_entry(bid: SecretBid) -> Entry:
    """What the bid puts on chain."""
    witness = [bid.ticks, bid.blinding]
    return Entry.prove(bid.place, bid.member, bid.sealed_amount, knows_opening, witness)


def players(members: Sequence[Member]) -> list[Member]:
    """Who plays each seat of the ring. With two bidders, the first also plays a third."""
    return [*members, *[members[0]] * (MIN_SIZE - len(members))]


def params_of(place: Place, bits: int, members: Sequence[Member]) -> RingParams[Point]:
    auction = bytes(place) + b"".join(member.hash for member in members)
    return RingParams(CURVE, auction, bits, [Signer(member.signer) for member in players(members)])
