"""Finds a key's seats from the chain alone, by trying to unseal every bid.

New bids are read from the logs as they come. The escrow's own counts of auctions and of seats show
whether any was missed, or came before this began, and those are then looked up.
"""

import time
from collections import defaultdict
from contextlib import suppress
from dataclasses import dataclass
from typing import NamedTuple

from vickrey_chain.bidder.journal import Journal
from vickrey_chain.chain.abi import address_bytes
from vickrey_chain.chain.deployment import Deployment
from vickrey_chain.chain.event_log import EventLog, Query
from vickrey_chain.chain.history import History
from vickrey_chain.chain.logs import Event, decode_events
from vickrey_chain.chain.node import Block, Node
from vickrey_chain.chain.terms import Status, Stored
from vickrey_chain.chain.transport import Report
from vickrey_chain.chain.wallet import Wallet
from vickrey_chain.errors import Malformed
from vickrey_chain.seat.bid import SecretBid
from vickrey_chain.seat.entry import Entry, Place

_WORK_SECONDS = 1  # of one look, so that a long search does not hide a new bid
_RECOUNT_SECONDS = 600
_SEARCH_AGAIN_SECONDS = 5


class Seat(NamedTuple):
    auction: int
    owner: str


@dataclass
class _Search:
    """For the bids of one auction that have not been seen."""

    stored: Stored
    next_block: int
    last_block: int

    @property
    def urgency(self) -> tuple[bool, int]:
        return self.stored.status is not Status.OPEN, self.stored.terms.closes_at


class SeatFinder:
    """The journal notes the ended auctions that were searched, so that it is done once."""

    def __init__(
        self, node: Node, deployment: Deployment, wallet: Wallet, journal: Journal, warn: Report
    ) -> None:
        self._journal = journal
        self._node = node
        self._deployment = deployment
        self._escrow = deployment.escrow
        self._wallet = wallet
        self._warn = warn
        (topic,) = (t for t, e in self._escrow.interface.events.items() if e.name == "BidPlaced")
        self._topic = "0x" + topic.hex()
        self.began = node.block()
        query = Query([self._escrow], [self._topic], self.began.number + 1)
        self._new_bids = EventLog(node, query, lambda news: None, History(None, node.chain_id))
        self._head: Block | None = None
        self._tried: set[tuple[str, int, str]] = set()  # by block, auction and bidder
        self._seats_seen: defaultdict[int, set[int]] = defaultdict(set)
        self._counted = 0
        self._unread: list[int] = []  # the newest last
        self._recount_at: dict[int, float] = {}  # by the chain's time
        self._searches: dict[int, _Search] = {}
        self._failed_searches: defaultdict[int, int] = defaultdict(int)
        self._found: list[Seat] = []
        self._with_our_seats: set[int] = set()

    @property
    def is_searching(self) -> bool:
        return bool(self._unread or self._searches)

    def look(self) -> list[Seat]:
        """Those that are new. If the node fails, they come with the next look."""
        head, stop_at = self._node.block(), time.monotonic() + _WORK_SECONDS
        if head != self._head:
            self._new_bids.catch_up(head, head)
            for bid in self._new_bids.events:
                self._try(bid)
            count = self._node.read(self._escrow, "auctionCount", at=head.number)
            self._unread = [n for n in self._unread if n <= count]
            self._unread += range(self._counted + 1, count + 1)
            self._counted, self._head = count, head
        for number in [n for n, moment in self._recount_at.items() if moment <= head.timestamp]:
            self._count_seats(number, head)
        while self.is_searching and time.monotonic() < stop_at:
            self._search_a_little(head)
        found, self._found = self._found, []
        return found

    def _search_a_little(self, head: Block) -> None:
        """Open auctions first, by their closing time, and those that have ended last."""
        number = min(self._searches, key=lambda n: self._searches[n].urgency, default=None)
        if number is None or (self._searches[number].urgency[0] and self._unread):
            self._count_seats(self._unread[-1], head)
            self._unread.pop()
            return
        search = self._searches[number]
        query = Query([self._escrow], [self._topic, f"0x{number:064x}"], search.next_block)
        chunk = next(self._node.logs.chunks(query.filter, search.next_block, search.last_block))
        for bid in decode_events([self._escrow], chunk.logs):
            self._try(bid)
        search.next_block = chunk.last + 1
        is_whole = len(self._seats_seen[number]) >= search.stored.seats
        if is_whole or search.next_block > search.last_block:
            del self._searches[number]
            self._end_search(number, search.stored, is_whole, head)

    def _end_search(self, number: int, stored: Stored, is_whole: bool, head: Block) -> None:
        if stored.status is not Status.OPEN:
            if is_whole and number not in self._with_our_seats:
                self._journal.keep([(_not_ours(number, stored), b"1")])
        elif not is_whole:
            self._failed_searches[number] += 1
            failures = self._failed_searches[number]
            pause = _SEARCH_AGAIN_SECONDS * 4 ** min(failures - 1, 5)
            self._recount_at[number] = min(self._recount_at[number], head.timestamp + pause)
            if failures == 2:
                self._warn(
                    f"the node does not give all the bids of auction {number}, and has most likely "
                    "pruned them. If one is this key's, use a node that keeps them"
                )

    def _count_seats(self, number: int, head: Block) -> None:
        stored = Stored.from_abi(
            self._node.read(self._escrow, "getAuction", number, at=head.number)
        )
        self._recount_at.pop(number, None)
        if stored.status is Status.OPEN:
            closes_at, later = stored.terms.closes_at, head.timestamp + _RECOUNT_SECONDS
            self._recount_at[number] = closes_at if head.timestamp < closes_at < later else later
        else:
            is_live = stored.status is Status.AWAITING_PAYMENT or self._deployment.version.pays_out
            if not is_live or self._journal.get(_not_ours(number, stored)):
                return
        if len(self._seats_seen[number]) < stored.seats and number not in self._searches:
            for bid in self._remembered_bids(number, stored):
                self._try(bid)
        if len(self._seats_seen[number]) < stored.seats and number not in self._searches:
            self._searches[number] = _Search(stored, stored.created_in_block, head.number)

    def _remembered_bids(self, number: int, stored: Stored) -> list[Event]:
        """What a client read of the auction before, which the node may since have pruned."""
        query = self._deployment.events_of(number, stored)
        events = decode_events(query.contracts, self._node.history.load(query.name)[1])
        bids = (event for event in events if event.name == "BidPlaced")
        return [bid for bid in bids if self._node.has_block(bid.block, bid.block_hash)]

    def _try(self, bid: Event) -> None:
        number, owner = bid.args["id"], bid.args["bidder"]
        if (key := (bid.block_hash, number, owner)) in self._tried:
            return
        with suppress(Malformed):
            entry = Entry.decode(address_bytes(owner), bid.args["entry"])
            boards = (address_bytes(board.address) for board in self._deployment.boards.values())
            places = (Place(self._node.chain_id, board, number) for board in boards)
            if any(SecretBid.if_mine(self._wallet.private_key, place, entry) for place in places):
                self._found.append(Seat(number, owner))
                self._with_our_seats.add(number)
        self._tried.add(key)
        self._seats_seen[number].add(bid.args["seat"])


def _not_ours(number: int, stored: Stored) -> str:
    return f"not-ours/{number}/{stored.terms.closes_at}"
