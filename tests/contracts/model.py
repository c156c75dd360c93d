"""The escrow's rules as a ledger: each event moves money between an auction's three pots."""

from collections import Counter
from dataclasses import dataclass, field

from vickrey_chain.chain.terms import Status, Terms

UNDECIDED = (Status.OPEN, Status.AWAITING_PAYMENT)


@dataclass
class Book:
    """One auction. Accounts are addresses. Each `why_not_` gives the error that is due, or None."""

    terms: Terms
    seller: str
    invited: tuple[str, ...]
    penalty: int | None = None
    status: Status = Status.OPEN
    bids: dict[str, int] = field(default_factory=dict)
    ejected: set[str] = field(default_factory=set)
    asked_for_payout: set[str] = field(default_factory=set)
    winner: str | None = None
    price: int = 0
    pay_by: int = 0
    lot_sent_to: str | None = None
    locked: Counter = field(default_factory=Counter)
    owed: Counter = field(default_factory=Counter)
    burnt: int = 0

    @property
    def held(self):
        return self.locked.total() + self.owed.total() + self.burnt

    @property
    def remaining(self):
        return [bidder for bidder in self.bids if bidder not in self.ejected]

    @property
    def best(self):
        top = max(self.bids[bidder] for bidder in self.remaining)
        return [bidder for bidder in self.remaining if self.bids[bidder] == top]

    @property
    def second_ticks(self):
        return sorted([0, *(self.bids[bidder] for bidder in self.remaining)])[-2]

    @property
    def lot_due_to(self):
        if self.status in UNDECIDED or not self.terms.has_lot or self.lot_sent_to:
            return None
        return self.winner if self.status is Status.SETTLED else self.seller

    @property
    def is_emptied(self):
        return self.status not in UNDECIDED and not self.owed.total() and not self.lot_due_to

    def in_play(self, now):
        return self.why_not_conclude(now) == "WrongSeatCount"

    def why_not_bid(self, bidder, now):
        return _first(
            WrongStatus=self.status is not Status.OPEN,
            BiddingClosed=now >= self.terms.closes_at,
            SellerCannotBid=bidder == self.seller,
            NotInvited=self.invited and bidder not in self.invited,
            AlreadyBid=bidder in self.bids,
        )

    def why_not_cancel(self, caller):
        return _first(
            WrongStatus=self.status is not Status.OPEN,
            NotSeller=caller != self.seller,
            HasBids=self.bids,
        )

    def why_not_conclude(self, now):
        return _first(
            WrongStatus=self.status is not Status.OPEN,
            BiddingOpen=now < self.terms.closes_at,
            WrongSeatCount=len(self.remaining) > 1,
        )

    def why_not_pay(self, caller, now):
        return _first(
            WrongStatus=self.status is not Status.AWAITING_PAYMENT,
            NotWinner=caller != self.winner,
            PaymentOverdue=now >= self.pay_by,
        )

    def why_not_default(self, now):
        return _first(
            WrongStatus=self.status is not Status.AWAITING_PAYMENT,
            PaymentNotOverdue=now < self.pay_by,
        )

    def why_not_pay_out(self, account):
        return _first(NoPayoutRequested=account not in self.asked_for_payout)

    def bid(self, bidder, ticks, payout):
        self.bids[bidder] = ticks
        self.locked[bidder] += self.terms.bond
        if payout:
            self.asked_for_payout.add(bidder)

    def eject(self, bidders):
        self.ejected |= bidders
        for bidder in bidders if self.penalty else ():
            self.burnt += self.penalty
            self.owed[bidder] += self.locked.pop(bidder) - self.penalty

    def award(self, winner, now):
        terms, distance = self.terms, self.second_ticks * self.terms.tick
        self.winner = winner
        self.price = max(terms.reserve + (-distance if terms.lowest_wins else distance), 0)
        self._share_forfeits()
        for loser in set(self.remaining) - {winner}:
            self.owed[loser] += self.locked.pop(loser)
        if terms.lowest_wins:
            self._sell(0, Status.SETTLED)
        elif self.price <= terms.bond:
            self._sell(self.price, Status.SETTLED)
        else:
            self.status, self.pay_by = Status.AWAITING_PAYMENT, now + terms.pay_within

    def pay(self):
        self.locked[self.winner] += self.price - self.terms.bond
        self._sell(self.price, Status.SETTLED)

    def default(self):
        self._sell(self.terms.bond, Status.DEFAULTED)

    def end_with_no_winner(self, status):
        self._share_forfeits()
        for bidder in self.remaining:
            self.owed[bidder] += self.locked.pop(bidder)
        self.status = status

    def _share_forfeits(self):
        if self.penalty:
            return
        self.burnt = sum(self.locked.pop(bidder) for bidder in self.ejected)
        half = self.burnt // 2
        for bidder in self.remaining:
            share = half // len(self.remaining)
            self.locked[bidder] += share
            self.burnt -= share

    def _sell(self, proceeds, status):
        self.owed[self.seller] += proceeds
        self.owed[self.winner] += self.locked.pop(self.winner) - proceeds
        self.status = status


def _first(**errors):
    return next((name for name, applies in errors.items() if applies), None)
