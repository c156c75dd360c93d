"""Real clients that misbehave in one way. Each leaves a mark when it has."""

import os
import signal
import time
from dataclasses import dataclass
from pathlib import Path

from tests.support.cheats import CHEATS, WINNER_STEP
from vickrey_chain.devnet import clock
from vickrey_chain.errors import Malformed
from vickrey_chain.escrow.play.driver import Move, Publication
from vickrey_chain.escrow.tally.driver import TallyDriver
from vickrey_chain.escrow.tally.kinds import TallyCall
from vickrey_chain.escrow.tally.protocol.envelope import VERSION, Envelope
from vickrey_chain.escrow.tally.protocol.short_proof.envelope import PieceEnvelope
from vickrey_chain.escrow.tally.protocol.state import Certificate, Round, Venue


def die():
    os.kill(os.getpid(), signal.SIGKILL)


def without(moves, *kinds):
    return (move for move in moves if not (move.call and move.call.kind in kinds))


def without_settling(moves):
    return without(moves, TallyCall.SETTLE, TallyCall.SETTLE_TIE)


class RogueDriver(TallyDriver):
    def __init__(self, rogue, mark, *arguments):
        super().__init__(*arguments)
        self.rogue, self.mark = rogue, mark
        self.prover, self.key = self._journalled.prover, self._participant.bid.signer
        self.doomed = False
        rogue.install(self)

    def observe(self, snapshot):
        self.now = snapshot.now
        super().observe(snapshot)

    def advance(self):
        late = [each.signed(self.view.params, self.key) for each in self.rogue.release(self)]
        return self._rewritten(super().advance()) + [
            Publication(self.topic, bytes(e)) for e in late
        ]

    def repeat(self):
        return self._rewritten(super().repeat())

    def moves(self, snapshot):
        return self.rogue.moves(self, snapshot, super().moves(snapshot))

    def _rewritten(self, publications):
        params, sent = self.view.params, []
        for publication in publications:
            if publication.data[0] != VERSION:
                piece = self.rogue.piece(self, PieceEnvelope.decode(params, publication.data))
                sent += [piece.signed(params, self.key)] if piece else []
                continue
            envelope = Envelope.decode(params, publication.data)
            if envelope.seat == self.prover.seat:
                sent += [each.signed(params, self.key) for each in self.rogue.send(self, envelope)]
        return [Publication(self.topic, bytes(envelope)) for envelope in sent]


class Rogue:
    def install(self, driver):
        pass

    def send(self, driver, envelope):
        return [envelope]

    def piece(self, driver, envelope):
        return None if driver.doomed else envelope

    def release(self, driver):
        """What it held back, and now sends."""
        return []

    def moves(self, driver, snapshot, honest):
        return honest

    def cannot_post(self, step, has_misbehaved):
        return False


@dataclass
class Cheater(Rogue):
    """Sends its forgery on the relay, and tries it on chain too."""

    name: str

    @property
    def cheat(self):
        return next(cheat for cheat in CHEATS if cheat.name == self.name)

    def install(self, driver):
        self.forged, honest = {}, driver.prover.message
        forger = type(driver.prover)(driver.prover.bid, driver.prover.seat, driver.view.params.bits)

        def message(step):
            made = honest(step)
            if self.cheat.is_due(step):
                driver.mark()
                self.forged[made] = self.cheat.forge(forger, step)
                if step.slot.venue is Venue.CHAIN:
                    self._hint_anyway(step)
                    return self.forged[made]
            return made

        driver.prover.message = message

    def send(self, driver, envelope):
        return [envelope._replace(message=self.forged.get(envelope.message, envelope.message))]

    def moves(self, driver, snapshot, honest):
        return without_settling(honest)

    def cannot_post(self, step, has_misbehaved):
        # With other bids a forgery can happen to hold, and leave it unable to prove a later round.
        return step.slot[3:] >= (self.cheat.step, self.cheat.round) and has_misbehaved

    def _hint_anyway(self, step):
        hints = step.hints

        def best_hints(seat, message):
            try:
                return hints(seat, message)
            except Malformed:
                return []

        step.hints = best_hints


