"""The prices that can be bid."""

from dataclasses import dataclass

from vickrey_chain.errors import BadInput
from vickrey_chain.inputs.amounts import Currency


@dataclass(frozen=True)
class PriceGrid:
    """`2**bits` prices, a tick apart, from the reserve on. Amounts are in base units."""

    reserve: int
    tick: int
    bits: int
    lowest_wins: bool

    @property
    def bid_range(self) -> tuple[int, int]:
        """The lowest and highest amounts that can be bid."""
        most_ticks = (1 << self.bits) - 1
        if self.lowest_wins:
            return self.price_at(min(most_ticks, self.reserve // self.tick)), self.reserve
        return self.reserve, self.price_at(most_ticks)

    def price_at(self, ticks: int) -> int:
        """More ticks are a better bid: higher in a sale, and lower in a tender."""
        distance = ticks * self.tick
        return max(self.reserve - distance, 0) if self.lowest_wins else self.reserve + distance

    def describe_range(self, currency: Currency) -> str:
        lowest, highest = map(currency.format, self.bid_range)
        return f"from {lowest} to {highest}, in steps of {currency.format(self.tick)}"

    def ticks_of(self, amount: str, currency: Currency) -> int:
        """A bid as a number of ticks. No refusal repeats the amount, which is a secret."""
        allowed = f"Bids go {self.describe_range(currency)}."
        try:
            units = currency.parse(amount, secret=True)
        except BadInput as error:
            raise BadInput(f"{error} {allowed}") from None
        lowest, highest = self.bid_range
        if not lowest <= units <= highest:
            raise BadInput(f"the amount is out of range. {allowed}")
        ticks, rest = divmod(abs(units - self.reserve), self.tick)
        if rest:
            raise BadInput(f"the amount is off the tick, and is never rounded. {allowed}")
        return ticks
