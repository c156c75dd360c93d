"""All that the escrow's code knows of a protocol."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator, Sequence
from typing import ClassVar, NamedTuple

from vickrey_chain.chain.abi import Call
from vickrey_chain.errors import BadInput
from vickrey_chain.escrow.ledger.auction import EscrowedAuction
from vickrey_chain.escrow.ledger.follower import Snapshot
from vickrey_chain.escrow.ledger.plan import Plan
from vickrey_chain.escrow.ledger.terms import Extras, Terms
from vickrey_chain.escrow.play.audit_run import AuditRun, Result
from vickrey_chain.escrow.play.board import BoardView
from vickrey_chain.escrow.play.digits import Spectator
from vickrey_chain.escrow.play.driver import Driver, Participant
from vickrey_chain.inputs.amounts import Currency
from vickrey_chain.storage.journal import Journal

NO_RECORD = "only a tally auction that its bidders have settled has a record"


class Records(NamedTuple):
    """Each seat's messages, and the calls that put on chain those that are not yet there."""

    by_seat: dict[int, bytes]
    publications: dict[int, list[Call]]


class Protocol(ABC):
    """In its sentences, `{loss}` stands for the penalty or the bond."""

    view: ClassVar[type[BoardView]]
    driver: Callable[[Participant, Snapshot], Driver]
    spectator: Callable[[EscrowedAuction, Snapshot], Spectator] | None = None
    """With none, the board itself shows each digit of the price."""
    max_seats: ClassVar[int]
    max_units: ClassVar[int] = 1
    takes_agents: ClassVar[bool] = False
    has_short_proof: ClassVar[bool] = False
    can_be_void: ClassVar[bool] = False
    limits: ClassVar[Sequence[str]] = ()
    """What whoever chooses the protocol must be told."""
    draw: ClassVar[str]
    """What breaks a tie."""
    lapse: ClassVar[str]
    """What a seat does by missing a deadline."""
    without_journal: ClassVar[str]

    @abstractmethod
    def forfeit(self, terms: Terms, extras: Extras) -> int:
        """What a seat loses by missing a deadline."""

    @abstractmethod
    def work(self, seats: int, bits: int) -> tuple[float, float]:
        """About how many seconds of a processor all seats take: to prepare, and for each digit."""

    @abstractmethod
    def can_begin(self, snapshot: Snapshot) -> bool:
        """Whether a seat's driver is to start."""

    @abstractmethod
    def with_late_finality(self, snapshot: Snapshot) -> str: ...

    @abstractmethod
    def audit_play(self, run: AuditRun) -> Result | None: ...

    @abstractmethod
    def tied(self, auction: EscrowedAuction, snapshot: Snapshot) -> list[int]:
        """The seats in the draw, by the board's word."""

    @abstractmethod
    def facts_for_bidder(self, plan: Plan) -> dict[str, str]: ...

    def facts_for_seller(self, plan: Plan) -> dict[str, str]:
        return {}

    def warnings(self, plan: Plan, coin: Currency, attempt_cost: int) -> Iterator[str]:
        return (f"The {plan.terms.protocol} protocol: {limit}" for limit in self.limits)

    def require_playable(self, plan: Plan) -> None:  # noqa: B027 (it may play on any terms)
        """Refuse terms that the escrow takes and the protocol cannot work with."""

    def records(self, auction: EscrowedAuction, journal: Journal) -> Records:
        raise BadInput(NO_RECORD)
