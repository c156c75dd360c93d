"""A transaction pool in front of an Anvil that mines whatever it is given at once."""

import threading
import time

from tests.nodes.profiles import ETH
from tests.support.upstream import ErrorAnswer

_MINING_PATIENCE = 30
_ZERO_WORD = "0x" + "00" * 32


class Pool:
    def __init__(self, anvil, profile, rollup):
        self.paused = False
        self.mining_tip = 0
        self.pinned_base_fee = None
        self.pinned_from = 0  # a block's number
        self._anvil, self._profile, self._rollup = anvil, profile, rollup
        self._held = {}  # by sender and nonce
        self._lock = threading.RLock()

    def transactions(self):
        """In the order of their nonces."""
        with self._lock:
            return sorted(self._held.values(), key=lambda each: each.nonce)

    def find(self, digest):
        return next((each for each in self.transactions() if each.hash == digest.lower()), None)

    def next_nonce(self, sender):
        with self._lock:
            nonce = self._anvil.number("eth_getTransactionCount", sender, "pending")
            while (sender.lower(), nonce) in self._held:
                nonce += 1
            return nonce

    def pin_base_fee(self, wei):
        with self._lock:
            self.pinned_base_fee = wei
            if wei is not None:
                self.pinned_from = self._anvil.number("eth_blockNumber") + 1
                self._renew_pin()
                self._anvil("evm_mine")  # so that the latest block shows it
                self._renew_pin()

    def add(self, transaction):
        with self._lock:
            try:
                self._check_limits(transaction)
                self._check_against_sender(transaction)
            except ErrorAnswer as refusal:
                if refusal.kind and self._profile.pool_words:
                    refusal.body["error"]["message"] = self._profile.pool_words
                raise
            self._held[transaction.sender, transaction.nonce] = transaction
            if error := self.mine().get(transaction.hash):
                raise error

    def mine(self):
        """Pass on all that can be mined. Gives, by hash, the error of each that Anvil refused."""
        errors = {}
        with self._lock:
            self._renew_pin()
            for transaction in self.transactions():
                nonce = self._anvil.number("eth_getTransactionCount", transaction.sender, "pending")
                if transaction.nonce < nonce:  # taken by one that was sent straight to Anvil
                    del self._held[transaction.sender, transaction.nonce]
                elif transaction.nonce == nonce and self._is_minable(transaction):
                    del self._held[transaction.sender, transaction.nonce]
                    try:
                        self._forward(transaction)
                    except ErrorAnswer as error:
                        errors[transaction.hash] = error
        return errors

    def pending_changes(self):
        """What the pool's transactions would do to the state, as overrides for a call.

        As in a real pending block, those below the base fee or after a gap take no part.
        """
        overrides, nonces = {}, {}
        with self._lock:
            for transaction in self.transactions():
                sender = transaction.sender
                if sender not in nonces:
                    nonces[sender] = self._anvil.number("eth_getTransactionCount", sender, "latest")
                if transaction.nonce == nonces[sender] and transaction.max_fee >= self._base_fee():
                    nonces[sender] += 1
                    self._simulate(transaction, overrides)
        return overrides

    def _simulate(self, transaction, overrides):
        tracing = {
            "tracer": "prestateTracer",
            "tracerConfig": {"diffMode": True},
            "stateOverrides": overrides,
        }
        try:
            changes = self._anvil("debug_traceCall", transaction.as_call(), "pending", tracing)
        except ErrorAnswer:
            return  # a block could not include it either
        for address, after in changes["post"].items():
            account = overrides.setdefault(address, {})
            account |= {name: after[name] for name in ("balance", "code") if name in after}
            if "nonce" in after:
                account["nonce"] = hex(after["nonce"])
            # A slot that was cleared is listed only as it was before.
            cleared = dict.fromkeys(changes["pre"].get(address, {}).get("storage", {}), _ZERO_WORD)
            account.setdefault("stateDiff", {}).update(cleared | after.get("storage", {}))

    def _check_limits(self, transaction):
        profile, gas, size = self._profile, transaction.gas, len(transaction.raw)
        fee, cap = transaction.max_fee * (1 if profile.fee_cap_is_per_gas else gas), profile.fee_cap
        if cap is not None and fee > cap:
            in_ether = {"fee_ether": fee / ETH, "cap_ether": cap / ETH}
            raise profile.refusal("fee cap", fee=fee, cap=cap, **in_ether)
        if size > profile.size_limit:
            raise profile.refusal("size", size=size, limit=profile.size_limit)
        if profile.gas_cap is not None and gas > profile.gas_cap:
            raise profile.refusal("gas cap", gas=gas, cap=profile.gas_cap)
        if transaction.tip < profile.minimum_tip:
            raise profile.refusal("underpriced", tip=transaction.tip, minimum=profile.minimum_tip)

    def _check_against_sender(self, transaction):
        replaced = self._held.get((transaction.sender, transaction.nonce))
        if replaced == transaction:
            raise self._profile.refusal("already known")
        nonce = self._anvil.number("eth_getTransactionCount", transaction.sender, "latest")
        if transaction.nonce < nonce:
            raise self._profile.refusal("nonce too low", next=nonce, nonce=transaction.nonce)
        self._check_funds(transaction, replaced)
        if self._profile.limits_delegated:
            self._check_delegation(transaction)
        if replaced and not (
            self._is_bumped(replaced.max_fee, transaction.max_fee)
            and self._is_bumped(replaced.tip, transaction.tip)
        ):
            raise self._profile.refusal("replacement underpriced")

    def _check_delegation(self, transaction):
        sender = transaction.sender
        in_flight = self._nonces_before_gap(sender)
        if transaction.nonce == in_flight.start or transaction.nonce in in_flight:
            return
        if self._anvil("eth_getCode", sender, "latest") != "0x":
            raise self._profile.refusal("second of delegated" if in_flight else "gap of delegated")

    def _check_funds(self, transaction, replaced):
        profile, sender = self._profile, transaction.sender
        balance, cost = self._balance(sender), self._cost(transaction)
        if cost > balance:
            raise profile.refusal("funds", balance=balance, cost=cost, overshot=cost - balance)
        if not profile.counts_pooled_cost:
            return
        # Those after a gap do not count.
        queue = (self._held.get((sender, nonce)) for nonce in self._nonces_before_gap(sender))
        queued = sum(self._cost(each) for each in queue)
        bump = cost - self._cost(replaced) if replaced else cost
        if (overshot := queued + bump - balance) > 0:
            kind = "funds for replacement" if replaced else "funds for queue"
            figures = {"balance": balance, "queued": queued, "cost": cost, "bump": bump}
            raise profile.refusal(kind, overshot=overshot, **figures)

    def _nonces_before_gap(self, sender):
        first = self._anvil.number("eth_getTransactionCount", sender, "pending")
        return range(first, self.next_nonce(sender))

    def _is_bumped(self, old, new):
        return new > old and new >= old * (100 + self._profile.price_bump) // 100

    def _is_minable(self, transaction):
        return (
            not self.paused
            and min(transaction.tip, transaction.max_fee - self._base_fee()) >= self.mining_tip
            and self._cost(transaction) <= self._balance(transaction.sender)
        )

    def _forward(self, transaction):
        data_fee = self._data_fee(transaction)
        self._credit(transaction.sender, -data_fee)
        try:
            self._anvil("eth_sendRawTransaction", "0x" + transaction.raw.hex())
        except ErrorAnswer:
            self._credit(transaction.sender, data_fee)
            raise
        if self._rollup:
            self._rollup.fees_paid[transaction.hash] = data_fee
        # Anvil answers before it has mined, and the next check needs the new nonce and balance.
        give_up_at = time.monotonic() + _MINING_PATIENCE
        while self._anvil("eth_getTransactionReceipt", transaction.hash) is None:
            if time.monotonic() > give_up_at or not self._anvil("anvil_getAutomine"):
                break
            time.sleep(0.005)
        self._renew_pin()

    def _renew_pin(self):
        """Anvil takes a base fee for one block only."""
        if self.pinned_base_fee is not None:
            self._anvil("anvil_setNextBlockBaseFeePerGas", hex(self.pinned_base_fee))

    def _base_fee(self):
        if self.pinned_base_fee is not None:
            return self.pinned_base_fee
        return int(self._anvil("eth_getBlockByNumber", "pending", False)["baseFeePerGas"], 16)

    def _cost(self, transaction):
        most_gas_fee = transaction.gas * transaction.max_fee
        return most_gas_fee + transaction.value + self._data_fee(transaction)

    def _data_fee(self, transaction):
        return self._rollup.fee_per_byte * len(transaction.raw) if self._rollup else 0

    def _balance(self, address):
        return self._anvil.number("eth_getBalance", address, "latest")

    def _credit(self, address, wei):
        if wei:
            self._anvil("anvil_setBalance", address, hex(self._balance(address) + wei))
