"""One auction in the escrow: its name, what is stored of it, and the calls that act on it."""

from __future__ import annotations

import re
import time
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import astuple
from functools import cached_property
from typing import Any

from vickrey_chain.chain import tokens
from vickrey_chain.chain.abi import ZERO_ADDRESS, Call, address_bytes
from vickrey_chain.chain.deployment import Deployment
from vickrey_chain.chain.node import Event, Node, decode_events
from vickrey_chain.chain.sender import Sender
from vickrey_chain.chain.terms import Listing, Status, Stored, Terms, describe
from vickrey_chain.chain.transport import NodeError
from vickrey_chain.crypto.secp256k1 import Point
from vickrey_chain.errors import BadInput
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
    def __init__(self, node: Node, deployment: Deployment, number: int) -> None:
        self.node = node
        self.escrow = deployment.escrow
        self.number = number
        self.name = f"{self.escrow.address}/{number}"
        stored = self.stored()
        self.terms = stored.terms
        self.seller = stored.seller
        self.board = deployment.boards[self.terms.protocol]
        self.place = Place(node.chain_id, address_bytes(self.board.address), number)
        self._created_in_block = stored.created_in_block

    @staticmethod
    def create(
        sender: Sender, deployment: Deployment, terms: Terms, listing: Listing
    ) -> EscrowedAuction:
        escrow = deployment.escrow
        if terms.has_lot:
            sender.send(tokens.approve_lot(terms.lot_token, terms.lot_id, escrow.address))
        call = escrow.call("create", terms.to_abi(), astuple(listing), purpose="create the auction")
        (created,) = decode_events([escrow], sender.send(call).logs)
        return EscrowedAuction(sender.node, deployment, created.args["id"])

    @cached_property
    def currency(self) -> Currency:
        try:
            return tokens.currency_at(self.node, self.terms.currency)
        except BadInput:  # `create` refuses such a token, but the contract takes any
            return Currency(self.terms.currency, "", 0)

    @cached_property
    def creation(self) -> Event:
        for pause in (0, 0.1, 0.3, 1, 2):  # a node's logs can lag behind its state
            time.sleep(pause)
            with suppress(NodeError):
                if events := self.events(self._created_in_block, self._created_in_block):
                    return events[0]
        raise NodeError(f"the node gives no logs for block {self._created_in_block}")

    @property
    def listing(self) -> Listing:
        return Listing.from_abi(self.creation.args["listing"])

    def describe_terms(self) -> dict[str, Any]:
        return describe(self.terms, self.listing, self.currency, self.seller)

    def stored(self, at: int | None = None) -> Stored:
        stored = Stored.from_abi(self.node.read(self.escrow, "getAuction", self.number, at=at))
        if stored.status is Status.UNKNOWN:
            raise BadInput(f"there is no auction {self.name} on chain {self.node.chain_id}")
        return stored

    def events(self, first: int, last: int) -> list[Event]:
        topics = [None, f"0x{self.number:064x}"]
        return self.node.events([self.escrow, self.board], topics, first, last)

    def owed(self, account: str, at: int | None = None) -> int:
        return int(self.node.read(self.escrow, "owed", self.number, account, at=at))

    def lot_due_to(self, at: int | None = None) -> str:
        return str(self.node.read(self.escrow, "lotDueTo", self.number, at=at))

    def next_approval(self, owner: str, amount: int) -> Call | None:
        return tokens.next_approval(self.node, self.currency, owner, self.escrow.address, amount)

    def bid(self, entry: bytes, hints: Sequence[Point]) -> Call:
        points = [hint.coordinates for hint in hints]
        return self._call("bid", entry, points, purpose="bid", pays=self.terms.bond)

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
