"""The ring, as the escrow's code sees it."""

from vickrey_chain.errors import BadInput
from vickrey_chain.escrow.ledger.auction import EscrowedAuction
from vickrey_chain.escrow.ledger.follower import Snapshot
from vickrey_chain.escrow.ledger.plan import Plan
from vickrey_chain.escrow.ledger.terms import Extras, Terms
from vickrey_chain.escrow.play.protocol import Protocol
from vickrey_chain.escrow.ring.audit import audit_play
from vickrey_chain.escrow.ring.board import RingView
from vickrey_chain.escrow.ring.driver import RingDriver
from vickrey_chain.inputs.text import located
from vickrey_chain.inputs.times import format_duration
from vickrey_chain.model.advice import Term


class Ring(Protocol):
    view, driver, audit_play = RingView, RingDriver, staticmethod(audit_play)
    max_seats = 32
    can_be_void = True
    limits = (
        "Any bidder can learn the digit at which the winner pulls ahead.",
        "Colluders in alternate seats can read every bid.",
        "A bidder can change its bid as the price appears.",
        "The bidder who set the price is revealed.",
        "The last bidder to answer in a tie can sway the draw.",
        "Any bidder can void the auction at no cost, even after learning the top bid.",
    )
    draw = "a draw, which the last of them to answer could sway,"
    lapse = "makes the auction void, and every bond is returned"
    without_journal = (
        "this seat cannot play. The auction may then be void, with every bond returned"
    )

    def forfeit(self, terms: Terms, extras: Extras) -> int:
        return 0

    def work(self, seats: int, bits: int) -> tuple[float, float]:
        return 0.015 * seats**2 + 0.0004 * seats**3 * bits, 0.015 * seats**2

    def can_begin(self, snapshot: Snapshot) -> bool:
        return snapshot.roster_is_final

    def with_late_finality(self, snapshot: Snapshot) -> str:
        return "If a round runs out meanwhile, the auction is void and every bond is returned"

    def tied(self, auction: EscrowedAuction, snapshot: Snapshot) -> list[int]:
        view = RingView.of(auction, snapshot)
        return [] if view.claimed else sorted(view.opened)

    def facts_for_bidder(self, plan: Plan) -> dict[str, str]:
        timeout = format_duration(plan.terms.timeout)
        return {"Leaving": f"after {timeout} the auction is void, and every bond is returned"}

    def require_playable(self, plan: Plan) -> None:
        if plan.extras.penalty:
            raise BadInput("the ring protocol ejects nobody, so it takes no penalty")
        with located(Term.RELAY):
            if not plan.listing.relay:
                raise BadInput("the ring protocol cannot run without one")
