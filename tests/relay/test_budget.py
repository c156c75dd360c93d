"""The budget, on an event loop whose clock moves only by work and by waiting."""

import asyncio
import selectors

import pytest

from vickrey_chain.relay import budget
from vickrey_chain.relay.budget import Budget

STEP_SECONDS = 0.0005


class SimulatedLoop(asyncio.SelectorEventLoop):
    def __init__(self):
        self.now, self.work_by_pass = 0.0, [0.0]
        selector = selectors.SelectSelector()
        selector.select = self._wait
        super().__init__(selector)

    def time(self):
        return self.now

    def work(self, seconds):
        self.now += seconds
        self.work_by_pass[-1] += seconds

    def _wait(self, timeout):
        self.now += timeout + 1e-6
        self.work_by_pass.append(0.0)
        return []


class Worker:
    def __init__(self, loop, seconds=float("inf")):
        self.loop, self.wanted, self.had, self.budget = loop, seconds, 0, Budget()
        self.done = asyncio.Event()
        loop.call_soon(self.budget.request, self.step)

    def step(self):
        if self.had >= self.wanted:
            self.done.set()
            return False
        self.loop.work(STEP_SECONDS)
        self.had += STEP_SECONDS
        return True


@pytest.fixture
def loop(monkeypatch):
    loop = SimulatedLoop()
    monkeypatch.setattr(budget, "_clock", loop.time)
    yield loop
    loop.close()


def run_for(loop, seconds):
    loop.run_until_complete(asyncio.sleep(seconds))


def test_one_relay_gets_its_burst_and_its_share_however_long_it_has_rested(loop):
    run_for(loop, 3600)
    flood = Worker(loop)
    run_for(loop, 40)
    allowed = budget.RELAY_BURST_SECONDS + 40 * budget.RELAY_SHARE
    assert 0.9 * allowed < flood.had < allowed + 0.01


def test_many_relays_leave_most_of_the_time_and_share_the_rest_in_short_slices(loop):
    floods = [Worker(loop) for _ in range(20)]
    run_for(loop, 20)
    shares = [flood.had for flood in floods]
    assert sum(shares) < budget.LOOP_BURST_SECONDS + 20 * budget.LOOP_SHARE + 0.01 < 10
    assert min(shares) > 0.9 * max(shares)
    assert max(loop.work_by_pass) <= budget.SLICE_SECONDS + 1.1 * STEP_SECONDS


def test_a_modest_relay_goes_before_those_that_flood(loop):
    floods = [Worker(loop) for _ in range(10)]
    run_for(loop, 10)
    before = sum(flood.had for flood in floods)
    loop.run_until_complete(Worker(loop, 0.05).done.wait())
    assert sum(flood.had for flood in floods) - before < 2 * budget.SLICE_SECONDS


def test_an_honest_burst_does_not_wait(loop):
    loop.run_until_complete(Worker(loop, 0.5).done.wait())
    assert loop.now < 0.51


def test_withdrawn_work_is_not_done(loop):
    flood = Worker(loop)
    loop.call_soon(flood.budget.withdraw)
    run_for(loop, 1)
    assert flood.had == 0


def test_a_suspended_process_leaves_no_long_debt(loop):
    loop.call_soon(Budget().request, lambda: loop.work(3600))
    run_for(loop, 1)
    began = loop.now
    loop.run_until_complete(Worker(loop, 0.01).done.wait())
    assert loop.now - began < 1
