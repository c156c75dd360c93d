"""One auction, read once for all who look at it, and again only when something has happened."""

import threading
import time
from collections.abc import Hashable
from dataclasses import dataclass, replace

from vickrey_chain.api.auction import Auction
from vickrey_chain.chain.node import Node
from vickrey_chain.chain.transport import NodeError
from vickrey_chain.errors import VickreyError
from vickrey_chain.escrow.contract import Escrow
from vickrey_chain.escrow.ledger.auction import EscrowedAuction
from vickrey_chain.escrow.ledger.follower import Follower
from vickrey_chain.escrow.play.protocol import Protocol
from vickrey_chain.escrow.protocols import protocol_of
from vickrey_chain.escrow.status import Situation
from vickrey_chain.explorer.catalogue import Catalogue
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


class Watch:
    """Any thread may use it. One reads the node, and the rest wait for its answer."""

    def __init__(self, node: Node, catalogue: Catalogue, number: int) -> None:
        self.latest: Overview | None = None
        self._node = node
        self._catalogue = catalogue
        self._number = number
        self._lock = threading.Lock()
        self._reader: tuple[EscrowedAuction, Follower] | None = None
        self._revision: Hashable = None
        self._failure: tuple[float, str] = 0.0, ""

    def overview(self, *, may_ask: bool = True) -> Overview:
        """If the node fails, the last that was read. With none, it raises `NodeError`."""
        if may_ask:
            self._catch_up()
        if self.latest is None:
            raise NodeError(self._failure[1] or "the node does not answer")
        return self.latest

    @property
    def revision(self) -> Hashable:
        """The catalogue's, when `latest` was read."""
        return self._revision

    @property
    def is_stale(self) -> bool:
        """Whether the last try to read the auction failed."""
        return bool(self._failure[1])

    def new_handle(self) -> Auction:
        """For one thread's own use."""
        return Auction(Escrow(self._node, self._catalogue.deployment).auction(self._number))

    def _catch_up(self) -> None:
        with self._lock:
            revision = self._catalogue.revision(self._number)
            if revision != self._revision and time.monotonic() > self._failure[0]:
                try:
                    self.latest, self._revision = self._read(), revision
                    self._failure = 0.0, ""
                except VickreyError as error:
                    self._failure = time.monotonic() + _RETRY_SECONDS, str(error)

    def _read(self) -> Overview:
        if self._reader is None:
            found = EscrowedAuction(self._node, self._catalogue.deployment, self._number)
            self._reader = found, Follower(found)
        auction, follower = self._reader
        snapshot = replace(follower.read(), now=self._catalogue.now)
        self._catalogue.compare(self._number, snapshot)
        situation = Situation.of(auction, snapshot)
        return Overview(
            situation, situation.status(), situation.outcome, timeline(auction, snapshot)
        )
