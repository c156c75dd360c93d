"""Every auction of a deployment, kept up to date from the logs.

A refresh takes a few requests however many auctions there are, and reading takes none.
"""

import threading
import time
from collections.abc import Hashable

from vickrey_chain.api.listed import Listed
from vickrey_chain.chain import tokens
from vickrey_chain.chain.deployment import Deployment
from vickrey_chain.chain.event_log import EventLog, Query
from vickrey_chain.chain.logs import Event, position
from vickrey_chain.chain.node import Block, Node
from vickrey_chain.chain.transport import NodeError, time_limit
from vickrey_chain.inputs.amounts import Currency

_HEAD_SECONDS = 2  # so that a node that has gone is soon noticed
_RECENT_BLOCKS = 8
_CLOCK_JITTER = 5
_LONGEST_DOUBT = 3600


class Catalogue:
    """One thread calls `refresh`. Any may read."""

    def __init__(self, node: Node, deployment: Deployment) -> None:
        self.auctions: dict[int, Listed] = {}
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
        self._doubt = 0.0, 1.0  # when to look for missing auctions next, and the pause after that
        self._currencies: dict[str, Currency] = {}
        self._currency_lock = threading.Lock()

    @property
    def now(self) -> int:
        """The chain's time."""
        moment, read_at = self._clock
        return moment + int(time.monotonic() - read_at)

    def revision(self, number: int) -> Hashable:
        """It changes with each event of the auction, and when its bidding closes."""
        listed = self.auctions.get(number)
        own = listed and (listed.events, listed.phase(self.now), self._last_on_board.get(number))
        return self.reorganisations, own

    def search(self, text: str = "") -> list[Listed]:
        """Those that take bids come first."""
        words, now = text.casefold().split(), self.now
        found = (each for each in self.auctions.values() if each.matches(words))
        return sorted(found, key=lambda each: each.rank(now))

    def of_account(self, account: str) -> list[Listed]:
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
                if address not in self._currencies:
                    found = tokens.currency_or_base_units(self._node, address)
                    # A hostile token's symbol can be megabytes long.
                    self._currencies[address] = Currency(address, found.label, found.decimals)
        return self._currencies.get(address)

    def refresh(self) -> None:
        node, last = self._node, self._head
        with time_limit(_HEAD_SECONDS):
            head = node.block()
            self._set_clock(node.now(head))
        is_new = head != last
        if not (is_new or self._unsure_from is not None or self._may_doubt):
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
        self.reorganisations += was_reorganised
        self.block = head.number

    @property
    def _may_doubt(self) -> bool:
        return self.missing > 0 and time.monotonic() > self._doubt[0]

    def _set_clock(self, moment: int) -> None:
        if not self.now - _CLOCK_JITTER < moment <= self.now:  # or a phase could flicker
            self._clock = moment, time.monotonic()

    def _read(self, head: Block, recent_from: int) -> None:
        self._log.catch_up(head, head)
        if self._may_doubt:
            pause = self._doubt[1]
            self._doubt = time.monotonic() + pause, min(4 * pause, _LONGEST_DOUBT)
            self._log.read_again(head.number + 1)
        elif self._unsure_from is not None:
            self._log.read_again(head.number - recent_from + 1)
        self._note_board_events(max(recent_from, 0), head.number)
        self._fold(self._log.events)
        count = self._node.read(self.deployment.escrow, "auctionCount", at=head.number)
        self.missing = max(count - len(self.auctions), 0)

    def _note_board_events(self, first: int, last: int) -> None:
        """They are large, so all that is kept is where each auction's latest one is."""
        boards = {"address": [board.address for board in self.deployment.boards.values()]}
        for chunk in self._node.logs.chunks(boards, first, last):
            for log in sorted(chunk.logs, key=position):
                self._last_on_board[int(log["topics"][1], 16)] = position(log)

    def _fold(self, events: tuple[Event, ...]) -> None:
        if events == self._events:
            return
        done = len(self._events) if events[: len(self._events)] == self._events else 0
        auctions = dict(self.auctions) if done else {}
        for event in events[done:]:
            number = event.args["id"]
            if event.name == "Created":
                auctions[number] = Listed.created(event)
            elif number in auctions:
                auctions[number] = auctions[number].after(event)
        self.auctions, self._events = auctions, events
        self.changes += 1
