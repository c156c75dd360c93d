"""Every auction of a deployment, kept up to date from the logs.

A refresh takes a few requests however many auctions there are, and reading takes none.
Logs can be late, left out or damaged, so what is said of money is first `checked`.
"""

import threading
import time
from bisect import bisect_right
from collections.abc import Hashable
from contextlib import suppress
from typing import NamedTuple

from vickrey_chain.api.chain import Chain, deployment_of
from vickrey_chain.chain import tokens
from vickrey_chain.chain.event_log import EventLog, Query
from vickrey_chain.chain.logs import Event, position
from vickrey_chain.chain.node import Block, Node
from vickrey_chain.chain.transport import LONGEST_REQUEST, NodeError, time_limit
from vickrey_chain.errors import BadInput, VickreyError
from vickrey_chain.escrow.contract import Escrow
from vickrey_chain.escrow.ledger.deployment import Deployment
from vickrey_chain.escrow.ledger.follower import Snapshot
from vickrey_chain.escrow.ledger.standing import Standing
from vickrey_chain.escrow.ledger.terms import Stored
from vickrey_chain.inputs.amounts import Currency
from vickrey_chain.model.values import Address

_HEAD_SECONDS = 3  # so that a node that has gone is soon noticed
_RECENT_BLOCKS = 8
_CLOCK_JITTER = 5
_LONGEST_DOUBT = 3600
_TOKEN_SECONDS = 3
_TOKEN_RETRY_SECONDS = 60


def contracts_at(chain: Chain, contract: Address) -> Deployment:
    if not isinstance(found := deployment_of(chain, contract), Escrow):
        raise BadInput("these pages cannot show the auctions of that kind of contract")
    return found.contracts


class Revision(NamedTuple):
    reorganisations: int
    of_auction: Hashable


class _Check(NamedTuple):
    """An auction by its events, and by the escrow's state at that block."""

    listed: Standing
    corrected: Standing
    block: int
    reorganisations: int


class _Doubt:
    """When to read all the logs again. That is costly, so each time waits longer than the last."""

    def __init__(self) -> None:
        self._due_at: float | None = None
        self._pause = 0.0

    @property
    def is_due(self) -> bool:
        return self._due_at is not None and time.monotonic() >= self._due_at

    def begin(self) -> None:
        if self._due_at is None:
            self._due_at = time.monotonic() + self._pause

    def end(self) -> None:
        self._due_at, self._pause = None, min(max(4 * self._pause, 5), _LONGEST_DOUBT)


