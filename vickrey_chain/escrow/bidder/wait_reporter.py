"""Tells a running client's user who is holding play up and until when, and who was ejected."""

import time
from collections.abc import Iterable
from dataclasses import dataclass

from vickrey_chain.chain.transport import Report
from vickrey_chain.escrow.bidder.news import News, Risk
from vickrey_chain.escrow.ledger.auction import EscrowedAuction
from vickrey_chain.escrow.ledger.follower import Snapshot
from vickrey_chain.escrow.ledger.terms import Status
from vickrey_chain.escrow.play.driver import Driver
from vickrey_chain.model.progress import Moment

_WORTH_TELLING_SECONDS = 3
_MOST_NAMED = 5


@dataclass(frozen=True)
class Seats:
    """A figure: each seat's bidder, by the seat's number."""

    bidders: dict[int, str]

    def __str__(self) -> str:
        names = [f"seat {seat} ({bidder})" for seat, bidder in self.bidders.items()]
        more = f" and {len(names) - _MOST_NAMED} more" if len(names) > _MOST_NAMED else ""
        return ", ".join(names[:_MOST_NAMED]) + more


@dataclass
class WaitReporter:
    _auction: EscrowedAuction
    _report: Report
    _ejected: frozenset[int] = frozenset()
    _wait: tuple[str | None, float] = (None, 0)  # and since when

    def tell(self, snapshot: Snapshot, seat: int, driver: Driver | None) -> None:
        self._tell_ejections(snapshot, seat)
        text = None
        if driver and seat not in snapshot.stored.ejected:
            text = (_describe_play if snapshot.in_play else _describe_evidence)(snapshot, driver)
        if text != self._wait[0]:
            self._wait = text, time.monotonic()
        elif text and time.monotonic() > self._wait[1] + _WORTH_TELLING_SECONDS:
            self._report(text)

    def _tell_ejections(self, snapshot: Snapshot, seat: int) -> None:
        new, self._ejected = snapshot.stored.ejected - self._ejected, snapshot.stored.ejected
        if seat in new:
            self._report(Risk.EJECTED(forfeit=self._auction.describe_forfeit()))
        elif new:
            goes_on = snapshot.in_play and snapshot.stored.status is Status.OPEN
            then = ". The rest start again, with the same bids" if goes_on else ""
            self._report(News.OTHERS_EJECTED(seats=_name(new, snapshot), then=then))


def _describe_play(snapshot: Snapshot, driver: Driver) -> str | None:
    view = driver.view
    if view.deadline is not None:
        who = _name(view.awaited, snapshot) if view.awaited else "the ring"
        until, where = Moment(view.deadline), view.describe()
        return News.AWAITS_POSTS(seats=who, until=until, where=where, then=view.at_deadline)
    if (wait := driver.relay_wait) and wait.seats:
        seats = _name(wait.seats, snapshot)
        return News.AWAITS_RELAY(seats=seats, where=wait.where, until=Moment(wait.until))
    return None


def _describe_evidence(snapshot: Snapshot, driver: Driver) -> str | None:
    if (wait := driver.evidence_wait) is None:
        return None
    seats, of = _name(wait.seats, snapshot), " from " if wait.seats else ""
    return News.AWAITS_EVIDENCE(where=wait.where, of=of, seats=seats, until=Moment(wait.until))


def _name(seats: Iterable[int], snapshot: Snapshot) -> Seats:
    return Seats({seat: snapshot.bidders[seat] for seat in sorted(seats)})
