"""How an auction ended, and what that means for each account. Every front end says the same."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from enum import StrEnum

from vickrey_chain.inputs.text import name_seats


class Ending(StrEnum):
    SOLD = "sold"
    """Or, in a tender, awarded."""
    UNPAID = "unpaid"
    DEFAULTED = "defaulted"
    NO_BIDS = "no bids"
    ALL_EJECTED = "all ejected"
    VOID = "void"
    CANCELLED = "cancelled"

    @property
    def sentence(self) -> str | None:
        """For any but a sale."""
        return _SENTENCES.get(self)


_SENTENCES = {
    Ending.UNPAID: "The winner has not paid what its bond does not cover, so there is no sale yet.",
    Ending.DEFAULTED: "The winner did not pay in time, so there was no sale, and its bond goes to "
    "the seller.",
    Ending.NO_BIDS: "Nobody bid, so nobody won.",
    Ending.ALL_EJECTED: "Every bidder missed a deadline and was ejected, so nobody won.",
    Ending.VOID: "The auction is void. Nobody won, and every bond is returned.",
    Ending.CANCELLED: "The auction was cancelled before anyone bid. Nobody won.",
}


class Role(StrEnum):
    SELLER = "seller"
    BUYER = "buyer"
    """Who opened a tender."""
    BIDDER = "bidder"
    """Until there is a result."""
    WINNER = "winner"
    DEFAULTER = "defaulter"
    LOSER = "loser"
    EJECTED = "ejected"
    STRANGER = "stranger"


@dataclass(frozen=True)
class Part:
    """What an account has put in, and gets out in all, in base units and in units of the lot."""

    role: Role
    seat: int | None = None
    paid_in: int = 0
    gets_out: int = 0
    units: int = 0


@dataclass(frozen=True)
class Outcome:
    ending: Ending
    lowest_wins: bool
    units: int
    winners: int
    losers: int
    ejected: int
    tied: Sequence[int] = ()
    """The seats in the draw, if there was one."""
    draw: str = "a draw"

    def explain_price(self) -> str:
        if not self.winners:
            return ""
        if not self.losers:
            return "No bid was left to lose, so the price is the reserve."
        rule = f"The price is the {'lowest' if self.lowest_wins else 'highest'} losing bid"
        if self.ejected:
            return f"{rule} of the bidders that were not ejected."
        return f"{rule}. No better bid was published."

    def explain_rest(self) -> Iterator[str]:
        if self.winners and self.ejected:
            yield (
                "An ejected bid does not count, and may have been better. A winner's bid may have "
                "been shown, as the price of an attempt that was given up."
            )
        if self.tied:
            seats = name_seats(self.tied).capitalize()
            yield f"{seats} tied at the price, and {self.draw} chose among them."
        if self.ending.sentence:
            yield self.ending.sentence
            return
        if left := self.units - self.winners:
            verb = "awarded" if self.lowest_wins else "sold"
            yield f"{left} of the {self.units} units {'was' if left == 1 else 'were'} not {verb}."
        if self.lowest_wins:
            whom = "the winner" if self.winners == 1 else "each winner"
            yield f"The contract pays for no work: the buyer pays {whom} the price itself."

    def explain(self) -> str:
        return " ".join([self.explain_price(), *self.explain_rest()]).strip()
