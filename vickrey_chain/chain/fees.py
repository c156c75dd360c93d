"""Choosing a transaction's gas and fees: ample where the budget allows, and enough where not.

web3.py's defaults take no account of the balance, or of the node's cap on a fee.
"""

from typing import NamedTuple

_MOST_TIP = 100 * 10**9  # or the base fee, if that is more, whatever the node suggests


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


def choose(gas: Gas, market: Market, raises: int, budget: int, rival: Fees | None) -> Fees | None:
    """Fees that cost at most `budget` and that replace `rival`, or None if none could be mined.

    Short of budget, it gives up the room for a rising base fee first and the spare gas next.
    """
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


def _raised(fee: int, raises: int) -> int:
    return int(fee * 5**raises // 4**raises + raises)


def _bumped(fee: int) -> int:
    """An eighth more: the most that a base fee rises in a block, and above the pools' 10%."""
    return fee * 9 // 8 + 1
