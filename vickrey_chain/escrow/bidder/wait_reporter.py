"""Tells a running client's user who is holding play up and until when, and who was ejected."""

import time
from collections.abc import Callable, Iterable

from vickrey_chain.escrow.ledger.auction import EscrowedAuction
from vickrey_chain.escrow.ledger.follower import Snapshot
from vickrey_chain.escrow.ledger.terms import Status
from vickrey_chain.escrow.play.driver import Driver
from vickrey_chain.inputs.times import format_moment
from vickrey_chain.model.progress import Progress

_WORTH_TELLING_SECONDS = 3
_MOST_NAMED = 5


class WaitReporter:
    def __init__(self, auction: EscrowedAuction, report: Callable[[Progress], None]) -> None:
        self._auction = auction
        self._report = report
        self._ejected: frozenset[int] = frozenset()
        self._wait: tuple[str | None, float] = (None, 0)  # and since when

    def tell(self, snapshot: Snapshot, seat: int, driver: Driver | None) -> None:
        self._tell_ejections(snapshot, seat)
        text = None
        if driver and seat not in snapshot.stored.ejected:
            text = (_describe_play if snapshot.in_play else _describe_evidence)(snapshot, driver)
        if text != self._wait[0]:
            self._wait = text, time.monotonic()
        elif text and time.monotonic() > self._wait[1] + _WORTH_TELLING_SECONDS:
            self._report(Progress(text))

    def _tell_ejections(self, snapshot: Snapshot, seat: int) -> None:
        new, self._ejected = snapshot.stored.ejected - self._ejected, snapshot.stored.ejected
        if seat in new:
            text = f"this seat missed a deadline, and lost {self._auction.describe_forfeit()}"
            self._report(Progress(text, is_warning=True))
        elif new:
            goes_on = snapshot.in_play and snapshot.stored.status is Status.OPEN
            again = ". The rest start again, with the same bids" * goes_on
            self._report(Progress(f"ejected for missing a deadline: {_name(new, snapshot)}{again}"))


def _describe_play(snapshot: Snapshot, driver: Driver) -> str | None:
    view = driver.view
    if view.deadline is not None:
        who = _name(view.awaited, snapshot) if view.awaited else "the ring"
        until = format_moment(view.deadline)
        return f"waiting for {who} until {until} ({view.describe()}). {view.at_deadline}"
    if (wait := driver.relay_wait) and wait.seats:
        return (
            f"waiting for {_name(wait.seats, snapshot)} on the relay ({wait.where}). From "
            f"{format_moment(wait.until)}, the step is forced onto the chain"
        )
    return None


def _describe_evidence(snapshot: Snapshot, driver: Driver) -> str | None:
    if (wait := driver.evidence_wait) is None:
        return None
    whose = f" from {_name(wait.seats, snapshot)}" * bool(wait.seats)
    return (
        f"the auction is settled, and no money depends on the rest. Waiting for {wait.where}"
        f"{whose} until {format_moment(wait.until)}. After that this seat publishes its record"
    )


def _name(seats: Iterable[int], snapshot: Snapshot) -> str:
    names = [f"seat {seat} ({snapshot.bidders[seat]})" for seat in sorted(seats)]
    more = f" and {len(names) - _MOST_NAMED} more" * (len(names) > _MOST_NAMED)
    return ", ".join(names[:_MOST_NAMED]) + more
