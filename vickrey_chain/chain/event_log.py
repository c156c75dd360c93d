"""The events of one query, read once, kept up to date, and remembered across restarts.

Nothing that was read is dropped unless its block's hash shows that it was reorganised away. So a
node that prunes, or leaves logs out, can add to what is known and never take from it. Where the
node and the history differ about a log, the node is right.
"""

import time
from collections.abc import Iterator, Sequence
from contextlib import suppress
from functools import cache
from math import inf
from typing import NamedTuple

from eth_abi.exceptions import DecodingError

from vickrey_chain.chain.abi import Contract
from vickrey_chain.chain.branch import is_on
from vickrey_chain.chain.history import History, Mark
from vickrey_chain.chain.logs import Chunk, Event, Log, decode_events, position
from vickrey_chain.chain.news import Reading
from vickrey_chain.chain.node import Block, Node
from vickrey_chain.chain.transport import NodeError, Report

_RECENT_MARKS = 32
_SAVE_SECONDS = 5
_FIRST_REPORT_SECONDS = 2
_REPORT_SECONDS = 10
_RECENT_BLOCKS = 64


class Query(NamedTuple):
    contracts: Sequence[Contract]
    topics: Sequence[str | None]
    first_block: int

    @property
    def name(self) -> str:
        addresses = (contract.address for contract in self.contracts)
        return "/".join(map(str, ("scan", *addresses, *self.topics, self.first_block)))

    @property
    def filter(self) -> dict[str, object]:
        return {"address": [each.address for each in self.contracts], "topics": list(self.topics)}


