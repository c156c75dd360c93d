"""A piece as it travels over the relay, and the collector that keeps one for each seat.

kind and version (1) | seat (1) | the settled checkpoint's seats hash (32) | piece | signature (64)

The first byte is 128 plus the version, which no envelope of play has, so an inbox ignores these.
The seats hash covers every transcript, and is what the contract keeps of a settled checkpoint.
"""

from __future__ import annotations

import struct
from typing import NamedTuple

from vickrey_chain.crypto.hashing import digest, tag
from vickrey_chain.crypto.signing import SIGNATURE_SIZE, Signer, SigningKey
from vickrey_chain.errors import Malformed
from vickrey_chain.escrow.tally.protocol.short_proof.piece import largest_piece
from vickrey_chain.escrow.tally.protocol.state import AuctionParams, Checkpoint

VERSION = 1
_KIND = 0x80 + VERSION
_HEAD = struct.Struct(">BB32s")
_TAG = tag("tally-piece-envelope")
_UNSETTLED_A_SEAT = 4  # each epoch can end in a last checkpoint, but few do before one is settled


class PieceEnvelope(NamedTuple):
    seat: int
    seats_hash: bytes
    piece: bytes
    signature: bytes = b""

    @staticmethod
    def decode(params: AuctionParams, data: bytes) -> PieceEnvelope:
        end = len(data) - SIGNATURE_SIZE
        if end <= _HEAD.size or end > _HEAD.size + largest_piece(params):
            raise Malformed("a piece's envelope has the wrong size")
        kind, seat, seats_hash = _HEAD.unpack_from(data)
        if kind != _KIND or seat >= len(params.members):
            raise Malformed("an envelope holds no piece of this auction")
        return PieceEnvelope(seat, seats_hash, data[_HEAD.size : end], data[end:])

    def digest(self, params: AuctionParams) -> bytes:
        """What the seat's session key signs."""
        return digest(_TAG, bytes(params.place), bytes(self._replace(signature=b"")))

    def signed(self, params: AuctionParams, key: SigningKey) -> PieceEnvelope:
        return self._replace(signature=key.sign(self.digest(params)))

    def __bytes__(self) -> bytes:
        return _HEAD.pack(_KIND, self.seat, self.seats_hash) + self.piece + self.signature


class Collector:
    """The first authentic piece from each seat for a checkpoint. It does not check the proofs.

    A piece can arrive before its settlement is seen, so each seat has room for its latest few
    checkpoints. One that floods pushes out only its own pieces.
    """

    def __init__(self, params: AuctionParams) -> None:
        self._params = params
        self._signers = [Signer(member.signer) for member in params.members]
        self._held: list[dict[bytes, PieceEnvelope]] = [{} for _ in params.members]
        self._settled: bytes | None = None

    def expect(self, settled: Checkpoint) -> None:
        """From now on, let nothing push out the pieces for this checkpoint."""
        self._settled = settled.seats_hash

    def add(self, data: bytes) -> PieceEnvelope | None:
        """Keep and return a new envelope.

        A second one is no cheat: a seat that lost its journal makes its piece anew.
        """
        try:
            envelope = PieceEnvelope.decode(self._params, data)
        except Malformed:
            return None
        held, signer = self._held[envelope.seat], self._signers[envelope.seat]
        if envelope.seats_hash in held:
            return None
        if not signer.signed(envelope.digest(self._params), envelope.signature):
            return None
        held[envelope.seats_hash] = envelope
        for stale in [each for each in held if each != self._settled][:-_UNSETTLED_A_SEAT]:
            del held[stale]
        return envelope

    def envelopes(self, settled: Checkpoint) -> dict[int, PieceEnvelope]:
        """Those of the seats that remain at the checkpoint, by seat."""
        key = settled.seats_hash
        return {seat: self._held[seat][key] for seat in settled.active if key in self._held[seat]}

    def __len__(self) -> int:
        return sum(map(len, self._held))
