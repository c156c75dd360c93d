"""The preimages of the hashes that checkpoints are made of.

Holdings, digit commitments, transcripts and tallies are all found by hash. So a rewind needs no
undoing: every checkpoint that a seat has seen stays whole, whichever is played on from.
"""

from collections.abc import Iterable, Sequence
from hashlib import sha256

from vickrey_chain.crypto.hashing import ZERO_HASH
from vickrey_chain.crypto.secp256k1 import Point
from vickrey_chain.errors import FailedCheck
from vickrey_chain.escrow.tally.protocol.state import Holding


class MissingPreimage(FailedCheck):
    """A hash has no known preimage: the messages that made it were never seen here."""

    def __init__(self) -> None:
        super().__init__("messages from earlier in the auction are missing")


class PreimageStore:
    """Bytes by their SHA-256. A chain's link is the hash before it, followed by one item."""

    def __init__(self, preimages: Iterable[bytes] = ()) -> None:
        self._preimages = {sha256(each).digest(): each for each in preimages}
        self._unsaved: list[bytes] = []

    @property
    def count(self) -> int:
        return len(self._preimages)

    def put(self, preimage: bytes) -> bytes:
        key = sha256(preimage).digest()
        if key not in self._preimages:
            self._preimages[key] = preimage
            self._unsaved.append(preimage)
        return key

    def get(self, key: bytes) -> bytes:
        try:
            return self._preimages[key]
        except KeyError:
            raise MissingPreimage from None

    def take_unsaved(self) -> list[bytes]:
        """What was put since this was last called."""
        unsaved, self._unsaved = self._unsaved, []
        return unsaved

    def items(self, running: bytes) -> list[bytes]:
        """The items of a chain, from the first that was folded in."""
        items = []
        while running != ZERO_HASH:
            link = self.get(running)
            running = link[:32]
            items.append(link[32:])
        return items[::-1]

    def earlier(self, running: bytes, count: int) -> bytes:
        """A chain's hash before its last `count` items were folded in."""
        for _ in range(count):
            running = self.get(running)[:32]
        return running

    def holding(self, key: bytes) -> Holding:
        return Holding.decode(self.get(key))

    def put_digits(self, commitments: Sequence[Point]) -> bytes:
        """Chain digit commitments, so that the first to be played is outermost."""
        running = ZERO_HASH
        for commitment in reversed(commitments):
            running = self.put(running + commitment.xy)
        return running

    def next_digit(self, digits: bytes) -> tuple[Point, bytes]:
        """The commitment to play, and the rest of the chain."""
        link = self.get(digits)
        return Point.from_xy(link[32:]), link[:32]
