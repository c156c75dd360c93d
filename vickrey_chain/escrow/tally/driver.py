"""Plays tally for one seat: on the relay while that works, and on the chain when it does not."""

from collections.abc import Iterator
from itertools import pairwise

from vickrey_chain.chain.abi import Call
from vickrey_chain.errors import Cheated
from vickrey_chain.escrow.ledger.follower import Snapshot
from vickrey_chain.escrow.play.driver import (
    AWAIT_FINALITY,
    Driver,
    Move,
    Participant,
    Publication,
    Wait,
)
from vickrey_chain.escrow.tally.board import TallyView
from vickrey_chain.escrow.tally.evidence import Evidence
from vickrey_chain.escrow.tally.kinds import TallyNews, TallyRisk
from vickrey_chain.escrow.tally.protocol.checkpoint_store import CheckpointStore
from vickrey_chain.escrow.tally.protocol.envelope import Inbox
from vickrey_chain.escrow.tally.protocol.epoch import Epoch, Settlement
from vickrey_chain.escrow.tally.protocol.journalled_prover import JournalledProver, MustNotSend
from vickrey_chain.escrow.tally.protocol.preimages import MissingPreimage
from vickrey_chain.escrow.tally.protocol.prover import Prover
from vickrey_chain.escrow.tally.protocol.state import Checkpoint, Round
from vickrey_chain.escrow.tally.protocol.verifier import StepVerifier
from vickrey_chain.model.progress import Moment

_FIRST_KNOWN_EPOCH = "first-known-epoch"
_CHECKS_IN_ONE_GO = 16  # a relay can hold messages back, and then release them all at once