@dataclass
class Quitter(Rogue):
    """From one round on, sends `last_words` in place of its message, and then nothing anywhere."""

    step: int
    round: Round
    last_words: str = "none"
    attempt: int = 0

    def send(self, driver, envelope):
        if driver.doomed:
            return []
        if not self._has_come(envelope.slot):
            return [envelope]
        driver.doomed = True
        driver.mark()
        if self.last_words == "no checkpoint signature":
            return [envelope._replace(checkpoint_signature=bytes(64))]
        if self.last_words == "two messages":
            return [envelope, envelope._replace(message=envelope.message[::-1])]
        return []

    def moves(self, driver, snapshot, honest):
        if driver.view.forced and self._has_come(driver.view.forced.slot):
            driver.doomed = True
            driver.mark()
        return iter(()) if driver.doomed else honest

    def cannot_post(self, step, has_misbehaved):
        return has_misbehaved

    def _has_come(self, slot):
        return (slot.attempt, slot.step, slot.round) >= (self.attempt, self.step, self.round)


@dataclass
class Spoiler(Rogue):
    """Plays honestly, and publishes no true piece.

    Its own is "withheld", spoiled "on the relay" or "on chain", or sent whole but "unpublished".
    """

    how: str

    def piece(self, driver, envelope):
        driver.mark()
        return {"on the relay": self._spoiled(envelope), "unpublished": envelope}.get(self.how)

    def moves(self, driver, snapshot, honest):
        view = driver.view
        if view.settled is None:
            return honest
        own = driver._evidence._own
        if self.how == "on chain" and own and own.seat not in view.pieces:
            spoiled = self._spoiled(own).signed(view.params, driver.key)
            return iter([Move(*view.piece_publications([spoiled]))])
        return without(honest, TallyCall.PUBLISH_PIECES)

    @staticmethod
    def _spoiled(envelope):
        return envelope._replace(piece=envelope.piece[:-1] + bytes([envelope.piece[-1] ^ 1]))


@dataclass
class Rewinder(Rogue):
    """Sees the whole result, and then forces a checkpoint from early on. It answers on chain."""

    withholds: bool

    def install(self, driver):
        self.stale, self.has_seen_all = None, False

    def send(self, driver, envelope):
        if envelope.slot.epoch == 0 and envelope.slot[3:] == (2, Round.PAIR):
            self.stale = driver._current.agreed
        if envelope.slot.epoch == 0 and envelope.slot[3:] == (WINNER_STEP, Round.OPEN_HI):
            self.has_seen_all = True
            return [] if self.withholds else [envelope]
        return [envelope]

    def moves(self, driver, snapshot, honest):
        view = driver.view
        if view.held[-1].epoch == 0 and view.forced is None and snapshot.in_play:
            if self.has_seen_all:
                driver.mark()
                yield Move(view.force(self.stale))
            return
        yield from without_settling(honest)


@dataclass
class Dragger(Rogue):
    """Sends each message late, withholds its last signature, forces the held checkpoint, repeats.

    It moves the chain's clock itself, by `delay` timeouts for each message. A real clock would
    leave its rival time to act, so after each jump it waits until the rival has nothing left to do.
    """

    delay: float
    rival_rests_at: Path

    def install(self, driver):
        self.sent, self.withheld_in = set(), None

    def send(self, driver, envelope):
        view = driver.view
        if envelope.slot.step > view.params.bits:
            self.withheld_in = envelope.slot.epoch
            return []
        if envelope.slot not in self.sent and self._is_on_relay(view, envelope.slot.epoch):
            self.sent.add(envelope.slot)
            clock.skip(view.auction.node, int(self.delay * view.terms.timeout))
            while self.rival_rests_at.read_text() != view.auction.node.block().hash:
                time.sleep(0.02)
        return [envelope]

    def moves(self, driver, snapshot, honest):
        view = driver.view
        if view.forced or not snapshot.in_play:
            return without_settling(honest)
        if self.withheld_in != view.held[-1].epoch:
            return iter(())
        clock.skip_to(view.auction.node, view.forceable_from)
        return iter([Move(view.force(Certificate(view.held[-1])))])

    def _is_on_relay(self, view, epoch):
        return (
            view._read("plays", None)["epoch"] == epoch
            and not (view._read("lastForced", None)["round"])
        )
