"""Keeps up with one auction's events, and notices reorganisations by block hash."""

import time
from dataclasses import dataclass, replace
from functools import cached_property

from eth_abi.exceptions import DecodingError

from vickrey_chain.chain.abi import address_bytes
from vickrey_chain.chain.escrow import EscrowedAuction
from vickrey_chain.chain.node import Block, Event
from vickrey_chain.chain.terms import Status, Stored, seats_in
from vickrey_chain.chain.transport import NodeError
from vickrey_chain.errors import BadInput
from vickrey_chain.seat.entry import Entry, Member


@dataclass(frozen=True)
class Snapshot:
    """An auction as of one block."""

    stored: Stored
    events: tuple[Event, ...]
    head: Block
    final: Block
    now: int

    @cached_property
    def bids(self) -> list[Event]:
        """By seat."""
        return [event for event in self.events if event.name == "BidPlaced"]

    @property
    def bidders(self) -> list[str]:
        return [bid.args["bidder"] for bid in self.bids]

    @property
    def in_play(self) -> bool:
        """Whether bidding is over, and two or more seats have a price to work out."""
        closed = self.now >= self.stored.terms.closes_at
        return closed and self.stored.status is Status.OPEN and len(self.stored.active) > 1

    @property
    def roster_is_final(self) -> bool:
        return self.final.timestamp >= self.stored.terms.closes_at

    @property
    def is_coherent(self) -> bool:
        """False while a node's state is ahead of its logs, as Anvil's briefly is in each block."""
        stored, names = self.stored, {event.name for event in self.events}
        ejections = [seats_in(e.args["seats"]) for e in self.events if e.name == "Ejected"]
        return (
            len(self.bids) == stored.seats
            and frozenset().union(*ejections) == stored.ejected
            and ("Awarded" in names) == stored.has_winner
            and ("Ended" in names) == (stored.status not in (Status.OPEN, Status.AWAITING_PAYMENT))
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
    def __init__(self, auction: EscrowedAuction) -> None:
        self._auction = auction
        self._node = auction.node
        self._last: Snapshot | None = None

    def poll(self) -> Snapshot:
        """The auction now. After a reorganisation, its events are not an extension of the last."""
        try:
            return self._poll()
        except (BadInput, TypeError, KeyError, ValueError, DecodingError):
            # The auction was there before, so a node that says otherwise is behind or broken.
            self.forget()
            raise NodeError("the node gave an answer that makes no sense") from None

    def forget(self) -> None:
        """Read everything again at the next poll."""
        self._last = None

    def _poll(self) -> Snapshot:
        for pause in (0.01, 0.05, 0.1, 0.3, None):
            head = self._node.block()
            last, now = self._last, self._node.now(head)
            if last is not None and last.head.hash == head.hash:
                return replace(last, now=now)
            stored, events = self._read(head)
            final = self._node.final_block(head)
            # Logs do not say when they are of a branch that was left while they were being read.
            if self._node.block(head.number).hash == head.hash:
                snapshot = Snapshot(stored, events, head, final, now)
                self._last = snapshot if snapshot.is_coherent else None
                if self._last or pause is None:  # one that stays incoherent is for an audit to fail
                    return snapshot
            time.sleep(pause or 0)
        raise NodeError("the chain was reorganised while it was being read")

    def _read(self, head: Block) -> tuple[Stored, tuple[Event, ...]]:
        last = self._last
        if last is None or not self._descends(head, last.head):
            stored = self._auction.stored(head.number)
            return stored, tuple(self._auction.events(stored.created_in_block, head.number))
        new = self._auction.events(last.head.number + 1, head.number)
        return self._auction.stored(head.number), (*last.events, *new)

    def _descends(self, head: Block, earlier: Block) -> bool:
        if head.parent == earlier.hash:
            return True
        return (
            head.number > earlier.number and self._node.block(earlier.number).hash == earlier.hash
        )
