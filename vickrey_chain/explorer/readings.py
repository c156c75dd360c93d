"""Typed amounts as they are understood, and the other way in which some can be read."""

from contextlib import suppress
from dataclasses import dataclass

from vickrey_chain.api.auction import Auction, core_of
from vickrey_chain.api.chain import Chain, node_of
from vickrey_chain.chain import tokens
from vickrey_chain.errors import BadInput
from vickrey_chain.inputs.amounts import Currency
from vickrey_chain.model import values
from vickrey_chain.model.offer import Offer

_PRICES = ("reserve", "max_price", "min_price", "tick", "bond", "penalty")


@dataclass(frozen=True, repr=False)
class Reading:
    """It may be a bid, so it belongs only in a confirmation."""

    currency: Currency
    units: int
    other: int | None
    """With its dot between thousands, if it can be read so."""

    @staticmethod
    def of(text: str, currency: Currency) -> "Reading":
        return Reading(currency, currency.parse(text, secret=True), currency.other_reading(text))

    @property
    def shown(self) -> str:
        return self.currency.format(self.units)

    @property
    def choices(self) -> list[str]:
        """Each reading as a number that has no other. Empty if there is nothing to choose."""
        if self.other is None:
            return []
        numbers = map(self.currency.number, (self.units, self.other))
        return [f"{each}0" if self.currency.other_reading(each) else each for each in numbers]


def of_bid(auction: Auction, text: str) -> Reading | None:
    """None if it is no amount. A reading that is out of the auction's range is no choice."""
    currency, (lowest, highest) = core_of(auction).currency, core_of(auction).grid.bid_range
    with suppress(BadInput):
        reading = Reading.of(text, currency)
        if reading.other is None or lowest <= reading.other <= highest:
            return reading
        return Reading(currency, reading.units, None)
    return None


def of_offer(chain: Chain, offer: Offer) -> dict[str, Reading]:
    """By term. What cannot be read is left out, for the offer's own checks to refuse."""
    node, readings = node_of(chain), {}

    def read(token: str | None, names: tuple[str, ...]) -> None:
        currency = tokens.currency_at(node, values.address(token)) if token else node.coin
        for name in names:
            if (given := getattr(offer, name)) is not None:
                with suppress(BadInput):
                    readings[name] = Reading.of(values.amount(given, currency), currency)

    named = str(offer.currency or "")
    with suppress(BadInput):
        read(named if named.lower().startswith("0x") else None, _PRICES)
    if offer.lot and offer.lot_amount is not None:
        with suppress(BadInput):
            read(str(offer.lot), ("lot_amount",))
    return readings
