"""The tally board: forced steps, ejections, settlement, and the evidence that follows it."""

from collections.abc import Iterable, Mapping, Sequence
from contextlib import suppress
from typing import Any, Self

from vickrey_chain.chain.abi import Call, address_bytes
from vickrey_chain.chain.logs import Event
from vickrey_chain.crypto.hashing import digest, tag
from vickrey_chain.crypto.signing import SigningKey
from vickrey_chain.errors import FailedCheck
from vickrey_chain.escrow.ledger.auction import EscrowedAuction
from vickrey_chain.escrow.ledger.follower import Snapshot
from vickrey_chain.escrow.ledger.terms import seats_in, winners_in
from vickrey_chain.escrow.ledger.versions import LATEST, Version
from vickrey_chain.escrow.play.board import BoardView, Inconsistent, Timetable, require
from vickrey_chain.escrow.seat.entry import Member
from vickrey_chain.escrow.tally import abi
from vickrey_chain.escrow.tally.kinds import TallyCall
from vickrey_chain.escrow.tally.protocol import prover, relations
from vickrey_chain.escrow.tally.protocol.epoch import Settlement
from vickrey_chain.escrow.tally.protocol.messages import Opening
from vickrey_chain.escrow.tally.protocol.preimages import PreimageStore
from vickrey_chain.escrow.tally.protocol.short_proof.envelope import PieceEnvelope
from vickrey_chain.escrow.tally.protocol.short_proof.piece import largest_piece
from vickrey_chain.escrow.tally.protocol.state import Certificate, Checkpoint, Round, Venue
from vickrey_chain.escrow.tally.protocol.verifier import StepVerifier, Win
from vickrey_chain.escrow.tally.record_parts import parts_of
from vickrey_chain.escrow.tally.signing import force_digest, post_digest
from vickrey_chain.escrow.tally.timetable import TallyTimetable

_PIECE_BYTES_A_CALL = 120_000  # nodes pass on no transaction above 128 kB
_BYTES_AROUND_A_PIECE = 448


