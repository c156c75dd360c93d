"""Tells a running client's user what threatens the bond, while there is time to act."""

import time
from collections.abc import Callable
from contextlib import suppress

from vickrey_chain import descriptors
from vickrey_chain.chain.transport import NodeError
from vickrey_chain.errors import BadInput
from vickrey_chain.escrow.bidder import fee_cap
from vickrey_chain.escrow.bidder.placing import attempt_cost_among, reserve_disk
from vickrey_chain.escrow.ledger.auction import EscrowedAuction
from vickrey_chain.escrow.ledger.follower import Snapshot
from vickrey_chain.escrow.protocols import protocol_of
from vickrey_chain.inputs.times import format_duration
from vickrey_chain.model.progress import Progress
from vickrey_chain.relay import probe
from vickrey_chain.relay.access import RelayAccess
from vickrey_chain.storage.journal import Journal

_REPEAT_SECONDS = 600
_MACHINE_SECONDS = 2


class RiskMonitor:
    def __init__(
        self,
        auction: EscrowedAuction,
        payer: str,
        relay: RelayAccess,
        journal: Journal,
        report: Callable[[Progress], None],
    ) -> None:
        self.attempt_cost = 0
        """In wei, as of the last check."""
        self._relay = relay
        self._journal = journal
        self._probe_at = self._machine_at = 0.0
        self._auction = auction
        self._payer = payer
        self._report = report
        self._protocol = protocol_of(auction.terms)
        self._quiet_until: dict[str, float] = {}
        self._gas_checked = (0.0, -1)  # when, and after how many events

    def check(self, snapshot: Snapshot) -> None:
        self._check_machine(snapshot)
        self._check_finality(snapshot)
        age = snapshot.now - snapshot.head.timestamp
        if not self._auction.node.is_development and age > self._auction.terms.timeout / 4:
            self._warn(
                "stale",
                f"the node has shown no new block for {format_duration(age)}. If it has fallen "
                f"behind, this client cannot see a deadline come{self._at_stake}",
            )
        # A probe can take seconds, so it is left out once a deadline could be near.
        if snapshot.now < self._auction.terms.closes_at - 10 and time.monotonic() >= self._probe_at:
            self._probe_at = time.monotonic() + _REPEAT_SECONDS
            if descriptors.can_afford(descriptors.TO_PROBE) and (
                silent := probe.unreachable(self._relay)
            ):
                self._warn(
                    "relay", f"{silent} Without a relay, every step is forced, which costs gas"
                )
        # Each event can have cost gas. And its price moves, so it is also checked by the clock.
        checked_at, events = self._gas_checked
        if time.monotonic() > checked_at + (60 if events == len(snapshot.events) else 1):
            self._gas_checked = time.monotonic(), len(snapshot.events)
            with suppress(NodeError):
                self._check_gas(snapshot)
                if problem := fee_cap.problem(self._auction, snapshot.stored.seats):
                    self._warn("fee cap", problem)

    def note_outage(self, seconds: float, error: Exception) -> None:
        if seconds > self._auction.terms.timeout / 4:
            lasted = format_duration(int(seconds))
            self._warn(
                "outage", f"no look at the chain has worked for {lasted}{self._at_stake} ({error})"
            )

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
            self._warn("journal", f"{trouble}. Until that is put right, {cost}")
            return
        if self._quiet_until.pop("journal", None):
            self._report(Progress("the journal is being written again"))
        try:
            reserve_disk(self._auction, self._journal, snapshot.stored.seats)
        except BadInput as error:
            self._warn("disk", f"{error}. The journal has what is left of its reserve. Make room")

    def _check_finality(self, snapshot: Snapshot) -> None:
        terms, lag = self._auction.terms, snapshot.head.timestamp - snapshot.final.timestamp
        if self._auction.node.confirmations == 0 or 2 * lag < terms.timeout:
            return
        late = f"finality is {format_duration(lag)} behind"
        if not snapshot.final.timestamp:
            late = "the node has not said which block is final"
        cost = self._with_loss(self._protocol.with_late_finality(snapshot))
        self._warn(
            cost,
            f"{late}, and a round lasts {format_duration(terms.timeout)}. {cost}. To count a "
            "block as final once N more follow it, start again with --confirmations N",
        )

    def _check_gas(self, snapshot: Snapshot) -> None:
        auction, stored, coin = self._auction, snapshot.stored, self._auction.node.coin
        self.attempt_cost = needed = attempt_cost_among(auction, stored.seats)
        if (balance := auction.node.balance(self._payer)) < needed:
            self._warn(
                "gas",
                f"low on gas: {self._payer} has {coin.format(balance)}. One attempt can cost "
                f"{coin.format(needed)} at today's gas price, and a seat that cannot pay "
                f"{self._with_loss(self._protocol.lapse)}. Send it more",
            )

    def _warn(self, topic: str, text: str) -> None:
        if time.monotonic() >= self._quiet_until.get(topic, 0):
            self._quiet_until[topic] = time.monotonic() + _REPEAT_SECONDS
            self._report(Progress(text, is_warning=True))
