"""The bytes of a piece. Its shape follows from the claim, so it has no lengths and no flags.

version (1) | the digit, if the claim needs it | a range proof, or in the draw a sigma proof (64)

the digit    a winner's r (32), or a loser's Hi (66) and proof (128)
             | for each pair round, the blind round and the reveal: context (32), message
"""

from __future__ import annotations

from io import BytesIO
from typing import NamedTuple

from vickrey_chain.crypto import range_proof, sigma
from vickrey_chain.crypto.elgamal import Ciphertext, encrypt_bit
from vickrey_chain.crypto.group import SCALAR_SIZE, encode_scalars
from vickrey_chain.crypto.hashing import digest
from vickrey_chain.crypto.secp256k1 import CURVE, POINT_SIZE, Point
from vickrey_chain.errors import Malformed
from vickrey_chain.escrow.tally.protocol.messages import Proved, message_size
from vickrey_chain.escrow.tally.protocol.short_proof.claim import Claim, Standing
from vickrey_chain.escrow.tally.protocol.state import AuctionParams

VERSION = 1
_CONTEXT_SIZE = 32
_HI_SIZE = 2 * POINT_SIZE
_HI_PROOF_SIZE = sigma.proof_size(3)


class OpenedHi(NamedTuple):
    """A winner's Hi, as the randomness that it encrypts 1 with."""

    randomness: int

    def under(self, key: Point) -> Ciphertext:
        return encrypt_bit(1, key, self.randomness)

    def __bytes__(self) -> bytes:
        return encode_scalars(self.randomness)


class ProvedHi(NamedTuple):
    """A loser's Hi, with the proof that it holds 0 unless the seat bid the price."""

    ciphertext: Ciphertext
    proof: sigma.Proof

    def under(self, key: Point) -> Ciphertext:
        return self.ciphertext

    def __bytes__(self) -> bytes:
        return bytes(self.ciphertext) + bytes(self.proof)


class Sent(NamedTuple):
    """A message of play, exactly as it was sent, and the context that it was proved in."""

    context: bytes
    message: Proved

    def __bytes__(self) -> bytes:
        return self.context + bytes(self.message)


class Digit(NamedTuple):
    """A seat's part in the price's last 1 digit: its input, and each message after that."""

    hi: OpenedHi | ProvedHi
    sent: tuple[Sent, ...]

    def __bytes__(self) -> bytes:
        return bytes(self.hi) + b"".join(map(bytes, self.sent))


class Piece(NamedTuple):
    digit: Digit | None
    proof: range_proof.Proof | sigma.Proof

    @staticmethod
    def decode(claim: Claim, seat: int, data: bytes) -> Piece:
        params, standing, size = claim.params, claim.standings[seat], piece_size(claim, seat)
        if data[:1] != bytes([VERSION]):
            raise Malformed(f"it is not a piece of version {VERSION}")
        if len(data) != size:
            raise Malformed(f"its piece has {len(data)} bytes, not {size}")
        rest = BytesIO(data[1:])
        digit = _read_digit(params, standing, rest) if claim.needs_digit else None
        if standing is Standing.TIED:
            return Piece(digit, sigma.decode_proof(CURVE, rest.read()))
        return Piece(digit, range_proof.Proof.decode(claim.width, rest.read()))

    def __bytes__(self) -> bytes:
        return _body(self.digit) + bytes(self.proof)


def last_context(claim: Claim, seat: int, digit: Digit | None) -> bytes:
    """The last proof covers every byte before it, so only the seat can make or alter its piece."""
    return digest(claim.context(seat), _body(digit))


def piece_size(claim: Claim, seat: int) -> int:
    """It depends on nothing but the claim, which is public."""
    return _size(claim.params, claim.standings[seat], claim.needs_digit)


def largest_piece(params: AuctionParams) -> int:
    return _size(params, Standing.NOT_ABOVE, with_digit=True)


def _size(params: AuctionParams, standing: Standing, with_digit: bool) -> int:
    if standing is Standing.TIED:
        return 1 + sigma.proof_size(1)
    size = 1 + range_proof.proof_size(range_proof.width_for(params.bits))
    if with_digit:
        size += SCALAR_SIZE if standing is Standing.ABOVE else _HI_SIZE + _HI_PROOF_SIZE
        size += sum(_CONTEXT_SIZE + message_size(r, params.bits) for r in params.digit_rounds[1:])
    return size


def _body(digit: Digit | None) -> bytes:
    return bytes([VERSION]) + (bytes(digit) if digit else b"")


def _read_digit(params: AuctionParams, standing: Standing, rest: BytesIO) -> Digit:
    hi: OpenedHi | ProvedHi
    if standing is Standing.ABOVE:
        hi = OpenedHi(*CURVE.decode_scalars(rest.read(SCALAR_SIZE)))
    else:
        ciphertext = Ciphertext(*CURVE.decode_all(rest.read(_HI_SIZE)))
        hi = ProvedHi(ciphertext, sigma.decode_proof(CURVE, rest.read(_HI_PROOF_SIZE)))
    sent = []
    for round_ in params.digit_rounds[1:]:
        context, message = rest.read(_CONTEXT_SIZE), rest.read(message_size(round_, params.bits))
        sent.append(Sent(context, Proved.decode(round_, params.bits, message)))
    return Digit(hi, tuple(sent))
