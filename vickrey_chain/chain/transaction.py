"""One call on its way into a block: when to send it, at which nonce, and for what fees.

A call moves to a new nonce only once no version can land at the old one, so it takes effect once.
An urgent call, which a contract accepts only once, may also take the place of whatever is stuck
before it. web3.py's helpers follow one version, and raise while it can still land.
"""

from __future__ import annotations

import time
from contextlib import suppress
from dataclasses import InitVar, dataclass

from vickrey_chain.chain import fees, nonces, pricing
from vickrey_chain.chain.abi import Call, Purpose
from vickrey_chain.chain.entry_search import EntrySearch
from vickrey_chain.chain.fees import Fees, Gas, Market, Quote
from vickrey_chain.chain.in_flight import InFlight, Signed, sign
from vickrey_chain.chain.news import Sending
from vickrey_chain.chain.node import Node, Receipt
from vickrey_chain.chain.refusals import Refusal
from vickrey_chain.chain.reverts import Reverted
from vickrey_chain.chain.transport import (
    NodeAway,
    NodeError,
    NodeRefused,
    NodeTimedOut,
    NodeUnreachable,
    Report,
)
from vickrey_chain.chain.wallet import Wallet
from vickrey_chain.errors import BadInput, VickreyError
from vickrey_chain.inputs.amounts import ETHER, Currency

TRANSACTION_GAS_CAP = 16_777_216
_MOST_RAISES = 12  # for waiting, of a quarter each, so that fees stop at 15 times the market's
_MOST_RAISES_TO_ENTER = 48  # for a pool that refuses less
_MOST_TRIES = 16  # in one go
_REFUSALS_TO_BELIEVE = 4
_ENVELOPE_BYTES = 120  # of a signed transaction, besides its data


class OutOfFunds(BadInput):
    def __init__(self, call: Call, sender: str, coin: Currency, figures: str) -> None:
        name = "ether" if coin.symbol == ETHER.symbol else coin.symbol
        super().__init__(
            f"cannot {call.purpose}: {sender} has too little {name} for it and its gas ({figures})"
        )


class Refused(VickreyError):
    """The node will not take the call, and no version of it can land."""


def usual_patience(node: Node) -> float:
    """How many seconds a transaction may wait before something is done about it."""
    return 2 if node.is_development else 30


