"""Choosing a transaction's gas and fees: ample where the budget allows, and enough where not.

web3.py's defaults take no account of the balance, or of the node's cap on a fee.
"""

from collections.abc import Iterator
from typing import NamedTuple

_MOST_TIP = 100 * 10**9  # or the base fee, if that is more, whatever the node suggests
_MOST_CUTS = 8  # of a quarter each
_DOUBLINGS = range(-14, 4)  # of the most tip


class Fees(NamedTuple):
    gas: int
    max_fee: int
    tip: int

    @property
    def cost(self) -> int:
        """What a node holds against the balance and its own cap, though far less may be paid."""
        return self.gas * self.max_fee


class Market(NamedTuple):
    base_fee: int
    gas_price: int

    @property
    def most_tip(self) -> int:
        return max(self.base_fee, _MOST_TIP)

    def tip(self, raises: int) -> int:
        usual = max(self.gas_price - self.base_fee, 1)
        return min(_raised(usual, raises), self.most_tip)


class Gas(NamedTuple):
    estimate: int
    padded: int


class Quote(NamedTuple):
    """What fees are chosen from. `rival` is the fees of a transaction that they must replace."""

    gas: Gas
    market: Market
    raises: int
    budget: int
    rival: Fees | None

    @property
    def least_cost(self) -> int:
        to_replace = self.rival.max_fee * 8 // 7 + 1 if self.rival else 0
        return self.gas.estimate * max(self.market.base_fee + 1, to_replace)


def choose(quote: Quote) -> Fees | None:
    """Fees that cost at most the budget and that replace the rival, or None if none could be mined.

    Short of budget, it gives up the room for a rising base fee first and the spare gas next.
    """
    gas, market, raises, budget, rival = quote
    tip, least_fee = market.tip(raises), max(market.base_fee, 1)
    if rival:
        tip, least_fee = max(tip, _bumped(rival.tip)), max(least_fee, _bumped(rival.max_fee))
    ample = max(_raised(2 * market.base_fee, raises) + tip, least_fee)
    if gas.padded * ample <= budget:
        return Fees(gas.padded, ample, tip)

    enough = max(_bumped(market.base_fee) + tip, least_fee)
    limit = max(min(gas.padded, budget // enough), gas.estimate)
    # Half of what is left stays unused, or this could never be replaced.
    max_fee = min((enough + budget // limit) // 2, budget // limit)
    if max_fee < least_fee or (rival and max_fee < _bumped(rival.tip)):
        return None
    return Fees(limit, max_fee, min(tip, max_fee))


def cheaper(quote: Quote) -> Iterator[Fees]:
    """From the usual fees down, for a node that may object to their cost or their gas."""
    estimate = quote.gas.estimate
    yield from (each for each in _cut_down(quote) if each.gas > estimate)
    yield from _cut_down(quote._replace(gas=Gas(estimate, estimate)))


def dearer(quote: Quote, steps_to_double: int) -> Iterator[Fees]:
    """From the usual tip up, for a pool that may want more. Each comes ample, and then bare.

    The tip stops just above the most, so that it can replace any that is below the base fee.
    """
    gas, market, _, budget, rival = quote
    usual, most = market.tip(0), _bumped(market.most_tip)
    enough = _bumped(market.base_fee) + usual
    steps = range(_DOUBLINGS.start * steps_to_double, _DOUBLINGS.stop * steps_to_double + 1)
    for price in (int(most * 2 ** (step / steps_to_double)) for step in steps):
        if price <= usual:
            continue
        tip, bare_fee = min(price, most), min(max(enough, price), budget // gas.estimate)
        ample = Fees(gas.padded, 2 * (market.base_fee + price), tip)
        for each in (ample, Fees(gas.estimate, bare_fee, min(tip, bare_fee))):
            can_replace = not rival or (each.tip > rival.tip and each.max_fee > rival.max_fee)
            if can_replace and each.cost <= budget and each.max_fee > market.base_fee:
                yield each


def _cut_down(quote: Quote) -> Iterator[Fees]:
    for _ in range(_MOST_CUTS):
        if (chosen := choose(quote)) is None:
            return
        yield chosen
        if chosen.cost <= quote.least_cost:
            return
        quote = quote._replace(budget=max(chosen.cost * 3 // 4, quote.least_cost))


def _raised(fee: int, raises: int) -> int:
    return int(fee * 5**raises // 4**raises + raises)


def _bumped(fee: int) -> int:
    """An eighth more: the most that a base fee rises in a block, and above the pools' 10%."""
    return fee * 9 // 8 + 1
