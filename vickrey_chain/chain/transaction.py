"""One call on its way into a block, through every version of it that gets signed.

A call moves to a new nonce only once no version can land at the old one, so it takes effect once.
An urgent call, which a contract accepts only once, may also take the place of whatever is stuck
before it. web3.py's helpers follow one version, and raise while it can still land.
"""

from __future__ import annotations

import threading
import time
from collections import defaultdict
from contextlib import suppress
from dataclasses import dataclass, field

from eth_account import Account

from vickrey_chain.chain import fees, pricing
from vickrey_chain.chain.abi import Call
from vickrey_chain.chain.fees import Fees, Gas, Market
from vickrey_chain.chain.node import Node, Receipt
from vickrey_chain.chain.refusals import Refusal
from vickrey_chain.chain.reverts import Reverted
from vickrey_chain.chain.transport import NodeError, NodeRefused, Report
from vickrey_chain.chain.wallet import Wallet
from vickrey_chain.errors import BadInput, VickreyError

TRANSACTION_GAS_CAP = 16_777_216
_MOST_RAISES = 12  # for waiting, of a quarter each, so that fees stop at 15 times the market's
_MOST_RAISES_TO_ENTER = 48  # for a pool that refuses less
_MOST_TRIES = 16  # in one go
_REFUSALS_TO_BELIEVE = 4
_ENVELOPE_BYTES = 120  # of a signed transaction, besides its data


class OutOfFunds(BadInput):
    def __init__(self, call: Call, sender: str, figures: str) -> None:
        super().__init__(
            f"cannot {call.purpose}: {sender} has too little ether for it and its gas ({figures})"
        )


class Refused(VickreyError):
    """The node will not take the call, and no version of it can land."""


@dataclass
class _Version:
    nonce: int
    fees: Fees
    hash: str
    raw: str = field(repr=False)
    accepted: bool = False


@dataclass
class _SharedNonces:
    """What one account's transactions share in this process. Others meet them in the pool."""

    choosing_nonce: threading.Lock = field(default_factory=threading.Lock)
    tended_until: dict[int, float] = field(default_factory=dict)


_shared_nonces: defaultdict[tuple[int, str], _SharedNonces] = defaultdict(_SharedNonces)


