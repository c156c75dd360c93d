"""Reading a chain: blocks, time, finality, calls and receipts.

Not through `web3.eth`, whose middleware adds requests, and whose errors vary with the node.
"""

from __future__ import annotations

import time
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from eth_abi.exceptions import DecodingError
from eth_utils.address import to_checksum_address

from vickrey_chain.chain.abi import Call, Contract
from vickrey_chain.chain.history import History
from vickrey_chain.chain.logs import Event, Log, LogReader, number
from vickrey_chain.chain.networks import NETWORKS, network_of
from vickrey_chain.chain.refusals import Refusal
from vickrey_chain.chain.reverts import Reverted
from vickrey_chain.chain.transport import NodeError, NodeRefused, Pruned, Report, Transport
from vickrey_chain.errors import BadInput
from vickrey_chain.inputs.amounts import Currency

DEVELOPMENT_CHAINS = (31337, 1337, 131277322940537)  # the last is eth-tester's
_RECENT_BLOCKS = 64  # a node that lacks one of these is behind, and has not pruned it


@contextmanager
def checking_answers(*also: type[Exception]) -> Iterator[None]:
    """An answer of the wrong shape, such as a null, is the node's failure and may pass."""
    nonsense: tuple[type[Exception], ...] = TypeError, KeyError, ValueError, AttributeError, *also
    try:
        yield
    except nonsense:
        raise NodeError("the node gave an answer that makes no sense") from None


class NoFinalBlock(NodeError):
    """The node knows the tag `finalized`, and has no such block."""


@dataclass(frozen=True)
class Block:
    number: int
    hash: str
    parent: str
    timestamp: int
    base_fee: int
    transactions: Sequence[Any] = field(repr=False, compare=False)
    gas_limit: int = 0


@dataclass(frozen=True)
class Receipt:
    transaction: str
    succeeded: bool
    block: int
    gas_used: int
    fee: int
    logs: Sequence[Log] = field(repr=False)
    created: str | None = None
    """The address of the contract that it deployed."""


