"""Tells a running client's user what threatens the bond, while there is time to act."""

import time
from contextlib import suppress
from dataclasses import dataclass

from vickrey_chain import descriptors
from vickrey_chain.chain.transport import NodeError, Report
from vickrey_chain.errors import BadInput
from vickrey_chain.escrow.bidder import fee_cap
from vickrey_chain.escrow.bidder.news import News, Risk
from vickrey_chain.escrow.bidder.placing import attempt_cost_among, reserve_disk
from vickrey_chain.escrow.ledger.auction import EscrowedAuction
from vickrey_chain.escrow.ledger.follower import Snapshot
from vickrey_chain.escrow.protocols import protocol_of
from vickrey_chain.inputs.times import format_duration
from vickrey_chain.messages import Message
from vickrey_chain.model.advice import Advice
from vickrey_chain.model.progress import Repeats, Seconds
from vickrey_chain.relay import probe
from vickrey_chain.relay.access import RelayAccess
from vickrey_chain.storage.journal import Journal

_PROBE_SECONDS = 600
_MACHINE_SECONDS = 2


@dataclass(eq=False, repr=False)
class RiskMonitor:
    _auction: EscrowedAuction
    _payer: str
    _relay: RelayAccess
    _journal: Journal
    _report: Report
    attempt_cost: int = 0
    """In wei, as of the last check."""

    def __post_init__(self) -> None:
        self._protocol, self._repeats = protocol_of(self._auction.terms), Repeats()
        self._probe_at = self._machine_at = 0.0
        self._gas_checked = (0.0, -1)  # when, and after how many events

    def check(self, snapshot: Snapshot) -> None:
        self._check_machine(snapshot)
        self._check_finality(snapshot)
        age = snapshot.now - snapshot.head.timestamp
        if not self._auction.node.is_development and age > self._auction.terms.timeout / 4:
            self._warn(Risk.STALE_NODE(age=Seconds(age), stake=self._at_stake))
        # A probe can take seconds, so it is left out once a deadline could be near.
        if snapshot.now < self._auction.terms.closes_at - 10 and time.monotonic() >= self._probe_at:
            self._probe_at = time.monotonic() + _PROBE_SECONDS
            can_probe = descriptors.can_afford(descriptors.TO_PROBE)
            if can_probe and (silent := probe.unreachable(self._relay)):
                self._warn(Risk.NO_RELAY(problem=silent))
        # Each event can have cost gas. And its price moves, so it is also checked by the clock.
        checked_at, events = self._gas_checked
        if time.monotonic() > checked_at + (60 if events == len(snapshot.events) else 1):
            self._gas_checked = time.monotonic(), len(snapshot.events)
            with suppress(NodeError):
                self._check_gas(snapshot)
                if problem := fee_cap.problem(self._auction, snapshot.stored.seats):
                    self._warn(problem)

    def note_outage(self, seconds: float, error: Exception) -> None:
        if seconds > self._auction.terms.timeout / 4:
            self._warn(Risk.OUTAGE(lasted=Seconds(seconds), stake=self._at_stake, error=error))

    @property
    def _at_stake(self) -> str:
        forfeit = self._protocol.forfeit(self._auction.terms, self._auction.extras)
        return self._with_loss(", and {loss} is at risk") if forfeit else ""

    def _with_loss(self, sentence: str) -> str:
        return sentence.format(loss=self._auction.describe_forfeit())

    def _check_machine(self, snapshot: Snapshot) -> None:
        if time.monotonic() < self._machine_at:
            return
        self._machine_at = time.monotonic() + _MACHINE_SECONDS
        descriptors.reserve()
        self._journal.mend()
        if trouble := self._journal.trouble:
            cost = self._with_loss(self._protocol.without_journal)
            self._warn(Risk.NO_JOURNAL(trouble=trouble, cost=cost))
            return
        if self._repeats.forget(Risk.NO_JOURNAL):
            self._report(News.JOURNAL_MENDED())
        try:
            reserve_disk(self._auction, self._journal, snapshot.stored.seats)
        except BadInput as error:
            self._warn(Risk.FULL_DISK(error=error))

    def _check_finality(self, snapshot: Snapshot) -> None:
        terms, lag = self._auction.terms, snapshot.head.timestamp - snapshot.final.timestamp
        if self._auction.node.confirmations == 0 or 2 * lag < terms.timeout:
            return
        late = f"finality is {format_duration(lag)} behind"
        if not snapshot.final.timestamp:
            late = "the node has not said which block is final"
        cost = self._with_loss(self._protocol.with_late_finality(snapshot))
        if self._repeats.is_due(cost):  # a new danger is told at once
            timeout, remedy = Seconds(terms.timeout), Advice.CONFIRMATIONS
            self._report(Risk.LATE_FINALITY(late=late, timeout=timeout, cost=cost, remedy=remedy))

    def _check_gas(self, snapshot: Snapshot) -> None:
        auction, stored, coin = self._auction, snapshot.stored, self._auction.node.coin
        self.attempt_cost = needed = attempt_cost_among(auction, stored.seats)
        if (balance := auction.node.balance(self._payer)) < needed:
            has, needs = coin.format(balance), coin.format(needed)
            lapse = self._with_loss(self._protocol.lapse)
            self._warn(Risk.LOW_GAS(payer=self._payer, balance=has, needed=needs, lapse=lapse))

    def _warn(self, warning: Message) -> None:
        if self._repeats.is_due(warning.kind):
            self._report(warning)