class TallyView(TallyTimetable, BoardView):
    """Every post is checked again here, at the curve's full strength."""

    make_entry = staticmethod(prover.make_entry)
    entry_relation = staticmethod(relations.knows_key)

    def __init__(
        self, auction: EscrowedAuction, members: Sequence[Member], preimages: PreimageStore
    ) -> None:
        super().__init__(auction, members)
        self.preimages = preimages
        self.topic = digest(tag("tally-topic"), bytes(auction.place)).hex()
        """Where on the relay the seats play."""
        self.held = [Checkpoint.first(self.params, 0, 0, range(len(members)))]
        """The checkpoint that the contract held in each epoch of this attempt."""
        self.forced: StepVerifier | None = None
        self.settled: Checkpoint | None = None
        self.awarded: Event | None = None
        self.pieces: dict[int, Event] = {}
        self.records: dict[int, Event] = {}
        """By seat, the event that completed its record."""
        self._record_parts: dict[int, list[bytes]] = {}
        self._earliest_step = 0
        self._openings: list[Event] = []

    @classmethod
    def before_play(cls, auction: EscrowedAuction, members: Sequence[Member]) -> Self:
        return cls(auction, members, PreimageStore())

    @classmethod
    def timetable(cls, auction: EscrowedAuction, snapshot: Snapshot) -> Timetable:
        if not auction.version.shows_held_checkpoint:
            with suppress(FailedCheck):  # only a replay gives the checkpoint to force next
                return cls.of(auction, snapshot)
        timetable = TallyTimetable(auction, snapshot.members())
        for event in snapshot.events:
            timetable.apply(event)
        return timetable

    @staticmethod
    def explain_sums(units: int) -> str:
        product = "the number of pairs of them"
        if units > 1:
            product = f"a product that is 0 just when there are at most {units} of them"
        return (
            f"B is the number of 1s, encrypted. P is {product}, also encrypted. "
            "D is P, scrambled and then decrypted: it is all zeros just when the digit is 0."
        )

    @staticmethod
    def most_gas(bits: int, seats: int, version: Version = LATEST, units: int = 1) -> int:
        step = 1_250_000 + 40_000 * seats
        if version.forces_forward:
            # A step is begun once, by a force or a replacement. But the seat's own force can lose
            # the race to a stale one first, and its posts can be signed.
            step += 200_000 + 15_000 * seats
        later_pair_round = 380_000 + 3_500 * seats
        return step * (bits + 2) + later_pair_round * (units - 1) * bits

    @staticmethod
    def most_bytes(bits: int, seats: int, version: Version = LATEST, units: int = 1) -> int:
        step = 9_500 + 360 * seats
        if version.forces_forward:
            step += 1_000 + 360 * seats
        later_pair_round = 2_000
        return step * (bits + 2) + later_pair_round * (units - 1) * bits

    @staticmethod
    def dearest_call_gas(bits: int, seats: int) -> int:
        post_setup = 250_000 + 83_000 * bits + 6_000 * seats
        force_setup = 200_000 + 37_000 * seats
        return max(post_setup, force_setup)

    def apply(self, event: Event) -> None:
        args = event.args
        match event.name:
            case "StepForced":
                self._force(abi.read_checkpoint(args["checkpoint"], args["seats"]))
            case "RoundOpened":
                require(args["round"] == self._step().slot.round, "a round opened out of turn")
            case "StepDropped":
                self._drop(args["origin"], seats_in(args["posted"]))
            case "Posted":
                self._post(args["seat"], args["post"])
            case "StepCompleted":
                self._complete(event)
            case "Ejected":
                self._eject(event)
            case "Settled":
                self.settled = abi.read_checkpoint(args["checkpoint"], args["seats"])
            case name if name in abi.OPENING_EVENTS:
                self._openings.append(event)
            case "Awarded" | "UnitsAwarded":
                self.awarded = event
            case "PiecePublished":
                self.pieces[args["seat"]] = event
            case "RecordPublished":
                self.records[args["seat"]] = event
            case "RecordPartPublished":
                require(args["seat"] not in self.records, "a whole record has one more part")
                self._record_parts.setdefault(args["seat"], []).append(args["part"])
                if args["completes"]:
                    self.records[args["seat"]] = event
        super().apply(event)

    def matches_storage(self, block: int) -> bool:
        play, forced = self._read("plays", block), self._read("lastForced", block)
        if play["epoch"] != self.held[-1].epoch or seats_in(play["recorded"]) != set(self.records):
            return False
        can_have_pieces = self.settled and self.auction.version.takes_pieces
        if can_have_pieces and seats_in(self._read("piecesPublished", block)) != set(self.pieces):
            return False
        if (step := self.forced) is None:
            return not forced["round"]
        stored = forced["origin"], forced["round"], seats_in(forced["posted"])
        return stored == (step.origin, step.slot.round, frozenset(step.start.active) - step.waiting)

    def force(
        self, start: Certificate, seat: int | None = None, signer: SigningKey | None = None
    ) -> Call:
        """From the seat's bidder or, given the seat and its session key, from any sender."""
        certificate, purpose = abi.certificate(self.params, start), TallyCall.FORCE()
        if signer is None:
            return self._call("force", certificate, purpose=purpose)
        if seat is None:
            raise ValueError("a signed force names its seat")
        self._require_signed_moves()
        signed = force_digest(self.params.place, seat, start.checkpoint.digest(self.params))
        signature = abi.signature(signer.sign(signed))
        return self._call("forceSigned", certificate, seat, signature, purpose=purpose)

    def can_replace(self, later: Certificate, now: int) -> bool:
        """Whether the board would take this in place of the forced step, at the chain's `now`."""
        step, deadline, start = self.forced, self.deadline, later.checkpoint
        if step is None or deadline is None or not self.auction.version.forces_forward:
            return False
        return (
            step.slot.round.begins_step
            and now < deadline
            and (start.attempt, start.epoch) == (step.start.attempt, step.start.epoch)
            and step.start.step < start.step <= self.params.bits + 1
            and bool(later.signatures)
        )

    def replace(self, later: Certificate) -> Call:
        """From any sender."""
        version = self.auction.version
        version.require(version.forces_forward, "replacing a forced step")
        certificate = abi.certificate(self.params, later)
        return self._call("replace", certificate, purpose=TallyCall.REPLACE())

    def post(self, seat: int, message: bytes, signer: SigningKey | None = None) -> Call:
        """From the seat's bidder or, given its session key, from any sender."""
        step, name = self._step(), "post"
        hints = [hint.coordinates for hint in step.hints(seat, message)]
        arguments = [abi.member(self.params.members[seat]), abi.post(step, seat, message), hints]
        if signer is not None:
            self._require_signed_moves()
            signed = post_digest(self.params.place, seat, step.context(seat), message)
            name, arguments = "postSigned", [*arguments, abi.signature(signer.sign(signed))]
        # Whichever post comes first fills empty storage, and whichever comes last closes the round.
        spare = 300_000 + 8_000 * len(self.params.members) + 40_000 * (self.params.units - 1)
        purpose = TallyCall.POST(what=step.slot.describe())
        return self._call(name, *arguments, purpose=purpose, spare_gas=spare)

    def settle(self, settlement: Settlement) -> Call:
        last, win = settlement.last.checkpoint, settlement.win
        holdings = {seat: self.preimages.holding(last.seats[seat].holding) for seat in win.lo}
        tallies = b"".join(self.preimages.items(last.tallies))
        agreed = abi.certificate(self.params, settlement.last), tallies
        is_single, seats = self.params.units == 1, range(len(last.seats))
        if not win.hi:
            wins = [(s, abi.holding(holdings[s]), win.lo[s].randomness) for s in win.winners]
            if is_single:
                return self._call("settle", *agreed, *wins[0], purpose=TallyCall.SETTLE())
            return self._call("settleSeveral", *agreed, wins, purpose=TallyCall.SETTLE())
        name = "settleTie" if is_single else "settleDraw"
        encode = abi.tie_opening if is_single else abi.draw_opening
        openings = [
            encode(*((holdings[s], win.lo[s], win.hi[s]) if s in win.hi else abi.NO_TIE_OPENING))
            for s in seats
        ]
        return self._call(name, *agreed, openings, purpose=TallyCall.SETTLE_TIE())

    @property
    def openings(self) -> tuple[dict[int, Opening], dict[int, Opening]]:
        """Those of Lo and of Hi, by seat, that a settlement in one transaction came with."""
        return abi.read_openings(self._openings)

    def win(self) -> Win:
        """The settled result as the chain has it. Nothing here has checked a settlement's."""
        if self.forced and isinstance(self.forced.result, Win):
            return self.forced.result
        if self.awarded is None:
            raise Inconsistent("the escrow announced no winner")
        named = set(map(address_bytes, winners_in(self.awarded.args)))
        seats = [seat for seat, each in enumerate(self.params.members) if each.bidder in named]
        require(bool(seats), "the escrow's winner has no seat")
        return Win.of(seats, *self.openings)

    def piece_publications(self, envelopes: Iterable[PieceEnvelope]) -> list[Call]:
        """The calls that put these pieces on chain, as few as fit. From any sender."""
        members = self.params.members
        signed = [
            (each.seat, abi.member(members[each.seat]), abi.signature(each.signature), each.piece)
            for each in envelopes
        ]
        most = _PIECE_BYTES_A_CALL // (largest_piece(self.params) + _BYTES_AROUND_A_PIECE)
        hashes, purpose = [member.hash for member in members], TallyCall.PUBLISH_PIECES()
        return [
            self._call("publishPieces", hashes, signed[start : start + most], purpose=purpose)
            for start in range(0, len(signed), most)
        ]

    def record_of(self, seat: int) -> bytes:
        """The seat's messages up to the settled checkpoint. Raises `MissingPreimage` for a gap."""
        return b"".join(self.preimages.items(self._last().seats[seat].transcript))

    def published_record(self, seat: int) -> bytes | None:
        """As the chain has it, if it has all of it."""
        if (event := self.records.get(seat)) is None:
            return None
        is_whole = event.name == "RecordPublished"
        return event.args["record"] if is_whole else b"".join(self._record_parts[seat][::-1])

    def publish_record(self, seat: int, record: bytes) -> Call:
        """The next call that it takes. Only several units can need more than one."""
        calls = self.record_publications(seat, record)
        require(bool(calls), f"the record of seat {seat} has too many parts on chain")
        return calls[0]

    def record_publications(self, seat: int, record: bytes) -> list[Call]:
        """The calls that put on chain what is not yet there of a seat's record, in order."""
        seats, purpose = list(self._last().seats), TallyCall.PUBLISH_RECORD(seat=seat)
        parts = parts_of(record) if self.params.units > 1 else []
        if len(parts) <= 1:
            return [self._call("publishRecord", seats, seat, record, purpose=purpose)]
        calls = []
        for number, part in enumerate(parts, 1):
            purpose = TallyCall.PUBLISH_PART(seat=seat, part=number)
            calls.append(self._call("publishRecordPart", seats, seat, *part, purpose=purpose))
        return calls[len(self._record_parts.get(seat, ())) :]

    def _force(self, start: Checkpoint) -> None:
        held = self.held[-1]
        same_epoch = (start.attempt, start.epoch) == (held.attempt, held.epoch)
        follows = same_epoch and start.active == held.active and not self.forced
        require(follows, "a step was forced from a checkpoint that is not current")
        if self.auction.version.forces_forward:
            is_ahead = self._earliest_step <= start.step <= self.params.bits + 1
            require(is_ahead, "a step was forced out of order")
        self.forced = StepVerifier(self.params, self.preimages, start, Venue.CHAIN)

    def _drop(self, origin: bytes, posted: frozenset[int]) -> None:
        step = self._step()
        require(step.slot.round.begins_step, "a step was replaced after its first round")
        is_same = (origin, posted) == (step.origin, frozenset(step.start.active) - step.waiting)
        require(is_same, "the step that was replaced is not the one that was forced")
        self.forced, self._earliest_step = None, step.start.step + 1

    def _post(self, seat: int, post: Mapping[str, Any]) -> None:
        step, holding = self._step(), abi.words(post["holding"])
        is_open = self.round_opened and self.round_opened.args["round"] == step.slot.round
        require(bool(is_open) and seat in step.waiting, f"seat {seat} posted out of turn")
        self.preimages.put(holding)
        if step.slot.round is Round.INPUT:
            self.preimages.put(post["laterDigits"] + abi.words(post["digit"]))
        is_held = holding == bytes(abi.held_for_post(step, seat))
        require(is_held, f"seat {seat} posted a false holding")
        step.accept(seat, post["message"])
        if isinstance(step.result, Win):
            self.settled = step.start

    def _complete(self, event: Event) -> None:
        result, reported = self._step().result, abi.words(event.args["checkpoint"])
        if not isinstance(result, Checkpoint) or abi.words(abi.checkpoint(result)) != reported:
            raise Inconsistent("a forced step's result does not follow from its posts")
        self.held.append(result)
        self.forced, self._earliest_step = None, result.step

    def _eject(self, event: Event) -> None:
        step = self._step()
        require(seats_in(event.args["seats"]) == step.waiting, "the wrong seats were ejected")
        start, remaining = step.start, set(step.start.active) - step.waiting
        self.held = [Checkpoint.first(self.params, start.attempt + 1, start.epoch + 1, remaining)]
        self.forced, self._earliest_step = None, 0

    def _held_certificate(self) -> abi.Struct:
        return abi.certificate(self.params, Certificate(self.held[-1]))

    def _require_signed_moves(self) -> None:
        version = self.auction.version
        version.require(version.takes_signed_moves, "agents")

    def _step(self) -> StepVerifier:
        if self.forced is None:
            raise Inconsistent("no step was being forced")
        return self.forced

    def _last(self) -> Checkpoint:
        if self.settled is None:
            raise Inconsistent("the bidders have not settled this auction")
        return self.settled
