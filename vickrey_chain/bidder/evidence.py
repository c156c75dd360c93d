"""What a tally seat publishes after settlement, so that the chain suffices for an audit.

That is the short proof, if the terms ask for it and every seat gives its piece. Otherwise each seat
publishes its own record.
"""

from collections.abc import Iterator, Mapping

from vickrey_chain.bidder.driver import WAIT, Move, Participant, Progress, Wait
from vickrey_chain.boards.tally import TallyView
from vickrey_chain.chain.abi import Call
from vickrey_chain.errors import FailedCheck
from vickrey_chain.tally.checkpoint_store import CheckpointStore
from vickrey_chain.tally.preimages import MissingPreimage
from vickrey_chain.tally.prover import Prover
from vickrey_chain.tally.short_proof import prover, verifier
from vickrey_chain.tally.short_proof.claim import Claim
from vickrey_chain.tally.short_proof.envelope import Collector, PieceEnvelope
from vickrey_chain.tally.state import AuctionParams, Checkpoint

TIMEOUTS_UNTIL_RECORDS = 2
_AFTER_EVERY_SEAT = 128  # a turn that gives the relay, and all who hold a whole set, time first


class Evidence:
    def __init__(
        self,
        participant: Participant,
        params: AuctionParams,
        secrets: Prover,
        store: CheckpointStore,
    ) -> None:
        self.wait: Wait | None = None
        self._participant = participant
        self._seat = participant.seat
        self._params = params
        self._secrets = secrets
        self._store = store
        self._is_wanted = participant.auction.extras.short_proof
        self._collector = Collector(params)
        self._settled: Checkpoint | None = None
        self._own: PieceEnvelope | None = None
        self._has_sent_own = False
        self._last_check: tuple[Claim, Mapping[int, bytes], bool] | None = None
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

    def moves(self, view: TallyView, now: int) -> Iterator[Move]:
        self.wait = None
        if (settled := view.settled) is None or self._seat not in settled.active:
            return
        self._store.save()
        if view.terms.hashes_only or len(view.records) == len(settled.active):
            return
        if self._is_wanted and view.awarded:
            self._observe(view)
            timeouts = TIMEOUTS_UNTIL_RECORDS * view.terms.timeout
            until = view.auction.node.time_of(view.awarded) + timeouts
            published = {seat: event.args["piece"] for seat, event in view.pieces.items()}
            # The board takes one piece a seat, so a whole set that fails can never be mended.
            if len(published) == len(settled.active):
                if self._prove_result(view, settled, published):
                    return
            elif now < until:
                yield from self._publish_pieces(view, settled, published, until)
                return
        yield from self._publish_record(view)

    def _observe(self, view: TallyView) -> None:
        settled = view.settled if self._is_wanted and view.awarded else None
        if settled != self._settled:
            self._settled, self._own, self._has_sent_own = settled, None, False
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
            piece = prover.make(self._secrets, params, self._store.preimages, settled, view.win())
        except MissingPreimage:
            return None  # the relay's history may still bring what is missing
        except FailedCheck as error:
            self._tell(f"this seat gives no piece of the short proof: {error}")
            return None
        signer = self._participant.bid.signer
        envelope = PieceEnvelope(self._seat, settled.seats_hash, piece).signed(params, signer)
        journal.keep([(key, bytes(envelope))])
        return envelope

    def _publish_pieces(
        self, view: TallyView, settled: Checkpoint, published: Mapping[int, bytes], until: int
    ) -> Iterator[Move]:
        held = self._collector.envelopes(settled)
        new = [envelope for seat, envelope in held.items() if seat not in published]
        pieces = {each.seat: each.piece for each in new} | dict(published)
        missing = frozenset(settled.active) - pieces.keys()
        self.wait = Wait(missing, "the short proof", until)
        if not missing and self._prove_result(view, settled, pieces):
            place = settled.active.index(self._seat)
            turn = 0 if self._seat == view.win().seat else 1 + place
            yield Move(self._publication(view, new), turn)
        elif self._own and self._own in new and (len(held) == 1 or published):
            # The relay seems to have failed this seat or another. A piece costs less than a record.
            yield Move(self._publication(view, [self._own]), _AFTER_EVERY_SEAT)
        yield WAIT

    def _publication(self, view: TallyView, envelopes: list[PieceEnvelope]) -> Call:
        if self._last_call is None or self._last_call[0] != envelopes:
            self._last_call = envelopes, view.piece_publications(envelopes)[0]
        return self._last_call[1]

    def _prove_result(
        self, view: TallyView, settled: Checkpoint, pieces: Mapping[int, bytes]
    ) -> bool:
        try:
            claim = Claim.of(self._params, settled.active, settled, view.win())
        except FailedCheck:
            return False
        if self._last_check is None or self._last_check[:2] != (claim, pieces):
            try:
                verifier.verify(claim, pieces, self._store.preimages)
                self._last_check = claim, pieces, True
            except verifier.Unproved as error:
                self._tell(f"the short proof does not hold: {error}")
                self._last_check = claim, pieces, False
        return self._last_check[2]

    def _publish_record(self, view: TallyView) -> Iterator[Move]:
        if self._seat in view.records:
            return
        try:
            yield Move(view.publish_record(self._seat, view.record_of(self._seat)))
        except MissingPreimage:
            advice = "Another bidder can publish it, with `vickrey record --publish`"
            self._tell(f"this seat's record is not known here. {advice}")

    def _tell(self, text: str) -> None:
        self._participant.report(Progress(text))
