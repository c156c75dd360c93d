"""Audits for visitors: one at a time, each done once for all, and a bounded number waiting."""

import threading
import time
from collections import OrderedDict
from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

from vickrey_chain.errors import safe_message
from vickrey_chain.explorer.catalogue import Revision
from vickrey_chain.model.report import AuditReport

MOST_WAITING = 16
MOST_FOR_A_VISITOR = 2
_MOST_KEPT = 128
_REST = 4  # an auction is audited again only after so many times what the last audit took
_RETRY_SECONDS = 5


@dataclass(frozen=True)
class Audited:
    """A report, or why there is none."""

    report: AuditReport | None
    problem: str | None
    revision: Revision
    again_from: float


class _Job(NamedTuple):
    visitor: str
    revision: Revision
    work: Callable[[], AuditReport]


class AuditQueue:
    def __init__(self) -> None:
        self._done: OrderedDict[int, Audited] = OrderedDict()
        self._waiting: dict[int, _Job] = {}
        self._lock = threading.Lock()

    def result(self, number: int) -> Audited | None:
        return self._done.get(number)

    def ask(
        self, number: int, revision: Revision, visitor: str, work: Callable[[], AuditReport]
    ) -> bool:
        """Have the auction audited as of `revision`. False if it must be asked for again later."""
        with self._lock:
            done = self._done.get(number)
            if number in self._waiting or (done and done.report and done.revision == revision):
                return True
            own = sum(job.visitor == visitor for job in self._waiting.values())
            is_resting = done is not None and time.monotonic() < done.again_from
            if is_resting or own >= MOST_FOR_A_VISITOR or len(self._waiting) >= MOST_WAITING:
                return False
            self._waiting[number] = _Job(visitor, revision, work)
            if len(self._waiting) == 1:
                threading.Thread(target=self._work, name="vickrey-audits", daemon=True).start()
            return True

    def forget(self) -> None:
        with self._lock:
            self._done.clear()

    def _work(self) -> None:
        while True:
            with self._lock:
                number, job = next(iter(self._waiting.items()))
            audited = _run(job)
            with self._lock:
                self._done[number] = audited
                self._done.move_to_end(number)
                while len(self._done) > _MOST_KEPT:
                    self._done.popitem(last=False)
                del self._waiting[number]
                if not self._waiting:
                    return


def _run(job: _Job) -> Audited:
    began = time.monotonic()
    try:
        report = job.work()
    except Exception as error:  # one auction must not stop the audits of the others
        cause = safe_message(error)
        pause = _RETRY_SECONDS + _REST * (time.monotonic() - began)
        return Audited(None, cause, job.revision, time.monotonic() + pause)
    ended = time.monotonic()
    return Audited(report, None, job.revision, ended + _REST * (ended - began))
