"""What a tally seat publishes after settlement, so that the chain suffices for an audit.

That is the short proof, if the terms ask for it and every seat gives its piece. Otherwise each seat
publishes its own record, and one more if some seat does not.
"""

from collections.abc import Hashable, Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass

from vickrey_chain.chain.abi import Call
from vickrey_chain.errors import FailedCheck
from vickrey_chain.escrow.ledger.follower import Snapshot
from vickrey_chain.escrow.play.driver import AWAIT_FINALITY, WAIT, Move, Participant, Wait
from vickrey_chain.escrow.tally.board import TallyView
from vickrey_chain.escrow.tally.kinds import TallyNews
from vickrey_chain.escrow.tally.protocol.checkpoint_store import CheckpointStore
from vickrey_chain.escrow.tally.protocol.preimages import MissingPreimage
from vickrey_chain.escrow.tally.protocol.prover import Prover
from vickrey_chain.escrow.tally.protocol.short_proof import prover, verifier
from vickrey_chain.escrow.tally.protocol.short_proof.claim import Claim
from vickrey_chain.escrow.tally.protocol.short_proof.envelope import Collector, PieceEnvelope
from vickrey_chain.escrow.tally.protocol.state import AuctionParams, Checkpoint
from vickrey_chain.escrow.tally.protocol.verifier import Win
from vickrey_chain.model.advice import Advice

TIMEOUTS_UNTIL_RECORDS = 2
_AFTER_EVERY_SEAT = 128  # a turn that gives the relay, and all who hold a whole set, time first


