"""What an audit found. Amounts are decimal strings in the auction's currency."""

from dataclasses import asdict, dataclass, field
from typing import Any, Literal

from vickrey_chain.model.outcome import Ending


@dataclass(frozen=True)
class Check:
    name: str
    passed: bool
    detail: str


@dataclass(frozen=True)
class Failure:
    """The first thing that did not hold, and where to find it."""

    reason: str
    seat: int | None = None
    where: str | None = None
    transaction: str | None = None

    def __str__(self) -> str:
        place = ["" if self.seat is None else f"seat {self.seat}", self.where or ""]
        return ": ".join(filter(None, [", ".join(filter(None, place)), self.reason]))


@dataclass(frozen=True)
class PriceDigit:
    """One digit of the price, and the recomputed sums that gave it, in hexadecimal.

    A short proof does not vouch for the sums, and leaves them empty.
    """

    value: int
    B: str
    P: str
    D: str
    on_chain: bool


@dataclass
class SeatReport:
    seat: int
    bidder: str
    transaction: str
    messages_verified: int = 0
    ejected: bool = False
    record_missing: bool = False


@dataclass(frozen=True)
class Ejection:
    seats: list[int]
    where: str
    transaction: str


@dataclass(frozen=True)
class Replacement:
    """A forced step that a later one took the place of."""

    where: str
    transaction: str


@dataclass(frozen=True)
class Payout:
    account: str
    role: str
    paid_in: str
    due: str
    withdrawn: bool
    asked_for_payout: bool = False
    """Whether anyone may have it sent to the account."""


@dataclass(frozen=True)
class Transaction:
    hash: str
    block: int
    events: list[str]


@dataclass
class AuditReport:
    """`price`, `winner` and `winners` are set only if the audit passed.

    The contract's word is `claimed_*`. With several units `winner` is None.
    """

    auction: str
    chain_id: int
    block: int
    protocol: str
    status: str
    title: str
    terms: dict[str, Any]
    claimed_price: str | None
    claimed_winner: str | None
    verdict: Literal["passed", "failed", "incomplete"] = "incomplete"
    price: str | None = None
    winner: str | None = None
    failure: Failure | None = None
    checks: list[Check] = field(default_factory=list)
    seats: list[SeatReport] = field(default_factory=list)
    digits: list[PriceDigit] = field(default_factory=list)
    tied: list[int] = field(default_factory=list)
    ejections: list[Ejection] = field(default_factory=list)
    replacements: list[Replacement] = field(default_factory=list)
    payouts: list[Payout] = field(default_factory=list)
    burnt: str = "0"
    transactions: list[Transaction] = field(default_factory=list)
    winners: list[str] = field(default_factory=list)
    claimed_winners: list[str] = field(default_factory=list)
    evidence: Literal["record", "short proof"] | None = None
    """What the bidders' play was checked by, if there was play and that is all at hand."""
    ending: Ending | None = None
    result: str = ""
    """The ending in words. Like `ending`, it is set only if the audit passed."""
    limits: list[str] = field(default_factory=list)
    """Of the protocol, which no audit can lift."""
    legend: str = ""
    """What each digit's B, P and D are."""

    @property
    def passed(self) -> bool:
        return self.verdict == "passed"

    def to_json(self) -> dict[str, Any]:
        """What `vickrey audit --json` prints."""
        fields = asdict(self)
        return {"audit": fields.pop("verdict"), **fields}

    def to_html(self) -> str:
        """One page that needs no other file and runs no script."""
        from vickrey_chain.model.report_page import render  # Jinja is slow to import

        ticks = sum(digit.value << shift for shift, digit in enumerate(reversed(self.digits)))
        return render(self, ticks)
