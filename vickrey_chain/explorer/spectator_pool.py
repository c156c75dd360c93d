"""The spectators of the auctions that somebody is looking at, and the relays that they may use."""

import threading
import time
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

from vickrey_chain.errors import BadInput
from vickrey_chain.escrow.ledger.follower import Snapshot
from vickrey_chain.escrow.play.digits import Digits, Spectator, digits_on_chain
from vickrey_chain.explorer.background import Background
from vickrey_chain.explorer.watch import Overview, Watch
from vickrey_chain.relay.access import RelayAccess, endpoints, parse_urls

MOST_FOLLOWED = 8
_LINGER_SECONDS = 30
_RESTART_SECONDS = 10


class RelayPolicy(NamedTuple):
    """With `only_named`, no address that a seller chose is ever dialled."""

    named: Sequence[RelayAccess] = ()
    only_named: bool = True

    def access_for(self, in_terms: str) -> RelayAccess | None:
        if self.named and not self.only_named:
            return self.named[0]  # in place of the terms', as for a bidder
        try:
            chosen = RelayAccess(parse_urls(in_terms))
        except BadInput:
            return None
        if not self.only_named:
            return chosen if chosen.urls else None
        return next((each for each in self.named if _places(each) & _places(chosen)), None)


def _places(access: RelayAccess) -> set[tuple[str, int]]:
    return {(each.host.lower(), each.port) for each in endpoints(access)}


class Play(NamedTuple):
    """`source` is "relay", a ring's "chain", or else "not followed", "busy" or "silent"."""

    digits: Digits
    source: str


@dataclass
class _Followed:
    watch: Watch
    wanted_at: float
    began_at: float
    spectator: Spectator | None = None
    is_running: bool = True


class SpectatorPool:
    """An auction has one connection to its relay, however many look at it."""

    def __init__(self, policy: RelayPolicy) -> None:
        self._policy = policy
        self._background = Background("vickrey-spectators")
        self._followed: dict[int, _Followed] = {}
        self._lock = threading.Lock()

    def close(self) -> None:
        self._background.stop()

    def play(self, watch: Watch, overview: Overview) -> Play:
        """How far play has come. The relay is followed from now on, while this is asked."""
        auction = overview.auction
        on_chain = digits_on_chain(overview.situation.snapshot.events, auction.terms.bits)
        if overview.protocol.spectator is None:
            return Play(on_chain, "chain")
        if (access := self._policy.access_for(auction.listing.relay)) is None:
            return Play(on_chain, "not followed")
        with self._lock:
            followed = self._follow(auction.number, watch, access)
        if followed is None:
            return Play(on_chain, "busy")
        digits, is_connected = self.glance(auction.number)
        return Play(max(digits, on_chain), "relay" if is_connected else "silent")

    def glance(self, number: int) -> tuple[Digits, bool]:
        """What the relay has shown, and whether it is connected. This never waits."""
        followed = self._followed.get(number)
        if followed is None or (spectator := followed.spectator) is None:
            return Digits(), False
        followed.wanted_at = time.monotonic()
        return spectator.digits, spectator.is_connected

    def _follow(self, number: int, watch: Watch, access: RelayAccess) -> _Followed | None:
        now = time.monotonic()
        self._followed = {
            each: kept
            for each, kept in self._followed.items()
            if kept.is_running or now <= kept.began_at + _RESTART_SECONDS
        }
        running = sum(each.is_running for each in self._followed.values())
        if number not in self._followed and running < MOST_FOLLOWED:
            followed = self._followed[number] = _Followed(watch, now, now)
            self._background.start(self._run(followed, access))
        if found := self._followed.get(number):
            found.watch = watch
        return found

    @staticmethod
    async def _run(followed: _Followed, access: RelayAccess) -> None:
        def latest() -> Snapshot | None:
            overview = followed.watch.latest
            is_wanted = time.monotonic() < followed.wanted_at + _LINGER_SECONDS
            situation = overview and overview.situation
            return situation.snapshot if situation and situation.view and is_wanted else None

        try:
            if (overview := followed.watch.latest) and (spectate := overview.protocol.spectator):
                followed.spectator = spectate(overview.auction, overview.situation.snapshot)
                await followed.spectator.follow(access, latest)
        finally:
            followed.spectator, followed.is_running = None, False