class Transaction:
    """Raises `Reverted` at once if the call would."""

    def __init__(
        self,
        node: Node,
        wallet: Wallet,
        call: Call,
        report: Report,
        urgent: bool = False,
        replaces: Transaction | None = None,
    ) -> None:
        self.call = call
        self._node = node
        self._wallet = wallet
        self._report = report
        self._urgent = urgent
        self._patience = 2 if node.is_development else 30
        self._shared_nonces = _shared_nonces[node.chain_id, wallet.address]
        self._versions: list[_Version] = []  # all that may have reached a pool
        self._replaced = replaces._current if replaces else None
        self.likely_cost = 0
        """In wei, as of the last offer."""
        self._raises = self._refusals = self._unsearched = 0
        self._mined_nonce = -1
        self._push_at = self._spent_since = 0.0
        self._spent_in = 0
        self._gas: Gas | None = self._estimate()

    @property
    def can_land(self) -> bool:
        return bool(self._versions)

    @property
    def may_be_mined(self) -> bool:
        """Whether a nonce of its was used at the last look, and it is not yet known by what."""
        return bool(self._spent_since)

    @property
    def name(self) -> str:
        current = self._current
        return f'"{self.call.purpose}"' + (f" ({current.hash})" if current else "")

    def receipt(self) -> Receipt | None:
        """Look for it in the chain, and forget the versions whose nonce went to something else."""
        if (current := self._current) is None:
            return None
        with suppress(NodeError):  # a node that is indexing still shows nonces and blocks
            if found := self._node.receipt(current.hash):
                return found
        head = self._node.block()
        mined = self._node.nonce(self._wallet.address, head.number)
        if mined != self._mined_nonce and 0 <= self._mined_nonce < current.nonce:
            self._push_at = time.monotonic() + self._patience  # the queue before it moves
        self._mined_nonce = mined
        spent = [version for version in self._versions if version.nonce < mined]
        if not spent:
            self._spent_since = 0.0
            return None
        if not self._spent_since:
            self._spent_since, self._spent_in = time.monotonic(), head.number
        # A receipt can lag behind its block, so only the blocks can say whose the nonce was.
        if mined_as := self._search_blocks(head.number):
            return self._receipt_in_block(*mined_as)
        # And a block can lag behind the nonce, so they are asked again after a while.
        if time.monotonic() > self._spent_since + self._patience / 2:
            for version in spent:
                with suppress(NodeRefused):
                    if found := self._node.receipt(version.hash):
                        return found
            if self.call.can_repeat and self._node.final_block(head).number < self._spent_in:
                self._report(
                    f"another transaction took the nonce of {self.name}. It is sent again once "
                    "that is final, so that it cannot take effect twice"
                )
                return None
            self._versions = [version for version in self._versions if version.nonce >= mined]
            self._spent_since = self._push_at = 0.0
            self._gas = self._gas if self._versions else None
        return None

    def push(self) -> None:
        """Send it, send it again or raise its fee, whichever is due.

        It raises an error that is not a `NodeError` only when no version can land.
        """
        current = self._current
        if current and self._urgent:
            self._shared_nonces.tended_until[current.nonce] = time.monotonic() + 2 * self._patience
        if self._spent_since or time.monotonic() < self._push_at:
            return
        try:
            if current is None:
                self._send_first()
            elif not current.accepted:
                if self._submit(current) is not None:
                    self._offer(current.nonce)
            else:
                self._hurry(current)
        except (OutOfFunds, Refused) as error:
            self._refusals += 1
            if self._is_beyond_landing():
                raise
            self._report(f"{error}; trying again")

    @property
    def _current(self) -> _Version | None:
        """The latest version at the lowest nonce."""
        return min(reversed(self._versions), key=lambda version: version.nonce, default=None)

    def _estimate(self) -> Gas:
        node, call, address = self._node, self.call, self._wallet.address
        try:
            try:
                estimate = node.estimate_gas(call, address)
            except Reverted:
                # What is in the pool may never be mined, such as this call from before a restart.
                if not self._urgent:
                    raise
                estimate = node.estimate_gas(call, address, "latest")
        except NodeRefused as error:
            if error.kind is Refusal.NO_FUNDS:
                raise OutOfFunds(call, address, str(error)) from None
            raise
        factor = pricing.storage_factor(node) if call.spare_gas else 1
        padded = estimate * 6 // 5 + int(call.spare_gas * factor)
        if call.most_gas is not None:
            if estimate > call.most_gas:
                raise Refused(f"to {call.purpose} would take {estimate:,} gas, which is too much")
            padded = min(padded, call.most_gas)
        # The rules that price storage higher also lift the cap.
        if estimate <= TRANSACTION_GAS_CAP < padded and pricing.storage_factor(node) == 1:
            padded = TRANSACTION_GAS_CAP
        return Gas(estimate, padded)

    def _send_first(self) -> None:
        node, address = self._node, self._wallet.address
        self._gas = self._gas or self._estimate()
        self._unsearched, self._raises = node.block().number + 1, 0
        replaced, self._replaced = self._replaced, None
        if replaced and replaced.nonce >= node.nonce(address, "latest"):
            with suppress(OutOfFunds, Refused):  # then it queues behind instead
                self._offer(replaced.nonce, replaced.fees)
            if self._versions:
                return
        # Another transaction that is stuck on a slow request must not hold this one up for long.
        is_locked = self._shared_nonces.choosing_nonce.acquire(timeout=self._patience / 2)
        try:
            self._offer(node.next_nonce(address), may_move=True)
        except OutOfFunds:
            # What is in the pool holds the balance, and may be this call from before a restart.
            first = node.nonce(address, "latest")
            if not self._urgent or first == node.next_nonce(address) or self._is_tended(first):
                raise
            self._report(
                f"{self.name} cannot be paid for behind nonce {first}, so it replaces that"
            )
            self._offer(first)
        finally:
            if is_locked:
                self._shared_nonces.choosing_nonce.release()

    def _hurry(self, current: _Version) -> None:
        self._push_at = time.monotonic() + self._patience
        blocker = self._mined_nonce
        if not 0 <= blocker < current.nonce or self._is_tended(blocker):
            self._report(f"waiting for {self.name} to be mined")
            self._raises = max(self._raises, min(self._raises + 1, _MOST_RAISES))
            market = self._market()
            may_rise = self._raises < _MOST_RAISES and current.fees.tip < market.most_tip
            if may_rise or market.base_fee > current.fees.max_fee:
                self._offer(current.nonce, current.fees)
            else:
                self._submit(current)
            return
        waits = f"{self.name} waits behind nonce {blocker} of {self._wallet.address}"
        self._submit(current)
        if self._urgent:
            self._report(f"{waits}, which is stuck. There is a deadline, so it takes that place")
            self._offer(blocker)
        elif self._node.next_nonce(self._wallet.address) == blocker:
            self._report(f"{waits}, which was dropped. An empty transaction fills the gap")
            filler = Call(self._wallet.address, b"", "fill a gap in the nonces")
            Transaction(self._node, self._wallet, filler, self._report)._offer(blocker)
        else:
            self._report(
                f"{waits}, an earlier transaction that is not being mined. "
                "Speed that one up or cancel it, in the wallet that sent it"
            )

    def _offer(self, nonce: int, rival: Fees | None = None, may_move: bool = False) -> None:
        """Find fees that the balance and the node allow, taking each refusal as a hint."""
        gas, market = self._gas or self._estimate(), self._market()
        ceiling = self._node.block().gas_limit
        gas = gas._replace(padded=max(min(gas.padded, ceiling), gas.estimate))
        budget, figures = self._budget(gas, market)
        floor = gas.estimate * max(market.base_fee + 1, rival.max_fee * 8 // 7 + 1 if rival else 0)
        failure: VickreyError = OutOfFunds(self.call, self._wallet.address, figures)
        for _ in range(_MOST_TRIES):
            chosen = fees.choose(gas, market, self._raises, budget, rival)
            if chosen is None:
                break
            refusal = self._submit(self._sign(nonce, chosen))
            if refusal is None:
                return
            failure, kind = Refused(f"cannot {self.call.purpose}: {refusal}"), refusal.kind
            if kind is Refusal.NO_FUNDS:
                failure = OutOfFunds(self.call, self._wallet.address, str(refusal))
            if kind in (Refusal.NO_FUNDS, Refusal.FEE_CAP) and budget > floor:
                budget = max(chosen.cost * 7 // 8, floor)
            elif kind is Refusal.TOO_MUCH_GAS and chosen.gas > gas.estimate:
                is_capped = gas.estimate < TRANSACTION_GAS_CAP < chosen.gas
                gas = gas._replace(padded=TRANSACTION_GAS_CAP if is_capped else gas.estimate)
            elif kind is Refusal.NONCE_IN_POOL and may_move:
                nonce = max(nonce + 1, self._node.next_nonce(self._wallet.address))
            elif self._raises < _MOST_RAISES_TO_ENTER and (
                kind is Refusal.UNDERPRICED or (kind is Refusal.NONCE_IN_POOL and self._urgent)
            ):
                self._raises += 1 + self._raises // 4
            else:
                break
        if rival and (current := self._current):
            self._submit(current)  # it cannot be bettered, and may have been dropped
        raise failure

    def _submit(self, version: _Version) -> NodeRefused | None:
        """Hand a version to the node. None if it was taken, or may have been."""
        is_new = all(version.hash != each.hash for each in self._versions)
        if is_new:
            # Noted first: a node can take a transaction and still answer with an error, or not.
            self._versions.append(version)
        version = next(each for each in self._versions if each.hash == version.hash)
        self._push_at = time.monotonic() + self._patience / (1 if version.accepted else 15)
        try:
            self._node.request("eth_sendRawTransaction", [version.raw])
        except NodeRefused as error:
            # A nonce that is used may be this very version's, so the blocks must decide.
            if error.kind not in (Refusal.ALREADY_KNOWN, Refusal.NONCE_USED):
                self._report(f'sending "{self.call.purpose}", {error}')
                if is_new and error.kind is not Refusal.OTHER:
                    self._versions.remove(version)
                return error
        except NodeError as error:
            self._report(f"{error}, so {self.name} may or may not be on its way; trying again")
            return None
        version.accepted, self._push_at = True, time.monotonic() + self._patience
        return None

    def _sign(self, nonce: int, chosen: Fees) -> _Version:
        fields = {
            "chainId": self._node.chain_id,
            "nonce": nonce,
            "gas": chosen.gas,
            "maxFeePerGas": chosen.max_fee,
            "maxPriorityFeePerGas": chosen.tip,
            "to": self.call.to or b"",
            "value": self.call.value,
            "data": self.call.data,
        }
        signed = Account.sign_transaction(fields, self._wallet.private_key)
        return _Version(nonce, chosen, signed.hash.to_0x_hex(), signed.raw_transaction.to_0x_hex())

    def _market(self) -> Market:
        base_fee = self._node.block().base_fee
        try:
            return Market(base_fee, self._node.gas_price())
        except NodeError:
            return Market(base_fee, base_fee + base_fee // 8)

    def _budget(self, gas: Gas, market: Market) -> tuple[int, str]:
        """The most that gas may cost, and the figures to give if that is too little."""
        try:
            balance = self._node.balance(self._wallet.address)
            data_fee = pricing.data_fee(self._node, len(self.call.data) + _ENVELOPE_BYTES)
        except NodeError:
            return 2**256, ""  # the node's refusal will say
        self.likely_cost = pricing.rounded(gas.estimate * market.gas_price + data_fee)
        besides = self.call.value + data_fee
        coin = self._node.coin
        needed = coin.format(self.call.value + self.likely_cost)
        return balance - besides, f"it has {coin.format(balance)}, and needs about {needed}"

    def _is_tended(self, nonce: int) -> bool:
        """Whether another urgent call of this process has the nonce, and is raising its own fee."""
        return self._shared_nonces.tended_until.get(nonce, 0) > time.monotonic()

    def _is_beyond_landing(self) -> bool:
        if any(version.accepted for version in self._versions):
            return False
        if self._versions and (
            self._refusals < _REFUSALS_TO_BELIEVE
            or any(self._node.has_transaction(version.hash) for version in self._versions)
        ):
            return False
        self._versions = []
        return True

    def _receipt_in_block(self, mined: str, height: int) -> Receipt | None:
        for in_block in (None, height):
            with suppress(NodeError):
                if found := self._node.receipt(mined, in_block):
                    return found
        if time.monotonic() > self._spent_since + 2:
            self._report(
                f"{self.name} is in block {height}; waiting for the node to give its receipt"
            )
        return None

    def _search_blocks(self, head: int) -> tuple[str, int] | None:
        hashes = {version.hash for version in self._versions}
        for height in range(min(self._unsearched, head), head + 1):
            for found in hashes.intersection(self._node.block(height).transactions):
                return found, height
            self._unsearched = height
        return None
