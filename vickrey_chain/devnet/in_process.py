"""A py-evm chain inside this process, which answers like a development node."""

import secrets
import threading
from collections.abc import Callable, Mapping, Sequence
from typing import Any

from eth.abc import StateAPI
from eth_account import Account
from eth_typing import Address
from eth_utils.address import to_checksum_address
from eth_utils.exceptions import ValidationError

from vickrey_chain.chain.abi import ZERO_ADDRESS
from vickrey_chain.chain.transaction import TRANSACTION_GAS_CAP
from vickrey_chain.chain.transport import NodeRefused
from vickrey_chain.chain.wallet import Wallet
from vickrey_chain.devnet.evm import Evm, Message, Rejected
from vickrey_chain.devnet.nodes import CHAIN_ID
from vickrey_chain.devnet.rpc_objects import RpcObjects
from vickrey_chain.devnet.rpc_values import address, data, quantity, spelt
from vickrey_chain.inputs.text import quoted

_TIP = 10**9
_MOST_FILTERS = 1000
_MOST_HISTORY = 1024
_MOST_MINED = 1000  # every other request waits meanwhile


class InProcessChain:
    """A `Transport`. The accounts start with `balance`, and it signs for those `unlocked`."""

    def __init__(
        self, accounts: Sequence[str], balance: int, unlocked: Sequence[Wallet] = ()
    ) -> None:
        self._evm = evm = Evm([address(each) for each in accounts], balance)
        self._objects = objects = RpcObjects(evm)
        self._keys = {address(wallet.address): wallet.private_key for wallet in unlocked}
        # A query, or None for new blocks, and the first block that it has not reported.
        self._filters: dict[str, tuple[Mapping[str, Any] | None, int]] = {}
        self._lock = threading.Lock()
        self._methods: dict[str, Callable[..., Any]] = {
            "web3_clientVersion": lambda: "vickrey-devnet/py-evm",
            "net_version": lambda: str(CHAIN_ID),
            "net_listening": lambda: True,
            "eth_syncing": lambda: False,
            "eth_chainId": lambda: CHAIN_ID,
            "eth_accounts": lambda: list(self._keys),
            "eth_blockNumber": lambda: evm.blocks[-1].number,
            "eth_gasPrice": lambda: self._base_fee() + _TIP,
            "eth_maxPriorityFeePerGas": lambda: _TIP,
            "eth_feeHistory": self._fee_history,
            "eth_getBalance": lambda who, at=None: self._state(at).get_balance(address(who)),
            "eth_getCode": lambda who, at=None: self._state(at).get_code(address(who)),
            "eth_getTransactionCount": lambda who, at=None: self._state(at).get_nonce(address(who)),
            "eth_getStorageAt": self._storage,
            "eth_getBlockByNumber": objects.block,
            "eth_getBlockByHash": objects.block,
            "eth_getBlockReceipts": objects.receipts,
            "eth_getTransactionByHash": objects.transaction,
            "eth_getTransactionReceipt": objects.receipt,
            "eth_getLogs": lambda query: objects.logs(query),
            "eth_newFilter": self._new_filter,
            "eth_newBlockFilter": lambda: self._new_filter(None),
            "eth_getFilterLogs": lambda name: objects.logs(self._filter(name)[0] or {}),
            "eth_getFilterChanges": self._filter_changes,
            "eth_uninstallFilter": lambda name: self._filters.pop(name, None) is not None,
            "eth_call": self._call,
            "eth_estimateGas": self._estimate_gas,
            "eth_sendRawTransaction": lambda raw: evm.send(data(raw)),
            "eth_sendTransaction": self._sign_and_send,
            "evm_mine": lambda: evm.mine(),
            "hardhat_mine": self._mine,
            "anvil_mine": self._mine,
            "evm_increaseTime": lambda seconds: evm.skip(quantity(seconds, bits=32)),
            "hardhat_setBalance": self._set_balance,
            "anvil_setBalance": self._set_balance,
        }

    def __call__(self, method: str, parameters: Sequence[Any]) -> Any:
        try:
            return self.answer(method, parameters)
        except Rejected as error:
            halted = b"" if str(error).startswith("EVM error") else None
            raise NodeRefused(
                str(error), error.revert_data if error.code == 3 else halted
            ) from None

    def answer(self, method: str, parameters: Sequence[Any]) -> Any:
        """The result as JSON-RPC spells it. Raises `Rejected`."""
        if method not in self._methods:
            raise Rejected(f"the embedded chain has no method {quoted(method)}", -32601)
        try:
            with self._lock:
                return spelt(self._methods[method](*parameters))
        except ValidationError as error:
            raise Rejected(str(error)) from None
        except ValueError as error:
            raise Rejected(f"invalid parameters: {error}", -32602) from None
        except (TypeError, AttributeError):
            raise Rejected(f"wrong number or kind of parameters for {method}", -32602) from None

    def _state(self, at: Any) -> StateAPI:
        return self._evm.state(self._objects.require(at))

    def _storage(self, who: str, slot: str, at: Any = None) -> bytes:
        return self._state(at).get_storage(address(who), quantity(slot)).to_bytes(32)

    def _set_balance(self, who: str, balance: str) -> None:
        # Less than a word, so that no transfer can overflow one.
        self._evm.set_balance(address(who), quantity(balance, bits=200))

    def _mine(self, blocks: Any = None, interval: Any = None) -> None:
        count = 1 if blocks is None else quantity(blocks)
        seconds = 0 if interval is None else quantity(interval, bits=32)
        if count > _MOST_MINED:
            raise Rejected(f"the embedded chain mines at most {_MOST_MINED} blocks a call", -32602)
        for _ in range(count):
            self._evm.mine(seconds)

    def _base_fee(self) -> int:
        return self._evm.pending().header.base_fee_per_gas or 0

    def _fee_history(self, count: Any, newest: Any, percentiles: Any = None) -> dict[str, Any]:
        end = min(self._objects.require(newest).number + 1, len(self._evm.blocks))
        start = max(end - min(quantity(count), _MOST_HISTORY), 0)
        blocks = [*self._evm.blocks, self._evm.pending()][start : end + 1]
        headers = [block.header for block in blocks]
        return {
            "oldest_block": start,
            "base_fee_per_gas": [each.base_fee_per_gas for each in headers],
            "gas_used_ratio": [each.gas_used / each.gas_limit for each in headers[:-1]],
            # Any tip is mined at once, so every percentile is the suggested one.
            "reward": [[_TIP] * len((percentiles or [])[:100]) for _ in headers[:-1]],
        }

    def _call(self, fields: Mapping[str, Any], at: Any = None) -> bytes:
        return self._evm.call(_message(fields), self._objects.require(at)).output

    def _estimate_gas(self, fields: Mapping[str, Any], at: Any = None) -> int:
        return self._evm.estimate_gas(_message(fields), self._objects.require(at or "pending"))

    def _sign_and_send(self, fields: Mapping[str, Any]) -> bytes:
        message = _message(fields)
        if message.sender not in self._keys:
            raise Rejected("unknown account: only the devnet's own accounts are unlocked")
        given = {key: value for key, value in fields.items() if value is not None}
        price = given.get("gasPrice")
        tip = quantity(given.get("maxPriorityFeePerGas", price or _TIP))
        max_fee = quantity(given.get("maxFeePerGas", price or 2 * self._base_fee() + tip))
        transaction: dict[str, Any] = {
            "chainId": quantity(given.get("chainId", CHAIN_ID)),
            "nonce": quantity(given.get("nonce", self._state(None).get_nonce(message.sender))),
            "to": to_checksum_address(message.to) if message.to else b"",
            "value": message.value,
            "data": message.data,
            "gas": quantity(given.get("gas") or self._estimate_gas(fields)),
            "maxFeePerGas": max_fee,
            "maxPriorityFeePerGas": min(tip, max_fee),
        }
        signed = Account.sign_transaction(transaction, self._keys[message.sender])
        return self._evm.send(bytes(signed.raw_transaction))

    def _new_filter(self, query: Mapping[str, Any] | None) -> str:
        if query is not None:
            self._objects.logs(query)  # so that a bad query is rejected now
            query = {**query, "fromBlock": query.get("fromBlock") or "latest"}
            if query["fromBlock"] == "latest":
                query["fromBlock"] = hex(len(self._evm.blocks))
        if len(self._filters) >= _MOST_FILTERS:
            del self._filters[next(iter(self._filters))]
        name = hex(secrets.randbits(128))
        self._filters[name] = query, len(self._evm.blocks)
        return name

    def _filter(self, name: str) -> tuple[Mapping[str, Any] | None, int]:
        if name not in self._filters:
            raise Rejected("filter not found")
        return self._filters[name]

    def _filter_changes(self, name: str) -> Sequence[Any]:
        query, since = self._filter(name)
        self._filters[name] = query, len(self._evm.blocks)
        if query is None:
            return [block.hash for block in self._evm.blocks[since:]]
        return self._objects.logs(query, since)


def _message(fields: Mapping[str, Any]) -> Message:
    return Message(
        sender=address(fields.get("from") or ZERO_ADDRESS),
        to=address(fields["to"]) if fields.get("to") else Address(b""),
        value=quantity(fields.get("value") or 0),
        data=data(fields.get("input") or fields.get("data") or "0x"),
        gas=min(quantity(fields.get("gas") or TRANSACTION_GAS_CAP), TRANSACTION_GAS_CAP),
    )
