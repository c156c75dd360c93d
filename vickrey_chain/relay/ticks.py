"""Waits are counted in ticks, so that a busy event loop does not make the relay look late."""

import asyncio
from collections.abc import Awaitable
from typing import TypeVar

T = TypeVar("T")

TICK_SECONDS = 0.2


async def within(ticks: int, work: Awaitable[T]) -> T:
    """The result of `work`, or `TimeoutError`."""
    future = asyncio.ensure_future(work)
    try:
        for _ in range(ticks):
            await asyncio.wait([future], timeout=TICK_SECONDS)
            if future.done():
                return future.result()
        raise TimeoutError
    finally:
        if future.cancel():
            await asyncio.wait([future])
        if not future.cancelled():
            future.exception()  # or asyncio would log one that came along with a cancellation
