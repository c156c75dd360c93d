"""Gets a call mined once, though transactions are dropped, underpriced or lose their nonce."""

from __future__ import annotations

import re
import time

from eth_account import Account

from vickrey_chain.chain.abi import Call
from vickrey_chain.chain.node import Node, Receipt
from vickrey_chain.chain.transport import NodeError, NodeRefused
from vickrey_chain.chain.wallet import Wallet
from vickrey_chain.errors import BadInput, VickreyError

TRANSACTION_GAS_CAP = 16_777_216
_MOST_RAISES = 12  # of a quarter each, so that fees stop at about 15 times the market's
_MOST_REFUSALS = 8
_MOST_TIP = 100 * 10**9  # or the base fee, if that is more, whatever the node suggests
_NO_FUNDS = re.compile(r"insufficient funds|enough (funds|balance)|OutOfFunds", re.IGNORECASE)


class OutOfFunds(BadInput):
    def __init__(self, call: Call, sender: str) -> None:
        super().__init__(f"cannot {call.purpose}: {sender} has too little ether for it and its gas")


class Sender:
    """Sends one wallet's calls, one at a time."""

    def __init__(self, node: Node, wallet: Wallet) -> None:
        self.node = node
        self.wallet = wallet
        self._pursued: _Transaction | None = None

    def send(self, call: Call) -> Receipt:
        """Wait until the call is mined. Raises `Reverted`, before sending if it can tell."""
        transaction = _Transaction(self.node, self.wallet, call, urgent=False)
        pause = 0.01
        while (receipt := transaction.poll()) is None:
            time.sleep(pause)
            pause = min(2 * pause, 1)
        if not receipt.succeeded:
            self.node.estimate_gas(call, self.wallet.address)  # to learn the reason
            raise VickreyError(f"cannot {call.purpose}: {receipt.transaction} was mined but failed")
        return receipt

    def is_pursuing(self, call: Call) -> bool:
        return self._pursued is not None and self._pursued.call == call

    def pursue(self, call: Call) -> bool:
        """Take one step towards getting the call mined, in place of any other. True if it is new.

        For calls with a deadline that the contract accepts only once. The caller keeps at it for as
        long as the chain shows that the call is needed.
        """
        earlier = self._pursued
        if earlier is None or earlier.call != call:
            self._pursued = _Transaction(
                self.node, self.wallet, call, urgent=True, replaces=earlier
            )
            self._pursued.broadcast()
            return True
        try:
            if earlier.poll() is not None:
                self._pursued = None
        except BadInput:
            self._pursued = None
            raise
        return False


class _Transaction:
    """One call, and all the signed versions of it. They share a nonce, so at most one is mined."""

    _nonce: int
    _raises: int
    _nonce_taken_at: float

    def __init__(
        self,
        node: Node,
        wallet: Wallet,
        call: Call,
        urgent: bool,
        replaces: _Transaction | None = None,
    ) -> None:
        self.call = call
        self._node = node
        self._wallet = wallet
        self._urgent = urgent
        self._patience = 2 if node.is_development else 30
        self._refusals = 0
        self._start()
        if replaces is not None and replaces._nonce >= node.nonce(wallet.address, "latest"):
            self._nonce, self._raises = replaces._nonce, replaces._raises + 1

    def poll(self) -> Receipt | None:
        """Its receipt, once there is one. Until then, sends it again whenever it is overdue."""
        if not self._hashes:
            self.broadcast()
        for known in self._hashes:
            if (receipt := self._node.receipt(known)) is not None:
                return receipt
        head = self._node.block().number
        mined = self._node.nonce(self._wallet.address, head)
        if mined > self._nonce:
            # A receipt can lag behind its block, so only the blocks can say whose the nonce was.
            # And a block can lag behind the nonce, so they are asked again after a while.
            if self._is_in_blocks(head):
                return None
            self._nonce_taken_at = self._nonce_taken_at or time.monotonic()
            if time.monotonic() > self._nonce_taken_at + self._patience / 2:
                self._start()
        elif time.monotonic() >= self._overdue_at:
            if self._urgent:
                self._nonce = mined  # also overtakes what a crashed client left stuck
            self._raises += 1
            self.broadcast()
        return None

    def broadcast(self) -> None:
        head = self._node.block()
        tip = min(max(self._node.gas_price() - head.base_fee, 1), max(head.base_fee, _MOST_TIP))
        raises = min(self._raises, _MOST_RAISES)
        fields = {
            "chainId": self._node.chain_id,
            "nonce": self._nonce,
            "gas": self._gas,
            "maxFeePerGas": (2 * head.base_fee + tip) * 5**raises // 4**raises + raises,
            "maxPriorityFeePerGas": tip * 5**raises // 4**raises + raises,
            "to": self.call.to or b"",
            "value": self.call.value,
            "data": self.call.data,
        }
        signed = Account.sign_transaction(fields, self._wallet.private_key)
        # Noted first: a node can take a transaction and still answer with an error, or not at all.
        self._hashes.add(signed.hash.to_0x_hex())
        self._overdue_at = time.monotonic() + self._patience
        try:
            self._node.request("eth_sendRawTransaction", [signed.raw_transaction.to_0x_hex()])
        except NodeRefused as error:
            self._refused(error)
        except NodeError:
            pass

    def _start(self) -> None:
        address = self._wallet.address
        try:
            estimate = self._node.estimate_gas(self.call, address)
        except NodeRefused as error:
            if _NO_FUNDS.search(str(error)):
                raise OutOfFunds(self.call, address) from None
            raise
        self._gas = min(estimate * 6 // 5 + self.call.spare_gas, TRANSACTION_GAS_CAP)
        self._unsearched = self._node.block().number + 1
        self._nonce = self._node.nonce(address, "pending")
        self._hashes: set[str] = set()
        self._raises = 0
        self._overdue_at = 0.0
        self._nonce_taken_at = 0.0

    def _refused(self, error: NodeRefused) -> None:
        if _NO_FUNDS.search(str(error)) and len(self._hashes) == 1:
            raise OutOfFunds(self.call, self._wallet.address) from None
        self._refusals += 1
        if self._refusals >= _MOST_REFUSALS and not self._urgent:
            raise error

    def _is_in_blocks(self, head: int) -> bool:
        for number in range(self._unsearched, head + 1):
            if self._hashes.intersection(self._node.block(number).transactions):
                return True
            self._unsearched = number + 1
        return False
