"""What the escrow's events say of an auction: enough to list it and to search for it."""

from __future__ import annotations

from dataclasses import dataclass, field, replace
from functools import cached_property

from vickrey_chain.chain.logs import Event
from vickrey_chain.chain.terms import (
    NO_EXTRAS,
    Extras,
    Listing,
    Status,
    Stored,
    Terms,
    seats_in,
    winners_in,
)


@dataclass(frozen=True)
class Listed:
    """The listing is the seller's own text, so escape it before you show it."""

    number: int
    seller: str
    terms: Terms
    listing: Listing
    extras: Extras = NO_EXTRAS
    status: Status = Status.OPEN
    bidders: tuple[str, ...] = ()
    ejected: frozenset[int] = frozenset()
    winners: tuple[str, ...] = ()
    price: int = 0
    paid_out: frozenset[str] = frozenset()
    took_lot: frozenset[str] = frozenset()
    events: int = 1
    entries: tuple[bytes, ...] = field(default=(), repr=False)
    """The sealed bids, by seat."""
    pay_by: int = field(default=0, compare=False)
    """No event has it, so it is 0 until `corrected_by`."""

    @staticmethod
    def created(event: Event) -> Listed:
        args = event.args
        terms, listing = Terms.from_abi(args["terms"]), Listing.from_abi(args["listing"])
        return Listed(args["id"], args["seller"], terms, listing)

    def after(self, event: Event) -> Listed:
        args, later = event.args, replace(self, events=self.events + 1)
        match event.name:
            case "ExtrasSet":
                return replace(later, extras=Extras.from_abi(args["extras"]))
            case "BidPlaced":
                entries = *self.entries, args["entry"]
                return replace(later, bidders=(*self.bidders, args["bidder"]), entries=entries)
            case "Ejected":
                return replace(later, ejected=self.ejected | seats_in(args["seats"]))
            case "Awarded" | "UnitsAwarded":  # `Ended` follows at once if nothing is left to pay
                winners = tuple(winners_in(args))
                status = Status.AWAITING_PAYMENT
                return replace(later, winners=winners, price=args["price"], status=status)
            case "Ended":
                return replace(later, status=Status(args["status"]))
            case "Withdrawn":
                return replace(later, paid_out=self.paid_out | {args["account"]})
            case "LotClaimed":
                return replace(later, took_lot=self.took_lot | {args["account"]})
        return later

    def corrected_by(self, stored: Stored) -> Listed:
        """With the escrow's own word on all that it stores. Of several winners it has no list."""
        winners: tuple[str, ...] = (stored.winner,) if stored.has_winner else ()
        if self.extras.unit_count > 1 and stored.status is Status.SETTLED:
            winners = self.winners
        return replace(
            self,
            seller=stored.seller,
            terms=stored.terms,
            status=stored.status,
            ejected=stored.ejected,
            winners=winners,
            price=stored.price,
            pay_by=stored.pay_by,
        )

    @property
    def awaits_payment(self) -> bool:
        return self.status is Status.AWAITING_PAYMENT

    @property
    def has_ended(self) -> bool:
        return self.status.has_ended

    @property
    def has_result(self) -> bool:
        """Whether there is something to audit, though the winner may have yet to pay."""
        return self.status is not Status.OPEN

    def phase(self, now: int) -> str:
        """As `AuctionStatus.phase`."""
        if self.status is not Status.OPEN:
            return self.status.label
        return "bidding" if now < self.terms.closes_at else "playing"

    def rank(self, now: int) -> tuple[int, int, int]:
        """Those that take bids, the soonest to close first. Then those under way, then the rest."""
        if self.phase(now) == "bidding":
            return 0, self.terms.closes_at, self.number
        return 1 + self.has_ended, 0, -self.number

    def matches(self, words: list[str]) -> bool:
        """Whether it is the number, or has each word in its title, description or seller."""
        if len(words) == 1 and words[0].removeprefix("#") == str(self.number):
            return True
        seller = self.seller.casefold()
        return all(w in self._text or (w.startswith("0x") and w in seller) for w in words)

    def involves(self, account: str) -> bool:
        return account == self.seller or account in self.bidders

    def may_owe(self, account: str) -> bool:
        """Whether the events suggest that something is due. Only the escrow can say."""
        if self.status is Status.OPEN:
            is_ejected = account in self.bidders and self.bidders.index(account) in self.ejected
            return is_ejected and account not in self.paid_out
        if account == self.seller:
            sold = len(self.winners) * (self.status is Status.SETTLED)
            gets_money = bool(self.winners) and not self.terms.lowest_wins
            gets_lot = sold < self.extras.unit_count
        else:
            gets_money, gets_lot = account in self.bidders, account in self.winners
        return (gets_money and account not in self.paid_out) or (
            gets_lot and self.terms.has_lot and account not in self.took_lot
        )

    @cached_property
    def _text(self) -> str:
        return f"{self.listing.title}\n{self.listing.description}".casefold()
