"""Carries one driver's messages to and from the relay, in the background."""

import asyncio
import time
from dataclasses import dataclass, replace

from vickrey_chain.errors import BadInput, FailedCheck
from vickrey_chain.escrow.bidder.news import News
from vickrey_chain.escrow.ledger.auction import EscrowedAuction
from vickrey_chain.escrow.play.driver import Driver
from vickrey_chain.model.progress import Listener, Progress
from vickrey_chain.relay.access import RelayAccess, parse_urls
from vickrey_chain.relay.client import Relay

_FIRST_REPEAT = 2.0
_FIRST_REPEAT_A_SEAT = 0.2  # all seats repeat at once, and each must read all of that
_LONGEST_REPEAT = 60.0


def relay_access(auction: EscrowedAuction, given: RelayAccess, report: Listener) -> RelayAccess:
    """The bidder's own addresses if there are any, and otherwise those in the terms."""
    try:
        return given if given.urls else replace(given, urls=parse_urls(auction.listing.relay))
    except BadInput as error:
        report(Progress(News.BAD_RELAY(error=error)))
        return given


@dataclass(eq=False, repr=False)
class RelayLine:
    """It sets `look_at_chain` when play has given the seat something to do there, or has failed."""

    _driver: Driver
    _seats: int
    _access: RelayAccess
    _look_at_chain: asyncio.Event
    _report: Listener

    def __post_init__(self) -> None:
        self._has_news = asyncio.Event()
        self._last_heard = time.monotonic()
        self._failure: Exception | None = None
        self._has_reported_fault = False
        relay = Relay(self._access, self._driver.topic, self._hear, self._tell)
        self._task = asyncio.create_task(self._play(relay))
        self._task.add_done_callback(lambda task: self._look_at_chain.set())

    def wake(self) -> None:
        """The chain may have let the driver go on, or it may be time to repeat."""
        self._has_news.set()

    def check(self) -> None:
        """Raise whatever stopped play: a failure on this side."""
        if self._task.done():
            self._task.result()

    async def close(self) -> None:
        self._task.cancel()
        await asyncio.gather(self._task, return_exceptions=True)

    async def _play(self, relay: Relay) -> None:
        driver, milestone = self._driver, self._driver.milestone
        patience = first_repeat = max(_FIRST_REPEAT, _FIRST_REPEAT_A_SEAT * self._seats)
        async with relay:
            while self._failure is None:
                self._has_news.clear()
                try:
                    publications = driver.advance()
                except FailedCheck as error:
                    publications = []
                    self._outlive(error)
                if publications or driver.has_more:  # a seat that is still checking is not stalled
                    self._last_heard, patience = time.monotonic(), first_repeat
                elif relay.connected and time.monotonic() > self._last_heard + patience:
                    publications = driver.repeat()
                    self._last_heard = time.monotonic()
                    patience = min(2 * patience, _LONGEST_REPEAT)
                for topic, data in publications:
                    relay.publish(data, topic)
                if milestone != (milestone := driver.milestone):
                    self._look_at_chain.set()
                await (asyncio.sleep(0) if driver.has_more else self._has_news.wait())
            raise self._failure

    def _hear(self, data: bytes) -> None:
        try:
            if self._driver.receive(data):
                self._last_heard = time.monotonic()
                if self._driver.can_advance:
                    self.wake()
        except FailedCheck as error:
            self._outlive(error)
        except Exception as error:  # the relay would log it and carry on
            self._failure = error
            self.wake()

    def _outlive(self, error: FailedCheck) -> None:
        """What others send may stall play on the relay. The seat must stay, to post on chain."""
        if not self._has_reported_fault:
            self._has_reported_fault = True
            self._report(Progress(News.BAD_PLAY(error=error)))

    def _tell(self, sentence: str) -> None:
        self._report(Progress(News.RELAY(status=sentence[0].lower() + sentence[1:].rstrip("."))))
