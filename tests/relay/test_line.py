"""What ends a client's line to the relay, and what must not."""

import asyncio
from types import SimpleNamespace

import pytest

from tests.relay.support import TOPIC, in_event_loop, until
from tests.support.hostile_relay import HostileRelay
from vickrey_chain.errors import FailedCheck, VickreyError
from vickrey_chain.escrow.bidder import relay_line
from vickrey_chain.escrow.bidder.relay_line import RelayLine
from vickrey_chain.relay.access import RelayAccess


def failing_line(url, method, error):
    """A line whose driver raises in one method, its calls of that method, and its reports."""
    calls, news = [], []

    def fail(*data):
        calls.append(method)
        raise error

    driver = SimpleNamespace(topic=TOPIC, milestone=0, receive=lambda data: True)
    vars(driver).update({"advance": list, "repeat": list, method: fail})
    vars(driver).update({"can_advance": True, "has_more": False})
    return RelayLine(driver, 2, RelayAccess((url,)), asyncio.Event(), news.append), calls, news


@pytest.mark.server
@pytest.mark.parametrize("method", ["receive", "advance"])
@in_event_loop
async def test_a_failed_check_is_told_once_and_play_goes_on(method):
    with HostileRelay("flood of empty messages") as hostile:
        line, calls, news = failing_line(hostile.url, method, FailedCheck("no winner"))
        await until(lambda: len(calls) > 3)
        line.check()
        await line.close()
    assert sum("no winner" in each.text for each in news) == 1
    assert asyncio.all_tasks() == {asyncio.current_task()}


@pytest.mark.server
@pytest.mark.parametrize("method", ["receive", "advance"])
@in_event_loop
async def test_a_failure_on_our_own_side_ends_play(method):
    with HostileRelay("flood of empty messages") as hostile:
        line, _, _ = failing_line(hostile.url, method, VickreyError("the disk is full"))
        with pytest.raises(VickreyError, match="disk"):
            await until(line.check)
        await line.close()


@pytest.mark.parametrize(
    ("seats", "is_checking", "repeats"), [(2, False, True), (2, True, False), (128, False, False)]
)
@in_event_loop
async def test_a_seat_repeats_only_after_a_silence_that_suits_the_auctions_size(
    seats, is_checking, repeats, relay, monkeypatch
):
    now, calls, news = 0, [], []
    monkeypatch.setattr(relay_line, "time", SimpleNamespace(monotonic=lambda: now))
    driver = SimpleNamespace(topic="silent", milestone=0, has_more=is_checking)
    driver.advance = lambda: calls.append("advance") or []
    driver.repeat = lambda: calls.append("repeat") or []
    line = RelayLine(driver, seats, RelayAccess((relay.url,)), asyncio.Event(), news.append)
    await until(lambda: news)
    now = 10
    calls.clear()
    line.wake()
    await until(lambda: calls)
    await line.close()
    assert ("repeat" in calls) == repeats
