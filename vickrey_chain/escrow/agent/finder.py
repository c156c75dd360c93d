"""Finds a key's seats from the chain alone, by trying to unseal every bid.

New bids are read from the logs as they come. The escrow's own counts of auctions and of seats show
whether any was missed, or came before this began, and those are then looked up.

Strangers can open any number of auctions, which makes that slow. So a journal keeps the seats that
were found, and the block that was read last. After a restart they come first, at a cost that no
stranger sets.

Whatever was seen in a block that has left the chain is forgotten, and counted again.
"""

import json
import time
from collections import defaultdict
from dataclasses import dataclass
from math import inf
from typing import NamedTuple

from vickrey_chain.chain.abi import address_bytes
from vickrey_chain.chain.branch import Branch
from vickrey_chain.chain.event_log import EventLog, Query
from vickrey_chain.chain.history import History
from vickrey_chain.chain.logs import Event, decode_events
from vickrey_chain.chain.node import Block, Node
from vickrey_chain.chain.transport import NodeError, Report
from vickrey_chain.chain.wallet import Wallet
from vickrey_chain.errors import Malformed
from vickrey_chain.escrow.agent.news import AgentRisk
from vickrey_chain.escrow.ledger.deployment import Deployment
from vickrey_chain.escrow.ledger.terms import Status, Stored
from vickrey_chain.escrow.seat.bid import SecretBid
from vickrey_chain.escrow.seat.entry import Entry
from vickrey_chain.model.place import Place
from vickrey_chain.storage.journal import Journal

_WORK_SECONDS = 1  # of one look, so that a long search does not hide a new bid
_NOTE_BLOCK_SECONDS = 60
_SEARCH_AGAIN_SECONDS = 5
_RECENT_BLOCKS = 64
_LAST_BLOCK = "last-block-read"


class Seat(NamedTuple):
    auction: int
    owner: str