class Catalogue:
    """One thread calls `refresh`. Any may read."""

    def __init__(self, node: Node, deployment: Deployment) -> None:
        self.auctions: dict[int, Standing] = {}
        """By number. It is replaced, and never changed."""
        self.missing = 0
        """How many more the escrow has, whose logs the node does not give."""
        self.block = 0
        """The last that has been read."""
        self.reorganisations = 0
        self.changes = 0
        self._node = node
        self.deployment = deployment
        first = node.read(deployment.escrow, "DEPLOYED_IN_BLOCK")
        self._log = EventLog(node, Query([deployment.escrow], [], first), node.report, node.history)
        self._events: tuple[Event, ...] = ()
        self._head: Block | None = None
        self._unsure_from: int | None = None
        self._last_on_board: dict[int, tuple[int, int]] = {}
        self._clock = 0, time.monotonic()
        self._patience = LONGEST_REQUEST
        self._doubt = _Doubt()
        self._event_names = {each.name for each in deployment.escrow.interface.events.values()}
        self._ask_token_at: dict[str, float] = {}
        self._currencies: dict[str, Currency] = {}
        self._currency_lock = threading.Lock()
        self._as_of_block = self.auctions, self.block  # one value, so that the two always agree
        self._checks: dict[int, _Check] = {}
        self._check_lock = threading.Lock()
        self._disputed: dict[int, Standing] = {}
        self._seen_ahead: dict[str, int] = {}

    @property
    def now(self) -> int:
        """The chain's time."""
        moment, read_at = self._clock
        return moment + int(time.monotonic() - read_at)

    @property
    def read_to(self) -> int:
        """The block that `auctions` are of. It is ahead of `block` while a refresh finishes."""
        return self._as_of_block[1]

    def revision(self, number: int) -> Revision:
        """It changes with each event of the auction, at its close, and if a check finds more."""
        listed, check = self.auctions.get(number), self._checks.get(number)
        correction = check.corrected if check and check.corrected != check.listed else None
        own = listed and (listed.events, listed.phase(self.now), self._last_on_board.get(number))
        return Revision(self.reorganisations, (own, correction))

    def checked(self, listed: Standing, *, may_ask: bool = True) -> Standing:
        """As the escrow's state has it. That is asked once a block, until the auction has ended."""
        if may_ask:
            with self._check_lock, suppress(VickreyError):  # the last check, or the events, serve
                self._check(listed.number)
        listed, check = self.auctions.get(listed.number, listed), self._checks.get(listed.number)
        return check.corrected if check and self._applies(check, listed) else listed

    def events_after(self, block: int) -> tuple[Event, ...]:
        """The escrow's."""
        events = self._events
        return events[bisect_right(events, block, key=lambda event: event.block) :]

    def search(self, text: str = "") -> list[Standing]:
        """Those that take bids come first."""
        words, now = text.casefold().split(), self.now
        found = (each for each in self.auctions.values() if each.matches(words))
        return sorted(found, key=lambda each: each.rank(now))

    def of_account(self, account: str) -> list[Standing]:
        """Those that it opened or bid in: first the unfinished, then any that may owe it."""
        now = self.now
        return sorted(
            (each for each in self.auctions.values() if each.involves(account)),
            key=lambda each: (each.has_ended, not each.may_owe(account), each.rank(now)),
        )

    def currency(self, address: str, *, may_ask: bool = True) -> Currency | None:
        """Each token is asked once. None if it has not been, and cannot be now."""
        if address not in self._currencies and may_ask:
            with self._currency_lock:
                is_due = time.monotonic() > self._ask_token_at.get(address, 0)
                if address not in self._currencies and is_due:
                    self._ask_token(address)
        return self._currencies.get(address)

    def compare(self, number: int, snapshot: Snapshot) -> None:
        """If it has an event of the escrow's that was missed here, the logs are read again."""
        listed, names = self.auctions.get(number), self._event_names
        settled = [e for e in snapshot.events if e.name in names and e.block < self.block]
        if listed and listed.events < len(settled):
            self._doubt.begin()
        self.note_block(snapshot.head.number, snapshot.head.hash)

    def note_block(self, height: int, block_hash: str) -> None:
        """One that a page has told of. It could be undone before any refresh sees it."""
        if self._head is None or block_hash != self._head.hash:
            self._seen_ahead[block_hash] = height

    def refresh(self) -> None:
        disputed, self._disputed = self._disputed, {}
        seen = self._seen_ahead.copy()
        self._follow_head()
        if any(self.auctions.get(number) == listed for number, listed in disputed.copy().items()):
            self._doubt.begin()  # its logs were not just late
        for block_hash, height in seen.items():
            is_latest = self._head is not None and block_hash in (
                self._head.hash,
                self._head.parent,
            )
            if not is_latest and not self._node.has_block(height, block_hash):
                self.reorganisations += 1
            del self._seen_ahead[block_hash]

    def _check(self, number: int) -> None:
        reorganisations, (auctions, block) = self.reorganisations, self._as_of_block
        listed, last = auctions.get(number), self._checks.get(number)
        if listed is None:
            return
        is_current = last and (last.block == block or last.corrected.has_ended)
        if last and is_current and self._applies(last, listed):
            return
        with time_limit(self._patience):
            found = self._node.read(self.deployment.escrow, "getAuction", number, at=block)
        stored = Stored.from_abi(found)
        corrected = listed.corrected_by(stored)
        self._checks[number] = _Check(listed, corrected, block, reorganisations)
        if corrected != listed or stored.seats != len(listed.bidders):
            self._disputed[number] = listed

    def _applies(self, check: _Check, listed: Standing) -> bool:
        return check.listed == listed and check.reorganisations == self.reorganisations

    def _follow_head(self) -> None:
        node, last = self._node, self._head
        patience, self._patience = self._patience, LONGEST_REQUEST  # a slow node gets through next
        with time_limit(patience):
            began = time.monotonic()
            head = node.block()
            self._set_clock(node.now(head))
        self._patience = min(max(3 * (time.monotonic() - began), _HEAD_SECONDS), LONGEST_REQUEST)
        is_new = head != last
        if not (is_new or self._unsure_from is not None or self._doubt.is_due):
            return
        was_reorganised = (
            last is not None
            and last.hash not in (head.hash, head.parent)
            and not node.has_block(last.number, last.hash)
        )
        new_from = last.number + 1 if last else head.number
        try:
            self._read(head, min(new_from, self._unsure_from or new_from) - _RECENT_BLOCKS)
        except (TypeError, KeyError, ValueError, IndexError):
            raise NodeError("the node gave an answer that makes no sense") from None
        # A node's logs can lag behind its head, so each block is read once more.
        self._head, self._unsure_from = head, new_from if is_new else None
        if was_reorganised:
            self.reorganisations += 1
        self.block = head.number

    def _ask_token(self, address: str) -> None:
        """A hostile one can be slow, make the node fail, or have a symbol of megabytes."""
        try:
            with time_limit(_TOKEN_SECONDS):
                found = tokens.currency_or_base_units(self._node, address)
            self._currencies[address] = Currency(address, found.label, found.decimals)
        except NodeError:
            self._ask_token_at[address] = time.monotonic() + _TOKEN_RETRY_SECONDS

    def _set_clock(self, moment: int) -> None:
        if not self.now - _CLOCK_JITTER < moment <= self.now:  # or a phase could flicker
            self._clock = moment, time.monotonic()

    def _read(self, head: Block, recent_from: int) -> None:
        self._log.catch_up(head, head)
        if self._doubt.is_due:
            self._doubt.end()
            self._log.read_again(head.number + 1)
        elif self._unsure_from is not None:
            self._log.read_again(head.number - recent_from + 1)
        self._note_board_events(max(recent_from, 0), head.number)
        self._fold(self._log.events, head)
        count = self._node.read(self.deployment.escrow, "auctionCount", at=head.number)
        was_missing, self.missing = self.missing, max(count - len(self.auctions), 0)
        if was_missing and self.missing:
            self._doubt.begin()

    def _note_board_events(self, first: int, last: int) -> None:
        """They are large, so all that is kept is where each auction's latest one is."""
        boards = {"address": [board.address for board in self.deployment.boards.values()]}
        for chunk in self._node.logs.chunks(boards, first, last):
            for log in sorted(chunk.logs, key=position):
                self._last_on_board[int(log["topics"][1], 16)] = position(log)

    def _fold(self, events: tuple[Event, ...], head: Block) -> None:
        if events == self._events:
            self._as_of_block = self.auctions, head.number
            return
        done = len(self._events) if events[: len(self._events)] == self._events else 0
        auctions = dict(self.auctions) if done else {}
        for event in events[done:]:
            number = event.args["id"]
            if event.name == "Created":
                auctions[number] = Standing.created(event)
            elif number in auctions:
                auctions[number] = auctions[number].after(event)
        self._as_of_block = auctions, head.number
        self.auctions, self._events = auctions, events
        self.changes += 1
