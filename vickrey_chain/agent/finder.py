"""Finds a key's seats from the chain alone, by trying to unseal every bid.

New bids are read from the logs as they come. The escrow's own counts of auctions and of seats show
whether any was missed, or came before this began, and those are then looked up.

Strangers can open any number of auctions, which makes that slow. So a journal keeps the seats that
were found, and the block that was read last. After a restart they come first, at a cost that no
stranger sets.
"""

import json
import time
from collections import defaultdict
from contextlib import suppress
from dataclasses import dataclass
from math import inf
from typing import NamedTuple

from vickrey_chain.bidder.journal import Journal
from vickrey_chain.chain.abi import address_bytes
from vickrey_chain.chain.deployment import Deployment
from vickrey_chain.chain.event_log import EventLog, Query
from vickrey_chain.chain.history import History
from vickrey_chain.chain.logs import Event, decode_events
from vickrey_chain.chain.node import Block, Node
from vickrey_chain.chain.terms import Status, Stored
from vickrey_chain.chain.transport import NodeError, Report
from vickrey_chain.chain.wallet import Wallet
from vickrey_chain.errors import Malformed
from vickrey_chain.seat.bid import SecretBid
from vickrey_chain.seat.entry import Entry, Place

_WORK_SECONDS = 1  # of one look, so that a long search does not hide a new bid
_NOTE_BLOCK_SECONDS = 60
_SEARCH_AGAIN_SECONDS = 5
_LAST_BLOCK = "last-block-read"


class Seat(NamedTuple):
    auction: int
    owner: str


@dataclass
class _Search:
    """For bids that have not been seen: those of one auction, or with no number those of any."""

    number: int | None
    next_block: int
    last_block: int
    resume_at: float = 0


class SeatFinder:
    """The journal also notes the ended auctions that were searched, so that it is done once."""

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
        self._searches: dict[int, tuple[_Search, Stored]] = {}
        self._failed_searches: defaultdict[int, int] = defaultdict(int)
        self._found = self._remembered_seats()
        self._with_our_seats: set[int] = set()
        last_read = int(journal.get(_LAST_BLOCK) or self.began.number)
        self._absence = _Search(None, last_read + 1, self.began.number)
        self._note_block_at = 0.0

    @property
    def is_searching(self) -> bool:
        return bool(self._unread or self._ready_searches() or _is_ready(self._absence))

    def look(self) -> list[Seat]:
        """Those that are new. If the node fails, they come with the next look."""
        if not self._found:
            head, stop_at = self._node.block(), time.monotonic() + _WORK_SECONDS
            self._read_new_bids(head)
            while not self._found and self.is_searching and time.monotonic() < stop_at:
                self._search_a_little(head)
        found, self._found = self._found, []
        return found

    def _remembered_seats(self) -> list[Seat]:
        noted = [json.loads(each) for each in reversed(self._journal.values("seat/"))]
        # A restarted development chain has other auctions under the same numbers.
        return [Seat(*seat) for seat, block in noted if self._node.has_block(*block)]

    def _read_new_bids(self, head: Block) -> None:
        if head == self._head:
            return
        self._new_bids.catch_up(head, head)
        for bid in self._new_bids.events:
            self._try(bid)
        count = self._node.read(self._escrow, "auctionCount", at=head.number)
        self._unread = [n for n in self._unread if n <= count]
        self._unread += range(self._counted + 1, count + 1)
        self._counted, self._head = count, head
        for number in [n for n, moment in self._recount_at.items() if moment <= head.timestamp]:
            del self._recount_at[number]
            self._unread += [number] * (number <= count)
        if _is_done(self._absence) and time.monotonic() > self._note_block_at:
            self._journal.keep([(_LAST_BLOCK, str(head.number).encode())])
            self._note_block_at = time.monotonic() + _NOTE_BLOCK_SECONDS

    def _search_a_little(self, head: Block) -> None:
        """The time of absence, and beside it the counts and then the most urgent auction."""
        if _is_ready(self._absence):
            self._read_chunk(self._absence)
        if self._unread:
            self._count_seats(self._unread[-1], head)
            self._unread.pop()
        elif ready := self._ready_searches():
            number = min(ready, key=lambda each: _urgency(self._searches[each][1]))
            search, stored = self._searches[number]
            self._read_chunk(search)
            is_whole = len(self._seats_seen[number]) >= stored.seats
            if is_whole or _is_done(search):
                del self._searches[number]
                self._end_search(number, stored, is_whole, head)

    def _ready_searches(self) -> list[int]:
        return [number for number, (search, _) in self._searches.items() if _is_ready(search)]

    def _read_chunk(self, search: _Search) -> None:
        topics = [self._topic, *([f"0x{search.number:064x}"] if search.number else [])]
        query = Query([self._escrow], topics, search.next_block)
        try:
            chunk = next(self._node.logs.chunks(query.filter, search.next_block, search.last_block))
        except NodeError:  # one search that fails must not hold up the others
            search.resume_at = time.monotonic() + _SEARCH_AGAIN_SECONDS
            return
        for bid in decode_events([self._escrow], chunk.logs):
            self._try(bid)
        search.next_block = chunk.last + 1

    def _end_search(self, number: int, stored: Stored, is_whole: bool, head: Block) -> None:
        if stored.status is not Status.OPEN:
            if is_whole and number not in self._with_our_seats:
                self._journal.keep([(_not_ours(number, stored), b"1")])
        elif not is_whole:
            self._failed_searches[number] += 1
            failures = self._failed_searches[number]
            pause = _SEARCH_AGAIN_SECONDS * 4 ** min(failures - 1, 5)
            self._recount_at[number] = min(
                self._recount_at.get(number, inf), head.timestamp + pause
            )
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
            if head.timestamp < stored.terms.closes_at:
                self._recount_at[number] = stored.terms.closes_at
        else:
            is_live = stored.status is Status.AWAITING_PAYMENT or self._deployment.version.pays_out
            if not is_live or self._journal.get(_not_ours(number, stored)):
                return
        if len(self._seats_seen[number]) < stored.seats and number not in self._searches:
            for bid in self._remembered_bids(number, stored):
                self._try(bid)
        if len(self._seats_seen[number]) < stored.seats:
            begun = self._searches.get(number)
            first = min(begun[0].next_block, head.number) if begun else stored.created_in_block
            self._searches[number] = _Search(number, first, head.number), stored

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
                note = json.dumps([(number, owner), (bid.block, bid.block_hash)]).encode()
                self._journal.keep([(f"seat/{number}/{owner}", note)])
                self._found.append(Seat(number, owner))
                self._with_our_seats.add(number)
        self._tried.add(key)
        self._seats_seen[number].add(bid.args["seat"])


def _is_done(search: _Search) -> bool:
    return search.next_block > search.last_block


def _is_ready(search: _Search) -> bool:
    return not _is_done(search) and search.resume_at <= time.monotonic()


def _urgency(stored: Stored) -> tuple[bool, int]:
    return stored.status is not Status.OPEN, stored.terms.closes_at


def _not_ours(number: int, stored: Stored) -> str:
    return f"not-ours/{number}/{stored.terms.closes_at}"
