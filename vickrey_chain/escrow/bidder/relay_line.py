"""Carries one driver's messages to and from the relay, in the background."""

import asyncio
import time
from collections.abc import Callable
from dataclasses import replace

from vickrey_chain.errors import BadInput, FailedCheck
from vickrey_chain.escrow.ledger.auction import EscrowedAuction
from vickrey_chain.escrow.play.driver import Driver
from vickrey_chain.model.progress import Progress
from vickrey_chain.relay.access import RelayAccess, parse_urls
from vickrey_chain.relay.client import Relay

_FIRST_REPEAT = 2.0
_FIRST_REPEAT_A_SEAT = 0.2  # all seats repeat at once, and each must read all of that
_LONGEST_REPEAT = 60.0


def relay_access(
    auction: EscrowedAuction, given: RelayAccess | None, report: Callable[[Progress], None]
) -> RelayAccess:
    """The bidder's own addresses if there are any, and otherwise those in the terms."""
    given = given or RelayAccess(())
    try:
        return given if given.urls else replace(given, urls=parse_urls(auction.listing.relay))
    except BadInput as error:
        report(Progress(f"the relay in the terms cannot be used: {error}"))
        return given


class RelayLine:
    """It sets `look_at_chain` when play has given the seat something to do there, or has failed."""

    def __init__(
        self,
        driver: Driver,
        seats: int,
        access: RelayAccess,
        look_at_chain: asyncio.Event,
        report: Callable[[Progress], None],
    ) -> None:
        self._driver = driver
        self._first_repeat = max(_FIRST_REPEAT, _FIRST_REPEAT_A_SEAT * seats)
        self._look_at_chain = look_at_chain
        self._report = report
        self._has_news = asyncio.Event()
        self._last_heard = time.monotonic()
        self._failure: Exception | None = None
        self._has_reported_fault = False
        self._task = asyncio.create_task(
            self._play(Relay(access, driver.topic, self._hear, self._tell))
        )
        self._task.add_done_callback(lambda task: look_at_chain.set())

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
        driver, patience, milestone = self._driver, self._first_repeat, self._driver.milestone
        async with relay:
            while self._failure is None:
                self._has_news.clear()
                try:
                    publications = driver.advance()
                except FailedCheck as error:
                    publications = []
                    self._outlive(error)
                if publications or driver.has_more:  # a seat that is still checking is not stalled
                    self._last_heard, patience = time.monotonic(), self._first_repeat
                elif relay.connected and time.monotonic() > self._last_heard + patience:
                    publications = driver.repeat()
                    self._last_heard, patience = (
                        time.monotonic(),
                        min(2 * patience, _LONGEST_REPEAT),
                    )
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
            self._report(Progress(f"play on the relay does not add up: {error}"))

    def _tell(self, sentence: str) -> None:
        self._report(Progress(sentence[0].lower() + sentence[1:].rstrip(".")))
