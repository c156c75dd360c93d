"""Follows tally on the relay with no key, and checks each message as a bidder does.

So a relay can hold the digits back, but cannot show one that the seats did not prove.
"""

import asyncio
from collections.abc import Callable, Iterable, Sequence
from contextlib import suppress

from vickrey_chain.errors import FailedCheck
from vickrey_chain.escrow.ledger.auction import EscrowedAuction
from vickrey_chain.escrow.ledger.follower import Snapshot
from vickrey_chain.escrow.play.digits import Digits, Spectator
from vickrey_chain.escrow.tally.board import TallyView
from vickrey_chain.escrow.tally.protocol.checkpoint_store import CheckpointStore
from vickrey_chain.escrow.tally.protocol.envelope import Inbox
from vickrey_chain.escrow.tally.protocol.epoch import Epoch
from vickrey_chain.escrow.tally.protocol.state import Checkpoint
from vickrey_chain.relay.access import RelayAccess
from vickrey_chain.relay.client import Relay

_CHECKS_IN_ONE_GO = 8
_PAUSE_SECONDS = 0.05


class _NoJournal:
    """A spectator sends nothing, so it has nothing to remember across a crash."""

    def get(self, key: str) -> bytes | None:
        return None

    def values(self, prefix: str) -> Iterable[bytes]:
        return ()

    def keep(self, items: Sequence[tuple[str, bytes]]) -> None:
        return None


class TallySpectator(Spectator):
    def __init__(self, auction: EscrowedAuction, snapshot: Snapshot) -> None:
        self._store = CheckpointStore(_NoJournal())
        self._view = TallyView(auction, snapshot.members(), self._store.preimages)
        self._inbox = Inbox(self._view.params)
        self._epochs: dict[Checkpoint, Epoch] = {}

    async def follow(self, access: RelayAccess, latest: Callable[[], Snapshot | None]) -> None:
        while (snapshot := latest()) and self._observe(snapshot):
            held = self._view.held[-1]
            # The inbox drops what comes before its epoch is known, so each epoch reads the history.
            async with Relay(access, self._view.topic, self._receive) as relay:
                while (snapshot := latest()) and self._observe(snapshot):
                    if self._view.held[-1] != held:
                        break
                    self.is_connected = relay.connected
                    await asyncio.sleep(0 if self._advance() else _PAUSE_SECONDS)

    def _observe(self, snapshot: Snapshot) -> bool:
        view = self._view
        if not view.leads_to(snapshot.events):
            return False
        try:
            view.catch_up(snapshot.events)
        except FailedCheck:
            return False
        self._inbox.expect(view.held[-1].attempt, view.held[0].epoch, view.held[-1].epoch)
        self._epochs = {held: self._epochs.get(held) or self._epoch(held) for held in view.held}
        return True

    def _epoch(self, held: Checkpoint) -> Epoch:
        return Epoch(self._view.params, held, self._inbox, self._store, lambda cheated: None)

    def _receive(self, data: bytes) -> None:
        with suppress(FailedCheck):
            self._inbox.add(data)

    def _advance(self) -> bool:
        """True if there is more to check. A later epoch builds on the messages of earlier ones."""
        for epoch in self._epochs.values():
            with suppress(FailedCheck):
                epoch.advance(None, _CHECKS_IN_ONE_GO)
        starts = [epoch.step.start for epoch in self._epochs.values()]
        bits = self._view.params.bits
        self.digits = max(Digits.before_step(s.attempt, s.step, s.price, bits) for s in starts)
        return any(epoch.has_more for epoch in self._epochs.values())
