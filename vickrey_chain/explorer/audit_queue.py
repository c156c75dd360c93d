"""Audits for visitors: one at a time, each done once for all, and a bounded number waiting."""

import threading
import time
from collections.abc import Callable
from queue import SimpleQueue
from typing import NamedTuple

from vickrey_chain.errors import safe_message
from vickrey_chain.explorer.catalogue import Revision
from vickrey_chain.model.report import AuditReport

MOST_WAITING = 16
MOST_FOR_A_VISITOR = 2
_MOST_KEPT = 128
_REST = 4  # an auction is audited again only after so many times what the last audit took
_RETRY_SECONDS = 5


class Audited(NamedTuple):
    """A report, or why there is none."""

    report: AuditReport | None
    problem: str | None
    revision: Revision
    again_from: float


class AuditQueue:
    """Not an executor, whose running audit would hold up the process's exit."""

    def __init__(self) -> None:
        self._done: dict[int, Audited] = {}  # the latest last
        self._waiting: dict[int, str] = {}  # for which visitor
        self._jobs: SimpleQueue[tuple[int, Revision, Callable[[], AuditReport]]] = SimpleQueue()
        self._lock = threading.Lock()
        threading.Thread(target=self._work, name="vickrey-audits", daemon=True).start()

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
            own = list(self._waiting.values()).count(visitor)
            is_resting = done is not None and time.monotonic() < done.again_from
            if is_resting or own >= MOST_FOR_A_VISITOR or len(self._waiting) >= MOST_WAITING:
                return False
            self._waiting[number] = visitor
            self._jobs.put((number, revision, work))
            return True

    def forget(self) -> None:
        with self._lock:
            self._done.clear()

    def _work(self) -> None:
        while True:
            number, revision, work = self._jobs.get()
            began, report, problem = time.monotonic(), None, None
            try:
                report = work()
            except Exception as error:  # one auction must not stop the audits of the others
                problem = safe_message(error)
            pause = _REST * (time.monotonic() - began) + (0 if report else _RETRY_SECONDS)
            audited = Audited(report, problem, revision, time.monotonic() + pause)
            with self._lock:
                others = [each for each in self._done.items() if each[0] != number]
                self._done = dict([*others, (number, audited)][-_MOST_KEPT:])
                del self._waiting[number]
