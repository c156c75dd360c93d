"""One auction, read once for all who look at it, and again only when something has happened."""

import threading
import time
from dataclasses import dataclass, field, replace

from vickrey_chain.api.auction import Auction
from vickrey_chain.chain.transport import NodeError
from vickrey_chain.errors import VickreyError
from vickrey_chain.escrow.contract import Escrow
from vickrey_chain.escrow.ledger.auction import EscrowedAuction
from vickrey_chain.escrow.ledger.follower import Follower
from vickrey_chain.escrow.play.protocol import Protocol
from vickrey_chain.escrow.protocols import protocol_of
from vickrey_chain.escrow.status import Situation
from vickrey_chain.explorer.catalogue import Catalogue, Revision
from vickrey_chain.explorer.timeline import TimelineEntry, timeline
from vickrey_chain.model.next_step import NextStep
from vickrey_chain.model.outcome import Outcome
from vickrey_chain.model.phase import Phase
from vickrey_chain.model.status import AuctionStatus

_RETRY_SECONDS = 2


@dataclass(frozen=True)
class Overview:
    """An auction as of its latest event."""

    situation: Situation
    status: AuctionStatus
    outcome: Outcome | None
    timeline: list[TimelineEntry]

    @property
    def auction(self) -> EscrowedAuction:
        return self.situation.auction

    @property
    def protocol(self) -> Protocol:
        return protocol_of(self.auction.terms)

    def next_step(self, now: int, account: str = "", due: object = None) -> NextStep:
        situation = self.situation
        if situation.phase is not Phase.BIDDING:  # the close makes a new overview, with a `view`
            situation = replace(situation, snapshot=replace(situation.snapshot, now=now))
        return situation.next_step(account, is_owed=bool(due))


@dataclass
class Watch:
    """Any thread may use it. One reads the node, and the rest wait for its answer."""

    _catalogue: Catalogue
    _number: int
    latest: Overview | None = None
    revision: Revision | None = None
    """The catalogue's, when `latest` was read."""
    failure: VickreyError | None = None
    """Of the last try to read the auction."""
    _retry_at: float = 0
    _follower: Follower | None = None
    _lock: threading.Lock = field(default_factory=threading.Lock)

    def overview(self) -> Overview:
        """If the node fails, the last that was read. With none, it raises `NodeError`."""
        if self._catalogue.problem is None:
            self._catch_up()
        if self.latest is None:
            raise NodeError(*self.failure.args if self.failure else ["the node does not answer"])
        return self.latest

    def new_handle(self) -> Auction:
        """For one thread's own use."""
        escrow = Escrow(self._catalogue.node, self._catalogue.deployment)
        return Auction(escrow.auction(self._number))

    def _catch_up(self) -> None:
        with self._lock:
            revision = self._catalogue.revision(self._number)
            if revision != self.revision and time.monotonic() > self._retry_at:
                try:
                    self.latest, self.revision, self.failure = self._read(), revision, None
                except VickreyError as error:
                    self.failure, self._retry_at = error, time.monotonic() + _RETRY_SECONDS

    def _read(self) -> Overview:
        catalogue = self._catalogue
        if self._follower is None:
            found = EscrowedAuction(catalogue.node, catalogue.deployment, self._number)
            self._follower = Follower(found)
        auction, snapshot = self._follower.auction, self._follower.read()
        snapshot = replace(snapshot, now=catalogue.now)
        catalogue.compare(self._number, snapshot)
        situation = Situation.of(auction, snapshot)
        events = timeline(auction, snapshot)
        return Overview(situation, situation.status(), situation.outcome, events)
