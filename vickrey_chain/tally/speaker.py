"""What a seat may say, and what it must remember before it does.

Reveals for two different Z that hold the same blinder of the seat's own would give away how many
bidders put in 1. So every message is written down before it leaves, a slot on the relay never gets
a second one, and a blinder is revealed for once.
"""

from collections.abc import Callable, Iterable, Sequence
from typing import Protocol

from vickrey_chain.crypto.hashing import digest
from vickrey_chain.errors import VickreyError
from vickrey_chain.tally.prover import Prover
from vickrey_chain.tally.state import Round, Slot, Venue
from vickrey_chain.tally.step import Step


class Notebook(Protocol):
    """Storage that outlives a crash. Once `keep` returns, what it was given is safe."""

    def get(self, key: str) -> bytes | None: ...
    def values(self, prefix: str) -> Iterable[bytes]: ...
    def keep(self, items: Sequence[tuple[str, bytes]]) -> None: ...


class MustNotSpeak(VickreyError):
    """To send the message that is due would break the rule of one reveal for each blinder."""


class Speaker:
    """Gives the message that is due: the one already written down, if there is one."""

    def __init__(self, prover: Prover, notebook: Notebook) -> None:
        self.prover = prover
        self._notebook = notebook

    def message(
        self, step: Step, along_with: Callable[[], list[tuple[str, bytes]]] = list
    ) -> bytes:
        """Before it returns, the notes that `along_with` gives are safe too."""
        slot, context = step.slot, step.context(self.prover.seat)
        key = _key(slot)
        if slot.venue is Venue.CHAIN:
            # A reorganisation can change what came before, and the seat must still post.
            key += f"/{context.hex()}"
        earlier = self._notebook.get(key)
        if earlier is not None:
            if earlier[:32] != context:
                raise MustNotSpeak(f"this seat already spoke in {slot.describe()}")
            if others := along_with():
                self._notebook.keep(others)
            return earlier[32:]

        notes = self._note_reveal(step)
        message = self.prover.message(step)
        self._notebook.keep([*along_with(), *notes, (key, context + message)])
        return message

    def has_sent_blinder(self, step: Step) -> bool:
        """Whether the seat's term of Z is in this notebook, as any reveal for it then is."""
        key = _key(step.slot._replace(round=Round.BLIND))
        on_chain = step.slot.venue is Venue.CHAIN
        sent = self._notebook.values(key) if on_chain else [self._notebook.get(key) or b""]
        return any(each[32:].startswith(bytes(step.blinded[self.prover.seat])) for each in sent)

    def _note_reveal(self, step: Step) -> list[tuple[str, bytes]]:
        if step.slot.round is not Round.REVEAL:
            return []
        blinded = bytes(step.blinded[self.prover.seat])
        # The term could be from before a lost journal, and already have been revealed for.
        if step.slot.venue is Venue.RELAY and not self.has_sent_blinder(step):
            raise MustNotSpeak("the journal does not have this seat's blinded term")
        key = f"revealed/{digest(blinded).hex()}"
        if self._notebook.get(key) not in (None, bytes(step.base)):
            raise MustNotSpeak(
                "a reorganisation undid what this seat revealed for, and a second reveal would "
                "leak bids"
            )
        return [(key, bytes(step.base))]


def _key(slot: Slot) -> str:
    return "sent/" + "/".join(str(int(part)) for part in slot)
