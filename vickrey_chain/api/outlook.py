"""What happens next in an auction, and when, for a reader who is not at a terminal."""

from dataclasses import dataclass

from vickrey_chain.api.timeline import name_seats
from vickrey_chain.boards import VIEWS
from vickrey_chain.boards.view import Timetable, due_call
from vickrey_chain.chain.escrow import EscrowedAuction
from vickrey_chain.chain.follower import Snapshot
from vickrey_chain.chain.terms import Status


@dataclass(frozen=True)
class Outlook:
    text: str
    label: str = ""
    """What happens at the `moment`."""
    moment: int | None = None
    overdue: str | None = None
    """What anyone can now send, such as "end the auction"."""


def outlook(
    auction: EscrowedAuction, snapshot: Snapshot, view: Timetable | None, rescue_from: int | None
) -> Outlook:
    """It asks the node nothing that `view` has not asked before."""
    stored, terms = snapshot.stored, auction.terms
    if call := due_call(auction, snapshot, view):
        cause = "A deadline has passed"
        if stored.status is Status.OPEN and view is None:
            cause = "Bidding has closed, and " + (
                "the bidders that are left win at the reserve" if stored.active else "no bid stands"
            )
        return Outlook(f"{cause}. Anyone can now {call.purpose}.", overdue=call.purpose)
    if stored.status is Status.AWAITING_PAYMENT:
        rest = auction.currency.format(stored.price - terms.bond)
        text = f"The winner must pay the remaining {rest}, or lose its bond to the seller."
        return Outlook(text, "Payment is due", stored.pay_by)
    if stored.status is not Status.OPEN:
        return Outlook("The auction is over. Each party can collect whatever is still due to it.")
    if view is None:
        text = "After the close, the bidders work out the price among themselves."
        return Outlook(text, "Bidding closes", terms.closes_at)
    if view.deadline is not None:
        late = name_seats(sorted(view.awaited)) if view.awaited else "the seats"
        otherwise = "the auction is void"
        if VIEWS[terms.protocol].forfeits_bonds:
            otherwise = f"each that is late loses {auction.describe_forfeit()}"
        text = f"Play is on chain, and waits for {late} to post. Otherwise {otherwise}."
        return Outlook(text, "The round ends", view.deadline)
    if rescue_from is not None and snapshot.now >= rescue_from:
        purpose = "force the next step"
        return Outlook(f"The bidders have stopped. Anyone can now {purpose}.", overdue=purpose)
    text = (
        "The bidders are working out the price. If one stalls, the others force the step onto the "
        "chain, where it must answer or be ejected."
    )
    return Outlook(text, "A step can be forced", view.forceable_from)
