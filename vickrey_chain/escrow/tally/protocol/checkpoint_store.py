"""What a seat keeps of the public state, so that it can resume and publish the record."""

from collections.abc import Iterator

from vickrey_chain.crypto.hashing import digest
from vickrey_chain.crypto.signing import SIGNATURE_SIZE
from vickrey_chain.escrow.tally.protocol.journalled_prover import Journal
from vickrey_chain.escrow.tally.protocol.preimages import PreimageStore
from vickrey_chain.escrow.tally.protocol.state import Certificate, Checkpoint

_PREIMAGES = "archive/"  # released journals have them under this key


class CheckpointStore:
    """The preimages, and each epoch's latest agreed checkpoint, kept in a journal."""

    def __init__(self, journal: Journal) -> None:
        self._journal = journal
        self.preimages = PreimageStore(
            preimage for batch in journal.values(_PREIMAGES) for preimage in _unpack(batch)
        )
        self._agreed: list[tuple[str, bytes]] = []

    def save(self) -> None:
        if unsaved := self.take_unsaved():
            self._journal.keep(unsaved)

    def take_unsaved(self) -> list[tuple[str, bytes]]:
        """For a caller that is about to write anyway, since each write costs a sync."""
        batch = _pack(self.preimages.take_unsaved())
        agreed, self._agreed = self._agreed, []
        return [(_PREIMAGES + digest(batch).hex(), batch)] * bool(batch) + agreed

    def note_agreed(self, held: Checkpoint, agreed: Certificate) -> None:
        """It is not safe until it has been saved."""
        value = _pack([bytes(agreed.checkpoint), b"".join(agreed.signatures)])
        self._agreed.append((_agreed_key(held), value))

    def save_agreed(self) -> None:
        if self._agreed:
            self.save()

    def agreed_after(self, held: Checkpoint) -> Certificate:
        value = self._journal.get(_agreed_key(held))
        if value is None:
            return Certificate(held)
        checkpoint, joined = _unpack(value)
        starts = range(0, len(joined), SIGNATURE_SIZE)
        signatures = tuple(joined[at : at + SIGNATURE_SIZE] for at in starts)
        return Certificate(Checkpoint.decode(checkpoint), signatures)


def _agreed_key(held: Checkpoint) -> str:
    return f"agreed/{digest(bytes(held)).hex()}"


def _pack(items: list[bytes]) -> bytes:
    return b"".join([len(item).to_bytes(4) + item for item in items])


def _unpack(packed: bytes) -> Iterator[bytes]:
    start = 0
    while start < len(packed):
        end = start + 4 + int.from_bytes(packed[start : start + 4])
        yield packed[start + 4 : end]
        start = end
