"""One auction in the escrow: its name, what is stored of it, and the calls that act on it."""

from __future__ import annotations

import time
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import astuple, replace
from functools import cached_property
from typing import Any

from eth_abi.exceptions import DecodingError

from vickrey_chain.chain import tokens
from vickrey_chain.chain.abi import ZERO_ADDRESS, Call, address_bytes
from vickrey_chain.chain.logs import Event, Log, decode_events
from vickrey_chain.chain.node import Node
from vickrey_chain.chain.transport import NodeError, Pruned
from vickrey_chain.crypto.secp256k1 import Point
from vickrey_chain.errors import BadInput, VickreyError
from vickrey_chain.escrow.ledger.deployment import Deployment
from vickrey_chain.escrow.ledger.plan import Plan
from vickrey_chain.escrow.ledger.terms import (
    NO_EXTRAS,
    Extras,
    Listing,
    Status,
    Stored,
    Terms,
    describe_forfeit,
    hash_listing,
    hash_terms,
)
from vickrey_chain.inputs.amounts import Currency
from vickrey_chain.messages import Kind
from vickrey_chain.model.lot import Lot, LotKind
from vickrey_chain.model.place import Place


class Deal(Kind):
    """The purposes of the escrow's calls."""

    CREATE = "create the auction"
    BID = "bid"
    PAY = "pay the rest of the price"
    CANCEL = "cancel the auction"
    CONCLUDE = "end the auction"
    DECLARE_DEFAULT = "declare the winner in default"
    WITHDRAW = "withdraw"
    CLAIM_LOT = "claim the lot"
    PAY_OUT = "pay out {bidder}"
    DELIVER_LOT = "deliver the lot to {bidder}"


def creation_call(
    deployment: Deployment, terms: Terms, listing: Listing, extras: Extras = NO_EXTRAS
) -> Call:
    """What opens an auction, once any lot is approved. It asks no node."""
    escrow, version, purpose = deployment.escrow, deployment.version, Deal.CREATE()
    if extras.given:
        version.require(version.takes_extras, extras.given[0])
        arguments = terms.to_abi(), extras.to_abi(), astuple(listing)
        create = escrow.call("createWithExtras", *arguments, purpose=purpose)
    else:
        create = escrow.call("create", terms.to_abi(), astuple(listing), purpose=purpose)
    return replace(create, can_repeat=True)


