"""Every auction of a deployment, kept up to date from the logs.

A refresh takes a few requests however many auctions there are, and reading takes none.
Logs can be late, left out or damaged, so what is said of money is first `checked`.
"""

import threading
import time
from bisect import bisect_right
from collections.abc import Hashable
from contextlib import suppress
from math import inf
from typing import NamedTuple

from vickrey_chain.api.chain import Chain, deployment_of
from vickrey_chain.chain import tokens
from vickrey_chain.chain.branch import is_on
from vickrey_chain.chain.doubt import Doubt
from vickrey_chain.chain.event_log import EventLog, Query
from vickrey_chain.chain.logs import Event, position
from vickrey_chain.chain.node import Block, Node, checking_answers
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
        self.problem: str | None = None
        """Why the last refresh failed. Meanwhile readers ask nothing, and get what was read."""
        self.node = node
        self.deployment = deployment
        first = node.read(deployment.escrow, "DEPLOYED_IN_BLOCK")
        self._log = EventLog(node, Query([deployment.escrow], [], first), node.report, node.history)
        self._events: tuple[Event, ...] = ()
        self._head: Block | None = None
        self._unsure_from: int | None = None
        self._last_on_board: dict[int, tuple[int, int]] = {}
        self._clock = 0, time.monotonic()
        self._patience = LONGEST_REQUEST
        self._doubt = Doubt()
        self._ask_token_at: dict[str, float] = {}
        self._currencies: dict[str, Currency] = {}
        self._currency_lock = threading.Lock()
        self._as_of_block = self.auctions, self.block  # one value, so that the two always agree
        self._checks: dict[int, _Check] = {}
        self._check_lock = threading.Lock()
        self._disputed: dict[int, Standing] = {}
        self._seen: set[tuple[int, str]] = set()  # blocks that were told of, and could be undone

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

    def checked(self, listed: Standing) -> Standing:
        """As the escrow's state has it. That is asked once a block, until the auction has ended."""
        if self.problem is None:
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

    def currency(self, listed: Standing) -> Currency | None:
        """Each token is asked once. None if it has not been, and cannot be now."""
        address = listed.terms.currency
        if address not in self._currencies and self.problem is None:
            with self._currency_lock:
                if time.monotonic() > self._ask_token_at.get(address, 0):
                    self._ask_token(address)
        return self._currencies.get(address)

    def compare(self, number: int, snapshot: Snapshot) -> None:
        """If it has an event of the escrow's that was missed here, the logs are read again."""
        names = {each.name for each in self.deployment.escrow.interface.events.values()}
        settled = [e for e in snapshot.events if e.name in names and e.block < self.block]
        if (listed := self.auctions.get(number)) and listed.events < len(settled):
            self._doubt.extend_to_all()
        self._seen.add((snapshot.head.number, snapshot.head.hash))

    def refresh(self) -> None:
        disputed, self._disputed = self._disputed, {}
        seen, head = self._seen.copy(), self._read_head()
        was_reorganised = not all(self._is_on(head, *each) for each in seen)
        if head != self._head or self._unsure_from is not None or self._doubt.is_due:
            self._read(head)
        self._seen -= seen
        self._seen.add((head.number, head.hash))
        if was_reorganised:
            self.reorganisations += 1
        self.block = head.number
        if any(self.auctions.get(number) == listed for number, listed in disputed.copy().items()):
            self._doubt.extend_to_all()  # its logs were not just late

    def _is_on(self, head: Block, height: int, block_hash: str) -> bool:
        if height > head.number:  # behind a balancer, a page can have asked a node that is ahead
            return self.node.has_block(height, block_hash)
        return is_on(self.node, head, height, block_hash)

    def _check(self, number: int) -> None:
        reorganisations, (auctions, block) = self.reorganisations, self._as_of_block
        listed, last = auctions.get(number), self._checks.get(number)
        if listed is None:
            return
        is_current = last and (last.block == block or last.corrected.has_ended)
        if last and is_current and self._applies(last, listed):
            return
        with time_limit(self._patience):
            found = self.node.read(self.deployment.escrow, "getAuction", number, at=block)
        stored = Stored.from_abi(found)
        corrected = listed.corrected_by(stored)
        self._checks[number] = _Check(listed, corrected, block, reorganisations)
        if corrected != listed or stored.seats != len(listed.bidders):
            self._disputed[number] = listed

    def _applies(self, check: _Check, listed: Standing) -> bool:
        return check.listed == listed and check.reorganisations == self.reorganisations

    def _read_head(self) -> Block:
        patience, self._patience = self._patience, LONGEST_REQUEST  # a slow node gets through next
        began = time.monotonic()
        with time_limit(patience):
            head = self.node.block()
            moment = self.node.now(head)
        if not self.now - _CLOCK_JITTER < moment <= self.now:  # or a phase could flicker
            self._clock = moment, time.monotonic()
        self._patience = min(max(3 * (time.monotonic() - began), _HEAD_SECONDS), LONGEST_REQUEST)
        return head

    def _ask_token(self, address: str) -> None:
        """A hostile one can be slow, make the node fail, or have a symbol of megabytes."""
        try:
            with time_limit(_TOKEN_SECONDS):
                found = tokens.currency_or_base_units(self.node, address)
            self._currencies[address] = Currency(address, found.label, found.decimals)
            self._ask_token_at[address] = inf
        except NodeError:
            self._ask_token_at[address] = time.monotonic() + _TOKEN_RETRY_SECONDS

    @checking_answers(IndexError)
    def _read(self, head: Block) -> None:
        new_from = self._head.number + 1 if self._head else head.number
        recent_from = min(new_from, self._unsure_from or new_from) - _RECENT_BLOCKS
        self._log.catch_up(head, head)
        if self._unsure_from is not None:
            self._doubt.blocks = head.number - recent_from + 1
        self._doubt.settle(self._log)
        self._note_board_events(max(recent_from, 0), head.number)
        self._fold(self._log.events, head)
        count = self.node.read(self.deployment.escrow, "auctionCount", at=head.number)
        was_missing, self.missing = self.missing, max(count - len(self.auctions), 0)
        if was_missing and self.missing:
            self._doubt.extend_to_all()
        # A node's logs can lag behind its head, so each block is read once more.
        self._head, self._unsure_from = head, None if head == self._head else new_from

    def _note_board_events(self, first: int, last: int) -> None:
        """They are large, so all that is kept is where each auction's latest one is."""
        boards = {"address": [board.address for board in self.deployment.boards.values()]}
        for chunk in self.node.logs.chunks(boards, first, last):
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
