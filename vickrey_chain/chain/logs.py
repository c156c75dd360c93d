"""Reading logs in chunks that fit what the node allows, with no filter for it to forget.

web3.py's `get_logs` asks for a whole range at once, which many nodes refuse.
"""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple, TypeAlias

from eth_utils.address import to_checksum_address

from vickrey_chain.chain.abi import Contract
from vickrey_chain.chain.log_range import LogRange
from vickrey_chain.chain.refusals import Refusal
from vickrey_chain.chain.transport import (
    NodeAway,
    NodeError,
    NodeRefused,
    NodeTimedOut,
    Obstructed,
    Transport,
    single_try,
)

Log: TypeAlias = Mapping[str, Any]
"""As the node gives it."""

_FAILURES_THAT_NARROW = 3


@dataclass(frozen=True)
class Event:
    name: str
    args: Mapping[str, Any]
    block: int
    block_hash: str
    transaction: str


class Chunk(NamedTuple):
    first: int
    last: int
    logs: Sequence[Log]
    pruned: bool = False
    """The node said that it no longer has these blocks' logs."""


class _TooWide(Exception):
    """Fewer blocks may be served."""


class LogReader:
    """Learns the widest range that one node serves, in whatever way it turns down a wider one."""

    def __init__(self, request: Transport) -> None:
        self._request = request
        self._range = LogRange()

    @property
    def width(self) -> int:
        return self._range.width

    def chunks(self, query: Mapping[str, Any], first: int, last: int) -> Iterator[Chunk]:
        while first <= last:
            end = min(last, first + self.width - 1)
            width = end - first + 1
            try:
                logs = self._ask(query, first, end) if width == 1 else self._try(query, first, end)
            except _TooWide:
                self._range.refuse(width)
                continue
            except Obstructed:
                raise
            except NodeError:
                self._range.fail(width)
                raise
            if logs is None:
                end = self._last_pruned(query, first, last)
            else:
                self._range.serve(width)
            yield Chunk(first, end, logs or (), pruned=logs is None)
            first = end + 1

    def _try(self, query: Mapping[str, Any], first: int, last: int) -> list[Log] | None:
        """A failure is put down to the width if one block is served just after it, repeatedly."""
        for _ in range(_FAILURES_THAT_NARROW):
            try:
                with single_try():
                    return self._ask(query, first, last)
            except (NodeRefused, NodeTimedOut):
                raise _TooWide from None
            except (NodeAway, Obstructed):
                raise
            except NodeError:
                if not self._serves_at_once(query, first):
                    return self._try_patiently(query, first, last)
        raise _TooWide

    def _try_patiently(self, query: Mapping[str, Any], first: int, last: int) -> list[Log] | None:
        """For a node that fails at any width just now, as one that limits requests does."""
        try:
            return self._ask(query, first, last)
        except (NodeAway, Obstructed):
            raise
        except NodeError as error:
            if isinstance(error, NodeRefused | NodeTimedOut) or self._serves_at_once(query, first):
                raise _TooWide from None
            raise

    def _serves_at_once(self, query: Mapping[str, Any], block: int) -> bool:
        try:
            with single_try():
                self._ask(query, block, block)
        except (NodeAway, Obstructed):
            raise
        except NodeError:
            return False
        return True

    def _ask(self, query: Mapping[str, Any], first: int, last: int) -> list[Log] | None:
        """None if the range begins in pruned history."""
        span = {"fromBlock": hex(first), "toBlock": hex(last)}
        try:
            found = self._request("eth_getLogs", [{**query, **span}])
        except NodeRefused as error:
            if error.kind is Refusal.PRUNED:
                return None
            raise
        if not isinstance(found, list):
            raise NodeError("the node gave no list of logs")
        return [log for log in found if not log.get("removed")]

    def _last_pruned(self, query: Mapping[str, Any], pruned: int, last: int) -> int:
        kept = last + 1
        while kept - pruned > 1:
            middle = (pruned + kept) // 2
            if self._ask(query, middle, middle) is None:
                pruned = middle
            else:
                kept = middle
        return pruned


def position(log: Log) -> tuple[int, int]:
    return number(log["blockNumber"]), number(log["logIndex"])


def decode_events(contracts: Sequence[Contract], logs: Sequence[Log]) -> list[Event]:
    """Those of the logs that come from these contracts, in the chain's order."""
    interfaces = {contract.address: contract.interface for contract in contracts}
    events = []
    for (block, _), log in sorted({position(log): log for log in logs}.items()):
        interface = interfaces.get(to_checksum_address(log["address"]))
        if interface is None:
            continue
        topics = [bytes.fromhex(topic[2:]) for topic in log["topics"]]
        item = interface.events[topics[0]]
        args = item.decode_event(topics, bytes.fromhex(log["data"][2:]))
        events.append(Event(item.name, args, block, log["blockHash"], log["transactionHash"]))
    return events


def number(quantity: int | str) -> int:
    return quantity if isinstance(quantity, int) else int(quantity, 16)
