"""All the terms of an auction, whether it is opened yet or not."""

from dataclasses import dataclass
from typing import Any

from vickrey_chain.escrow.ledger.terms import Extras, Listing, Terms
from vickrey_chain.escrow.ledger.versions import Version
from vickrey_chain.inputs.amounts import Currency
from vickrey_chain.model.lot import Lot


@dataclass(frozen=True)
class Plan:
    terms: Terms
    listing: Listing
    currency: Currency
    extras: Extras
    version: Version
    lot: Lot | None

    @property
    def units(self) -> int:
        return self.extras.unit_count

    @property
    def suggested_penalty(self) -> int:
        """In real auctions, the second and third bids are most often less than a fifth apart.

        A price-setter that leaves saves each winner that gap.
        """
        return min(max(self.units * self.terms.bid_range[1] // 5, 1), self.terms.bond)

    def describe(self, seller: str) -> dict[str, Any]:
        """The terms as every command's JSON has them."""
        terms, listing, extras = self.terms, self.listing, self.extras
        currency, lot = self.currency, self.lot
        lowest, highest = map(currency.number, terms.bid_range)
        return {
            "seller": seller,
            "description": listing.description,
            "protocol": terms.protocol,
            "lowest_wins": terms.lowest_wins,
            "currency": currency.label,
            "token": None if currency.is_ether else currency.address,
            "units": extras.unit_count,
            "lot": lot and lot.name,
            "lot_kind": lot and lot.kind.label,
            "lot_amount": lot.currency.number(lot.amount) if lot and lot.currency else None,
            "reserve": currency.number(terms.reserve),
            "tick": currency.number(terms.tick),
            "bits": terms.bits,
            "min_price": lowest,
            "max_price": highest,
            "bond": currency.number(terms.bond),
            "penalty": None if extras.penalty is None else currency.number(extras.penalty),
            "closes_at": terms.closes_at,
            "timeout": terms.timeout,
            "pay_within": terms.pay_within,
            "relay": listing.relay,
            "allow": list(listing.invited),
            "hashes_only": terms.hashes_only,
            "full_record": not (terms.hashes_only or extras.short_proof),
        }
