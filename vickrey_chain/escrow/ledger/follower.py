"""Keeps up with one auction's events, and notices reorganisations by block hash."""

import time
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property

from eth_abi.exceptions import DecodingError

from vickrey_chain.chain.abi import address_bytes
from vickrey_chain.chain.doubt import Doubt
from vickrey_chain.chain.event_log import EventLog
from vickrey_chain.chain.logs import Event
from vickrey_chain.chain.node import Block, checking_answers
from vickrey_chain.chain.transport import NodeError, Pruned, Report
from vickrey_chain.errors import BadInput
from vickrey_chain.escrow.ledger.auction import EscrowedAuction
from vickrey_chain.escrow.ledger.terms import Status, Stored, seats_in
from vickrey_chain.escrow.seat.entry import Entry, Member

_NOTHING_FINAL = Block(0, "", "", 0, 0, ())
_IDLE_CHAIN_SECONDS = 60
_LONG_SCAN = 64  # blocks, after which the head that it began from may be stale


@dataclass(frozen=True)
class Snapshot:
    """An auction as of one block."""

    stored: Stored
    events: tuple[Event, ...]
    head: Block
    final: Block
    now: int
    units: int = 1

    @cached_property
    def bids(self) -> list[Event]:
        """By seat."""
        return [event for event in self.events if event.name == "BidPlaced"]

    @property
    def bidders(self) -> list[str]:
        return [bid.args["bidder"] for bid in self.bids]

    @property
    def winners(self) -> list[str]:
        """In seat order. Empty while there is none."""
        if self.units == 1:
            return [self.stored.winner] if self.stored.has_winner else []
        awards = (event for event in self.events if event.name == "UnitsAwarded")
        return [winner for award in awards for winner in award.args["winners"]]

    @property
    def in_play(self) -> bool:
        """Whether bidding is over, and more seats remain than units, so that they must play."""
        closed = self.now >= self.stored.terms.closes_at
        return closed and self.stored.status is Status.OPEN and len(self.stored.active) > self.units

    @property
    def roster_is_final(self) -> bool:
        return self.final.timestamp >= self.stored.terms.closes_at

    @property
    def seats_are_final(self) -> bool:
        """Whether who plays this attempt is final: the close of bidding, and every ejection."""
        ejections = (event for event in self.events if event.name == "Ejected")
        return self.roster_is_final and all(map(self.is_final, ejections))

    @property
    def is_idle(self) -> bool:
        """Whether the chain seems to mine only when it is sent something."""
        return self.now - self.head.timestamp > _IDLE_CHAIN_SECONDS

    @property
    def is_coherent(self) -> bool:
        """False while a node's state is ahead of its logs, as Anvil's briefly is in each block."""
        stored, names = self.stored, {event.name for event in self.events}
        ejections = [seats_in(e.args["seats"]) for e in self.events if e.name == "Ejected"]
        return (
            "Created" in names
            and len(self.bids) == stored.seats
            and frozenset().union(*ejections) == stored.ejected
            and ("Awarded" in names) == stored.has_winner
            and ("UnitsAwarded" in names) == (self.units > 1 and stored.status is Status.SETTLED)
            and ("Ended" in names) == stored.status.has_ended
        )

    def is_final(self, event: Event | None) -> bool:
        return event is None or event.block <= self.final.number

    def seat_of(self, account: str) -> int | None:
        return self.bidders.index(account) if account in self.bidders else None

    def entry(self, seat: int) -> Entry:
        args = self.bids[seat].args
        return Entry.decode(address_bytes(args["bidder"]), args["entry"])

    def members(self) -> tuple[Member, ...]:
        return tuple(self.entry(seat).member for seat in range(len(self.bids)))


class Follower:
    def __init__(self, auction: EscrowedAuction, report: Report | None = None) -> None:
        self.auction = auction
        self._node = auction.node
        self._report = report or auction.node.report
        self._log = EventLog(auction.node, auction.query, self._report, auction.node.history)
        self._last: Snapshot | None = None
        self._final = _NOTHING_FINAL
        self._doubt = Doubt()
        self._last_span = 0

    @property
    def has_gaps(self) -> bool:
        """Whether the node has shown that it lacks some of the auction's history."""
        return self._log.has_gaps

    # The auction was there before, so a node that says otherwise is behind or broken.
    @checking_answers(BadInput, DecodingError)
    def poll(self) -> Snapshot:
        """The auction now. After a reorganisation, its events are not an extension of the last."""
        if not self._doubt.is_due:
            self._doubt.dismiss()
        for pause in (0.01, 0.05, 0.1, 0.3, None):
            head = self._node.block()
            last, now = self._last, self._node.now(head)
            if last is not None and last.head.hash == head.hash:
                return replace(last, now=now)
            snapshot, was_long = self._read(head, now)
            # Logs do not say when they are of a branch that was left while they were being read.
            if self._node.has_block(head.number, head.hash):
                self._last = snapshot if snapshot.is_coherent else None
                if self._last:  # a reorganisation can have put the creation in another block
                    self.auction.creation = snapshot.events[0]
                if (self._last and not was_long) or pause is None:
                    return snapshot
                self._doubt.blocks = 0 if self._last else self._latest_blocks
            time.sleep(pause or 0)
        raise NodeError("the chain was reorganised while it was being read")

    def read(self, patience: float = 5) -> Snapshot:
        """As `poll`, for a caller with no deadline: events that are missing are looked for.

        Logs that only lag behind the state are waited for, for so many seconds.
        """
        give_up_at = time.monotonic() + patience
        while not (snapshot := self.poll()).is_coherent:
            if self._log.is_pruned or time.monotonic() > give_up_at:
                self.doubt_everything()
                if not (snapshot := self.poll()).is_coherent:
                    raise self.lacks_events()
                break
            self.doubt()
        return snapshot

    def read_from_node(self) -> Snapshot:
        """As `read`, but the history only stands in for what the node has pruned."""
        self.poll()
        self._log.confirm()
        self._last = None
        return self.read()

    def doubt(self) -> None:
        """Have the next poll look for missing events: further back, the longer the doubt lasts."""
        self._last = None
        self._doubt.deepen(self._latest_blocks)

    def doubt_everything(self) -> None:
        self._last, self._doubt.blocks = None, self._log.read_to + 1

    def lacks_events(self) -> Pruned:
        return Pruned(f"all the events of auction {self.auction.name}")

    @property
    def _latest_blocks(self) -> int:
        return max(min(self._last_span, self._node.logs.width), 8)

    def _read(self, head: Block, now: int) -> tuple[Snapshot, bool]:
        stored = self.auction.stored(head.number)
        with suppress(NodeError):  # few moves wait for finality, so the rest must not wait for this
            self._final = self._node.final_block(head)
        self.auction.require_unchanged(stored)
        if self._log.query != self.auction.query:  # the creation moved to another block
            self._log = EventLog(self._node, self.auction.query, self._report, self._node.history)
        began = self._log.read_to
        self._log.catch_up(head, self._final)
        span = head.number - began
        self._last_span = span if span > 0 else self._last_span
        self._doubt.settle(self._log)
        snapshot = Snapshot(stored, self._log.events, head, self._final, now, self.auction.units)
        self.auction.require_same_extras(snapshot.events, head.number)
        return snapshot, span > _LONG_SCAN
