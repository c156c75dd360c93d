"""Finds a nonce and fees that a pool will take, without reading the words of its refusals.

A pool objects to the cost, to the gas, to a low price, or to a second transaction of the account.
A refusal is free, so each remedy is tried in turn, in passes, the cheapest first.
"""

import time
from collections import deque
from collections.abc import Iterator

from vickrey_chain.chain import fees
from vickrey_chain.chain.fees import Fees, Quote

_FINEST = 4  # steps to a doubling of the price


class EntrySearch:
    """For one urgent call. `patience` is how many seconds a transaction may take to be mined."""

    def __init__(self, patience: float) -> None:
        self.patience = patience
        self._refused_since: float | None = None
        self._next_pass_at: float
        self._start_again(-1)

    @property
    def is_young(self) -> bool:
        """Whether the refusals may only mean that the account's last transaction is not mined."""
        since = self._refused_since
        return since is not None and time.monotonic() < since + self.patience

    def end(self) -> None:
        self._refused_since = None
        self._start_again(-1)

    def offers(
        self, nonce: int, first: int, may_take_first: bool, quote: Quote
    ) -> Iterator[tuple[int, Fees]]:
        """What to try now, after a refusal at `nonce`. `first` is the first that is not mined."""
        now = time.monotonic()
        self._refused_since = self._refused_since or now
        if first != self._first:
            self._start_again(first)
        if not self._left and now >= self._next_pass_at:
            self._left.extend(self._one_pass(nonce, quote))
        # The caller has a chain to watch, so a long pass is made in parts.
        while self._left and time.monotonic() < now + self.patience / 4:
            offer = self._left.popleft()
            self._next_pass_at = time.monotonic() + self.patience / 2
            if offer[0] != first or may_take_first:
                yield offer

    def _start_again(self, first: int) -> None:
        self._first, self._first_since = first, time.monotonic()
        self._left: deque[tuple[int, Fees]] = deque()
        self._next_pass_at = 0.0
        self._fineness = 1

    def _one_pass(self, nonce: int, quote: Quote) -> Iterator[tuple[int, Fees]]:
        """More is offered only at the first nonce, where no wait for another would do as well."""
        waited, is_behind = time.monotonic() - self._first_since, nonce > self._first
        if is_behind:
            yield from ((nonce, each) for each in fees.cheaper(quote))
            if waited < self.patience:
                return
        if nonce != self._first:
            quote = quote._replace(rival=None)
        yield from ((self._first, each) for each in fees.cheaper(quote))
        if waited >= self.patience / 2:
            yield from ((self._first, each) for each in fees.dearer(quote, self._fineness))
            self._fineness = min(2 * self._fineness, _FINEST)
