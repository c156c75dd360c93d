"""Where an auction stands, and what should happen next."""

from dataclasses import asdict, dataclass, field
from typing import Any

from vickrey_chain.boards import VIEWS
from vickrey_chain.boards.view import Timetable, due_call
from vickrey_chain.chain.escrow import EscrowedAuction
from vickrey_chain.chain.follower import Snapshot
from vickrey_chain.chain.terms import Status


@dataclass(frozen=True)
class AccountStatus:
    """One account's part in an auction."""

    address: str
    seat: int | None
    ejected: bool
    won: bool
    withdrawable: str
    lot_due: bool
    units_due: int = 0


@dataclass(frozen=True)
class AuctionStatus:
    """Amounts are decimal strings in the auction's currency, and times are Unix times.

    `phase` is one of: bidding, playing, awaiting payment, settled, defaulted, unsold, void and
    cancelled. `detail` and `next_action` are for people, and their wording may change.
    `winners` are in seat order. `winner` is the winner of a single unit, and None with several.
    """

    auction: str
    title: str
    phase: str
    detail: str
    deadline: int | None
    next_action: str
    bidders: list[str]
    ejected: list[str]
    price: str | None
    winner: str | None
    terms: dict[str, Any]
    account: AccountStatus | None
    winners: list[str] = field(default_factory=list)
    awaited: list[str] = field(default_factory=list)
    """The bidders that must post on chain by the deadline."""

    @property
    def has_ended(self) -> bool:
        return self.phase not in ("bidding", "playing", "awaiting payment")

    def to_json(self) -> dict[str, Any]:
        """What `vickrey status --json` prints."""
        return asdict(self)


def view_in_play(auction: EscrowedAuction, snapshot: Snapshot) -> Timetable | None:
    return VIEWS[auction.terms.protocol].timetable(auction, snapshot) if snapshot.in_play else None


def status_of(auction: EscrowedAuction, snapshot: Snapshot, address: str | None) -> AuctionStatus:
    stored, view = snapshot.stored, view_in_play(auction, snapshot)
    phase, deadline = stored.status.label, view.deadline if view else None
    if stored.status is Status.AWAITING_PAYMENT:
        deadline = stored.pay_by
    elif stored.status is Status.OPEN and snapshot.now < auction.terms.closes_at:
        phase, deadline = "bidding", auction.terms.closes_at
    elif stored.status is Status.OPEN:
        phase = "playing"
        deadline = view.forceable_from if view and deadline is None else deadline
    account = None if address is None else _account(auction, snapshot, address)
    return AuctionStatus(
        auction=auction.name,
        title=auction.listing.title,
        phase=phase,
        detail=view.describe() if view else "",
        deadline=deadline,
        next_action=_next_action(auction, snapshot, view, account),
        bidders=snapshot.bidders,
        ejected=[snapshot.bidders[seat] for seat in sorted(stored.ejected)],
        price=auction.currency.number(stored.price) if snapshot.winners else None,
        winner=stored.winner if stored.has_winner else None,
        terms=auction.describe_terms(),
        account=account,
        winners=snapshot.winners,
        awaited=[snapshot.bidders[seat] for seat in sorted(view.awaited or ())] if view else [],
    )


def _account(auction: EscrowedAuction, snapshot: Snapshot, address: str) -> AccountStatus:
    seat, block = snapshot.seat_of(address), snapshot.head.number
    units_due = auction.units_due(address, block)
    return AccountStatus(
        address=address,
        seat=seat,
        ejected=seat in snapshot.stored.ejected,
        won=address in snapshot.winners,
        withdrawable=auction.currency.number(auction.owed(address, block)),
        lot_due=bool(units_due),
        units_due=units_due,
    )


def _next_action(
    auction: EscrowedAuction,
    snapshot: Snapshot,
    view: Timetable | None,
    account: AccountStatus | None,
) -> str:
    stored = snapshot.stored
    if account and (account.withdrawable != "0" or account.lot_due):
        return "collect what is due, with `vickrey withdraw`"
    if account and account.ejected:
        return f"none: this account missed a deadline, and {auction.describe_forfeit()} is forfeit"
    if call := due_call(auction, snapshot, view):
        return f"anyone can now {call.purpose}, with `vickrey advance`"
    if stored.status is Status.AWAITING_PAYMENT:
        rest = auction.currency.format(stored.price - stored.terms.bond)
        return f"the winner pays the remaining {rest}, with `vickrey pay`"
    if stored.status is not Status.OPEN:
        return "none" if account else "each party collects what it is due, with `vickrey withdraw`"
    if account and account.seat is not None:
        client = "agent" if auction.asks_for_payout(account.address) else "run"
        return f"keep `vickrey {client}` going, from the close of bidding until the auction ends"
    if view is None:
        return (
            "bid, with `vickrey bid`"
            if not account or account.address != stored.seller
            else "wait for bids"
        )
    rescue = view.rescue()
    if rescue and snapshot.now >= rescue[0]:
        return f"anyone can now {rescue[1].purpose}, with `vickrey advance`"
    return "the bidders work out the price"