@dataclass(eq=False, repr=False)
class Transaction:
    """Raises `Reverted` at once if the call would. With a `search`, the call is urgent."""

    _node: Node
    _wallet: Wallet
    call: Call
    _report: Report
    _search: EntrySearch | None = None
    replaces: InitVar[Transaction | None] = None
    likely_cost: int = 0
    """In wei, as of the last offer."""

    def __post_init__(self, replaces: Transaction | None) -> None:
        node, self._address = self._node, self._wallet.address
        self._urgent = self._search is not None
        self._patience = self._search.patience if self._search else usual_patience(node)
        self._nonces = nonces.of_account(node.chain_id, self._address)
        self._sent = InFlight(node, self._address, self.call, self._report, self._patience)
        self._replaced: Signed | None = replaces._sent.current if replaces else None
        self._raises = self._refusals = 0
        self._push_at = 0.0
        self._gas: Gas | None = self._estimate()

    @property
    def can_land(self) -> bool:
        return bool(self._sent.versions)

    @property
    def may_be_mined(self) -> bool:
        """Whether a nonce of its was used at the last look, and it is not yet known by what."""
        return bool(self._sent.spent_since)

    @property
    def is_long_in_doubt(self) -> bool:
        return self.may_be_mined and time.monotonic() > self._sent.spent_since + self._patience

    @property
    def name(self) -> str:
        return self._sent.name

    def receipt(self) -> Receipt | None:
        """Its receipt, if it is in a block of the chain as that now is."""
        sent = self._sent
        current, first = sent.current, sent.first_unmined
        if current is None:
            return None
        found = sent.receipt()
        if sent.current is not current:  # its nonce went to something else
            self._push_at = 0.0
            self._gas = self._gas if sent.versions else None
        elif first != sent.first_unmined and 0 <= first < current.nonce:
            self._push_at = time.monotonic() + self._patience  # the queue before it moves
        return found

    def push(self) -> None:
        """Send it, send it again or raise its fee, whichever is due.

        It raises an error that is not a `NodeError` only when no version can land.
        """
        self._tend()
        if self.may_be_mined or time.monotonic() < self._push_at:
            return
        try:
            self._send_what_is_due()
        except (OutOfFunds, Refused) as error:
            self._refusals += 1
            may_pass = isinstance(error, Refused) and self._search and self._search.is_young
            if not may_pass and self._is_beyond_landing():
                raise
            self._report(Sending.TRYING_AGAIN(error=error))

    def _send_what_is_due(self) -> None:
        current = self._sent.current
        if current is None:
            self._send_first()
        elif current.accepted:
            self._hurry(current)
        elif self._submit(current) is not None:
            if self._urgent:  # which has forgotten that version
                self._send_what_is_due()
            else:
                self._offer(current.nonce)

    def _estimate(self) -> Gas:
        node, call, address = self._node, self.call, self._address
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
                raise self._out_of_funds(str(error)) from None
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
        node, address = self._node, self._address
        self._gas, self._raises = self._gas or self._estimate(), 0
        self._sent.begin()
        replaced, self._replaced = self._replaced, None
        if replaced and replaced.nonce >= node.nonce(address, "latest"):
            self._nonces.tend(replaced.nonce, self, 0)
            # Each replacement pays more than the last, and a rival can make the call keep changing.
            if replaced.fees.tip < self._market().most_tip:
                with suppress(OutOfFunds, Refused):  # then it queues behind instead
                    self._offer(replaced.nonce, replaced.fees)
            if self.can_land:
                return
        with self._nonces.choosing(self._patience / 2):
            try:
                self._offer(node.next_nonce(address), may_move=True)
            except OutOfFunds:
                # The pool's transactions hold the balance, and may be this call before a restart.
                first = node.nonce(address, "latest")
                if not self._urgent or first == node.next_nonce(address) or self._is_tended(first):
                    raise
                self._report(Sending.REPLACES_DEAR(call=self.name, nonce=first))
                self._offer(first)

    def _hurry(self, current: Signed) -> None:
        self._push_at = time.monotonic() + self._patience
        blocker = self._sent.first_unmined
        if not 0 <= blocker < current.nonce or self._is_tended(blocker):
            self._report(Sending.UNMINED(call=self.name))
            self._raises = max(self._raises, min(self._raises + 1, _MOST_RAISES))
            market = self._market()
            may_rise = self._raises < _MOST_RAISES and current.fees.tip < market.most_tip
            if may_rise or market.base_fee > current.fees.max_fee:
                self._offer(current.nonce, current.fees)
            else:
                self._submit(current)
            return
        waits = f"{self.name} waits behind nonce {blocker} of {self._address}"
        self._submit(current)
        if self._urgent:
            self._report(Sending.REPLACES_STUCK(waits=waits))
            self._offer(blocker)
        elif self._node.next_nonce(self._address) == blocker:
            self._report(Sending.FILLS_GAP(waits=waits))
            filler = Call(self._address, b"", Purpose.FILL_GAP())
            Transaction(self._node, self._wallet, filler, self._report)._offer(blocker)
        else:
            self._report(Sending.STUCK(waits=waits))

    def _offer(self, nonce: int, rival: Fees | None = None, may_move: bool = False) -> None:
        """Find fees that the balance and the node allow, or raise the last refusal."""
        gas, market = self._gas or self._estimate(), self._market()
        ceiling = self._node.block().gas_limit
        gas = gas._replace(padded=max(min(gas.padded, ceiling), gas.estimate))
        budget, figures = self._budget(gas, market)
        quote = Quote(gas, market, self._raises, budget, rival)
        if fees.choose(quote) is None:
            failure: VickreyError = self._out_of_funds(figures)
        else:
            refusal = self._follow_hints(nonce, quote, may_move)
            if refusal is None or self._search_for_entry(nonce, quote):
                return
            failure = Refused(f"cannot {self.call.purpose}: {refusal}")
            if refusal.kind is Refusal.NO_FUNDS:
                failure = self._out_of_funds(str(refusal))
        if rival and (current := self._sent.current):
            self._submit(current)  # it cannot be bettered, and may have been dropped
        raise failure

    def _follow_hints(self, nonce: int, quote: Quote, may_move: bool) -> NodeRefused | None:
        """The quick way in, where the words of each refusal are known. Returns the last."""
        refusal = None
        for _ in range(_MOST_TRIES):
            if (chosen := fees.choose(quote._replace(raises=self._raises))) is None:
                break
            if (refusal := self._submit(self._sign(nonce, chosen))) is None:
                break
            kind, estimate = refusal.kind, quote.gas.estimate
            if kind in (Refusal.NO_FUNDS, Refusal.FEE_CAP) and quote.budget > quote.least_cost:
                quote = quote._replace(budget=max(chosen.cost * 7 // 8, quote.least_cost))
            elif kind is Refusal.TOO_MUCH_GAS and chosen.gas > estimate:
                is_capped = estimate < TRANSACTION_GAS_CAP < chosen.gas
                padded = TRANSACTION_GAS_CAP if is_capped else estimate
                quote = quote._replace(gas=Gas(estimate, padded))
            elif kind is Refusal.NONCE_IN_POOL and may_move:
                nonce = max(nonce + 1, self._node.next_nonce(self._address))
            elif self._raises < _MOST_RAISES_TO_ENTER and (
                kind is Refusal.UNDERPRICED or (kind is Refusal.NONCE_IN_POOL and self._urgent)
            ):
                self._raises += 1 + self._raises // 4
            else:
                break
        return refusal

    def _search_for_entry(self, nonce: int, quote: Quote) -> bool:
        """Whether an urgent call got in some other way, or may have."""
        if self._search is None:
            return False
        first = self._node.nonce(self._address, "latest")
        if nonce < first and self.can_land:
            return False  # a version may have been mined
        for at, chosen in self._search.offers(nonce, first, not self._is_tended(first), quote):
            if self._submit(self._sign(at, chosen), is_a_guess=True) is None:
                if at < nonce:
                    self._report(
                        Sending.REPLACES_ONLY(nonce=at, account=self._address, call=self.name)
                    )
                return True
        return False

    def _submit(self, version: Signed, is_a_guess: bool = False) -> NodeRefused | None:
        """Hand a version to the node. None if it was taken, or may have been."""
        versions = self._sent.versions
        known = next((each for each in versions if each.hash == version.hash), None)
        version = known or version
        if not known:
            # Noted first: a node can take a transaction and still answer with an error, or not.
            versions.append(version)
        self._push_at = time.monotonic() + self._patience / (1 if version.accepted else 15)
        try:
            self._send_raw(version)
        except NodeRefused as error:
            is_in_doubt = bool(known) or error.kind is Refusal.OTHER
            # A nonce that is used may be this very version's, so the blocks must decide.
            is_taken = error.kind in (Refusal.ALREADY_KNOWN, Refusal.NONCE_USED)
            if not (is_taken or (is_in_doubt and not is_a_guess and self._sent.is_held(version))):
                if not is_a_guess:
                    self._report(Sending.REFUSED(purpose=self.call.purpose, error=error))
                # If an urgent call lands after all, the contract refuses its twin.
                if not version.accepted and (self._urgent or not is_in_doubt):
                    versions.remove(version)
                return error
        except NodeError as error:
            self._report(Sending.IN_DOUBT(error=error, call=self.name))
            return None
        if self._search and not version.accepted:
            self._search.end()
        version.accepted, self._push_at = True, time.monotonic() + self._patience
        self._tend()
        return None

    def _send_raw(self, version: Signed) -> None:
        try:
            self._node.request("eth_sendRawTransaction", [version.raw])
        except (NodeAway, NodeTimedOut):
            raise
        except NodeUnreachable as error:
            # A gateway can pass a refusal on as an HTTP error, or as advice to try again.
            if self._urgent and not version.accepted and self._sent.is_held(version) is False:
                raise NodeRefused(str(error)) from None
            raise

    def _sign(self, nonce: int, chosen: Fees) -> Signed:
        return sign(self.call, self._wallet, self._node.chain_id, nonce, chosen)

    def _market(self) -> Market:
        base_fee = self._node.block().base_fee
        try:
            return Market(base_fee, self._node.gas_price())
        except NodeError:
            return Market(base_fee, base_fee + base_fee // 8)

    def _budget(self, gas: Gas, market: Market) -> tuple[int, str]:
        """The most that gas may cost, and the figures to give if that is too little."""
        try:
            balance = self._node.balance(self._address)
            data_fee = pricing.data_fee(self._node, len(self.call.data) + _ENVELOPE_BYTES)
        except NodeError:
            return 2**256, ""  # the node's refusal will say
        self.likely_cost = pricing.rounded(gas.estimate * market.gas_price + data_fee)
        besides = self.call.value + data_fee
        coin = self._node.coin
        needed = coin.format(self.call.value + self.likely_cost)
        return balance - besides, f"it has {coin.format(balance)}, and needs about {needed}"

    def _out_of_funds(self, figures: str) -> OutOfFunds:
        return OutOfFunds(self.call, self._address, self._node.coin, figures)

    def _tend(self) -> None:
        if self._urgent and (current := self._sent.current):
            self._nonces.tend(current.nonce, self, 2 * self._patience)

    def _is_tended(self, nonce: int) -> bool:
        return self._nonces.is_tended(nonce, besides=self)

    def _is_beyond_landing(self) -> bool:
        if any(version.accepted for version in self._sent.versions):
            return False
        if self._sent.versions and (
            self._refusals < _REFUSALS_TO_BELIEVE
            or any(self._node.has_transaction(version.hash) for version in self._sent.versions)
        ):
            return False
        self._sent.versions = []
        return True
