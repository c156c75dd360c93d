"""A prover that journals each message before it is sent, and never makes a second in its place.

Reveals for two different Z that hold the same blinder of the seat's own would give away how many
bidders put in 1. So every message is written down before it leaves, a slot on the relay never gets
a second one, and a blinder is revealed for once.
"""

from collections.abc import Callable, Iterable, Sequence
from typing import Protocol

from vickrey_chain.crypto.hashing import digest
from vickrey_chain.errors import VickreyError
from vickrey_chain.escrow.tally.protocol.prover import Prover
from vickrey_chain.escrow.tally.protocol.state import Round, Slot, Venue
from vickrey_chain.escrow.tally.protocol.verifier import StepVerifier


class Journal(Protocol):
    """Storage that outlives a crash. Once `keep` returns, what it was given is safe."""

    def get(self, key: str) -> bytes | None: ...
    def values(self, prefix: str) -> Iterable[bytes]: ...
    def keep(self, items: Sequence[tuple[str, bytes]]) -> None: ...


class MustNotSend(VickreyError):
    """To send the message that is due would break the rule of one reveal for each blinder."""


class JournalledProver:
    """Gives the message that is due: the one already written down, if there is one."""

    def __init__(self, prover: Prover, journal: Journal) -> None:
        self.prover = prover
        self._journal = journal

    def message(
        self, step: StepVerifier, along_with: Callable[[], list[tuple[str, bytes]]] = list
    ) -> bytes:
        """Before it returns, the notes that `along_with` gives are safe too."""
        slot, context = step.slot, step.context(self.prover.seat)
        key = _key(slot)
        if slot.venue is Venue.CHAIN:
            # A reorganisation can change what came before, and the seat must still post.
            key += f"/{context.hex()}"
        earlier = self._journal.get(key)
        if earlier is not None:
            if earlier[:32] != context:
                raise MustNotSend(f"this seat already spoke in {slot.describe()}")
            if others := along_with():
                self._journal.keep(others)
            return earlier[32:]

        notes = self._note_reveal(step)
        message = self.prover.message(step)
        self._journal.keep([*along_with(), *notes, (key, context + message)])
        return message

    def has_sent_blinder(self, step: StepVerifier) -> bool:
        """Whether the seat's term of Z is in this journal, as any reveal for it then is."""
        key = _key(step.slot._replace(round=Round.BLIND))
        on_chain = step.slot.venue is Venue.CHAIN
        sent = self._journal.values(key) if on_chain else [self._journal.get(key) or b""]
        return any(each[32:].startswith(bytes(step.blinded[self.prover.seat])) for each in sent)

    def _note_reveal(self, step: StepVerifier) -> list[tuple[str, bytes]]:
        if step.slot.round is not Round.REVEAL:
            return []
        blinded = bytes(step.blinded[self.prover.seat])
        # The term could be from before a lost journal, and already have been revealed for.
        if step.slot.venue is Venue.RELAY and not self.has_sent_blinder(step):
            raise MustNotSend("the journal does not have this seat's blinded term")
        key = f"revealed/{digest(blinded).hex()}"
        if self._journal.get(key) not in (None, bytes(step.base)):
            raise MustNotSend(
                "a reorganisation undid what this seat revealed for, and a second reveal would "
                "leak bids"
            )
        return [(key, bytes(step.base))]


def _key(slot: Slot) -> str:
    return "sent/" + "/".join(str(int(part)) for part in slot)
