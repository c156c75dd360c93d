"""Who is in an auction and how it stands, and from that its phase, its ending and its money."""

from __future__ import annotations

from dataclasses import dataclass, field, replace
from functools import cached_property

from vickrey_chain.chain.abi import address_bytes
from vickrey_chain.chain.logs import Event
from vickrey_chain.chain.wallet import Wallet
from vickrey_chain.errors import Malformed
from vickrey_chain.escrow.ledger.auction import EscrowedAuction
from vickrey_chain.escrow.ledger.follower import Snapshot
from vickrey_chain.escrow.ledger.terms import (
    NO_EXTRAS,
    Extras,
    Listing,
    Status,
    Stored,
    Terms,
    seats_in,
    winners_in,
)
from vickrey_chain.escrow.seat.bid import SecretBid
from vickrey_chain.escrow.seat.entry import Entry
from vickrey_chain.model.outcome import Ending, Part, Role
from vickrey_chain.model.phase import Phase
from vickrey_chain.model.place import Place

_ENDINGS = {
    Status.AWAITING_PAYMENT: Ending.UNPAID,
    Status.SETTLED: Ending.SOLD,
    Status.DEFAULTED: Ending.DEFAULTED,
    Status.VOID: Ending.VOID,
    Status.CANCELLED: Ending.CANCELLED,
}


@dataclass(frozen=True)
class Standing:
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
    def created(event: Event) -> Standing:
        args = event.args
        terms, listing = Terms.from_abi(args["terms"]), Listing.from_abi(args["listing"])
        return Standing(args["id"], args["seller"], terms, listing)

    @staticmethod
    def of(auction: EscrowedAuction, snapshot: Snapshot) -> Standing:
        def accounts_in(name: str) -> frozenset[str]:
            return frozenset(each.args["account"] for each in snapshot.events if each.name == name)

        return Standing(
            *(auction.number, auction.seller, auction.terms, auction.listing, auction.extras),
            bidders=tuple(snapshot.bidders),
            winners=tuple(snapshot.winners),
            paid_out=accounts_in("Withdrawn"),
            took_lot=accounts_in("LotClaimed"),
            entries=tuple(bid.args["entry"] for bid in snapshot.bids),
        ).corrected_by(snapshot.stored)

    def after(self, event: Event) -> Standing:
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

    def corrected_by(self, stored: Stored) -> Standing:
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

    def without(self, seats: set[int]) -> Standing:
        return replace(self, ejected=self.ejected | seats)

    def when_ended(self) -> Standing:
        """As the escrow leaves one that is uncontested, or whose winner is late to pay."""
        if self.awaits_payment:
            return replace(self, status=Status.DEFAULTED)
        if not self.remaining:
            return replace(self, status=Status.UNSOLD)
        is_covered = self.terms.lowest_wins or self.terms.reserve <= self.terms.bond
        status = Status.SETTLED if is_covered else Status.AWAITING_PAYMENT
        return replace(self, status=status, winners=self.remaining, price=self.terms.reserve)

    @property
    def remaining(self) -> tuple[str, ...]:
        return tuple(each for seat, each in enumerate(self.bidders) if seat not in self.ejected)

    @property
    def is_uncontested(self) -> bool:
        return len(self.bidders) - len(self.ejected) <= self.extras.unit_count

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

    def phase(self, now: int) -> Phase:
        if self.has_result:
            return Phase[self.status.name]
        if now < self.terms.closes_at:
            return Phase.BIDDING
        return Phase.CLOSED if self.is_uncontested else Phase.PLAYING

    @property
    def ending(self) -> Ending | None:
        if self.status is Status.UNSOLD:
            return Ending.ALL_EJECTED if self.bidders else Ending.NO_BIDS
        return _ENDINGS.get(self.status)

    def part(self, account: str) -> Part:
        """By the escrow's rules, which the audit compares with what it paid."""
        bond, is_settled = self.terms.bond, self.status is Status.SETTLED
        from_each_winner = bond if self.status is Status.DEFAULTED else 0
        if is_settled and not self.terms.lowest_wins:
            from_each_winner = self.price
        has_units = self.terms.has_lot and self.has_ended
        if account == self.seller:
            unsold = self.extras.unit_count - (len(self.winners) if is_settled else 0)
            role = Role.BUYER if self.terms.lowest_wins else Role.SELLER
            proceeds = from_each_winner * len(self.winners)
            return Part(role, None, 0, proceeds, unsold if has_units else 0)
        if account not in self.bidders:
            return Part(Role.STRANGER)
        if (seat := self.bidders.index(account)) in self.ejected:
            return Part(Role.EJECTED, seat, bond, bond - (self.extras.penalty or bond))
        if not self.has_result:
            return Part(Role.BIDDER, seat, bond)
        if account not in self.winners:
            return Part(Role.LOSER, seat, bond, bond + self._share)
        if not is_settled:
            role = Role.WINNER if self.awaits_payment else Role.DEFAULTER
            return Part(role, seat, bond, self._share)
        paid_in = max(bond, from_each_winner)
        change = paid_in - from_each_winner
        return Part(Role.WINNER, seat, paid_in, change + self._share, int(has_units))

    @property
    def burnt(self) -> int:
        forfeited = len(self.ejected) * (self.extras.penalty or self.terms.bond)
        return forfeited - self._share * len(self.remaining)

    def may_owe(self, account: str) -> bool:
        """Whether the events suggest that something is due. Only the escrow can say."""
        part = self.part(account)
        has_money = part.gets_out > 0 and account not in self.paid_out
        return has_money or (part.units > 0 and account not in self.took_lot)

    def is_sealed_by(self, key: Wallet, place: Place, bidder: str) -> bool:
        try:
            entry = Entry.decode(address_bytes(bidder), self.entries[self.bidders.index(bidder)])
        except Malformed:
            return False
        return SecretBid.if_mine(key.private_key, place, entry) is not None

    def rank(self, now: int) -> tuple[int, int, int]:
        """Those that take bids, the soonest to close first. Then those under way, then the rest."""
        if self.phase(now) is Phase.BIDDING:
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

    @cached_property
    def _share(self) -> int:
        """What each remaining seat gets of the forfeited bonds. A penalty is burnt whole."""
        if self.extras.penalty or not self.remaining:
            return 0
        return len(self.ejected) * self.terms.bond // (2 * len(self.remaining))

    @cached_property
    def _text(self) -> str:
        return f"{self.listing.title}\n{self.listing.description}".casefold()
