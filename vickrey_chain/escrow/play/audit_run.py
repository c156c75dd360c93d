"""The evidence of one audit, and the way that its checks are run and noted."""

from collections.abc import Callable, Collection, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from typing import NamedTuple

from vickrey_chain.chain.logs import Event
from vickrey_chain.errors import Cheated, FailedCheck
from vickrey_chain.escrow.ledger.auction import EscrowedAuction
from vickrey_chain.escrow.ledger.follower import Snapshot
from vickrey_chain.inputs.text import name_seats
from vickrey_chain.model.report import AuditReport, Check, Failure


class Result(NamedTuple):
    """What the bidders' messages prove."""

    winners: list[int]
    """Their seats, in order."""
    ticks: int


class Incomplete(Exception):
    """Nothing is known to be wrong, but the evidence stops short."""


class Stopped(Exception):
    """The report has its verdict."""


def name_missing_records(seats: Collection[int]) -> str:
    if len(seats) == 1:
        return f"the record of {name_seats(seats)} is missing"
    return f"the records of seats {', '.join(map(str, sorted(seats)))} are missing"


@dataclass
class AuditRun:
    auction: EscrowedAuction
    snapshot: Snapshot
    records: Mapping[int, bytes]
    """From a file, by seat."""
    report: AuditReport
    on_progress: Callable[[int], None]
    """Told how many digits have been checked."""
    at: Event | None = None
    """The event in hand, for a failure to point at."""

    def events(self, *names: str) -> Iterator[Event]:
        """Those with these names, or all."""
        for event in self.snapshot.events:
            if not names or event.name in names:
                self.at = event
                yield event
        self.at = None

    def describe_winners(self) -> str:
        best = "lowest" if self.auction.terms.lowest_wins else "highest"
        whose = "whose bid was" if self.auction.units == 1 else "whose bids were"
        among = ", of the seats that were not ejected" * bool(self.snapshot.stored.ejected)
        return f"{whose} the {best}{among}"

    @contextmanager
    def check(self, name: str, detail: str) -> Iterator[None]:
        """Run a check, which passes unless it raises. The first that fails ends the audit."""
        self.at = None
        try:
            yield
        except (Incomplete, FailedCheck) as error:
            transaction = self.at.transaction if self.at else None
            if isinstance(error, Cheated):
                failure = Failure(error.reason, error.seat, error.where, transaction)
            else:
                failure = Failure(str(error), transaction=transaction)
            self.report.verdict = "incomplete" if isinstance(error, Incomplete) else "failed"
            self.report.failure = failure
            self.report.checks.append(Check(name, False, str(failure)))
            raise Stopped from None
        self.report.checks.append(Check(name, True, detail))
