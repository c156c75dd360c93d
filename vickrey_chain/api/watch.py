"""One auction, read once for all who look at it, and again only when something has happened."""

import threading
import time
from collections.abc import Hashable
from dataclasses import dataclass, replace

from vickrey_chain.api.auction import Auction
from vickrey_chain.api.catalogue import Catalogue
from vickrey_chain.api.outlook import Outlook, outlook
from vickrey_chain.api.status import AuctionStatus, status_of, view_in_play
from vickrey_chain.api.timeline import TimelineEntry, timeline
from vickrey_chain.boards import VIEWS
from vickrey_chain.boards.view import Timetable
from vickrey_chain.chain.escrow import EscrowedAuction
from vickrey_chain.chain.follower import Follower, Snapshot
from vickrey_chain.chain.node import Node
from vickrey_chain.chain.transport import NodeError
from vickrey_chain.errors import VickreyError

_RETRY_SECONDS = 2


@dataclass(frozen=True)
class Overview:
    """An auction as of its latest event."""

    auction: EscrowedAuction
    snapshot: Snapshot
    status: AuctionStatus
    timeline: list[TimelineEntry]
    view: Timetable | None
    rescue_from: int | None

    @property
    def takes_agents(self) -> bool:
        auction = self.auction
        return VIEWS[auction.terms.protocol].takes_agents and auction.version.takes_signed_moves

    @property
    def limits(self) -> list[str]:
        """Of its protocol."""
        return list(VIEWS[self.auction.terms.protocol].limits)

    def outlook(self, now: int) -> Outlook:
        if self.status.phase == "bidding":
            now = self.snapshot.now  # the close makes a new overview, which has a `view`
        return outlook(self.auction, replace(self.snapshot, now=now), self.view, self.rescue_from)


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
        return Auction(EscrowedAuction(self._node, self._catalogue.deployment, self._number))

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
        view = view_in_play(auction, snapshot)
        rescue = view.rescue() if view else None
        status, lines = status_of(auction, snapshot, None), timeline(auction, snapshot)
        return Overview(auction, snapshot, status, lines, view, rescue[0] if rescue else None)
