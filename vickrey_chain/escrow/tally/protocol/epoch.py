"""One epoch of play over the relay: envelopes in, envelopes out."""

import math
from collections import deque
from collections.abc import Callable
from dataclasses import dataclass

from vickrey_chain.crypto.signing import SIGNATURE_SIZE
from vickrey_chain.errors import Cheated
from vickrey_chain.escrow.tally.protocol.checkpoint_store import CheckpointStore
from vickrey_chain.escrow.tally.protocol.envelope import Envelope, Inbox
from vickrey_chain.escrow.tally.protocol.journalled_prover import JournalledProver, MustNotSend
from vickrey_chain.escrow.tally.protocol.preimages import MissingPreimage
from vickrey_chain.escrow.tally.protocol.state import (
    AuctionParams,
    Certificate,
    Checkpoint,
    Slot,
    Venue,
)
from vickrey_chain.escrow.tally.protocol.verifier import StepVerifier, Win

_STEPS_TO_REPEAT = 2  # a peer that restarts begins its step again, and can be one step behind


@dataclass(frozen=True)
class Settlement:
    """All that it takes to settle: the last checkpoint, agreed, and the openings."""

    last: Certificate
    win: Win


class Epoch:
    """Plays on from the checkpoint that the contract holds, in lockstep with the other seats."""

    def __init__(
        self,
        params: AuctionParams,
        held: Checkpoint,
        inbox: Inbox,
        store: CheckpointStore,
        on_cheat: Callable[[Cheated], None],
    ) -> None:
        self.held = held
        self.agreed = store.agreed_after(held)
        """The latest checkpoint that a step can be forced from."""
        self.settlement: Settlement | None = None
        self._params = params
        self._inbox = inbox
        self._store = store
        self._on_cheat = on_cheat
        self._sent: deque[bytes] = deque(maxlen=_STEPS_TO_REPEAT * len(params.digit_rounds))
        self._last_closed: Slot | None = None
        self._refused: set[tuple[Slot, int]] = set()
        self._checks_left = math.inf
        self._begin(self.agreed.checkpoint)

    @property
    def has_more(self) -> bool:
        return self._checks_left <= 0

    @property
    def has_whole_round(self) -> bool:
        return self.step.waiting <= self._inbox.at(self.step.slot).keys()

    def advance(
        self, journalled: JournalledProver | None, most_checks: float = math.inf
    ) -> list[bytes]:
        """Go as far as the inbox allows, and return what to send. With no prover, only listen.

        It stops after checking `most_checks` messages, and then `has_more` is true.
        """
        outgoing = []
        self._checks_left = most_checks
        try:
            while self.settlement is None:
                slot = self.step.slot
                if journalled and journalled.prover.seat in self.step.waiting:
                    outgoing.append(self._send(journalled))
                self._receive(slot)
                if self.step.slot == slot and not self._finished():
                    break
                self._close(slot)
        except (MissingPreimage, MustNotSend):
            pass  # The round stalls, and the step is forced onto the chain.
        self._store.save_agreed()
        self._sent.extend(outgoing)
        return outgoing

    def repeat(self) -> list[bytes]:
        """What to send again in a stall.

        Where peers' views differ from this seat's, that includes the whole of the round before, so
        that all can see who told them different things.
        """
        waiting = self._inbox.at(self.step.slot).values()
        if self._last_closed and any(e.context != self.step.context(e.seat) for e in waiting):
            return [*self._sent, *map(bytes, self._inbox.at(self._last_closed).values())]
        return list(self._sent)

    def _begin(self, checkpoint: Checkpoint) -> None:
        self.step = StepVerifier(self._params, self._store.preimages, checkpoint, Venue.RELAY)
        self._signatures = [bytes(SIGNATURE_SIZE)] * len(checkpoint.seats)

    def _send(self, journalled: JournalledProver) -> bytes:
        step, seat, key = self.step, journalled.prover.seat, journalled.prover.bid.signer
        # A signed checkpoint can be forced or settled, so all that it is made of must be safe.
        message = journalled.message(step, along_with=self._store.take_unsaved)
        signature = key.sign(step.origin) if step.slot.round.begins_step else b""
        envelope = Envelope(step.slot, seat, step.context(seat), signature, message)
        self._accept(envelope, own=True)
        signed = envelope.signed(self._params, key)
        self._inbox.add_own(signed)
        return bytes(signed)

    def _receive(self, slot: Slot) -> None:
        step, envelopes = self.step, self._inbox.at(slot)
        for seat in sorted(step.waiting & envelopes.keys()) if step.slot == slot else ():
            envelope = envelopes[seat]
            # Another context blames nobody yet: a third seat may have told the two of us apart.
            if envelope.context != step.context(seat) or (slot, seat) in self._refused:
                continue
            if self.has_more:
                return
            self._checks_left -= 1
            try:
                self._accept(envelope, own=False)
            except Cheated as cheated:
                self._refused.add((slot, seat))  # it stays in the inbox, so a replay costs nothing
                self._on_cheat(cheated)

    def _accept(self, envelope: Envelope, own: bool) -> None:
        seat, signature = envelope.seat, envelope.checkpoint_signature
        if (
            signature
            and not own
            and not self._inbox.signers[seat].signed(self.step.origin, signature)
        ):
            raise Cheated(seat, envelope.slot.describe(), "it did not sign the checkpoint")
        self.step.accept(seat, envelope.message, own=own)
        if signature:
            self._signatures[seat] = signature

    def _finished(self) -> bool:
        # The winners' openings are not enough: every seat's signature travels in the same round.
        return self.step.result is not None and not self.step.waiting

    def _close(self, slot: Slot) -> None:
        self._last_closed = slot
        if slot.round.begins_step:
            self.agreed = Certificate(self.step.start, tuple(self._signatures))
            self._store.note_agreed(self.held, self.agreed)
        if isinstance(self.step.result, Win):
            self.settlement = Settlement(self.agreed, self.step.result)
        elif self.step.result is not None:
            self._begin(self.step.result)
