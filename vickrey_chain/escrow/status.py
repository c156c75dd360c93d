"""Decides an auction's ending, and what each account should do next."""

from dataclasses import dataclass
from functools import cached_property

from vickrey_chain.chain.abi import Call
from vickrey_chain.escrow.ledger.auction import EscrowedAuction
from vickrey_chain.escrow.ledger.duty import duty
from vickrey_chain.escrow.ledger.follower import Snapshot
from vickrey_chain.escrow.ledger.standing import Standing
from vickrey_chain.escrow.play.board import Timetable, due_call
from vickrey_chain.escrow.protocols import protocol_of
from vickrey_chain.inputs.text import counted, name_seats
from vickrey_chain.messages import Message
from vickrey_chain.model.lot import describe_units
from vickrey_chain.model.next_step import NextStep, Step
from vickrey_chain.model.outcome import Outcome, Role
from vickrey_chain.model.phase import Phase
from vickrey_chain.model.status import AccountStatus, AuctionStatus


@dataclass(frozen=True)
class Situation:
    """An auction at one moment. Only `of` and `status` ask the node."""

    auction: EscrowedAuction
    snapshot: Snapshot
    view: Timetable | None
    """While there is a price to work out."""
    rescue: tuple[int, Call] | None

    @staticmethod
    def of(auction: EscrowedAuction, snapshot: Snapshot) -> "Situation":
        view = view_in_play(auction, snapshot)
        return Situation(auction, snapshot, view, view.rescue() if view else None)

    @cached_property
    def standing(self) -> Standing:
        return Standing.of(self.auction, self.snapshot)

    @property
    def phase(self) -> Phase:
        return self.standing.phase(self.snapshot.now)

    @cached_property
    def outcome(self) -> Outcome | None:
        return outcome_of(self.auction, self.snapshot)

    def open_calls(self, *, restarts_play: bool) -> tuple[list[Call], Standing | None]:
        """What deadlines have opened to anyone, and the auction after that, if it is foreseen."""
        call, standing = due_call(self.auction, self.snapshot, self.view), self.standing
        if call is None:
            is_due = restarts_play and self.rescue and self.snapshot.now >= self.rescue[0]
            return [self.rescue[1]] if self.rescue and is_due else [], None
        if self.view is None:
            return [call], standing.when_ended()
        late = self.view.to_be_ejected
        if late is None or not (after := standing.without(late)).is_uncontested:
            return [call], None
        return [call, self.auction.conclude(*after.remaining)], after.when_ended()

    def next_step(
        self, account: str = "", *, is_owed: bool = False, client: str = "run"
    ) -> NextStep:
        """With no account, for anyone."""
        role, show = self.standing.part(account).role, self.auction.currency.format
        if is_owed:
            return NextStep(Step.COLLECT())
        if role is Role.EJECTED:
            return NextStep(Step.FORFEITED(forfeit=self.auction.describe_forfeit()))
        if overdue := self._overdue_step(account):
            return overdue
        due = duty(self.standing, account, self.snapshot.now)
        if self.phase is Phase.AWAITING_PAYMENT:
            pay = Step.PAY if due is Step.PAY else Step.WAIT_FOR_PAYMENT
            rest = self.standing.price - self.standing.terms.bond
            return NextStep(pay(rest=show(rest)), self.standing.pay_by)
        if self.phase.has_ended:
            return NextStep(self._last_step(account, due))
        step = self._step_in_play() if self.view else self._step_in_bidding(account, role)
        return step._replace(text=Step.STAY_ONLINE(client=client)) if role is Role.BIDDER else step

    def status(
        self, address: str | None = None, agent_for: list[str] | None = None
    ) -> AuctionStatus:
        auction, standing, view, outcome = self.auction, self.standing, self.view, self.outcome
        account, bidders = self._account(address) if address else None, standing.bidders
        step = self._step_of(account, agent_for or [])
        return AuctionStatus(
            auction=auction.name,
            title=auction.listing.title,
            phase=Phase.PLAYING if self.phase is Phase.CLOSED else self.phase,
            detail=view.describe() if view else "",
            deadline=self._deadline,
            next_action=str(step.text),
            bidders=list(bidders),
            ejected=[bidders[seat] for seat in sorted(standing.ejected)],
            price=auction.currency.number(standing.price) if standing.winners else None,
            winner=self.snapshot.stored.winner if self.snapshot.stored.has_winner else None,
            terms=auction.plan.describe(auction.seller),
            account=account,
            winners=list(standing.winners),
            awaited=[bidders[seat] for seat in sorted(view.awaited or ())] if view else [],
            stage=self.phase,
            next_step=step.text.kind.key,
            ending=outcome.ending if outcome else None,
            result=outcome.explain() if outcome else "",
            tied=[bidders[seat] for seat in outcome.tied] if outcome else [],
            agent_for=agent_for or [],
        )

    @property
    def _deadline(self) -> int | None:
        if self.view:
            return self.view.deadline or self.view.forceable_from
        closes_at, pay_by = self.standing.terms.closes_at, self.standing.pay_by
        return {Phase.BIDDING: closes_at, Phase.AWAITING_PAYMENT: pay_by}.get(self.phase)

    def _account(self, address: str) -> AccountStatus:
        auction, part, block = self.auction, self.standing.part(address), self.snapshot.head.number
        units_due, number = auction.units_due(address, block), auction.currency.number
        return AccountStatus(
            address=address,
            seat=part.seat,
            ejected=part.role is Role.EJECTED,
            won=address in self.standing.winners,
            withdrawable=number(auction.owed(address, block)),
            lot_due=bool(units_due),
            units_due=units_due,
            role=part.role,
            paid_in=number(part.paid_in),
            gets_out=None if part.role is Role.BIDDER else number(part.gets_out),
        )

    def _step_of(self, account: AccountStatus | None, agent_for: list[str]) -> NextStep:
        if account is None:
            return self.next_step()
        if account.role is Role.STRANGER and agent_for:
            playing = (each for each in agent_for if self.standing.part(each).role is Role.BIDDER)
            return self.next_step(next(playing, ""), client="agent")
        is_owed = account.withdrawable != "0" or account.lot_due
        has_agent = account.role is Role.BIDDER and self.auction.asks_for_payout(account.address)
        return self.next_step(
            account.address, is_owed=is_owed, client="agent" if has_agent else "run"
        )

    def _overdue_step(self, account: str) -> NextStep | None:
        calls, after = self.open_calls(restarts_play=False)
        if after is None:
            return NextStep(Step.OVERDUE(purpose=calls[0].purpose)) if calls else None
        if self.phase is Phase.AWAITING_PAYMENT:
            why = "the winner has not paid in time"
        elif after.winners:
            left = counted(len(after.winners), "bid")
            why = f"bidding has closed with {left} left, to win at the reserve"
        else:
            why = "every bidder has missed a deadline" if after.bidders else "nobody bid"
        part = after.part(account)
        due = [self.auction.currency.format(part.gets_out)] if part.gets_out else []
        due += [describe_units(part.units, self.auction.units)] if part.units else []
        if due and after.may_owe(account) and after.has_ended:
            return NextStep(Step.END_AND_COLLECT(why=why, what=" and ".join(due)))
        return NextStep(Step.END(why=why, purpose=calls[-1].purpose))

    def _last_step(self, account: str, due: Step | None) -> Message:
        standing = self.standing
        if due is Step.PAY_FOR_WORK:
            whom = "the winner" if len(standing.winners) == 1 else "each winner"
            return Step.PAY_FOR_WORK(whom=whom, price=self.auction.currency.format(standing.price))
        is_unclaimed = any(map(standing.may_owe, (standing.seller, *standing.bidders)))
        return Step.ALL_COLLECT() if is_unclaimed and not account else Step.NONE()

    def _step_in_bidding(self, account: str, role: Role) -> NextStep:
        invited, step = self.auction.listing.invited, Step.BID
        if role in (Role.SELLER, Role.BUYER):
            step = Step.WAIT_FOR_BIDS
        elif account and invited and account not in invited:
            step = Step.NOT_LISTED
        return NextStep(step(), self._deadline)

    def _step_in_play(self) -> NextStep:
        if calls := self.open_calls(restarts_play=True)[0]:
            return NextStep(Step.RESTART(purpose=calls[0].purpose))
        if self.view is None or self.view.deadline is None:
            return NextStep(Step.WAIT_FOR_PRICE(), self._deadline)
        who = name_seats(self.view.awaited) if self.view.awaited else "the seats"
        lapse = protocol_of(self.auction.terms).lapse.format(loss=self.auction.describe_forfeit())
        return NextStep(Step.WAIT_FOR_POSTS(who=who, lapse=lapse), self._deadline)


def view_in_play(auction: EscrowedAuction, snapshot: Snapshot) -> Timetable | None:
    view = protocol_of(auction.terms).view
    return view.timetable(auction, snapshot) if snapshot.in_play else None


def outcome_of(auction: EscrowedAuction, snapshot: Snapshot) -> Outcome | None:
    standing, protocol = Standing.of(auction, snapshot), protocol_of(auction.terms)
    if (ending := standing.ending) is None:
        return None
    winners = len(standing.winners)
    losers = len(standing.remaining) - winners
    tied = protocol.tied(auction, snapshot) if winners and losers else []
    counts = auction.units, winners, losers, len(standing.ejected)
    return Outcome(ending, auction.terms.lowest_wins, *counts, tied, protocol.draw)
