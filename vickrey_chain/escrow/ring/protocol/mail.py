"""Letters as they travel over the relay: encrypted to their recipient, and signed.

version (1) | kind (1) | digit (1) | hop (1) | sender (1) | recipient (1) | box | signature (64)
"""

from collections.abc import Sequence

from coincurve import PrivateKey
from nacl.exceptions import CryptoError
from nacl.secret import SecretBox

from vickrey_chain.crypto.hashing import derive_bytes, digest
from vickrey_chain.crypto.secp256k1 import Point
from vickrey_chain.crypto.signing import SIGNATURE_SIZE
from vickrey_chain.escrow.ring.protocol.courier import Letter
from vickrey_chain.escrow.ring.protocol.params import Kind, Label, RingParams
from vickrey_chain.escrow.seat.bid import SecretBid
from vickrey_chain.escrow.seat.entry import Member

VERSION = 1
_HEAD_SIZE = 6
_OVERHEAD = 1024  # more than the head, nonce, tag, signatures and proof of a one-value letter


class Mail:
    """Seals and opens the letters of one bidder's seats."""

    def __init__(
        self, params: RingParams[Point], members: Sequence[Member], bid: SecretBid
    ) -> None:
        """`members` has an item for each seat of the ring."""
        self._params = params
        self._signer = bid.signer
        self._own_seats = {seat for seat, member in enumerate(members) if member == bid.member}
        key = PrivateKey.from_int(bid.key)
        self._shared = [key.ecdh(bytes(member.key)) for member in members]

    def seal(self, letter: Letter) -> bytes:
        head = bytes([VERSION, *letter.label, letter.recipient])
        sealed = head + self._box(letter.recipient, head).encrypt(letter.payload)
        return sealed + self._signer.sign(self._digest(sealed))

    def open(self, data: bytes) -> Letter | None:
        """The letter, if it is authentic, for this bidder, and one that a ring can have."""
        if len(data) < _HEAD_SIZE + SIGNATURE_SIZE:
            return None
        version, kind, digit, hop, sender, recipient = head = data[:_HEAD_SIZE]
        known = version == VERSION and min(Kind) <= kind <= max(Kind)
        if not known or recipient not in self._own_seats:
            return None
        label = Label(Kind(kind), digit, hop, sender)
        if len(data) > self._room_for(label):
            return None
        sealed, signature = data[:-SIGNATURE_SIZE], data[-SIGNATURE_SIZE:]
        if not self._params.signers[sender].signed(self._digest(sealed), signature):
            return None
        try:
            return Letter(label, recipient, self._box(sender, head).decrypt(sealed[_HEAD_SIZE:]))
        except CryptoError:
            return None

    def _room_for(self, label: Label) -> int:
        """Bounds what a seat can make another keep to about what an honest one sends."""
        size, bits = self._params.size, self._params.bits
        if label.sender >= size or label.hop > size or label.digit >= bits:
            return 0
        if label.kind.is_key or label.kind in (Kind.INDICATOR_SHARE, Kind.BID_SHARE):
            rows = size if label.kind.is_key and label.hop < size else 1
            return 0 if label.digit else _OVERHEAD + rows * 100 * (bits + 2)
        return _OVERHEAD

    def _box(self, peer: int, head: bytes) -> SecretBox:
        return SecretBox(
            derive_bytes(self._shared[peer], "ring-letter", self._params.auction, head)
        )

    def _digest(self, sealed: bytes) -> bytes:
        return digest(self._params.context("ring-envelope"), sealed)
