"""Sends one wallet's calls, and tells what became of each."""

import time
from contextlib import suppress
from math import inf

from vickrey_chain.chain.abi import Call
from vickrey_chain.chain.entry_search import EntrySearch
from vickrey_chain.chain.news import Sending
from vickrey_chain.chain.node import Node, Receipt
from vickrey_chain.chain.transaction import Refused, Transaction, usual_patience
from vickrey_chain.chain.transport import NodeError, Report
from vickrey_chain.chain.wallet import Wallet
from vickrey_chain.errors import BadInput, VickreyError
from vickrey_chain.inputs.times import format_moment
from vickrey_chain.model.progress import Repeats

_MOST_SEARCHES = 8  # more calls than a seat has due at once


class Failed(VickreyError):
    """A transaction was mined, and did nothing but cost its gas."""


class Sender:
    def __init__(self, node: Node, wallet: Wallet, report: Report | None = None) -> None:
        self.node = node
        self.wallet = wallet
        self.mined = 0
        """How many calls `send` has seen mined, failed ones too."""
        self._listener = report or node.report
        self._repeats = Repeats()
        self._pursued: Transaction | None = None
        self._given_up: list[Transaction] = []
        self._searches: dict[Call, EntrySearch] = {}

    def send(self, call: Call) -> Receipt:
        """Wait until the call is mined. No error is raised while it could still take effect."""
        transaction = Transaction(self.node, self.wallet, call, self._report)
        try:
            receipt = self._wait_for(transaction)
        except KeyboardInterrupt:
            if transaction.can_land:
                self._report(Sending.INTERRUPTED(call=transaction.name))
            raise
        self.mined += 1
        if not receipt.succeeded:
            with suppress(NodeError):
                self.node.estimate_gas(call, self.wallet.address)  # to learn the reason
            raise Failed(f"cannot {call.purpose}: {receipt.transaction} was mined but failed")
        return receipt

    @property
    def has_pending(self) -> bool:
        return bool(self._pursued or self._given_up)

    def pursue(self, call: Call, timeout: float = inf) -> None:
        """Take one step towards getting the call mined, in place of any other.

        For calls with a deadline that the contract accepts only once. The caller keeps at it for as
        long as the chain shows that the call is needed, and calls `tell_fates` in between.
        `timeout` is how many seconds the deadline allows in all.
        """
        if call.can_repeat:
            raise BadInput(f"cannot hurry to {call.purpose}: it could take effect twice")
        earlier = self._pursued
        # It may have been mined and failed, so a receipt that is late is not waited for.
        # But each try of a call that runs a stranger's code must be counted.
        if earlier and earlier.call == call and (call.most_gas or not earlier.is_long_in_doubt):
            try:
                earlier.push()
            except (BadInput, Refused):
                self._pursued = None
                raise
            self._pursued = earlier if earlier.can_land else None
            return
        search = self._search_for(call, timeout)
        transaction = Transaction(self.node, self.wallet, call, self._report, search, earlier)
        try:
            transaction.push()
        finally:
            if transaction.can_land:
                self._pursued = transaction
                self._given_up += [earlier] if earlier else []

    def tell_fates(self) -> list[tuple[Call, Receipt]]:
        """Report the pursued calls that have been mined or never will be, and return the mined."""
        mined = []
        for transaction in filter(None, (*self._given_up, self._pursued)):
            try:
                receipt = transaction.receipt()
            except NodeError as error:
                self._report(Sending.FATE_UNKNOWN(call=transaction.name, error=error))
                continue
            if receipt is None and transaction.can_land:
                continue
            if transaction is self._pursued:
                self._pursued = None
            else:
                self._given_up.remove(transaction)
            mined += [(transaction.call, receipt)] if receipt else []
            self._listener(_fate(transaction.call.purpose, receipt))
        return mined

    def tell_what_is_pending(self) -> None:
        for transaction in filter(None, (*self._given_up, self._pursued)):
            self._report(Sending.NEEDLESS(call=transaction.name))

    def _search_for(self, call: Call, timeout: float) -> EntrySearch:
        """It outlives each transaction that the node refuses."""
        patience = min(usual_patience(self.node), timeout / 8)
        search = self._searches.pop(call, None) or EntrySearch(patience)
        self._searches = dict([*self._searches.items(), (call, search)][-_MOST_SEARCHES:])
        return search

    def _wait_for(self, transaction: Transaction) -> Receipt:
        pause, has_been_sent = 0.005, False
        while True:
            try:
                transaction.push()
                if transaction.can_land and not has_been_sent:
                    has_been_sent, cost = True, self.node.coin.format(transaction.likely_cost)
                    self._listener(Sending.SENT(purpose=transaction.call.purpose, cost=cost))
                is_too_late = pause >= 1 and self._is_past(transaction.call.deadline)
                if receipt := transaction.receipt():
                    return receipt
            except NodeError as error:
                if not (has_been_sent or transaction.can_land):
                    raise
                self._report(Sending.STILL_WAITING(error=error, call=transaction.name))
                is_too_late = False
            if is_too_late and not transaction.may_be_mined:
                deadline = format_moment(transaction.call.deadline or 0)
                raise BadInput(
                    f"{transaction.name} was not mined by {deadline}, and can no longer take effect"
                )
            time.sleep(pause)
            pause = min(2 * pause, 1)

    def _is_past(self, deadline: int | None) -> bool:
        """Whether a final block is past it."""
        head = self.node.block()
        if deadline is None or head.timestamp < deadline:
            return False
        return self.node.final_block(head).timestamp >= deadline

    def _report(self, news: str) -> None:
        if self._repeats.is_due(news):
            self._listener(news)


def _fate(purpose: str, receipt: Receipt | None) -> str:
    if receipt is None:
        return Sending.DISPLACED(purpose=purpose)
    if receipt.succeeded:
        return Sending.MINED(purpose=purpose)
    return Sending.IN_VAIN(purpose=purpose, transaction=receipt.transaction)
