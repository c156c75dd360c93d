"""The digits of the price that are known so far, and the prices that they leave possible."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from typing import NamedTuple

from vickrey_chain.chain.logs import Event
from vickrey_chain.escrow.ledger.follower import Snapshot
from vickrey_chain.escrow.ledger.terms import Terms
from vickrey_chain.relay.access import RelayAccess


class Digits(NamedTuple):
    """They are provisional: an ejection starts a new attempt, with fewer bids. Later is greater."""

    attempt: int = 0
    known: int = 0
    value: int = 0

    @staticmethod
    def before_step(attempt: int, step: int, price: int, bits: int) -> "Digits":
        """From a tally checkpoint. Seats that all collude can sign one that makes no sense."""
        known = step - 1
        is_possible = 0 <= known <= bits and price >> known == 0
        return Digits(attempt, known, price) if is_possible else Digits(attempt)

    def first(self, count: int) -> "Digits":
        return Digits(self.attempt, count, self.value >> (self.known - count))

    def prices(self, terms: Terms) -> tuple[int, int]:
        """The lowest and the highest that are still possible, in base units."""
        unknown = terms.bits - self.known
        ticks = self.value << unknown, ((self.value + 1) << unknown) - 1
        lowest, highest = sorted(max(terms.price_at(each), terms.bid_range[0]) for each in ticks)
        return lowest, highest


class Spectator(ABC):
    """Follows play on the relay, and never publishes. Any thread may read its fields."""

    digits = Digits()
    is_connected = False

    @abstractmethod
    async def follow(self, access: RelayAccess, latest: Callable[[], Snapshot | None]) -> None:
        """Until `latest` gives None, or a chain that does not follow from what it gave before."""


def digits_on_chain(events: Sequence[Event], bits: int) -> Digits:
    """What the board has taken: tally's forced steps, and each of a ring's digits."""
    digits = Digits()
    for event in events:
        if event.name == "Ejected":
            digits = Digits(digits.attempt + 1)
        elif event.name in ("StepForced", "StepCompleted"):
            held = event.args["checkpoint"]
            shown = Digits.before_step(digits.attempt, held["step"], held["price"], bits)
            digits = max(digits, shown)
        elif event.name == "DigitDecided":
            digits = Digits(0, digits.known + 1, 2 * digits.value + event.args["one"])
    return digits
