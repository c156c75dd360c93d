"""One auction in the escrow: its name, what is stored of it, and the calls that act on it."""

from __future__ import annotations

import re
import time
from collections.abc import Sequence
from dataclasses import astuple, replace
from functools import cached_property
from typing import Any

from vickrey_chain.chain import tokens
from vickrey_chain.chain.abi import ZERO_ADDRESS, Call, address_bytes
from vickrey_chain.chain.deployment import Deployment
from vickrey_chain.chain.event_log import Query
from vickrey_chain.chain.logs import Event, decode_events
from vickrey_chain.chain.node import Node
from vickrey_chain.chain.sender import Sender
from vickrey_chain.chain.terms import Listing, Status, Stored, Terms, describe
from vickrey_chain.chain.transport import NodeError, Pruned, outlast
from vickrey_chain.crypto.secp256k1 import Point
from vickrey_chain.errors import BadInput, VickreyError
from vickrey_chain.inputs.addresses import parse_address
from vickrey_chain.inputs.amounts import Currency
from vickrey_chain.seat.entry import Place


def split_name(name: str, what: str = "an auction") -> tuple[str, int]:
    """The two halves of `CONTRACT/ID`."""
    match = re.fullmatch(r"([^/]+)/([0-9]{1,78})", name.strip())
    if match is None or int(match[2]) >= 2**256:
        # Not repeated: with the name left out, this is a sealed amount.
        raise BadInput(f"that does not name {what}. Write CONTRACT/ID, like 0x5Fb…aa3/1")
    return parse_address(match[1]), int(match[2])


class EscrowedAuction:
    def __init__(
        self, node: Node, deployment: Deployment, number: int, at: int | None = None
    ) -> None:
        self.node = node
        self.deployment = deployment
        self.escrow = deployment.escrow
        self.number = number
        self.name = f"{self.escrow.address}/{number}"
        stored = self.stored(at)
        self.terms = stored.terms
        self.seller = stored.seller
        self.board = deployment.boards[self.terms.protocol]
        self.place = Place(node.chain_id, address_bytes(self.board.address), number)
        topics = None, f"0x{number:064x}"
        self.query = Query((self.escrow, self.board), topics, stored.created_in_block)
        self._listing_hash = stored.listing_hash

    @staticmethod
    def create(
        sender: Sender, deployment: Deployment, terms: Terms, listing: Listing
    ) -> EscrowedAuction:
        escrow = deployment.escrow
        if terms.has_lot:
            sender.send(tokens.approve_lot(terms.lot_token, terms.lot_id, escrow.address))
        call = escrow.call("create", terms.to_abi(), astuple(listing), purpose="create the auction")
        (created,) = decode_events([escrow], sender.send(replace(call, can_repeat=True)).logs)
        node, number = sender.node, created.args["id"]

        def find() -> EscrowedAuction:
            # The latest block of a node behind a balancer can be from before the receipt.
            at = max(node.block().number, created.block)
            return EscrowedAuction(node, deployment, number, at)

        return outlast(find, node.report)

    @cached_property
    def currency(self) -> Currency:
        try:
            return tokens.currency_at(self.node, self.terms.currency)
        except BadInput:  # `create` refuses such a token, but the contract takes any
            return Currency(self.terms.currency, "", 0)

    @cached_property
    def creation(self) -> Event:
        node, query, block = self.node, self.query, self.query.first_block
        for event in decode_events(query.contracts, node.history.load(query.name)[1][:1]):
            if event.name == "Created" and node.has_block(event.block, event.block_hash):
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
        raise Pruned(f"the logs of block {block}, in which auction {self.name} was created")

    @property
    def listing(self) -> Listing:
        return Listing.from_abi(self.creation.args["listing"])

    def describe_terms(self) -> dict[str, Any]:
        return describe(self.terms, self.listing, self.currency, self.seller)

    def describe_forfeit(self) -> str:
        """What a seat loses if it is ejected."""
        return f"the bond of {self.currency.format(self.terms.bond)}"

    def describe_dead_end(self, address: str) -> str | None:
        """What the address is, if it could never pass on what it was sent."""
        boards = self.deployment.boards
        known = {
            self.escrow.address: "the escrow",
            **{board.address: "one of the auction's boards" for board in boards.values()},
            self.node.read(boards["tally"], "VERIFIER"): "the auction's verifier",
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
            raise VickreyError(
                f"the chain was reorganised, and {self.name} now names an auction with other terms"
            )
        if stored.created_in_block != self.query.first_block:
            self.query = self.query._replace(first_block=stored.created_in_block)

    def owed(self, account: str, at: int | None = None) -> int:
        return int(self.node.read(self.escrow, "owed", self.number, account, at=at))

    def lot_due_to(self, at: int | None = None) -> str:
        return str(self.node.read(self.escrow, "lotDueTo", self.number, at=at))

    def next_approval(self, owner: str, amount: int) -> Call | None:
        return tokens.next_approval(self.node, self.currency, owner, self.escrow.address, amount)

    def bid(self, entry: bytes, hints: Sequence[Point]) -> Call:
        points = [hint.coordinates for hint in hints]
        call = self._call("bid", entry, points, purpose="bid", pays=self.terms.bond)
        return replace(call, deadline=self.terms.closes_at)

    def pay(self, amount: int) -> Call:
        return self._call("pay", purpose="pay the rest of the price", pays=amount)

    def cancel(self) -> Call:
        return self._call("cancel", purpose="cancel the auction")

    def conclude(self, last: str = ZERO_ADDRESS) -> Call:
        return self._call("conclude", last, purpose="end the auction")

    def declare_default(self) -> Call:
        return self._call("declareDefault", purpose="declare the winner in default")

    def withdraw(self, to: str) -> Call:
        return self._call("withdraw", to, purpose="withdraw")

    def claim_lot(self, to: str) -> Call:
        return self._call("claimLot", to, purpose="claim the lot")

    def _call(self, name: str, *arguments: Any, purpose: str, pays: int = 0) -> Call:
        value = pays if self.terms.currency == ZERO_ADDRESS else 0
        return self.escrow.call(name, self.number, *arguments, purpose=purpose, value=value)
