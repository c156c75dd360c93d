"""What has happened in an auction, a sentence for each thing."""

from typing import NamedTuple

from vickrey_chain.chain.logs import Event
from vickrey_chain.escrow.ledger.auction import EscrowedAuction
from vickrey_chain.escrow.ledger.follower import Snapshot
from vickrey_chain.escrow.ledger.standing import Standing
from vickrey_chain.escrow.ledger.terms import Status, seats_in
from vickrey_chain.inputs.text import counted, name_seats
from vickrey_chain.model.lot import describe_units

_MOST_EVENTS = 40  # each can take a request, for its time


class TimelineEntry(NamedTuple):
    """`moment` is None for the line that stands for those left out."""

    moment: int | None
    text: str
    transaction: str | None = None


def timeline(auction: EscrowedAuction, snapshot: Snapshot) -> list[TimelineEntry]:
    """In order of time. Of a long one, it has the first line and the latest."""
    told = [(e, text) for e in snapshot.events if (text := _sentence(auction, snapshot, e))]
    left_out = max(len(told) - _MOST_EVENTS, 0)
    lines = [
        TimelineEntry(auction.node.time_of(event), text, event.transaction)
        for event, text in told[:1] + told[1 + left_out :]
    ]
    closes_at = auction.terms.closes_at
    if snapshot.now >= closes_at and snapshot.stored.status is not Status.CANCELLED:
        count = snapshot.stored.seats
        bids = counted(count, "sealed bid") if count else "no sealed bids"
        earlier = sum((each.moment or 0) < closes_at for each in lines)
        lines.insert(earlier, TimelineEntry(closes_at, f"Bidding closed, with {bids}."))
    if left_out:
        lines.insert(1, TimelineEntry(None, f"{left_out} more events are in the audit's report."))
    return lines


def _sentence(auction: EscrowedAuction, snapshot: Snapshot, event: Event) -> str | None:
    args, show = event.args, auction.currency.format
    opener = "The buyer" if auction.terms.lowest_wins else "The seller"

    def party(account: str) -> str:
        seat = snapshot.seat_of(account)
        return opener if seat is None else f"Seat {seat}"

    match event.name:
        case "Created":
            lot = " and put the lot in escrow" if auction.lot else ""
            return f"{opener} opened the auction{lot}."
        case "BidPlaced":
            return f"Seat {args['seat']} placed a sealed bid, and locked its bond."
        case "StepForced":
            return f"Play stalled, so {_step(auction, args['checkpoint']['step'])} was forced."
        case "Ejected":
            seats = sorted(seats_in(args["seats"]))
            lost = f"{'each lost' if len(seats) > 1 else 'lost'} {auction.describe_forfeit()}"
            return f"{name_seats(seats).capitalize()} missed a deadline, and {lost}."
        case "Awarded" | "UnitsAwarded":
            winners = name_seats([snapshot.bidders.index(each) for each in snapshot.winners])
            return f"{winners.capitalize()} won, at a price of {show(args['price'])}."
        case "Ended" if args["status"] == Status.SETTLED and snapshot.stored.pay_by:
            return "The winner paid the rest of the price."
        case "Ended":
            ending = Standing.of(auction, snapshot).ending
            return ending.sentence if ending else None
        case "Withdrawn":
            return f"{party(args['account'])} received {show(args['amount'])}."
        case "LotClaimed" if auction.units > 1 and args["account"] == auction.seller:
            return f"{opener} took back the units that were left."
        case "LotClaimed":
            return f"{party(args['account'])} received {describe_units(1, auction.units)}."
    return None


def _step(auction: EscrowedAuction, step: int) -> str:
    if step > auction.terms.bits:
        return "the search for the winner"
    return f"digit {step}" if step else "the setup"
