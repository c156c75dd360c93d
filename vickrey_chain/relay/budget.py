"""Rations the time that relays can make an event loop spend, so that the chain keeps the rest.

Work is done in slices, one in each pass of the loop. A slice is paid for twice: from its relay's
allowance, and from one that all the loop's relays share. Each refills at a fixed share of the time
that passes. Of the relays that can pay, the one that has lately used the least goes first.

Time is read off the wall, not the processor: on a crowded machine, that is what a deadline loses.
"""

import asyncio
import math
import time
from collections.abc import Callable
from typing import TypeAlias
from weakref import WeakKeyDictionary

Step: TypeAlias = Callable[[], bool]
"""Does one small piece of work. False if there was none to do."""

SLICE_SECONDS = 0.002
RELAY_SHARE, RELAY_BURST_SECONDS = 0.25, 1.0
LOOP_SHARE, LOOP_BURST_SECONDS = 0.4, 0.5

_WAKING_SECONDS = 50e-6  # the loop's own cost for a slice, which is all that a trickle costs
_DEAREST_SLICE_SECONDS = 0.25  # beyond this the process was suspended, by no fault of the relay
_RECENT_SECONDS = 5.0

_clock = time.perf_counter


class _Allowance:
    """Seconds of work: up to `burst` at once, and `share` of all time after that."""

    def __init__(self, share: float, burst: float) -> None:
        self._share = share
        self._refill_seconds = burst / share
        self.usable_at = -math.inf

    def spend(self, seconds: float, began: float) -> None:
        self.usable_at = max(self.usable_at, began - self._refill_seconds) + seconds / self._share


class Budget:
    """One relay's claim on the event loop. It outlasts connections, so a new one gains nothing."""

    def __init__(self) -> None:
        self.allowance = _Allowance(RELAY_SHARE, RELAY_BURST_SECONDS)
        self._use = 0.0
        self._used_at = _clock()

    def request(self, step: Step) -> None:
        """Have `step` called, as time allows, until it returns False."""
        _scheduler().add(self, step)

    def withdraw(self) -> None:
        _scheduler().remove(self)

    def recent_use(self, now: float) -> float:
        return self._use * math.exp((self._used_at - now) / _RECENT_SECONDS)

    def spend(self, seconds: float, began: float) -> None:
        self.allowance.spend(seconds, began)
        self._use, self._used_at = self.recent_use(began) + seconds, began


class _Scheduler:
    def __init__(self) -> None:
        self._allowance = _Allowance(LOOP_SHARE, LOOP_BURST_SECONDS)
        self._waiting: dict[Budget, Step] = {}
        self._next_slice: asyncio.Handle | None = None

    def add(self, budget: Budget, step: Step) -> None:
        if self._waiting.get(budget) != step:
            self._waiting[budget] = step
            self._plan()

    def remove(self, budget: Budget) -> None:
        if self._waiting.pop(budget, None) and not self._waiting:
            self._plan()

    def _plan(self) -> None:
        if self._next_slice is not None:
            if self._waiting and not isinstance(self._next_slice, asyncio.TimerHandle):
                return  # it could not come sooner, and must not lose its place
            self._next_slice.cancel()
            self._next_slice = None
        if self._waiting:
            loop = asyncio.get_running_loop()
            soonest = min(budget.allowance.usable_at for budget in self._waiting)
            wait = max(soonest, self._allowance.usable_at) - _clock()
            if wait > 0:
                self._next_slice = loop.call_later(wait, self._run_slice)
            else:
                self._next_slice = loop.call_soon(self._run_slice)

    def _run_slice(self) -> None:
        self._next_slice, began = None, _clock()
        able = [budget for budget in self._waiting if budget.allowance.usable_at <= began]
        if not able or self._allowance.usable_at > began:
            self._plan()
            return
        budget = min(able, key=lambda each: each.recent_use(began))
        step, has_more = self._waiting[budget], False
        try:
            has_more = _repeat(step, until=began + SLICE_SECONDS)
        finally:
            if not has_more:
                self._waiting.pop(budget, None)
            cost = min(_clock() - began + _WAKING_SECONDS, _DEAREST_SLICE_SECONDS)
            budget.spend(cost, began)
            self._allowance.spend(cost, began)
            self._plan()


def _repeat(step: Step, until: float) -> bool:
    while step():
        if _clock() >= until:
            return True
    return False


_schedulers: WeakKeyDictionary[asyncio.AbstractEventLoop, _Scheduler] = WeakKeyDictionary()


def _scheduler() -> _Scheduler:
    loop = asyncio.get_running_loop()
    if (scheduler := _schedulers.get(loop)) is None:
        scheduler = _schedulers[loop] = _Scheduler()
    return scheduler