class Node:
    """`confirmations` is how many blocks must follow one for it to count as final.

    By default that is none on a development chain. Elsewhere the node says what is finalized.
    What is read is remembered in `folder`, and `report` hears of long waits and of refusals.
    """

    def __init__(
        self,
        transport: Transport,
        confirmations: int | None = None,
        folder: Path | None = None,
        report: Report = lambda news: None,
    ) -> None:
        if confirmations is not None and confirmations < 0:
            raise BadInput("confirmations cannot be negative")
        self.request = transport
        self.chain_id = number(transport("eth_chainId", []))
        self.is_development = self.chain_id in DEVELOPMENT_CHAINS
        self.network = network_of(self.chain_id)
        self.confirmations = 0 if confirmations is None and self.is_development else confirmations
        self.report = report
        self.logs = LogReader(transport)
        self.history = History(folder, self.chain_id)
        self._timestamps: dict[str, int] = {}
        self._head_first_seen = ("", 0.0)

    @property
    def coin(self) -> Currency:
        """What gas is paid in."""
        return self.network.coin

    @property
    def name(self) -> str:
        known = NETWORKS.get(self.chain_id)
        kind = "a development chain" if self.is_development else known and known.name
        return f"{self.chain_id} ({kind})" if kind else str(self.chain_id)

    @checking_answers()
    def block(self, which: int | str = "latest", *, with_transactions: bool = False) -> Block:
        try:
            found = self.request("eth_getBlockByNumber", [_tag(which), with_transactions])
        except NodeRefused as error:
            if error.kind is Refusal.PRUNED:
                raise Pruned(f"block {which}") from None
            raise
        if found is None:
            if which == "finalized":
                raise NoFinalBlock("the node has no finalized block")
            if isinstance(which, int) and which < self.block().number - _RECENT_BLOCKS:
                raise Pruned(f"block {which}")
            raise NodeError(f"the node does not have block {which}")
        return Block(
            number=number(found["number"] or 0),
            hash=found["hash"],
            parent=found["parentHash"],
            timestamp=number(found["timestamp"]),
            base_fee=number(found.get("baseFeePerGas") or 0),
            transactions=found["transactions"],
            gas_limit=number(found["gasLimit"]),
        )

    def has_block(self, height: int, block_hash: str) -> bool:
        """Whether a block that was seen before is still on the chain. One that is pruned is."""
        try:
            return self.block(height).hash == block_hash
        except Pruned:
            return True
        except NodeError:
            if height > self.block().number:
                return False
            raise

    def final_block(self, head: Block) -> Block:
        if self.confirmations is None:
            return self.block("finalized")
        return self.block(max(head.number - self.confirmations, 0)) if self.confirmations else head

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

    @checking_answers()
    def balance(self, address: str) -> int:
        return number(self.request("eth_getBalance", [address, "latest"]))

    @checking_answers()
    def nonce(self, address: str, at: int | str) -> int:
        return number(self.request("eth_getTransactionCount", [address, _tag(at)]))

    def next_nonce(self, address: str) -> int:
        """The first that is neither mined nor, as far as the node says, in its pool."""
        try:
            return self.nonce(address, "pending")
        except NodeRefused:
            return self.nonce(address, "latest")

    @checking_answers()
    def gas_price(self) -> int:
        return number(self.request("eth_gasPrice", []))

    @checking_answers()
    def has_code(self, address: str) -> bool:
        return len(self.request("eth_getCode", [address, "latest"])) > len("0x")

    @checking_answers()
    def read(self, contract: Contract, name: str, *arguments: Any, at: int | None = None) -> Any:
        """Call a view function."""
        call = contract.call(name, *arguments, purpose=f"read {name} at {contract.address}")
        try:
            return contract.interface.functions[name].decode_result(self.try_call(call, at=at))
        except (DecodingError, OverflowError):
            raise Reverted(call.purpose, b"") from None

    @checking_answers()
    def estimate_gas(self, call: Call, sender: str, at: str = "pending") -> int:
        """Raises `Reverted` if the call would. Without a pending state, the latest serves."""
        try:
            return number(self._execute("eth_estimateGas", call, sender, at))
        except NodeError:
            if at != "pending":
                raise
        return self.estimate_gas(call, sender, "latest")

    @checking_answers()
    def try_call(self, call: Call, sender: str | None = None, at: int | None = None) -> bytes:
        """What the call would return. Raises `Reverted` if it would."""
        return bytes.fromhex(self._execute("eth_call", call, sender, _tag(at))[2:])

    def has_transaction(self, transaction: str) -> bool:
        return self.request("eth_getTransactionByHash", [transaction]) is not None

    @checking_answers()
    def receipt(self, transaction: str, in_block: int | None = None) -> Receipt | None:
        """Given its block, it can be found on a node that keeps no index of transactions."""
        if in_block is None:
            found = self.request("eth_getTransactionReceipt", [transaction])
        else:
            receipts = self.request("eth_getBlockReceipts", [hex(in_block)])
            found = next((r for r in receipts if r["transactionHash"] == transaction), None)
        if found is None or found["blockNumber"] is None:
            return None
        gas, block = number(found["gasUsed"]), number(found["blockNumber"])
        fee = gas * number(found["effectiveGasPrice"]) + number(found.get("l1Fee") or 0)
        created = found.get("contractAddress") and to_checksum_address(found["contractAddress"])
        succeeded = number(found["status"]) == 1
        return Receipt(transaction, succeeded, block, gas, fee, found["logs"], created)

    def _execute(self, method: str, call: Call, sender: str | None, at: str) -> Any:
        fields = {"from": sender, "to": call.to, "value": hex(call.value)}
        given = {name: value for name, value in fields.items() if value is not None}
        try:
            return self.request(method, [{**given, "data": "0x" + call.data.hex()}, at])
        except NodeRefused as error:
            if error.revert_data is None:
                raise
            raise Reverted(call.purpose, error.revert_data) from None


def _tag(block: int | str | None) -> str:
    return hex(block) if isinstance(block, int) else block or "latest"
