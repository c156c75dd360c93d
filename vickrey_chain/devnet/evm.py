"""A py-evm chain that mines each transaction at once, on a clock that follows real time."""

import time
from collections.abc import Sequence
from typing import Any, NamedTuple, cast

from eth.abc import BlockAPI, ComputationAPI, StateAPI
from eth.exceptions import Revert
from eth.vm.forks.cancun import CancunVM
from eth.vm.spoof import SpoofTransaction
from eth_tester import PyEVMBackend  # type: ignore[import-untyped]
from eth_typing import Address

from vickrey_chain.chain.transaction import TRANSACTION_GAS_CAP
from vickrey_chain.devnet.nodes import CHAIN_ID

_STIPEND = 2300  # a write to storage fails unless this much gas is left


class Rejected(Exception):
    """A request that the chain turns down, in geth's words, which clients know."""

    def __init__(self, message: str, code: int = -32000, revert_data: bytes | None = None) -> None:
        super().__init__(message)
        self.code = code
        self.revert_data = revert_data


class Message(NamedTuple):
    """A call that is not signed. With an empty `to`, it deploys."""

    sender: Address
    to: Address
    value: int
    data: bytes
    gas: int


class Evm:
    """For one thread at a time. It has no pool, so a transaction is mined or rejected."""

    def __init__(self, accounts: Sequence[Address], balance: int) -> None:
        account = {"balance": balance, "nonce": 0, "code": b"", "storage": {}}
        state = {address: dict(account) for address in accounts}
        self._chain = PyEVMBackend(genesis_state=state, vm_configuration=((0, CancunVM),)).chain
        type(self._chain).chain_id = CHAIN_ID
        self._ahead = 0
        self.blocks: list[BlockAPI] = [self._chain.get_canonical_block_by_number(0)]

    def pending(self) -> BlockAPI:
        """The empty block that would be mined now."""
        self._set_time()
        return cast(BlockAPI, self._chain.get_block())

    def state(self, block: BlockAPI) -> StateAPI:
        """A copy, in which gas is free."""
        return cast(StateAPI, self._chain.get_vm(block.header.copy(base_fee_per_gas=0)).state)

    def receipts(self, block: BlockAPI) -> Sequence[Any]:
        return block.get_receipts(self._chain.chaindb)

    def skip(self, seconds: int) -> int:
        """Move the clock on, and return how far ahead of real time it is."""
        latest = self.blocks[-1].header.timestamp
        self._ahead = max(self._ahead, latest - int(time.time())) + seconds
        return self._ahead

    def mine(self, interval: int = 0) -> None:
        """The block is at least `interval` seconds after the last, and the clock keeps up."""
        if interval:
            earliest = self.blocks[-1].header.timestamp + interval
            self._ahead = max(self._ahead, earliest - int(time.time()))
        self._set_time()
        self.blocks.append(self._chain.mine_block())

    def set_balance(self, address: Address, balance: int) -> None:
        state = self._chain.get_vm().state
        state.set_balance(address, balance)
        state.persist()
        self._chain.header = self._chain.header.copy(state_root=state.state_root)
        self.mine()

    def send(self, raw: bytes) -> bytes:
        """Mine a signed transaction, and return its hash."""
        try:
            transaction = self._chain.get_transaction_builder().decode(raw)
            transaction.validate()
        except Exception as error:  # py-evm and rlp have many errors for bad bytes
            raise Rejected(f"invalid transaction: {error}") from None
        self._check(transaction)
        self._set_time()
        self._chain.apply_transaction(transaction)
        self.blocks.append(self._chain.mine_block())
        return bytes(transaction.hash)

    def call(self, message: Message, block: BlockAPI) -> ComputationAPI:
        """Run a message, and keep nothing of it. Raises `Rejected` if it fails."""
        state = self.state(block)
        if state.get_balance(message.sender) < message.value:
            raise Rejected("insufficient funds for transfer")
        unsigned = self._chain.create_unsigned_transaction(
            nonce=state.get_nonce(message.sender),
            gas_price=0,
            gas=message.gas,
            to=message.to,
            value=message.value,
            data=message.data,
        )
        spoofed: Any = SpoofTransaction(unsigned, from_=message.sender)
        computation = state.apply_transaction(spoofed)
        if computation.is_success:
            return computation
        if isinstance(computation.error, Revert):
            raise Rejected("execution reverted", 3, computation.output)
        raise Rejected(f"EVM error: {type(computation.error).__name__}")

    def estimate_gas(self, message: Message, block: BlockAPI) -> int:
        """From one run. The usual search takes a dozen, which is minutes for a proof."""
        computation = self.call(message, block)
        intrinsic = message.gas - computation.msg.gas
        if not computation.get_gas_used():
            return intrinsic
        return min(intrinsic + _gas_needed(computation), message.gas)

    def _set_time(self) -> None:
        earliest = self.blocks[-1].header.timestamp + 1
        self._chain.set_header_timestamp(max(int(time.time()) + self._ahead, earliest))

    def _check(self, transaction: Any) -> None:
        state = self._chain.get_vm().state
        nonce, balance = state.get_nonce(transaction.sender), state.get_balance(transaction.sender)
        cost = transaction.gas * transaction.max_fee_per_gas + transaction.value
        if transaction.chain_id not in (None, CHAIN_ID):
            raise Rejected(f"invalid chain id: this chain is {CHAIN_ID}")
        if (transaction.type_id or 0) > 2:
            raise Rejected("transaction type not supported")
        if transaction.nonce != nonce:
            fault = "low" if transaction.nonce < nonce else "high"
            raise Rejected(f"nonce too {fault}: next nonce {nonce}, tx nonce {transaction.nonce}")
        if transaction.gas > TRANSACTION_GAS_CAP:
            raise Rejected(f"transaction gas limit too high (cap: {TRANSACTION_GAS_CAP})")
        if transaction.max_fee_per_gas < state.base_fee:
            raise Rejected("max fee per gas less than block base fee")
        if cost > balance:
            raise Rejected(
                f"insufficient funds for gas * price + value: have {balance} want {cost}"
            )


def _gas_needed(computation: ComputationAPI) -> int:
    """What it used, and what must be in hand besides: a call passes on only 63/64 of the gas."""
    spare = (
        _gas_needed(each) * 64 // 63 + 1 - each.get_gas_used() for each in computation.children
    )
    return computation.get_gas_used() + max(spare, default=_STIPEND + 1)
