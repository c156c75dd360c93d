"""Tally, as the escrow's code sees it."""

from collections.abc import Iterator

from vickrey_chain.errors import BadInput
from vickrey_chain.escrow.ledger.auction import EscrowedAuction
from vickrey_chain.escrow.ledger.follower import Follower, Snapshot
from vickrey_chain.escrow.ledger.plan import Plan
from vickrey_chain.escrow.ledger.terms import Extras, Terms
from vickrey_chain.escrow.play.protocol import NO_RECORD, Protocol, Records
from vickrey_chain.escrow.tally.audit import audit_play
from vickrey_chain.escrow.tally.board import TallyView
from vickrey_chain.escrow.tally.driver import TallyDriver
from vickrey_chain.escrow.tally.protocol.checkpoint_store import CheckpointStore
from vickrey_chain.escrow.tally.protocol.preimages import MissingPreimage
from vickrey_chain.escrow.tally.protocol.state import MAX_UNITS
from vickrey_chain.escrow.tally.spectator import TallySpectator
from vickrey_chain.escrow.tally.timetable import longest_attempt, tied_seats
from vickrey_chain.inputs.amounts import Currency
from vickrey_chain.inputs.times import format_duration
from vickrey_chain.model.advice import Advice
from vickrey_chain.storage.journal import Journal


class Tally(Protocol):
    view, driver, spectator = TallyView, TallyDriver, TallySpectator
    audit_play = staticmethod(audit_play)
    max_seats, max_units = 128, MAX_UNITS
    takes_agents = has_short_proof = True
    draw = "a draw that was fixed before bidding closed"
    lapse = "loses {loss}"
    without_journal = (
        "this seat only posts on chain, which costs gas. And if finality is later than a round's "
        "deadline, {loss} is lost"
    )

    def forfeit(self, terms: Terms, extras: Extras) -> int:
        return extras.penalty or terms.bond

    def work(self, seats: int, bits: int) -> tuple[float, float]:
        return 0.0003 * seats**2 * bits, 0.0013 * seats**2

    def can_begin(self, snapshot: Snapshot) -> bool:
        """A seat must answer the chain even while finality is late."""
        return snapshot.head.timestamp >= snapshot.stored.terms.closes_at

    def with_late_finality(self, snapshot: Snapshot) -> str:
        if snapshot.seats_are_final:
            return "That holds up play on the relay, so steps may go on chain, which costs gas"
        return (
            "Until the list of bidders is final, this client holds back any reveal, since a "
            "reorganisation could then leak bids. If a rival forces one before that, {loss} is lost"
        )

    def tied(self, auction: EscrowedAuction, snapshot: Snapshot) -> list[int]:
        return tied_seats(snapshot.events)

    def facts_for_bidder(self, plan: Plan) -> dict[str, str]:
        terms, show = plan.terms, plan.currency.format
        loss = f"the whole bond of {show(terms.bond)}"
        if plan.extras.penalty:
            loss = f"the penalty of {show(plan.extras.penalty)}. The rest is returned"
        lasts = format_duration(terms.timeout)
        facts = {
            "Leaving": f"miss a round of a forced step, which lasts {lasts}, and you lose {loss}"
        }
        if plan.version.forces_forward:
            longest = longest_attempt(terms.bits, terms.timeout, terms.timeout // 2, plan.units)
            facts["Longest"] = (
                f"{format_duration(longest.with_an_honest_seat)} for each attempt, if rivals stall "
                f"as long as they can. N bidders make at most N - {plan.units} attempts. "
                "With no stalling, it takes minutes"
            )
        return facts

    def facts_for_seller(self, plan: Plan) -> dict[str, str]:
        penalty, show = plan.extras.penalty, plan.currency.format
        text = "none, so a bidder that misses a deadline loses its whole bond"
        if penalty:
            text = f"{show(penalty)} of the bond is burnt if a bidder misses a deadline"
        elif plan.version.takes_extras:
            text = Advice.NO_PENALTY(problem=text, penalty=show(plan.suggested_penalty))
        return {"Penalty": text}

    def warnings(self, plan: Plan, coin: Currency, attempt_cost: int) -> Iterator[str]:
        if plan.terms.bond < plan.terms.bid_range[1]:
            abuse = "the top bid and leave, or win and not pay"
            if plan.terms.lowest_wins:
                abuse = "the lowest bid and leave"
            yield (
                "The bond is below the highest possible price, which makes it a weak promise: for "
                f"the price of a bond or less, a bidder can learn {abuse}."
            )
        if plan.currency.is_ether and plan.terms.bond < attempt_cost:
            yield (
                "One seat can force every step onto the chain, which at today's gas price would "
                f"cost each bidder about {coin.format(attempt_cost)}. The bond does not cover that."
            )

    def records(self, auction: EscrowedAuction, journal: Journal) -> Records:
        snapshot = Follower(auction).read()
        view = TallyView(auction, snapshot.members(), CheckpointStore(journal).preimages)
        view.catch_up(snapshot.events)
        if view.settled is None:
            raise BadInput(NO_RECORD)
        try:
            by_seat = {seat: view.record_of(seat) for seat in view.settled.active}
        except MissingPreimage:
            cause = journal.trouble or "this journal lacks some of the messages"
            raise BadInput(f"{cause}. Ask another bidder") from None
        missing = sorted(by_seat.keys() - view.records.keys())
        return Records(by_seat, {s: view.record_publications(s, by_seat[s]) for s in missing})
