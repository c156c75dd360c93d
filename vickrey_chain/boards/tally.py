"""The tally board: forced steps, ejections, settlement and the record."""

from collections.abc import Mapping, Sequence
from typing import Any, Self

from vickrey_chain.boards import tally_abi as abi
from vickrey_chain.boards.view import BoardView, Inconsistent, require
from vickrey_chain.chain.abi import Call
from vickrey_chain.chain.escrow import EscrowedAuction
from vickrey_chain.chain.logs import Event
from vickrey_chain.chain.terms import seats_in
from vickrey_chain.seat.entry import Member
from vickrey_chain.tally import prover, relations
from vickrey_chain.tally.archive import Archive
from vickrey_chain.tally.epoch import Settlement
from vickrey_chain.tally.state import Certificate, Checkpoint, Round, Table, Venue
from vickrey_chain.tally.step import Step, Win

TIMEOUTS_UNTIL_ANYONE_FORCES = 10


class TallyView(BoardView):
    """Every post is checked again here, at the curve's full strength."""

    max_seats = 128
    sums_explained = (
        "B is the number of 1s, encrypted. P is the number of pairs of them, also encrypted. "
        "D is P, scrambled and then decrypted: it is all zeros just when the digit is 0."
    )
    needs_relay = False
    forfeits_bonds = True
    make_entry = staticmethod(prover.make_entry)
    entry_relation = staticmethod(relations.knows_key)

    def __init__(
        self, auction: EscrowedAuction, members: Sequence[Member], archive: Archive
    ) -> None:
        super().__init__(auction)
        self.table = Table(auction.place, self.terms.bits, tuple(members))
        self.archive = archive
        self.held = [Checkpoint.first(self.table, 0, 0, range(len(members)))]
        """The checkpoint that the contract held in each epoch of this attempt."""
        self.attempt_began: Event | None = None
        self.epoch_began: Event | None = None
        self.forced: Step | None = None
        self.round_opened: Event | None = None
        self.settled: Checkpoint | None = None
        self.records: dict[int, Event] = {}

    @classmethod
    def before_play(cls, auction: EscrowedAuction, members: Sequence[Member]) -> Self:
        return cls(auction, members, Archive())

    @staticmethod
    def most_gas(bits: int, seats: int) -> int:
        return (1_250_000 + 40_000 * seats) * (bits + 2)

    @staticmethod
    def most_bytes(bits: int, seats: int) -> int:
        return (9_500 + 360 * seats) * (bits + 2)

    @property
    def idle_since(self) -> int:
        began = self.epoch_began
        return self.auction.node.time_of(began) if began else self.terms.closes_at

    @property
    def forceable_from(self) -> int:
        return self.idle_since + self.terms.timeout

    @property
    def deadline(self) -> int | None:
        return self.round_opened.args["deadline"] if self.round_opened else None

    @property
    def awaited(self) -> set[int] | None:
        return self.forced.waiting if self.forced else None

    def describe(self) -> str:
        attempt = self.held[-1].attempt
        again = f", attempt {attempt + 1}" if attempt else ""
        return (
            f"forced on chain: {self.forced.slot.describe()}{again}"
            if self.forced
            else f"off chain{again}"
        )

    def apply(self, event: Event) -> None:
        args = event.args
        match event.name:
            case "StepForced":
                self._force(abi.read_checkpoint(args["checkpoint"], args["seats"]))
            case "RoundOpened":
                require(args["round"] == self._step().slot.round, "a round opened out of turn")
                self.round_opened = event
            case "Posted":
                self._post(args["seat"], args["post"])
            case "StepCompleted":
                self._complete(event)
            case "Ejected":
                self._eject(event)
            case "Settled":
                self.settled = abi.read_checkpoint(args["checkpoint"], args["seats"])
            case "RecordPublished":
                self.records[args["seat"]] = event

    def matches_storage(self, block: int) -> bool:
        play, forced = self._read("plays", block), self._read("lastForced", block)
        if (play["epoch"], seats_in(play["recorded"])) != (
            self.held[-1].epoch,
            frozenset(self.records),
        ):
            return False
        if (step := self.forced) is None:
            return not forced["round"]
        stored = forced["origin"], forced["round"], seats_in(forced["posted"])
        return stored == (step.origin, step.slot.round, frozenset(step.start.active) - step.waiting)

    def on_timeout(self) -> Call:
        return self._call("eject", purpose="eject the seats that missed the deadline")

    def rescue(self) -> tuple[int, Call] | None:
        if self.forced:
            return None
        allowed_from = self.idle_since + TIMEOUTS_UNTIL_ANYONE_FORCES * self.terms.timeout
        return allowed_from, self.force(Certificate(self.held[-1]))

    def force(self, start: Certificate) -> Call:
        return self._call(
            "force", abi.certificate(self.table, start), purpose="force the next step"
        )

    def post(self, seat: int, message: bytes) -> Call:
        step = self._step()
        hints = [hint.coordinates for hint in step.hints(seat, message)]
        arguments = abi.member(self.table.members[seat]), abi.post(step, seat, message), hints
        # Whichever post comes first fills empty storage, and whichever comes last closes the round.
        spare = 300_000 + 8_000 * len(self.table.members)
        return self._call(
            "post", *arguments, purpose=f"post {step.slot.describe()}", spare_gas=spare
        )

    def settle(self, settlement: Settlement) -> Call:
        last, win = settlement.last.checkpoint, settlement.win
        holdings = {seat: self.archive.holding(last.seats[seat].holding) for seat in win.lo}
        agreed = (
            abi.certificate(self.table, settlement.last),
            b"".join(self.archive.items(last.tallies)),
        )
        if not win.hi:
            opening = win.seat, abi.holding(holdings[win.seat]), win.lo[win.seat].randomness
            return self._call("settle", *agreed, *opening, purpose="settle")
        openings = [
            abi.tie_opening(
                *((holdings[s], win.lo[s], win.hi[s]) if s in win.hi else abi.NO_TIE_OPENING)
            )
            for s in range(len(last.seats))
        ]
        return self._call("settleTie", *agreed, openings, purpose="settle the tie")

    def record_of(self, seat: int) -> bytes:
        """The seat's messages up to the settled checkpoint. Raises `Forgotten` for a gap."""
        return b"".join(self.archive.items(self._last().seats[seat].transcript))

    def publish_record(self, seat: int, record: bytes) -> Call:
        arguments = list(self._last().seats), seat, record
        return self._call("publishRecord", *arguments, purpose=f"publish the record of seat {seat}")

    def _force(self, start: Checkpoint) -> None:
        held = self.held[-1]
        follows = (start.attempt, start.epoch, start.active) == (
            held.attempt,
            held.epoch,
            held.active,
        )
        require(
            follows and not self.forced, "a step was forced from a checkpoint that is not current"
        )
        self.forced = Step(self.table, self.archive, start, Venue.CHAIN)

    def _post(self, seat: int, post: Mapping[str, Any]) -> None:
        step, holding = self._step(), abi.words(post["holding"])
        is_open = self.round_opened and self.round_opened.args["round"] == step.slot.round
        require(bool(is_open) and seat in step.waiting, f"seat {seat} posted out of turn")
        self.archive.put(holding)
        if step.slot.round is Round.INPUT:
            self.archive.put(post["laterDigits"] + abi.words(post["digit"]))
        require(
            holding == bytes(abi.held_for_post(step, seat)), f"seat {seat} posted a false holding"
        )
        step.accept(seat, post["message"])
        if isinstance(step.result, Win):
            self.settled = step.start

    def _complete(self, event: Event) -> None:
        result, reported = self._step().result, abi.words(event.args["checkpoint"])
        if not isinstance(result, Checkpoint) or abi.words(abi.checkpoint(result)) != reported:
            raise Inconsistent("a forced step's result does not follow from its posts")
        self.held.append(result)
        self.forced, self.round_opened, self.epoch_began = None, None, event

    def _eject(self, event: Event) -> None:
        step = self._step()
        require(seats_in(event.args["seats"]) == step.waiting, "the wrong seats were ejected")
        start, remaining = step.start, set(step.start.active) - step.waiting
        self.held = [Checkpoint.first(self.table, start.attempt + 1, start.epoch + 1, remaining)]
        self.forced, self.round_opened = None, None
        self.attempt_began = self.epoch_began = event

    def _step(self) -> Step:
        if self.forced is None:
            raise Inconsistent("no step was being forced")
        return self.forced

    def _last(self) -> Checkpoint:
        if self.settled is None:
            raise Inconsistent("the bidders have not settled this auction")
        return self.settled
