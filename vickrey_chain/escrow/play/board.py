"""What bidders, auditors and onlookers need of a board, whichever protocol it serves."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from typing import Any, ClassVar, Self

from vickrey_chain.chain import pricing
from vickrey_chain.chain.abi import Call
from vickrey_chain.chain.logs import Event
from vickrey_chain.chain.node import Node
from vickrey_chain.errors import FailedCheck
from vickrey_chain.escrow.ledger.auction import EscrowedAuction
from vickrey_chain.escrow.ledger.follower import Snapshot
from vickrey_chain.escrow.ledger.terms import Status
from vickrey_chain.escrow.ledger.versions import LATEST, Version
from vickrey_chain.escrow.seat.bid import SecretBid
from vickrey_chain.escrow.seat.entry import Entry, Member, Relation

_TYPICAL_CALL_BYTES = 2000


class Inconsistent(FailedCheck):
    """An event does not follow from those before it."""


def require(condition: bool, otherwise: str) -> None:
    if not condition:
        raise Inconsistent(otherwise)


class Timetable(ABC):
    """What play is waiting for, and what anyone can do once it is overdue."""

    spare_gas: ClassVar[int] = 0
    at_deadline: ClassVar[str]
    """What happens when one passes."""

    def __init__(self, auction: EscrowedAuction) -> None:
        self.auction = auction
        self.terms = auction.terms

    @abstractmethod
    def describe(self) -> str:
        """What is going on, in a few words."""

    @property
    @abstractmethod
    def deadline(self) -> int | None:
        """When what is due on chain becomes late."""

    @property
    @abstractmethod
    def awaited(self) -> set[int] | None:
        """The seats that the contract waits for, or None if it cannot tell who holds things up."""

    @abstractmethod
    def on_timeout(self) -> Call:
        """What anyone can call once the deadline has passed."""

    @property
    def to_be_ejected(self) -> set[int] | None:
        """The seats that `on_timeout` ejects. None if it does something else."""
        return None

    @property
    def forceable_from(self) -> int | None:
        """From when a seat can move play that has no deadline onto the chain."""
        return None

    def rescue(self) -> tuple[int, Call] | None:
        """From when, and how, anyone can restart play that has no deadline."""
        return None

    def _call(self, name: str, *arguments: Any, purpose: str, spare_gas: int = 0) -> Call:
        board, spare = self.auction.board, spare_gas or self.spare_gas
        return board.call(name, self.auction.number, *arguments, purpose=purpose, spare_gas=spare)


class BoardView(Timetable):
    """The state of play on chain, as its events so far give it."""

    def __init__(self, auction: EscrowedAuction) -> None:
        super().__init__(auction)
        self.events: list[Event] = []

    @classmethod
    def of(cls, auction: EscrowedAuction, snapshot: Snapshot) -> Self:
        view = cls.before_play(auction, snapshot.members())
        view.catch_up(snapshot.events)
        return view

    @classmethod
    def timetable(cls, auction: EscrowedAuction, snapshot: Snapshot) -> Timetable:
        """For whoever only needs the auction to end. It must not fail on what seats have signed."""
        return cls.of(auction, snapshot)

    def catch_up(self, events: Sequence[Event]) -> None:
        """Apply those that are new. The events must begin with the ones already applied."""
        for event in events[len(self.events) :]:
            self.apply(event)
            self.events.append(event)

    def leads_to(self, events: Sequence[Event]) -> bool:
        """False after a reorganisation, when a new view is needed."""
        return list(events[: len(self.events)]) == self.events

    @classmethod
    @abstractmethod
    def before_play(cls, auction: EscrowedAuction, members: Sequence[Member]) -> Self: ...

    @staticmethod
    @abstractmethod
    def make_entry(bid: SecretBid) -> Entry: ...

    @staticmethod
    @abstractmethod
    def entry_relation(member: Member) -> Relation: ...

    @staticmethod
    @abstractmethod
    def explain_sums(units: int) -> str:
        """What B, P and D are, for a reader of an audit."""

    @staticmethod
    @abstractmethod
    def most_gas(bits: int, seats: int, version: Version = LATEST, units: int = 1) -> int:
        """The most gas that one attempt can cost a seat, if the others leave it all shared work."""

    @staticmethod
    @abstractmethod
    def most_bytes(bits: int, seats: int, version: Version = LATEST, units: int = 1) -> int:
        """The size of those transactions, for which a rollup charges besides."""

    @staticmethod
    @abstractmethod
    def dearest_call_gas(bits: int, seats: int) -> int:
        """The most gas that any one of a seat's calls can take before the result."""

    @classmethod
    def most_gas_cost(
        cls, bits: int, seats: int, node: Node, version: Version = LATEST, units: int = 1
    ) -> int:
        """What one attempt can cost at today's prices: an estimate, in wei, to two figures."""
        gas = int(cls.most_gas(bits, seats, version, units) * pricing.storage_factor(node))
        calls = -(-cls.most_bytes(bits, seats, version, units) // _TYPICAL_CALL_BYTES)
        estimate = gas * node.gas_price() + calls * pricing.data_fee(node, _TYPICAL_CALL_BYTES)
        return pricing.rounded(estimate)

    @abstractmethod
    def apply(self, event: Event) -> None:
        """Take the next event. Raises if it does not follow, or holds a message that fails."""

    @abstractmethod
    def matches_storage(self, block: int) -> bool:
        """Whether the contract stood where the events say. If not, the node left some out."""

    def _read(self, name: str, block: int) -> Any:
        return self.auction.node.read(self.auction.board, name, self.auction.number, at=block)


def due_call(auction: EscrowedAuction, snapshot: Snapshot, view: Timetable | None) -> Call | None:
    """The call, open to anyone, that a deadline has made due."""
    stored, now = snapshot.stored, snapshot.now
    if stored.status is Status.AWAITING_PAYMENT and now >= stored.pay_by:
        return auction.declare_default()
    if stored.status is not Status.OPEN or now < stored.terms.closes_at:
        return None
    if not snapshot.in_play:
        return auction.conclude(*(snapshot.bidders[seat] for seat in stored.active))
    if view is not None and view.deadline is not None and now >= view.deadline:
        return view.on_timeout()
    return None
