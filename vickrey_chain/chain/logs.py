"""Reading logs in chunks that fit what the node allows, with no filter for it to forget.

web3.py's `get_logs` asks for a whole range at once, which many nodes refuse.
"""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple, TypeAlias

from eth_utils.address import to_checksum_address

from vickrey_chain.chain.abi import Contract
from vickrey_chain.chain.refusals import Refusal
from vickrey_chain.chain.transport import NodeError, NodeRefused, NodeTimedOut, Transport

Log: TypeAlias = Mapping[str, Any]
"""As the node gives it."""

_WIDEST_RANGE = 100_000
_CHUNKS_UNTIL_WIDER = 100  # a refusal may have been a passing one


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


class LogReader:
    """Learns the widest range that one node serves, by halving the gap to one that it refused."""

    def __init__(self, request: Transport) -> None:
        self._request = request
        self._served = 0
        self._refused: int | None = None
        self._chunks_since_refusal = 0

    @property
    def width(self) -> int:
        if self._refused is None:
            return _WIDEST_RANGE
        return max((self._served + self._refused) // 2, 1)

    def chunks(self, query: Mapping[str, Any], first: int, last: int) -> Iterator[Chunk]:
        while first <= last:
            end = min(last, first + self.width - 1)
            try:
                logs = self._ask(query, first, end)
            except (NodeRefused, NodeTimedOut):
                if end == first:
                    raise
                self._narrow(end - first + 1)
                continue
            if logs is None:
                end = self._last_pruned(query, first, last)
            else:
                self._widen(end - first + 1)
            yield Chunk(first, end, logs or (), pruned=logs is None)
            first = end + 1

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

    def _narrow(self, width: int) -> None:
        self._refused, self._chunks_since_refusal = width, 0
        if self._served >= width:
            self._served = 0

    def _widen(self, width: int) -> None:
        self._served = max(self._served, width)
        self._chunks_since_refusal += 1
        if self._refused and self._chunks_since_refusal % _CHUNKS_UNTIL_WIDER == 0:
            self._refused = min(4 * self._refused, _WIDEST_RANGE)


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