class TallyDriver(Driver):
    view: TallyView

    def __init__(self, participant: Participant, snapshot: Snapshot) -> None:
        self._participant = participant
        self._seat = participant.seat
        self._timeout = participant.auction.terms.timeout
        self._signer = participant.bid.signer if participant.is_agent else None
        self._store = CheckpointStore(participant.journal)
        prover = Prover(participant.bid, self._seat, participant.auction.terms.bits)
        self._journalled = JournalledProver(prover, participant.journal)
        self.view = TallyView(participant.auction, snapshot.members(), self._store.preimages)
        self.topic = self.view.topic
        self._inbox = Inbox(self.view.params)
        self._evidence = Evidence(participant, self.view.params, prover, self._store)
        self._epochs: dict[Checkpoint, Epoch] = {}
        self._current: Epoch | None = None
        self._chain_lets_it_send = False
        self._last_progress = (0, 0)  # the latest agreed step, and the chain's time by then
        self._blamed: set[int] = set()
        self._post: tuple[bytes, Call] | None = None
        self.view.catch_up(snapshot.events)
        self._first_known_epoch = self._find_first_known_epoch()

    def observe(self, snapshot: Snapshot) -> None:
        if not self.view.leads_to(snapshot.events):
            self.view = TallyView(self.view.auction, self.view.params.members, self.view.preimages)
        view = self.view
        view.catch_up(snapshot.events)
        held = view.held[-1]
        self._inbox.expect(held.attempt, view.held[0].epoch, held.epoch)
        self._epochs = {each: self._epochs.get(each) or self._new_epoch(each) for each in view.held}
        self._chain_lets_it_send = (
            snapshot.in_play
            and snapshot.roster_is_final
            and self._seat in held.active
            and snapshot.is_final(view.epoch_began)
            and held.epoch >= self._first_known_epoch
        )
        agreed = self._epochs[held].agreed.checkpoint.step
        if self._current is not self._epochs[held] or not snapshot.seats_are_final:
            # A client that starts late gives the relay a chance before it forces a step.
            self._last_progress = (agreed, snapshot.now - self._timeout // 2)
            self._current = self._epochs[held]
        # A whole step counts, not a round: a seat could send each message just in time.
        if agreed != self._last_progress[0] and not self._was_rewound:
            self._last_progress = (agreed, snapshot.now)

    def fetch(self, snapshot: Snapshot) -> None:
        began = self.view.epoch_began if self.view.deadline is None else None
        if event := began if snapshot.in_play else self.view.awarded:
            self._participant.auction.node.time_of(event)  # the node remembers it

    def receive(self, data: bytes) -> bool:
        try:
            return self._inbox.add(data) is not None or self._evidence.receive(data)
        except Cheated as cheated:
            self._blame(cheated)
            return False

    @property
    def can_advance(self) -> bool:
        return not self._current or not self._may_send or self._current.has_whole_round

    def advance(self) -> list[Publication]:
        if self._current is None:
            return []
        if self._first_known_epoch:
            # With no journal of them, the relay's history is the way back into earlier epochs.
            for earlier in list(self._epochs.values())[:-1]:
                earlier.advance(None, _CHECKS_IN_ONE_GO)
        before = self._current.step.start.step
        prover = self._journalled if self._may_send else None
        outgoing = self._current.advance(prover, _CHECKS_IN_ONE_GO)
        if self._participant.journal.trouble:
            outgoing = []  # `repeat` sends them once they are on disk
        step = self._current.step.start.step
        if step != before:
            self._participant.tell_digits(step - 1)
        pieces = self._evidence.advance(self.view)
        return [Publication(self.topic, data) for data in outgoing + pieces]

    @property
    def has_more(self) -> bool:
        played = list(self._epochs.values())[0 if self._first_known_epoch else -1 :]
        return any(epoch.has_more for epoch in played)

    def repeat(self) -> list[Publication]:
        again = self._current.repeat() if self._current and self._may_send else []
        return [Publication(self.topic, data) for data in again + self._evidence.repeat(self.view)]

    @property
    def milestone(self) -> object:
        return self._settlement, self._evidence.holds_every_piece

    def moves(self, snapshot: Snapshot) -> Iterator[Move]:
        if not snapshot.in_play:
            yield from self._evidence.moves(self.view, snapshot)
            return
        view = self.view
        later = self._current.agreed if self._current else None
        if later and not view.can_replace(later, snapshot.now):
            later = None
        # To post in a stale step would undo play. But the bond hangs on it, so it comes first once
        # a replacement has had half the timeout.
        if view.forced and (not later or snapshot.now >= (view.deadline or 0) - self._timeout // 2):
            yield from self._answer(view.forced, snapshot)
        if settlement := self._settlement:
            yield from self._settle(settlement)
        if later:
            # A client that started late has no time to wait for its turn.
            is_late = snapshot.now >= (view.deadline or 0) - 3 * self._timeout // 4
            yield Move(view.replace(later), 0 if is_late else self._turn(view.held[-1].epoch))
        if view.forced:
            return
        if self._current and snapshot.now >= self._stalled_at:
            force = view.force(self._current.agreed, self._seat, self._signer)
            yield Move(force, self._turn(view.held[-1].epoch))
        if not snapshot.is_final(view.epoch_began):
            yield AWAIT_FINALITY

    @property
    def relay_wait(self) -> Wait | None:
        if not self._current or not self._may_send or self._settlement:
            return None
        step = self._current.step
        return Wait(frozenset(step.waiting), step.slot.describe(), self._stalled_at)

    @property
    def evidence_wait(self) -> Wait | None:
        return self._evidence.wait

    @property
    def _may_send(self) -> bool:
        return self._chain_lets_it_send and not self._participant.journal.trouble

    @property
    def _settlement(self) -> Settlement | None:
        return next((e.settlement for e in self._epochs.values() if e.settlement), None)

    @property
    def _stalled_at(self) -> int:
        return max(self.view.forceable_from, self._last_progress[1] + self._timeout)

    @property
    def _was_rewound(self) -> bool:
        """Whether a stale checkpoint was forced in this attempt.

        Progress on the relay then counts for nothing, since it could be undone again and again.
        """
        return any(
            later.step <= self._epochs[held].agreed.checkpoint.step
            for held, later in pairwise(self.view.held)
        )

    def _settle(self, settlement: Settlement) -> Iterator[Move]:
        turn = 0 if settlement.win.seat == self._seat else 1 + self._turn(0)
        try:
            yield Move(self.view.settle(settlement), turn)
        except MissingPreimage:
            return  # Without every digit's B, P and D, the winner rounds must be forced.

    def _answer(self, step: StepVerifier, snapshot: Snapshot) -> Iterator[Move]:
        if self._seat not in step.waiting:
            return
        if self._must_hold_back(step, snapshot):
            yield AWAIT_FINALITY
            return
        context = step.context(self._seat)
        if self._post is None or self._post[0] != context:
            self._journalled.prover.restore(self._store.preimages, step.start)
            try:
                message = self._journalled.message(step)
                self._post = context, self.view.post(self._seat, message, self._signer)
            except MustNotSend as refusal:
                self._participant.tell(TallyRisk.NOT_POSTING(error=refusal))
                return
        # Asked again, since the disk may have refused this very message.
        yield AWAIT_FINALITY if self._must_hold_back(step, snapshot) else Move(self._post[1])

    def _must_hold_back(self, step: StepVerifier, snapshot: Snapshot) -> bool:
        return step.slot.round is Round.REVEAL and not self._may_reveal(step, snapshot)

    def _may_reveal(self, step: StepVerifier, snapshot: Snapshot) -> bool:
        """Nothing is shown before a reveal, so no other post waits for finality.

        Once the seats are final, the digit is fixed, and this journal prevents a second reveal for
        one blinder. An early reveal then risks the bond, which waiting too long would surely cost.
        """
        deadline = self.view.deadline or 0
        if snapshot.is_final(self.view.round_opened):
            return True
        is_noted = not self._participant.journal.trouble and self._journalled.has_sent_blinder(step)
        if snapshot.seats_are_final and is_noted:
            return snapshot.now >= deadline - self._timeout // 3
        trouble = self._participant.journal.trouble if snapshot.seats_are_final else None
        warning = TallyRisk.HOLDING_BACK(
            what=step.slot.describe(),
            awaited="the round before" if snapshot.seats_are_final else "the list of bidders",
            until=Moment(deadline),
            forfeit=self._participant.auction.describe_forfeit(),
            unless=f", unless this is put right: {trouble}" if trouble else "",
        )
        self._participant.tell(warning)
        return False

    def _turn(self, rotation: int) -> int:
        """The seat's place in a queue that moves up with each epoch, so that all share the gas."""
        active = self.view.held[-1].active
        return (active.index(self._seat) - rotation) % len(active)

    def _new_epoch(self, held: Checkpoint) -> Epoch:
        return Epoch(self.view.params, held, self._inbox, self._store, self._blame)

    def _find_first_known_epoch(self) -> int:
        """The seat sends on the relay only in epochs where it is sure of all that it has sent."""
        journal = self._participant.journal
        if self._participant.journal_is_whole:
            return 0
        noted = journal.get(_FIRST_KNOWN_EPOCH)
        if noted is None:
            noted = (self.view.held[-1].epoch + 1).to_bytes(4)
            journal.keep([(_FIRST_KNOWN_EPOCH, noted)])
            self._participant.tell(TallyNews.NO_JOURNAL())
        return int.from_bytes(noted)

    def _blame(self, cheated: Cheated) -> None:
        if cheated.seat not in self._blamed:
            self._blamed.add(cheated.seat)
            news = TallyNews.CHEATED(seat=cheated.seat, where=cheated.where, reason=cheated.reason)
            self._participant.tell(news)
