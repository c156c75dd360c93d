"""A message as it travels over the relay, and the inbox that keeps it until its round.

version (1) | attempt (4) | epoch (4) | step (1) | round (1) | seat (1) | context (32)
| checkpoint signature (64, in a step's first round only) | message | signature (64)

The context is spelled out, so that the signature can be checked on arrival and junk takes no room.
"""

from __future__ import annotations

import struct
from typing import NamedTuple

from vickrey_chain.crypto.hashing import digest, tag
from vickrey_chain.crypto.signing import SIGNATURE_SIZE, Signer, SigningKey
from vickrey_chain.errors import Cheated, Malformed
from vickrey_chain.escrow.tally.protocol.messages import message_size
from vickrey_chain.escrow.tally.protocol.state import AuctionParams, Round, Slot, Venue

VERSION = 1
_HEAD = struct.Struct(">BIIBBB32s")
_TAG = tag("tally-envelope")


class Envelope(NamedTuple):
    slot: Slot
    seat: int
    context: bytes
    checkpoint_signature: bytes
    message: bytes
    signature: bytes = b""

    @staticmethod
    def decode(params: AuctionParams, data: bytes) -> Envelope:
        if len(data) < _HEAD.size:
            raise Malformed("an envelope is cut short")
        version, attempt, epoch, step, number, seat, context = _HEAD.unpack_from(data)
        if version != VERSION or number not in params.rounds(step) or step > params.bits + 1:
            raise Malformed("an envelope names no round of this auction")
        round_ = Round(number)
        start = _HEAD.size + (SIGNATURE_SIZE if round_.begins_step else 0)
        end = start + message_size(round_, params.bits)
        if len(data) != end + SIGNATURE_SIZE or seat >= len(params.members):
            raise Malformed("an envelope has the wrong size or seat")
        slot = Slot(attempt, epoch, Venue.RELAY, step, round_)
        return Envelope(slot, seat, context, data[_HEAD.size : start], data[start:end], data[end:])

    def signed(self, params: AuctionParams, key: SigningKey) -> Envelope:
        unsigned = self._replace(signature=b"")
        return self._replace(signature=key.sign(digest(_TAG, bytes(params.place), bytes(unsigned))))

    def __bytes__(self) -> bytes:
        attempt, epoch, _, step, round_ = self.slot
        head = _HEAD.pack(VERSION, attempt, epoch, step, round_, self.seat, self.context)
        return head + self.checkpoint_signature + self.message + self.signature


class Inbox:
    """At most one authentic envelope from each seat for each slot that can matter."""

    def __init__(self, params: AuctionParams) -> None:
        self.signers = [Signer(member.signer) for member in params.members]
        self._params = params
        self._prefix = _TAG + bytes(params.place)
        self._slots: dict[Slot, dict[int, Envelope]] = {}
        self._attempt = 0
        self._epochs = range(2)

    def expect(self, attempt: int, first_epoch: int, epoch: int) -> None:
        """Keep this attempt's epochs, and the next: peers cannot get further without this seat."""
        if (attempt, range(first_epoch, epoch + 2)) != (self._attempt, self._epochs):
            self._attempt, self._epochs = attempt, range(first_epoch, epoch + 2)
            self._slots = {slot: held for slot, held in self._slots.items() if self._wants(slot)}

    def add(self, data: bytes) -> Envelope | None:
        """Keep and return a new envelope. Raise `Cheated` for a seat's second one in a slot."""
        try:
            envelope = Envelope.decode(self._params, data)
        except Malformed:
            return None
        slot, seat = envelope.slot, envelope.seat
        earlier = self.at(slot).get(seat)
        if earlier == envelope or not self._wants(slot):
            return None
        signed = digest(self._prefix, data[:-SIGNATURE_SIZE])
        if not self.signers[seat].signed(signed, envelope.signature):
            return None
        if earlier is not None:
            raise Cheated(seat, slot.describe(), "it signed two different messages")
        self._slots.setdefault(slot, {})[seat] = envelope
        return envelope

    def add_own(self, envelope: Envelope) -> None:
        """Keep what this seat sends, so that its echo needs no check."""
        self._slots.setdefault(envelope.slot, {}).setdefault(envelope.seat, envelope)

    def at(self, slot: Slot) -> dict[int, Envelope]:
        """The envelopes of a slot, by seat."""
        return self._slots.get(slot, {})

    def _wants(self, slot: Slot) -> bool:
        return slot.epoch in self._epochs and 0 <= slot.attempt - self._attempt <= 1

    def __len__(self) -> int:
        return sum(map(len, self._slots.values()))
