"""The deadlines of tally, and the way out of an auction whose seats have stopped.

Seats that all collude can force checkpoints that no honest replay accepts. So nothing here looks
inside a checkpoint or a post: it takes the board's word for them.
"""

from collections.abc import Sequence
from contextlib import suppress
from typing import NamedTuple

from vickrey_chain.chain.abi import Call
from vickrey_chain.chain.logs import Event
from vickrey_chain.chain.reverts import Reverted
from vickrey_chain.errors import Malformed
from vickrey_chain.escrow.ledger.auction import EscrowedAuction
from vickrey_chain.escrow.ledger.terms import seats_in
from vickrey_chain.escrow.play.board import Timetable
from vickrey_chain.escrow.seat.entry import Member
from vickrey_chain.escrow.tally import abi
from vickrey_chain.escrow.tally.kinds import TallyCall
from vickrey_chain.escrow.tally.protocol.messages import Opening
from vickrey_chain.escrow.tally.protocol.state import (
    AuctionParams,
    Certificate,
    Checkpoint,
    Round,
    Slot,
    Venue,
)
from vickrey_chain.escrow.tally.protocol.verifier import Win

TIMEOUTS_UNTIL_ANYONE_FORCES = 10
_ROUNDS_OF_SETUP, _ROUNDS_BESIDE_PAIRS, _ROUNDS_OF_WINNER = 1, 3, 2


class LongestAttempt(NamedTuple):
    """In seconds. Each ejection starts a new attempt, so n seats and M units can make n - M."""

    with_an_honest_seat: int
    with_none: int
    """If someone, such as the seller, forces and ejects as soon as anyone may."""


def longest_attempt(bits: int, timeout: int, delay: int = 0, units: int = 1) -> LongestAttempt:
    """How long an attempt can last, where forced steps only go forward.

    Each step costs at most a wait until it is forced, and a timeout for each of its rounds. A step
    that is played on the relay or replaced costs no more. `delay` is how long it takes to get a
    force or an ejection mined once it is due. An honest seat's replacement must be mined within
    half a timeout, or it has to post in the stale step.
    """
    steps, rounds_of_digit = bits + 2, _ROUNDS_BESIDE_PAIRS + units
    on_chain = (_ROUNDS_OF_SETUP + rounds_of_digit * bits + _ROUNDS_OF_WINNER) * timeout
    without_waits = on_chain + (steps + 1) * delay
    return LongestAttempt(
        with_an_honest_seat=without_waits + steps * timeout,
        with_none=without_waits + steps * TIMEOUTS_UNTIL_ANYONE_FORCES * timeout,
    )


def tied_seats(events: Sequence[Event]) -> list[int]:
    """From the openings, in a settlement or else in the last step that was forced."""
    lo, hi = abi.read_openings([each for each in events if each.name in abi.OPENING_EVENTS])
    posted: dict[int, dict[int, Opening]] = {Round.OPEN_LO: {}, Round.OPEN_HI: {}}
    round_ = 0
    for event in [] if lo else events:
        if event.name == "RoundOpened" and (round_ := event.args["round"]) == Round.OPEN_LO:
            posted = {Round.OPEN_LO: {}, Round.OPEN_HI: {}}
        elif event.name == "Posted" and round_ in posted:
            seat, message = event.args["seat"], event.args["post"]["message"]
            for each in posted:  # its size tells the round, whose event a node may have left out
                with suppress(Malformed):
                    posted[each][seat] = Opening.decode(Round(each), message)
    return Win(0, lo or posted[Round.OPEN_LO], hi or posted[Round.OPEN_HI]).tied


class TallyTimetable(Timetable):
    """Follows the board's events, and checks none of them."""

    at_deadline = "Whoever has not posted by then is ejected"

    def __init__(self, auction: EscrowedAuction, members: Sequence[Member]) -> None:
        super().__init__(auction)
        self.params = AuctionParams(auction.place, self.terms.bits, tuple(members), auction.units)
        self.attempt_began: Event | None = None
        self.epoch_began: Event | None = None
        self.round_opened: Event | None = None
        self._attempt = self._epoch = self._step_forced = 0
        self._remaining = set(range(len(members)))
        self._posted: set[int] = set()

    def apply(self, event: Event) -> None:
        match event.name:
            case "StepForced":
                self._step_forced = event.args["checkpoint"]["step"]
            case "RoundOpened":
                self.round_opened, self._posted = event, set()
            case "Posted":
                self._posted.add(event.args["seat"])
            case "StepDropped":
                self.round_opened = None
            case "StepCompleted":
                self._end_epoch(event)
            case "Ejected":
                self._remaining -= seats_in(event.args["seats"])
                self._attempt, self.attempt_began = self._attempt + 1, event
                self._end_epoch(event)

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
        return self._remaining - self._posted if self.round_opened else None

    @property
    def to_be_ejected(self) -> set[int] | None:
        return self.awaited

    def describe(self) -> str:
        again = f", attempt {self._attempt + 1}" if self._attempt else ""
        if self.round_opened is None:
            return f"off chain{again}"
        round_ = Round(self.round_opened.args["round"])
        slot = Slot(self._attempt, self._epoch, Venue.CHAIN, self._step_forced, round_)
        return f"forced on chain: {slot.describe()}{again}"

    def on_timeout(self) -> Call:
        return self._call("eject", purpose=TallyCall.EJECT())

    def rescue(self) -> tuple[int, Call] | None:
        if self.round_opened or (held := self._held_certificate()) is None:
            return None
        allowed_from = self.idle_since + TIMEOUTS_UNTIL_ANYONE_FORCES * self.terms.timeout
        return allowed_from, self._call("force", held, purpose=TallyCall.FORCE())

    def _held_certificate(self) -> abi.Struct | None:
        if self.epoch_began is self.attempt_began:
            first = Checkpoint.first(self.params, self._attempt, self._epoch, self._remaining)
            return abi.certificate(self.params, Certificate(first))
        if not self.auction.version.shows_held_checkpoint:
            return None
        auction = self.auction
        try:
            held = auction.node.read(auction.board, "heldCheckpoint", auction.number)
        except Reverted:
            return None  # play has moved on since these events
        members = [abi.member(each) for each in self.params.members]
        return abi.unnamed(held["checkpoint"]), abi.unnamed(held["seats"]), members, []

    def _end_epoch(self, event: Event) -> None:
        self._epoch, self.epoch_began, self.round_opened = self._epoch + 1, event, None
