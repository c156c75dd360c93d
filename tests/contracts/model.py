"""The escrow's rules as a ledger: each event moves money between an auction's three pots."""

from collections import Counter
from dataclasses import dataclass, field

from vickrey_chain.escrow.ledger.terms import Status, Terms
from vickrey_chain.model.lot import LotKind

UNDECIDED = (Status.OPEN, Status.AWAITING_PAYMENT)


@dataclass
class Book:
    """One auction. Accounts are addresses. Each `why_not_` gives the error that is due, or None."""

    terms: Terms
    seller: str
    invited: tuple[str, ...]
    penalty: int | None = None
    units: int = 1
    lot_kind: LotKind = LotKind.ERC_721
    lot_amount: int = 0
    status: Status = Status.OPEN
    bids: dict[str, int] = field(default_factory=dict)
    ejected: set[str] = field(default_factory=set)
    asked_for_payout: set[str] = field(default_factory=set)
    winners: list[str] = field(default_factory=list)
    price: int = 0
    pay_by: int = 0
    lot_sent_to: str | None = None
    units_taken: Counter = field(default_factory=Counter)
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
    def winner(self):
        return self.winners[0] if self.winners and self.units == 1 else None

    @property
    def price_ticks(self):
        best_first = sorted((self.bids[bidder] for bidder in self.remaining), reverse=True)
        return best_first[self.units] if len(best_first) > self.units else 0

    @property
    def units_due(self):
        if self.status in UNDECIDED or not self.terms.has_lot:
            return Counter()
        due = Counter(self.winners if self.status is Status.SETTLED else ())
        due[self.seller] = self.units - due.total()
        return due - self.units_taken

    @property
    def lot_held(self):
        """In tokens, or in base units of an ERC-20."""
        return (self.units - self.units_taken.total()) * (self.lot_amount or 1)

    @property
    def lot_due_to(self):
        """The first that can claim some of it."""
        return next(iter(self.units_due), None)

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
            WrongSeatCount=len(self.remaining) > self.units,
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

    def why_not_award(self, winners, ticks):
        """Of several units, whatever the seats have signed."""
        if len(winners) != self.units:
            return "WrongWinnerCount"
        seats = [list(self.bids).index(winner) for winner in winners]
        for at, winner in enumerate(winners):
            if error := _first(
                NotARemainingBidder=winner in self.ejected,
                NotInSeatOrder=at and seats[at] <= seats[at - 1],
            ):
                return error
        return _first(PriceOutOfRange=ticks >= 2**self.terms.bits)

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

    def award(self, winners, ticks, now):
        terms, distance = self.terms, ticks * self.terms.tick
        self.winners = winners
        self.price = max(terms.reserve + (-distance if terms.lowest_wins else distance), 0)
        self._share_forfeits()
        for loser in set(self.remaining) - set(winners):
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
        for winner in self.winners:
            assert self.locked[winner] >= proceeds
            self.owed[self.seller] += proceeds
            self.owed[winner] += self.locked.pop(winner) - proceeds
        self.status = status


def _first(**errors):
    return next((name for name, applies in errors.items() if applies), None)
