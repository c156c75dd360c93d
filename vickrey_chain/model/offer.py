"""A seller's terms, in human units."""

import os
from collections.abc import Sequence
from dataclasses import dataclass, field

from vickrey_chain.model.values import Address, Amount, Duration, Moment


@dataclass(frozen=True, kw_only=True)
class Offer:
    """The terms of an auction, written as the flags of `vickrey create` take them.

    Amounts are text such as "0.5 ETH", or an int or a Decimal of whole coins or tokens. Durations
    are text such as "2h", or a timedelta, and `closes_at` is text or a datetime. With `units`
    above 1, so many of the best bids win, at the best losing bid. `lot` is an ERC-721 or ERC-1155
    token, as CONTRACT/ID or a pair, or an ERC-20 token with a `lot_amount` for each unit.
    """

    tick: Amount | None = None
    reserve: Amount | None = None
    max_price: Amount | None = None
    min_price: Amount | None = None
    bits: int | None = None
    bond: Amount | None = None
    closes_in: Duration | None = None
    closes_at: Moment | None = None
    timeout: Duration | None = None
    pay_within: Duration = "3d"
    title: str = ""
    description: str = ""
    protocol: str = "tally"
    currency: Address | None = None
    lot: Address | tuple[Address, int] | None = None
    relay: str = field(default_factory=lambda: os.environ.get("VICKREY_RELAY", ""))
    allow: Sequence[Address] = ()
    lowest_wins: bool = False
    hashes_only: bool = False
    penalty: Amount | None = None
    units: int = 1
    lot_amount: Amount | None = None
    full_record: bool = False