@dataclass(eq=False, repr=False)
class Evidence:
    _participant: Participant
    _params: AuctionParams
    _secrets: Prover
    _store: CheckpointStore
    wait: Wait | None = None

    def __post_init__(self) -> None:
        self._seat, self._tell = self._participant.seat, self._participant.tell
        self._is_wanted = self._participant.auction.extras.short_proof
        self._collector = Collector(self._params)
        self._settled: Checkpoint | None = None
        self._own: PieceEnvelope | None = None
        self._has_sent_own = False
        self._last_try: tuple[Win, int] | None = None  # with the number of preimages by then
        self._last_check: tuple[Claim, Mapping[int, bytes], frozenset[int]] | None = None
        self._offered: dict[Hashable, int] = {}  # by aim, whose record a call would publish
        self._last_call: tuple[list[PieceEnvelope], Call] | None = None

    @property
    def holds_every_piece(self) -> bool:
        settled = self._settled
        return bool(settled and len(self._collector.envelopes(settled)) == len(settled.active))

    def receive(self, data: bytes) -> bool:
        return self._is_wanted and self._collector.add(data) is not None

    def advance(self, view: TallyView) -> list[bytes]:
        """What to send over the relay: the seat's piece, once."""
        self._observe(view)
        if self._own is None or self._has_sent_own:
            return []
        self._has_sent_own = True
        return [bytes(self._own)]

    def repeat(self, view: TallyView) -> list[bytes]:
        return [bytes(self._own)] if self._own and self._seat not in view.pieces else []

    def moves(self, view: TallyView, snapshot: Snapshot) -> Iterator[Move]:
        self.wait = None
        if (settled := view.settled) is None or self._seat not in settled.active:
            return
        self._store.save()
        if view.terms.hashes_only or len(view.records) == len(settled.active):
            return
        if not self._is_wanted:
            yield from self._publish_own_record(view)
        elif view.awarded:
            self._observe(view)
            timeouts = TIMEOUTS_UNTIL_RECORDS * view.terms.timeout
            until = view.auction.node.time_of(view.awarded) + timeouts
            yield from self._prove_or_fall_back(view, settled, snapshot, until)

    def _observe(self, view: TallyView) -> None:
        settled = view.settled if self._is_wanted and view.awarded else None
        if settled != self._settled:
            self._settled, self._own, self._has_sent_own = settled, None, False
            self._last_try = None
        if settled and self._own is None and self._seat in settled.active:
            self._collector.expect(settled)
            self._own = self._own_piece(view, settled)
            if self._own:
                self._collector.add(bytes(self._own))

    def _own_piece(self, view: TallyView, settled: Checkpoint) -> PieceEnvelope | None:
        params, journal = self._params, self._participant.journal
        key = f"piece/{settled.digest(params).hex()}"
        if kept := journal.get(key):
            return PieceEnvelope.decode(params, kept)
        try:
            win, preimages = view.win(), self._store.preimages
            if self._last_try == (win, preimages.count):
                return None  # it would fail again
            self._last_try = win, preimages.count
            piece = prover.make(self._secrets, params, preimages, settled, win)
        except MissingPreimage:
            return None  # the relay's history may still bring what is missing
        except FailedCheck as error:
            self._tell(TallyNews.NO_PIECE(error=error))
            return None
        signer = self._participant.bid.signer
        envelope = PieceEnvelope(self._seat, settled.seats_hash, piece).signed(params, signer)
        journal.keep([(key, bytes(envelope))])
        return envelope

    def _prove_or_fall_back(
        self, view: TallyView, settled: Checkpoint, snapshot: Snapshot, until: int
    ) -> Iterator[Move]:
        held = self._collector.envelopes(settled)
        new = [envelope for seat, envelope in held.items() if seat not in view.pieces]
        pieces = {each.seat: each.piece for each in new}
        pieces |= {seat: event.args["piece"] for seat, event in view.pieces.items()}
        missing = frozenset(settled.active) - pieces.keys()
        faulty = frozenset() if missing else self._faulty_seats(view, settled, pieces)
        if not (missing or new or faulty):
            # A reorganisation could let a seat put a spoiled piece in place of its true one.
            if not all(map(snapshot.is_final, view.pieces.values())):
                yield AWAIT_FINALITY
        # The board takes one piece a seat, so a spoiled one there can never be mended.
        elif snapshot.now >= until or faulty & view.pieces.keys():
            yield from self._publish_own_record(view)
            yield from self._publish_a_missing_record(view, settled)
        else:
            self.wait = Wait(missing, "the short proof", until)
            if not (missing or faulty):
                place = settled.active.index(self._seat)
                turn = 0 if self._seat == view.win().seat else 1 + place
                yield Move(self._call_to_publish(view, new), turn)
            elif self._own and self._own in new and (len(held) == 1 or view.pieces):
                # The relay seems to have failed some seat, and a piece costs less than a record.
                yield Move(self._call_to_publish(view, [self._own]), _AFTER_EVERY_SEAT)
            yield WAIT

    def _call_to_publish(self, view: TallyView, envelopes: list[PieceEnvelope]) -> Call:
        if self._last_call is None or self._last_call[0] != envelopes:
            self._last_call = envelopes, view.piece_publications(envelopes)[0]
        return self._last_call[1]

    def _faulty_seats(
        self, view: TallyView, settled: Checkpoint, pieces: Mapping[int, bytes]
    ) -> frozenset[int]:
        """Empty if the whole set holds, and every seat if it fails and shows no culprit."""
        try:
            claim = Claim.of(self._params, settled.active, settled, view.win())
        except FailedCheck:
            return frozenset(pieces)
        if self._last_check is None or self._last_check[:2] != (claim, pieces):
            try:
                verifier.verify(claim, pieces, self._store.preimages)
                self._last_check = claim, pieces, frozenset()
            except verifier.Unproved as error:
                self._tell(TallyNews.UNPROVED(error=error))
                self._last_check = claim, pieces, frozenset(error.faults or pieces)
        return self._last_check[2]

    def _publish_own_record(self, view: TallyView) -> Iterator[Move]:
        if self._seat in view.records:
            return
        try:
            yield Move(view.publish_record(self._seat, view.record_of(self._seat)))
        except MissingPreimage:
            self._tell(TallyNews.RECORD_UNKNOWN(remedy=Advice.PUBLISH))

    def _publish_a_missing_record(self, view: TallyView, settled: Checkpoint) -> Iterator[Move]:
        """A seat that withheld its piece may be gone. Each other seat pays for one such at most."""
        if self._seat not in view.records:
            return
        missing = [seat for seat in settled.active if seat not in view.records]
        mined = self._participant.times_mined
        begun = {seat for aim, seat in self._offered.items() if mined[aim]}
        if not (choices := [seat for seat in missing if seat in begun or not begun]):
            self._tell(TallyNews.RECORDS_MISSING(remedy=Advice.PUBLISH))
            return
        rank, index = divmod(settled.active.index(self._seat), len(choices))
        with suppress(MissingPreimage):
            call = view.publish_record(choices[index], view.record_of(choices[index]))
            self._offered[call.aim] = choices[index]
            yield Move(call, _AFTER_EVERY_SEAT << rank.bit_length())
