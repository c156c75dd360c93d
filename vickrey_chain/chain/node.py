"""Reading a chain: blocks, time, finality, calls and logs."""

from __future__ import annotations

import time
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

from eth_abi.exceptions import DecodingError
from eth_utils.address import to_checksum_address

from vickrey_chain.chain.abi import Call, Contract
from vickrey_chain.chain.reverts import Reverted
from vickrey_chain.chain.transport import NodeError, NodeRefused, Transport
from vickrey_chain.errors import BadInput

DEVELOPMENT_CHAINS = (31337, 1337)
_WIDEST_LOG_RANGE = 100_000


@dataclass(frozen=True)
class Block:
    number: int
    hash: str
    parent: str
    timestamp: int
    base_fee: int
    transactions: Sequence[Any] = field(repr=False, compare=False)


@dataclass(frozen=True)
class Event:
    name: str
    args: Mapping[str, Any]
    block: int
    block_hash: str
    transaction: str


@dataclass(frozen=True)
class Receipt:
    transaction: str
    succeeded: bool
    block: int
    gas_used: int
    fee: int
    logs: Sequence[Mapping[str, Any]] = field(repr=False)


class Node:
    """`confirmations` is how many blocks must follow one for it to count as final.

    By default that is none on a development chain. Elsewhere the node says what is finalized.
    """

    def __init__(self, transport: Transport, confirmations: int | None = None) -> None:
        if confirmations is not None and confirmations < 0:
            raise BadInput("confirmations cannot be negative")
        self.request = transport
        self.chain_id = number(transport("eth_chainId", []))
        self.is_development = self.chain_id in DEVELOPMENT_CHAINS
        self._confirmations = 0 if confirmations is None and self.is_development else confirmations
        self._log_range = _WIDEST_LOG_RANGE
        self._timestamps: dict[str, int] = {}
        self._head_first_seen = ("", 0.0)

    def block(self, which: int | str = "latest", *, with_transactions: bool = False) -> Block:
        tag = hex(which) if isinstance(which, int) else which
        found = self.request("eth_getBlockByNumber", [tag, with_transactions])
        if found is None:
            raise NodeError(f"the node does not have block {which}")
        timestamp, base_fee = number(found["timestamp"]), number(found.get("baseFeePerGas", 0))
        height, parent = number(found["number"] or 0), found["parentHash"]
        return Block(height, found["hash"], parent, timestamp, base_fee, found["transactions"])

    def final_block(self, head: Block) -> Block:
        if self._confirmations is None:
            return self.block("finalized")
        return (
            self.block(max(head.number - self._confirmations, 0)) if self._confirmations else head
        )

    def now(self, head: Block | None = None) -> int:
        """The time that the next block would have. An idle chain's latest block stands still."""
        head = head or self.block()
        try:
            pending = self.block("pending").timestamp
        except NodeError:
            pending = 0
        if self._head_first_seen[0] != head.hash:
            self._head_first_seen = (head.hash, time.monotonic())
        return max(pending, head.timestamp + int(time.monotonic() - self._head_first_seen[1]))

    def time_of(self, event: Event) -> int:
        if event.block_hash not in self._timestamps:
            block = self.block(event.block)
            if block.hash != event.block_hash:
                raise NodeError("the chain was reorganised while it was being read")
            self._timestamps[block.hash] = block.timestamp
        return self._timestamps[event.block_hash]

    def balance(self, address: str) -> int:
        return number(self.request("eth_getBalance", [address, "latest"]))

    def nonce(self, address: str, at: int | str) -> int:
        tag = hex(at) if isinstance(at, int) else at
        return number(self.request("eth_getTransactionCount", [address, tag]))

    def gas_price(self) -> int:
        return number(self.request("eth_gasPrice", []))

    def has_code(self, address: str) -> bool:
        return self.request("eth_getCode", [address, "latest"]) not in ("0x", "")

    def read(self, contract: Contract, name: str, *arguments: Any, at: int | None = None) -> Any:
        """Call a view function."""
        call = contract.call(name, *arguments, purpose=f"read {name} at {contract.address}")
        result = self._execute("eth_call", call, None, "latest" if at is None else hex(at))
        try:
            return contract.interface.functions[name].decode_result(bytes.fromhex(result[2:]))
        except (DecodingError, OverflowError):
            raise Reverted(call.purpose, b"") from None

    def estimate_gas(self, call: Call, sender: str) -> int:
        """Raises `Reverted` if the call would, in the next block."""
        return number(self._execute("eth_estimateGas", call, sender, "pending"))

    def receipt(self, transaction: str) -> Receipt | None:
        found = self.request("eth_getTransactionReceipt", [transaction])
        if found is None or found["blockNumber"] is None:
            return None
        gas, block = number(found["gasUsed"]), number(found["blockNumber"])
        fee = gas * number(found["effectiveGasPrice"])
        return Receipt(transaction, number(found["status"]) == 1, block, gas, fee, found["logs"])

    def events(
        self, contracts: Sequence[Contract], topics: Sequence[str | None], first: int, last: int
    ) -> list[Event]:
        """In chunks that shrink to what the node allows, and with no filter for it to forget."""
        query = {"address": [each.address for each in contracts], "topics": list(topics)}
        logs = []
        while first <= last:
            end = min(last, first + self._log_range - 1)
            span = {"fromBlock": hex(first), "toBlock": hex(end)}
            try:
                found = self.request("eth_getLogs", [query | span])
            except NodeRefused:
                if end == first:
                    raise
                self._log_range = (end - first + 1) // 2
                continue
            if not isinstance(found, list):
                raise NodeError("the node gave no list of logs")
            logs += found
            first = end + 1
            self._log_range = min(self._log_range * 9 // 8 + 1, _WIDEST_LOG_RANGE)
        return decode_events(contracts, logs)

    def _execute(self, method: str, call: Call, sender: str | None, at: str) -> Any:
        fields = {
            "from": sender,
            "to": call.to,
            "value": hex(call.value),
            "data": "0x" + call.data.hex(),
        }
        try:
            return self.request(method, [{k: v for k, v in fields.items() if v is not None}, at])
        except NodeRefused as error:
            if error.revert_data is None:
                raise
            raise Reverted(call.purpose, error.revert_data) from None


def decode_events(contracts: Sequence[Contract], logs: Sequence[Mapping[str, Any]]) -> list[Event]:
    """Those of the logs that come from these contracts, in the chain's order."""
    interfaces = {contract.address: contract.interface for contract in contracts}
    events = []
    distinct = {(number(log["blockNumber"]), number(log["logIndex"])): log for log in logs}
    for _, log in sorted(distinct.items()):
        interface = interfaces.get(to_checksum_address(log["address"]))
        if interface is None or log.get("removed"):
            continue
        topics = [bytes.fromhex(topic[2:]) for topic in log["topics"]]
        item = interface.events[topics[0]]
        args = item.decode_event(topics, bytes.fromhex(log["data"][2:]))
        where = (number(log["blockNumber"]), log["blockHash"], log["transactionHash"])
        events.append(Event(item.name, args, *where))
    return events


def number(quantity: int | str) -> int:
    return quantity if isinstance(quantity, int) else int(quantity, 16)