class _Mined(NamedTuple):
    block: int
    block_hash: str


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
        head = node.block()
        self.watching_since = head.timestamp
        """The chain's time from which this has run without a break."""
        self._branch = Branch(node, head)
        self._own = self._remembered_seats()
        self._found = list(self._own)
        self._undone: list[Seat] = []
        self._note_block_at = 0.0
        self._begin(head, int(journal.get(_LAST_BLOCK) or head.number))

    @property
    def is_searching(self) -> bool:
        return bool(self._unread or self._ready_searches() or _is_ready(self._absence))

    def look(self) -> list[Seat]:
        """Those that are new. If the node fails, they come with the next look."""
        if not self._found:
            head, stop_at = self._node.block(), time.monotonic() + _WORK_SECONDS
            self._read_new_bids(head)
            self._queue_due(self._retry_at, time.monotonic())
            while not self._found and self.is_searching and time.monotonic() < stop_at:
                self._search_a_little(head)
        found, self._found = self._found, []
        return found

    def take_undone(self) -> list[Seat]:
        """Those whose bids have left the chain. One that is mined again is found again."""
        undone, self._undone = self._undone, []
        return undone

    def forget(self, seat: Seat) -> None:
        """For a seat with nothing left to do, so that no restart takes it up again."""
        if bid := self._own.pop(seat, None):
            self._journal.keep([(_finished(seat, bid), b"1")])

    def _remembered_seats(self) -> dict[Seat, _Mined]:
        noted = (json.loads(each) for each in reversed(self._journal.values("seat/")))
        seats = ((Seat(*seat), _Mined(*bid)) for seat, bid in noted)
        # A restarted development chain has other auctions under the same numbers.
        return {
            seat: bid
            for seat, bid in seats
            if not self._journal.get(_finished(seat, bid)) and self._node.has_block(*bid)
        }

    def _begin(self, head: Block, last_read: int) -> None:
        """As if no stranger's bid had been seen."""
        query = Query([self._escrow], [self._topic], head.number + 1)
        self._new_bids = EventLog(self._node, query, lambda news: None, History(None, 0))
        self._head: Block | None = None
        self._tried: dict[tuple[str, int, str], bool] = {}  # by block, auction and bidder
        self._seats_seen: defaultdict[int, dict[int, int]] = defaultdict(dict)  # in which block
        self._counted = 0
        self._counted_in: dict[int, float] = {}  # which block; infinity while it is open
        self._unread: list[int] = []  # the newest last
        self._recount_at: dict[int, float] = {}  # by the chain's time
        self._retry_at: dict[int, float] = {}  # by our own, since a chain's can stand still
        self._searches: dict[int, tuple[_Search, Stored]] = {}
        self._failed_searches: defaultdict[int, int] = defaultdict(int)
        self._absence = _Search(None, last_read + 1, head.number)

    def _follow(self, head: Block) -> None:
        shared = self._branch.last_shared(head)
        if shared != self._branch.head:
            kept = shared.number if shared else -1
            own = [(seat, bid) for seat, bid in self._own.items() if bid.block > kept]
            for seat in [seat for seat, bid in own if not self._node.has_block(*bid)]:
                self._own.pop(seat, None)
                self._undone.append(seat)
            if shared:
                self._rewind_to(shared)
            else:
                self.watching_since = min(self.watching_since, head.timestamp)
                self._begin(head, max(head.number - _RECENT_BLOCKS, 0))
        self._branch.move_to(head, shared)

    def _rewind_to(self, shared: Block) -> None:
        for seen in self._seats_seen.values():
            for seat in [seat for seat, block in seen.items() if block > shared.number]:
                del seen[seat]
        stale = {number for number, block in self._counted_in.items() if block > shared.number}
        self._searches = {n: each for n, each in self._searches.items() if n not in stale}
        self._unread += sorted(stale - set(self._unread))
        self._head = None

    def _read_new_bids(self, head: Block) -> None:
        self._follow(head)
        if head == self._head:
            return
        self._new_bids.catch_up(head, head)
        for bid in self._new_bids.events:
            self._try(bid)
        count = self._node.read(self._escrow, "auctionCount", at=head.number)
        self._unread = [n for n in self._unread if n <= count]
        self._unread += range(self._counted + 1, count + 1)
        self._counted, self._head = count, head
        self._queue_due(self._recount_at, head.timestamp)
        if _is_done(self._absence) and time.monotonic() > self._note_block_at:
            self._journal.keep([(_LAST_BLOCK, str(head.number).encode())])
            self._note_block_at = time.monotonic() + _NOTE_BLOCK_SECONDS

    def _queue_due(self, due_at: dict[int, float], now: float) -> None:
        for number in [n for n, moment in due_at.items() if moment <= now]:
            del due_at[number]
            self._unread += [number] if number <= self._counted else []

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
                self._end_search(number, stored, is_whole)

    def _ready_searches(self) -> list[int]:
        return [number for number, (search, _) in self._searches.items() if _is_ready(search)]

    def _read_chunk(self, search: _Search) -> None:
        topics = [self._topic, *([f"0x{search.number:064x}"] if search.number else [])]
        query = Query([self._escrow], topics, search.next_block)
        try:
            chunk = next(self._node.logs.chunks(query.filter, search.next_block, search.last_block))
            bids = decode_events([self._escrow], chunk.logs)
            self._require_on_chain(bids)
        except NodeError:  # one search that fails must not hold up the others
            search.resume_at = time.monotonic() + _SEARCH_AGAIN_SECONDS
            return
        for bid in bids:
            self._try(bid)
        search.next_block = chunk.last + 1

    def _require_on_chain(self, bids: list[Event]) -> None:
        """Behind a balancer, logs can come from a node that is on another branch."""
        settled = self._branch.head.number - _RECENT_BLOCKS
        recent = {_Mined(bid.block, bid.block_hash) for bid in bids if bid.block > settled}
        if not all(self._node.has_block(*each) for each in recent):
            raise NodeError("the node gave logs of a block that is no longer on the chain")

    def _end_search(self, number: int, stored: Stored, is_whole: bool) -> None:
        if is_whole:
            if stored.status is not Status.OPEN and all(s.auction != number for s in self._own):
                self._journal.keep([(_not_ours(number, stored), b"1")])
        elif not stored.status.has_ended:
            self._failed_searches[number] += 1
            failures = self._failed_searches[number]
            pause = _SEARCH_AGAIN_SECONDS * 4 ** min(failures - 1, 5)
            self._retry_at[number] = time.monotonic() + pause
            if failures == 2:
                self._warn(AgentRisk.BIDS_PRUNED(number=number))

    def _count_seats(self, number: int, head: Block) -> None:
        fields = self._node.read(self._escrow, "getAuction", number, at=head.number)
        stored = Stored.from_abi(fields)
        self._recount_at.pop(number, None)
        self._retry_at.pop(number, None)
        self._counted_in[number] = inf if stored.status is Status.OPEN else head.number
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
        events = decode_events(query.contracts, self._node.history.load(query.name).sound_logs)
        bids = (event for event in events if event.name == "BidPlaced")
        return [bid for bid in bids if self._node.has_block(bid.block, bid.block_hash)]

    def _try(self, bid: Event) -> None:
        seat, mined = Seat(bid.args["id"], bid.args["bidder"]), _Mined(bid.block, bid.block_hash)
        if (key := (bid.block_hash, *seat)) not in self._tried:
            self._tried[key] = self._unseals(seat, bid.args["entry"])
        is_new = self._tried[key] and self._own.get(seat) != mined
        if is_new and not self._journal.get(_finished(seat, mined)):
            note = json.dumps([seat, mined]).encode()
            self._journal.keep([(f"seat/{seat.auction}/{seat.owner}", note)])
            self._own[seat] = mined
            self._found.append(seat)
        self._seats_seen[seat.auction][bid.args["seat"]] = bid.block

    def _unseals(self, seat: Seat, sealed: bytes) -> bool:
        try:
            entry = Entry.decode(address_bytes(seat.owner), sealed)
            boards = (address_bytes(board.address) for board in self._deployment.boards.values())
            places = (Place(self._node.chain_id, board, seat.auction) for board in boards)
            return any(SecretBid.if_mine(self._wallet.private_key, at, entry) for at in places)
        except Malformed:
            return False


def _is_done(search: _Search) -> bool:
    return search.next_block > search.last_block


def _is_ready(search: _Search) -> bool:
    return not _is_done(search) and search.resume_at <= time.monotonic()


def _urgency(stored: Stored) -> tuple[bool, int]:
    return stored.status is not Status.OPEN, stored.terms.closes_at


def _finished(seat: Seat, bid: _Mined) -> str:
    return f"finished/{seat.auction}/{seat.owner}/{bid.block_hash}"


def _not_ours(number: int, stored: Stored) -> str:
    return f"not-ours/{number}/{stored.terms.closes_at}"
