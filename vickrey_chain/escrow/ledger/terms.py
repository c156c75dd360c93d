"""What the escrow stores of an auction, as `contracts/interfaces/IEscrow.sol` has it."""

from __future__ import annotations

import re
from collections.abc import Mapping
from dataclasses import dataclass
from enum import IntEnum
from typing import Any

from eth_abi.abi import encode

from vickrey_chain.crypto.hashing import keccak256
from vickrey_chain.errors import BadInput
from vickrey_chain.inputs.amounts import Currency
from vickrey_chain.model.grid import PriceGrid
from vickrey_chain.model.lot import LotKind

PROTOCOLS = ("tally", "ring")  # as the contract numbers them
_TERMS = (
    "(address,uint40,uint32,uint8,uint8,bool,uint128,uint128,uint128,uint32,bool,address,uint256)"
)
_EXTRAS = "(uint128,uint8,uint8,bool,uint128)"
_LISTING = "(bytes,bytes,bytes,address[])"


class Status(IntEnum):
    UNKNOWN = 0
    OPEN = 1
    AWAITING_PAYMENT = 2
    SETTLED = 3
    DEFAULTED = 4
    UNSOLD = 5
    VOID = 6
    CANCELLED = 7

    @property
    def label(self) -> str:
        return self.name.lower().replace("_", " ")

    @property
    def has_ended(self) -> bool:
        return self not in (Status.OPEN, Status.AWAITING_PAYMENT)


@dataclass(frozen=True)
class Terms(PriceGrid):
    """Amounts are in base units, and times in seconds."""

    currency: str
    closes_at: int
    timeout: int
    protocol: str
    bond: int
    pay_within: int
    hashes_only: bool
    lot_token: str
    lot_id: int

    @staticmethod
    def from_abi(fields: Mapping[str, Any]) -> Terms:
        return Terms(**_snake_case({**fields, "protocol": PROTOCOLS[fields["protocol"]]}))

    def to_abi(self) -> tuple[Any, ...]:
        when = self.currency, self.closes_at, self.timeout, PROTOCOLS.index(self.protocol)
        prices = self.bits, self.lowest_wins, self.reserve, self.tick, self.bond
        return *when, *prices, self.pay_within, self.hashes_only, self.lot_token, self.lot_id

    @property
    def has_lot(self) -> bool:
        return int(self.lot_token, 16) != 0


@dataclass(frozen=True)
class Extras:
    """The terms that version 1 lacks. Each default keeps its rule."""

    penalty: int | None = None
    """What an ejected seat loses, all of it burnt. With none it loses its bond, half to rivals."""
    units: int | None = None
    """How many of the best bids win. With none, one does."""
    lot_kind: LotKind = LotKind.ERC_721
    lot_amount: int = 0
    """Of an ERC-20 lot, in each unit."""
    short_proof: bool = False
    """Whether bidders publish the short proof, and the record only if that fails."""

    def __post_init__(self) -> None:
        if self.penalty is not None and self.penalty <= 0:  # the contract would read 0 as none
            raise BadInput("the penalty must be above 0")

    @staticmethod
    def from_abi(fields: Mapping[str, Any]) -> Extras:
        penalty, units = fields["penalty"] or None, fields["units"] or None
        lot = LotKind(fields["lotKind"]), fields["lotAmount"]
        return Extras(penalty, units, *lot, fields["shortProof"])

    def to_abi(self) -> tuple[Any, ...]:
        penalty, units = self.penalty or 0, self.units or 0
        return penalty, units, int(self.lot_kind), self.short_proof, self.lot_amount

    @property
    def unit_count(self) -> int:
        return self.units or 1

    @property
    def given(self) -> list[str]:
        """Those that are set, as a refusal names them."""
        named = {
            "the term `penalty`": self.penalty,
            "the term `units`": self.units,
            f"an {self.lot_kind.label} lot": self.lot_kind,
            "the term `lot_amount`": self.lot_amount,
            "the short proof": self.short_proof,
        }
        return [name for name, value in named.items() if value]


NO_EXTRAS = Extras()


@dataclass(frozen=True)
class Listing:
    """The seller's own words. They are untrusted: escape them wherever they are shown."""

    title: str = ""
    description: str = ""
    relay: str = ""
    invited: tuple[str, ...] = ()

    @staticmethod
    def from_abi(fields: Mapping[str, Any]) -> Listing:
        texts = (
            fields[name].decode(errors="replace") for name in ("title", "description", "relay")
        )
        title, description, relay = texts
        return Listing(title, description, relay, tuple(fields["invited"]))


@dataclass(frozen=True)
class Stored:
    """The result of `getAuction`."""

    terms: Terms
    seller: str
    status: Status
    seats: int
    invited_only: bool
    lot_claimed: bool
    seller_paid: bool
    created_in_block: int
    ejected: frozenset[int]
    price: int
    winner: str
    pay_by: int
    listing_hash: bytes

    @staticmethod
    def from_abi(fields: Mapping[str, Any]) -> Stored:
        converted: dict[str, Any] = {
            "terms": Terms.from_abi(fields["terms"]),
            "status": Status(fields["status"]),
            "ejected": seats_in(fields["ejected"]),
        }
        return Stored(**_snake_case(fields) | converted)

    @property
    def active(self) -> list[int]:
        return [seat for seat in range(self.seats) if seat not in self.ejected]

    @property
    def has_winner(self) -> bool:
        """Never with several units, whose winners a `Snapshot` has."""
        return int(self.winner, 16) != 0


def hash_listing(fields: Mapping[str, Any]) -> bytes:
    """Of a listing as an event has it: its texts are bytes, and need not be UTF-8."""
    return keccak256(encode([_LISTING], [tuple(fields.values())]))


def hash_terms(seller: str, terms: Terms, extras: Extras, listing_hash: bytes) -> bytes:
    """What a bid names, to be placed on these terms or not at all."""
    values = seller, terms.to_abi(), extras.to_abi(), listing_hash
    return keccak256(encode(["address", _TERMS, _EXTRAS, "bytes32"], values))


def winners_in(award: Mapping[str, Any]) -> list[str]:
    """From the arguments of an `Awarded` or a `UnitsAwarded` event."""
    return list(award["winners"]) if "winners" in award else [award["winner"]]


def seats_in(bitmap: int) -> frozenset[int]:
    return frozenset(seat for seat in range(bitmap.bit_length()) if bitmap >> seat & 1)


def _snake_case(fields: Mapping[str, Any]) -> dict[str, Any]:
    return {re.sub("([A-Z])", r"_\1", name).lower(): value for name, value in fields.items()}


def describe_forfeit(terms: Terms, extras: Extras, currency: Currency) -> str:
    """What a seat loses if it is ejected."""
    what = "penalty" if extras.penalty else "bond"
    return f"the {what} of {currency.format(extras.penalty or terms.bond)}"
