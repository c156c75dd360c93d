"""What the client needs of a protocol, and what it hands one."""

from abc import ABC, abstractmethod
from collections import Counter
from collections.abc import Hashable, Iterator
from dataclasses import dataclass, field
from typing import NamedTuple

from vickrey_chain.chain.abi import Call
from vickrey_chain.escrow.ledger.auction import EscrowedAuction
from vickrey_chain.escrow.ledger.follower import Snapshot
from vickrey_chain.escrow.play.board import BoardView
from vickrey_chain.escrow.seat.bid import SecretBid
from vickrey_chain.model.progress import Listener, Price, Progress
from vickrey_chain.storage.journal import Journal


class Move(NamedTuple):
    """A call to make, or None to wait for finality.

    Where any seat could make a call, those with a later `turn` give the others a moment first.
    """

    call: Call | None
    turn: int = 0


AWAIT_FINALITY = Move(None)
WAIT = Move(None, -1)
"""For somebody else to act. Unlike finality, that needs no new blocks."""


class Wait(NamedTuple):
    seats: frozenset[int]
    where: str
    until: int


class Publication(NamedTuple):
    """A message for the relay."""

    topic: str
    data: bytes


@dataclass(frozen=True)
class Participant:
    """What a driver is given to play one seat, once bidding has closed."""

    auction: EscrowedAuction
    seat: int
    bid: SecretBid
    journal: Journal
    journal_is_whole: bool
    """Whether the journal began before play did, and so holds all that the seat has sent."""
    report: Listener
    is_agent: bool = False
    """Whether its transactions come from another account than the bidder's."""
    times_mined: Counter[Hashable] = field(default_factory=Counter)
    """How often this client has had a call mined, by its `aim`."""

    def tell(self, news: str) -> None:
        self.report(Progress(news))

    def tell_digits(self, digits: int) -> None:
        self.report(Progress(Price.WORKING_OUT(), digits, self.auction.terms.bits))


class Driver(ABC):
    """Plays a protocol for one seat. It never waits: the client calls it when there is news."""

    view: BoardView
    topic: str
    """Where on the relay this seat's messages arrive."""

    @abstractmethod
    def __init__(self, participant: Participant, snapshot: Snapshot) -> None: ...

    @abstractmethod
    def observe(self, snapshot: Snapshot) -> None:
        """Take in the chain."""

    def fetch(self, snapshot: Snapshot) -> None:  # noqa: B027 (a driver may need nothing)
        """Ask the node for what `moves` will need. Only this is called off the event loop."""

    @abstractmethod
    def receive(self, data: bytes) -> bool:
        """Take in anything that the relay delivers. True if it was new and authentic."""

    @property
    def can_advance(self) -> bool:
        """Whether enough has arrived to be worth calling `advance` now, and not a moment later."""
        return True

    @abstractmethod
    def advance(self) -> list[Publication]:
        """Play as far as possible, and return what to send."""

    @property
    def relay_wait(self) -> Wait | None:
        """What play on the relay is waiting for, if the driver can tell."""
        return None

    @property
    def evidence_wait(self) -> Wait | None:
        """After settlement, the seats whose pieces of the short proof it is waiting for."""
        return None

    @property
    def has_more(self) -> bool:
        """Whether `advance` stopped early, so that the chain could have a turn."""
        return False

    @abstractmethod
    def repeat(self) -> list[Publication]:
        """What to send again when nothing has arrived for a while."""

    @abstractmethod
    def moves(self, snapshot: Snapshot) -> Iterator[Move]:
        """What the seat should do on chain now, the best first."""

    @property
    @abstractmethod
    def milestone(self) -> object:
        """Changes when play on the relay has given the seat something to do on chain."""
