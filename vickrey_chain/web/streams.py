"""Server-sent events that tell a page when to read itself again. They ask the node nothing."""

import asyncio
import time
from collections import Counter
from collections.abc import AsyncIterator, Hashable
from functools import lru_cache

from starlette.requests import Request
from starlette.responses import PlainTextResponse, Response, StreamingResponse
from starlette.types import Receive, Scope, Send

from vickrey_chain.web.guard import visitor
from vickrey_chain.web.site import Site

MOST_STREAMS = 500
MOST_FOR_A_VISITOR = 8
_LOOK_SECONDS = 0.2
_QUIET_SECONDS = 20  # then a page is told anyway, which also shows whether it is still there
_LONGEST_SECONDS = 900  # a browser connects again by itself


class Streams:
    def __init__(self, site: Site) -> None:
        self._site = site
        self._open: Counter[str] = Counter()
        self.is_closed = False
        self._stamp_once = lru_cache(MOST_STREAMS)(self._stamp)  # for all who look at an auction

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        who, given = visitor(scope), Request(scope).query_params.get("auction", "")
        response: Response
        if self._open[who] >= MOST_FOR_A_VISITOR or self._open.total() >= MOST_STREAMS:
            response = PlainTextResponse("Too many pages are open.", 429)
            return await response(scope, receive, send)
        number = int(given) if given.isascii() and given.isdigit() else None
        headers = {"x-accel-buffering": "no"}  # or nginx holds the events back
        response = StreamingResponse(self._events(number), 200, headers, "text/event-stream")
        self._open[who] += 1
        try:
            await response(scope, receive, send)
        finally:
            self._open -= Counter([who])

    async def _events(self, number: int | None) -> AsyncIterator[str]:
        yield "retry: 1500\n\n"
        began_at = told_at = time.monotonic()
        told: Hashable = None
        while not self.is_closed and (now := time.monotonic()) < began_at + _LONGEST_SECONDS:
            stamp = self._stamp_once(number, 2 * now // _LOOK_SECONDS)
            if stamp != told or now > told_at + _QUIET_SECONDS:
                told, told_at = stamp, now
                yield "data: changed\n\n"
            await asyncio.sleep(_LOOK_SECONDS)

    def _stamp(self, number: int | None, tick: float) -> Hashable:
        agent, explorer = self._site.agent, self._site.explorer
        # Every page of a personal site tells of a payment that is due in any auction.
        return explorer.stamp(number), agent and (agent.health(), explorer.catalogue.changes)
