"""The bytes of a message, and of the frame that a transcript keeps it in."""

from __future__ import annotations

import struct
from typing import NamedTuple

from vickrey_chain.crypto import sigma
from vickrey_chain.crypto.group import encode_scalars
from vickrey_chain.crypto.secp256k1 import CURVE, POINT_SIZE, Point
from vickrey_chain.errors import Malformed
from vickrey_chain.escrow.tally.protocol.state import Round, Venue

_POINTS_AND_SECRETS = {
    Round.INPUT: (2, 3),
    Round.PAIR: (2, 3),
    Round.BLIND: (2, 1),
    Round.REVEAL: (1, 1),
}
_OPENING_SIZES = {Round.OPEN_LO: 33, Round.OPEN_HI: 65}
_FRAME_HEAD = struct.Struct(">IBH")


class Proved(NamedTuple):
    """A message of the setup or of a digit: points, then a proof."""

    points: tuple[Point, ...]
    proof: sigma.Proof

    @staticmethod
    def decode(round_: Round, bits: int, data: bytes) -> Proved:
        _require_size(round_, bits, data)
        end = POINT_SIZE * _shape(round_, bits)[0]
        return Proved(tuple(CURVE.decode_all(data[:end])), sigma.decode_proof(CURVE, data[end:]))

    def __bytes__(self) -> bytes:
        return b"".join(map(bytes, self.points)) + bytes(self.proof)


class Opening(NamedTuple):
    """A message of a winner round: a ciphertext's bit and randomness, and with Hi the seed."""

    bit: int
    randomness: int
    seed: bytes = b""

    @staticmethod
    def decode(round_: Round, data: bytes) -> Opening:
        _require_size(round_, 0, data)
        if data[0] > 1:
            raise Malformed("an opening is neither 0 nor 1")
        return Opening(data[0], CURVE.decode_scalars(data[1:33])[0], data[33:])

    def __bytes__(self) -> bytes:
        return bytes([self.bit]) + encode_scalars(self.randomness) + self.seed


class Frame(NamedTuple):
    """epoch (4) | venue (1) | length (2) | message. A seat's record is its frames, joined."""

    epoch: int
    venue: Venue
    message: bytes

    @staticmethod
    def decode_all(record: bytes) -> list[Frame]:
        frames = []
        start = 0
        while start < len(record):
            body = start + _FRAME_HEAD.size
            if body > len(record):
                raise Malformed("a record is cut short")
            epoch, venue, length = _FRAME_HEAD.unpack_from(record, start)
            start = body + length
            if start > len(record):
                raise Malformed("a record is cut short")
            if venue > Venue.CHAIN:
                raise Malformed("a record names an unknown venue")
            frames.append(Frame(epoch, Venue(venue), record[body:start]))
        return frames

    def __bytes__(self) -> bytes:
        return _FRAME_HEAD.pack(self.epoch, self.venue, len(self.message)) + self.message


def message_size(round_: Round, bits: int) -> int:
    """All messages of a round have one size, whatever the bids."""
    if round_ in _OPENING_SIZES:
        return _OPENING_SIZES[round_]
    points, secrets = _shape(round_, bits)
    return POINT_SIZE * points + sigma.proof_size(secrets)


def _shape(round_: Round, bits: int) -> tuple[int, int]:
    return (bits, 3 * bits) if round_ is Round.SETUP else _POINTS_AND_SECRETS[round_.kind]


def _require_size(round_: Round, bits: int, data: bytes) -> None:
    size = message_size(round_, bits)
    if len(data) != size:
        raise Malformed(f"the message has {len(data)} bytes, not {size}")
