"""Tally's state machines alone, with signed envelopes but no network, chain or disk."""

import secrets
import time
from collections import defaultdict
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from statistics import median
from timeit import timeit
from types import SimpleNamespace
from typing import Any
from unittest.mock import patch

from benchmarks.common import bids_of, require_right_winners
from vickrey_chain.crypto import secp256k1
from vickrey_chain.errors import Cheated
from vickrey_chain.escrow.seat.bid import SecretBid
from vickrey_chain.escrow.tally.protocol.checkpoint_store import CheckpointStore
from vickrey_chain.escrow.tally.protocol.envelope import Inbox
from vickrey_chain.escrow.tally.protocol.epoch import Epoch
from vickrey_chain.escrow.tally.protocol.journalled_prover import JournalledProver
from vickrey_chain.escrow.tally.protocol.prover import Prover
from vickrey_chain.escrow.tally.protocol.state import AuctionParams, Checkpoint
from vickrey_chain.model.place import Place


@dataclass(frozen=True)
class Cost:
    """For one bidder."""

    cpu: float
    bytes_sent: int


class _Notes:
    def __init__(self) -> None:
        self._notes: dict[str, bytes] = {}
        self.get = self._notes.get

    def values(self, prefix: str) -> list[bytes]:
        return [value for key, value in self._notes.items() if key.startswith(prefix)]

    def keep(self, items: Sequence[tuple[str, bytes]]) -> None:
        self._notes.update(items)


def play(bidders: int, bits: int, units: int = 1) -> Cost:
    amounts, place = bids_of(bidders, bits), Place(1, bytes(20), 1)
    bids = [SecretBid.new(secrets.token_bytes(32), place, amount) for amount in amounts]
    params = AuctionParams(place, bits, tuple(bid.member for bid in bids), units)
    began = time.process_time()
    first, seats, sent = Checkpoint.first(params, 0, 0, range(bidders)), [], 0
    for seat, bid in enumerate(bids):
        notes, inbox = _Notes(), Inbox(params)
        epoch = Epoch(params, first, inbox, CheckpointStore(notes), _fail)
        seats.append((epoch, inbox, JournalledProver(Prover(bid, seat, bits), notes)))
    while envelopes := [
        data for epoch, _, journalled in seats for data in epoch.advance(journalled)
    ]:
        sent += sum(map(len, envelopes))
        for _, inbox, _ in seats:
            for data in envelopes:
                inbox.add(data)
    cpu, settlement = time.process_time() - began, seats[0][0].settlement
    if settlement is None:
        raise SystemExit("a benchmark's auction stalled")
    require_right_winners(amounts, settlement.win.winners, settlement.last.checkpoint.price)
    return Cost(cpu / bidders, sent // bidders)


def shares_in_library(bidders: int, bits: int) -> dict[str, float]:
    """Each libsecp256k1 function's share of the CPU, with the cost of timing it taken out."""
    spent: dict[str, list[int]] = defaultdict(list)

    def timed(name: str, function: Callable[..., Any]) -> Callable[..., Any]:
        note, clock = spent[name].append, time.perf_counter_ns

        def call(*arguments: Any) -> Any:
            began = clock()
            result = function(*arguments)
            note(clock() - began)
            return result

        return call

    around_a_call = timeit(timed("", int), number=100_000) / 100_000
    within_a_call = median(spent.pop("")) / 1e9
    library = vars(secp256k1)["lib"]
    members = {name: getattr(library, name) for name in dir(library)}
    wrapped = {name: timed(name, each) for name, each in members.items() if callable(each)}
    with patch.object(secp256k1, "lib", SimpleNamespace(**members | wrapped)):
        began = time.perf_counter()
        play(bidders, bits)
        total = time.perf_counter() - began - around_a_call * sum(map(len, spent.values()))
    return {name: (sum(ns) / 1e9 - within_a_call * len(ns)) / total for name, ns in spent.items()}


def _fail(cheated: Cheated) -> None:
    raise cheated
