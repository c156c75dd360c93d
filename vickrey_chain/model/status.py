"""Where an auction stands, as a program gets it."""

from dataclasses import asdict, dataclass, field
from typing import Any

from vickrey_chain.model.outcome import Ending, Role
from vickrey_chain.model.phase import Phase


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
    role: Role = Role.STRANGER
    paid_in: str = "0"
    gets_out: str | None = "0"
    """In all, whether it is collected or not. None while that depends on the result."""


@dataclass(frozen=True)
class AuctionStatus:
    """Amounts are decimal strings in the auction's currency, and times are Unix times.

    `phase` is one of: bidding, playing, awaiting payment, settled, defaulted, unsold, void and
    cancelled. `detail` and `next_action` are for people, and their wording may change.
    `winners` are in seat order. `winner` is the winner of a single unit, and None with several.
    """

    auction: str
    title: str
    phase: Phase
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
    stage: Phase | None = None
    """As `phase`, but "closed" where too few bids stand for there to be any play."""
    next_step: str = "none"
    """The kind of `next_action`."""
    ending: Ending | None = None
    result: str = ""
    """The ending in words."""
    tied: list[str] = field(default_factory=list)
    agent_for: list[str] = field(default_factory=list)
    """The bidders whose bids the key that was given has sealed."""

    @property
    def has_ended(self) -> bool:
        return Phase(self.phase).has_ended

    def to_json(self) -> dict[str, Any]:
        """What `vickrey status --json` prints."""
        return asdict(self)
