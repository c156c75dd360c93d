"""Where an auction stands."""

from enum import StrEnum


class Phase(StrEnum):
    BIDDING = "bidding"
    PLAYING = "playing"
    CLOSED = "closed"
    """Bidding is over, and too few bids stand for there to be a price to work out."""
    AWAITING_PAYMENT = "awaiting payment"
    SETTLED = "settled"
    DEFAULTED = "defaulted"
    UNSOLD = "unsold"
    VOID = "void"
    CANCELLED = "cancelled"

    @property
    def is_decided(self) -> bool:
        return self is Phase.AWAITING_PAYMENT or self.has_ended

    @property
    def has_ended(self) -> bool:
        return self in (Phase.SETTLED, Phase.DEFAULTED, Phase.UNSOLD, Phase.VOID, Phase.CANCELLED)