class EventLog:
    def __init__(self, node: Node, query: Query, report: Report, history: History) -> None:
        self.has_gaps = False
        """Whether the node has shown that it lacks some of the range."""
        self.is_pruned = False
        """Whether it has said so."""
        self._node = node
        self.query = query
        self._report = report
        self._found: dict[tuple[int, int], tuple[Log, Event]] = {}
        self._marks: list[Mark] = []
        self._history = history
        self._is_loaded = False
        self._remembered = range(0)  # the blocks whose logs have only the history's word
        self._is_suspect = False
        self._must_overwrite = False
        self._head: Block
        self._settled_below = 0
        self._save_at = 0.0

    @property
    def events(self) -> tuple[Event, ...]:
        return tuple(self._found[at][1] for at in sorted(self._found))

    @property
    def read_to(self) -> int:
        return self._marks[-1].read_to if self._marks else self.query.first_block - 1

    def catch_up(self, head: Block, final: Block) -> None:
        """Read up to the head. If that fails midway, what was read is kept."""
        self._load()
        self._undo_reorganisation(head)
        self._head, self._settled_below = head, min(final.number, head.number - _RECENT_BLOCKS)
        if self._is_suspect:
            self.confirm()
        try:
            # In two legs, so that a reorganisation can undo only the short one.
            for anchor in (final, head) if final.number < head.number else (head,):
                for chunk in self._scan(self.read_to + 1, anchor.number):
                    self._mark(Mark(chunk.last, anchor.number, anchor.hash))
                    self._save_if_due()
        except BaseException:
            with suppress(NodeError):
                self._save()
            raise
        if self.query.first_block <= final.number < head.number:
            self._mark(Mark(final.number, final.number, final.hash))
        earlier = self._marks[:-_RECENT_MARKS]
        settled = [mark for mark in earlier if mark.anchor <= final.number][-1:]
        self._marks = settled + self._marks[-_RECENT_MARKS:]
        self._save_if_due()

    def read_again(self, blocks: int) -> None:
        """Ask again for so many of the latest blocks, in case the node left something out."""
        first = max(self.read_to - blocks + 1, self.query.first_block)
        self.has_gaps &= first > self.query.first_block
        for _ in self._scan(first, self.read_to):
            pass
        self._save()

    def confirm(self) -> None:
        """Ask the node for all that came from the history. If that fails midway, it resumes."""
        unconfirmed = self._remembered
        for chunk in self._scan(unconfirmed.start, min(unconfirmed.stop - 1, self.read_to)):
            self._remembered = range(chunk.last + 1, unconfirmed.stop)
        self._remembered, self._is_suspect = range(0), False

    def _scan(self, first: int, last: int) -> Iterator[Chunk]:
        report_at = time.monotonic() + _FIRST_REPORT_SECONDS
        for chunk in self._node.logs.chunks(self.query.filter, first, last):
            self._take(chunk)
            yield chunk
            if chunk.last < last and time.monotonic() > report_at:
                done, total = chunk.last - first + 1, last - first + 1
                self._report(Reading.LOGS(done=done, total=total))
                report_at = time.monotonic() + _REPORT_SECONDS

    def _take(self, chunk: Chunk) -> None:
        given = {position(log): log for log in chunk.logs}
        self.has_gaps |= chunk.pruned
        self.is_pruned |= chunk.pruned
        for at in [at for at in self._found if chunk.first <= at[0] <= chunk.last]:
            event = self._found[at][1]
            if at in given and given[at]["blockHash"] == event.block_hash:
                if decode_events(self.query.contracts, [given[at]]) == [event]:
                    del given[at]
                else:
                    self._must_overwrite = True
            elif chunk.pruned or self._node.has_block(event.block, event.block_hash):
                self.has_gaps |= given.pop(at, None) is None
            else:
                del self._found[at]
                self._save_at = 0
        # Behind a balancer, logs can come from a node that is still on an abandoned branch.
        for block in {(at[0], log["blockHash"]) for at, log in given.items()}:
            if block[0] >= self._settled_below and not is_on(self._node, self._head, *block):
                raise NodeError("the node gave logs of a block that is no longer on the chain")
        for log in given.values():
            self._add(log)
            self._save_at = 0

    def _add(self, log: Log) -> None:
        for event in decode_events(self.query.contracts, [log]):
            self._found[position(log)] = log, event

    def _mark(self, mark: Mark) -> None:
        others = [each for each in self._marks if each[1:] != mark[1:]]
        self._marks = sorted([*others, mark])

    def _undo_reorganisation(self, head: Block) -> None:
        while self._marks and not is_on(self._node, head, *self._marks[-1][1:]):
            is_far_ahead = self._marks[-1].anchor > head.number + _RECENT_BLOCKS
            if is_far_ahead and not self._node.is_development:
                raise NodeError("the node is far behind blocks that were read before")
            self._marks.pop()
        if not self._marks:
            # An event's block serves as a mark too.
            for event in reversed(self.events):
                if is_on(self._node, head, event.block, event.block_hash):
                    self._marks = [Mark(event.block, event.block, event.block_hash)]
                    break
        for at in [at for at in self._found if at[0] > self.read_to]:
            del self._found[at]
            self._save_at = 0

    def _load(self) -> None:
        if not self._is_loaded:
            self._marks, logs, is_intact = self._history.load(self.query.name)
            first, last = self.query.first_block, self.read_to if is_intact else inf
            self._add_remembered([log for log in logs if first <= position(log)[0] <= last])
            self._remembered = range(first, max([self.read_to, *(at[0] for at in self._found)]) + 1)
            self._is_suspect = self._must_overwrite = not is_intact
            self._is_loaded = True

    def _add_remembered(self, logs: Sequence[Log]) -> None:
        for log in logs:
            with suppress(DecodingError, LookupError, TypeError, ValueError):
                self._add(log)

    def _save_if_due(self) -> None:
        if time.monotonic() >= self._save_at:
            self._save()

    def _save(self) -> None:
        """And take in what another reader of the history has, which this node may have pruned."""
        self._save_at = time.monotonic() + _SAVE_SECONDS
        name, overwrite = self.query.name, self._must_overwrite
        if others := self._history.save(name, self._marks, self._logs, overwrite=overwrite):
            has_block = cache(self._node.has_block)
            orphans = [log for log in others if not has_block(position(log)[0], log["blockHash"])]
            self._add_remembered([log for log in others if log not in orphans])
            self._history.save(name, self._marks, self._logs, orphans, overwrite)
        self._must_overwrite = False

    @property
    def _logs(self) -> list[Log]:
        return [log for log, _ in self._found.values()]