class EscrowedAuction:
    def __init__(
        self, node: Node, deployment: Deployment, number: int, at: int | None = None
    ) -> None:
        self.node = node
        self.deployment = deployment
        self.version = deployment.version
        self.escrow = deployment.escrow
        self.number = number
        self.name = f"{self.escrow.address}/{number}"
        stored = self.stored(at)
        self.terms = stored.terms
        self.extras = self._read_extras(at)
        self.units = self.extras.unit_count
        self.seller = stored.seller
        self.board = deployment.boards[self.terms.protocol]
        self.place = Place(node.chain_id, address_bytes(self.board.address), number)
        self.query = deployment.events_of(number, stored)
        self._listing_hash = stored.listing_hash

    @cached_property
    def currency(self) -> Currency:
        return tokens.currency_or_base_units(self.node, self.terms.currency)

    @cached_property
    def lot(self) -> Lot | None:
        terms, extras = self.terms, self.extras
        if not terms.has_lot:
            return None
        is_amount = extras.lot_kind is LotKind.ERC_20
        token = tokens.currency_or_base_units(self.node, terms.lot_token) if is_amount else None
        return Lot(extras.lot_kind, terms.lot_token, terms.lot_id, extras.lot_amount, token)

    @property
    def plan(self) -> Plan:
        return Plan(self.terms, self.listing, self.currency, self.extras, self.version, self.lot)

    @cached_property
    def creation(self) -> Event:
        node, query, block = self.node, self.query, self.query.first_block
        remembered = node.history.load(query.name)
        if event := self._creation_in(remembered.sound_logs):
            return event
        for pause in (0, 0.1, 0.3, 1, 2):  # a node's logs can lag behind its state
            time.sleep(pause)
            try:
                (chunk,) = node.logs.chunks(query.filter, block, block)
            except NodeError:
                if pause == 2:
                    raise
                continue
            if chunk.logs:
                return decode_events(query.contracts, chunk.logs)[0]
            if chunk.pruned:
                break
        if event := self._creation_in(remembered.logs):  # 0.2.0 kept no checksums
            return event
        raise Pruned(f"the logs of block {block}, in which auction {self.name} was created")

    @property
    def listing(self) -> Listing:
        return Listing.from_abi(self.creation.args["listing"])

    @property
    def penalty(self) -> int | None:
        return self.extras.penalty

    @property
    def terms_hash(self) -> bytes:
        """Of just what this object shows. The escrow's own would agree with whatever it holds."""
        listing_hash = hash_listing(self.creation.args["listing"])
        return hash_terms(self.seller, self.terms, self.extras, listing_hash)

    def describe_forfeit(self) -> str:
        return describe_forfeit(self.terms, self.extras, self.currency)

    def describe_dead_end(self, address: str) -> str | None:
        """What the address is, if it could never pass on what it was sent."""
        boards, helpers = self.deployment.boards, self.deployment.helpers(self.node)
        known = {
            self.escrow.address: "the escrow",
            **{board.address: "one of the auction's boards" for board in boards.values()},
            **{helper: f"the auction's {name}" for name, helper in helpers.items()},
            self.terms.currency: "the currency's own contract",
            self.terms.lot_token: "the lot's own contract",
            ZERO_ADDRESS: "the zero address",
        }
        is_token = address not in known and tokens.is_token(self.node, address)
        return "a token's contract" if is_token else known.get(address)

    def stored(self, at: int | None = None) -> Stored:
        stored = Stored.from_abi(self.node.read(self.escrow, "getAuction", self.number, at=at))
        if stored.status is Status.UNKNOWN:
            raise BadInput(f"there is no auction {self.name} on chain {self.node.chain_id}")
        return stored

    def require_unchanged(self, stored: Stored) -> None:
        known = self.seller, self.terms, self._listing_hash
        if (stored.seller, stored.terms, stored.listing_hash) != known:
            raise self._renamed()
        if stored.created_in_block != self.query.first_block:
            self.query = self.query._replace(first_block=stored.created_in_block)

    def require_same_extras(self, events: Sequence[Event], at: int) -> None:
        """The events show a change at no cost, and the escrow has the last word."""
        announced = (Extras.from_abi(e.args["extras"]) for e in events if e.name == "ExtrasSet")
        if next(announced, NO_EXTRAS) != self.extras and self._read_extras(at) != self.extras:
            raise self._renamed()

    def owed(self, account: str, at: int | None = None) -> int:
        return int(self.node.read(self.escrow, "owed", self.number, account, at=at))

    def lot_due_to(self, at: int | None = None) -> str:
        return str(self.node.read(self.escrow, "lotDueTo", self.number, at=at))

    def units_due(self, account: str, at: int | None = None) -> int:
        """How many units of the lot the account can claim now."""
        if self.units == 1:
            return int(self.lot_due_to(at) == account)
        return int(self.node.read(self.escrow, "unitsDueTo", self.number, account, at=at))

    def has_won(self, account: str, at: int | None = None) -> bool:
        if self.units == 1:
            return self.stored(at).winner == account
        return bool(self.node.read(self.escrow, "hasWon", self.number, account, at=at))

    def asks_for_payout(self, account: str, at: int | None = None) -> bool:
        """Whether anyone may send the account its money and its lot."""
        return self.version.pays_out and bool(
            self.node.read(self.escrow, "asksForPayout", self.number, account, at=at)
        )

    def next_approval(self, owner: str, amount: int) -> Call | None:
        return tokens.next_approval(self.node, self.currency, owner, self.escrow.address, amount)

    def bid(self, entry: bytes, hints: Sequence[Point], *, payout: bool = False) -> Call:
        """It names the terms where the contracts can check them. See `pay_out` for `payout`."""
        if payout:
            self.version.require(self.version.pays_out, "payouts")
        points, bond = [hint.coordinates for hint in hints], self.terms.bond
        if self.version.checks_terms:
            arguments = self.terms_hash, payout, entry, points
            call = self._call("bidOnTerms", *arguments, purpose=Deal.BID(), pays=bond)
        else:
            call = self._call("bid", entry, points, purpose=Deal.BID(), pays=bond)
        return replace(call, deadline=self.terms.closes_at)

    def pay(self, amount: int) -> Call:
        return self._call("pay", purpose=Deal.PAY(), pays=amount)

    def cancel(self) -> Call:
        return self._call("cancel", purpose=Deal.CANCEL())

    def conclude(self, *remaining: str) -> Call:
        """For an auction with no more bidders left than units: all of them, in seat order."""
        purpose = Deal.CONCLUDE()
        if self.units > 1 and remaining:
            return self._call("concludeSeveral", list(remaining), purpose=purpose)
        return self._call("conclude", *remaining or [ZERO_ADDRESS], purpose=purpose)

    def declare_default(self) -> Call:
        return self._call("declareDefault", purpose=Deal.DECLARE_DEFAULT())

    def withdraw(self, to: str) -> Call:
        return self._call("withdraw", to, purpose=Deal.WITHDRAW())

    def claim_lot(self, to: str) -> Call:
        return self._call("claimLot", to, purpose=Deal.CLAIM_LOT())

    def pay_out(self, bidder: str) -> Call:
        """From any sender, for a bid that asked for it."""
        self.version.require(self.version.pays_out, "payouts")
        return self._call("payOut", bidder, purpose=Deal.PAY_OUT(bidder=bidder))

    def deliver_lot(self, bidder: str) -> Call:
        """From any sender, for a winning bid that asked to be paid out."""
        self.version.require(self.version.pays_out, "payouts")
        return self._call("deliverLot", bidder, purpose=Deal.DELIVER_LOT(bidder=bidder))

    def _creation_in(self, remembered: Sequence[Log]) -> Event | None:
        with suppress(DecodingError, LookupError, TypeError, ValueError):
            (event,) = decode_events(self.query.contracts, remembered[:1])
            is_own = hash_listing(event.args["listing"]) == self._listing_hash
            if is_own and self.node.has_block(event.block, event.block_hash):
                return event
        return None

    def _renamed(self) -> VickreyError:
        return VickreyError(
            f"the chain was reorganised, and {self.name} now names an auction with other terms"
        )

    def _read_extras(self, at: int | None) -> Extras:
        if not self.version.takes_extras:
            return NO_EXTRAS
        return Extras.from_abi(self.node.read(self.escrow, "extrasOf", self.number, at=at))

    def _call(self, name: str, *arguments: Any, purpose: str, pays: int = 0) -> Call:
        value = pays if self.terms.currency == ZERO_ADDRESS else 0
        return self.escrow.call(name, self.number, *arguments, purpose=purpose, value=value)
