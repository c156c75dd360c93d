"""What became of a transaction that another wallet was asked to send.

A smart account's transaction can succeed though the call inside it reverted. So a call is done
only if the contract's own event or state says so, and a receipt just tells when to stop waiting.
"""

import re
from collections.abc import Mapping
from contextlib import suppress
from typing import Any, NamedTuple

from eth_abi.exceptions import DecodingError

from vickrey_chain.chain.abi import Call, Contract, Interface, function_abi
from vickrey_chain.chain.logs import Event, decode_events
from vickrey_chain.chain.node import Node, Receipt
from vickrey_chain.chain.reverts import Reverted
from vickrey_chain.chain.transport import NodeRefused
from vickrey_chain.core.batch import UnsignedTransaction
from vickrey_chain.errors import BadInput
from vickrey_chain.escrow.ledger.terms import Status
from vickrey_chain.explorer.catalogue import Catalogue

_TOKEN = Interface(
    [
        function_abi("allowance", "address address", "uint256"),
        function_abi("getApproved", "uint256", "address"),
        function_abi("isApprovedForAll", "address address", "bool"),
        function_abi("approve", "address uint256"),
        function_abi("setApprovalForAll", "address bool"),
    ]
)
_ENDINGS = {"pay": Status.SETTLED, "cancel": Status.CANCELLED, "declareDefault": Status.DEFAULTED}


class Fate(NamedTuple):
    block: int
    is_done: bool
    created: int | None = None
    """The number of the auction that it opened."""
    event: str | None = None
    """The name of the one that shows it done."""
    only_call_failed: bool = False
    """The wallet's transaction succeeded without it, so the wallet may show a success."""


class Effect(NamedTuple):
    """The event that a call of the escrow or of a board leaves, and some of its arguments."""

    event: str | None
    """None for a call that moves an auction on, which any of the auction's events can show."""
    arguments: Mapping[str, Any]

    @staticmethod
    def of(called: Contract, call: Call, owner: str) -> "Effect":
        name, given = _decoded(called.interface, call.data)
        if name in ("create", "createWithExtras"):
            offer = {"terms": given["terms"], "listing": given["listing"]}
            return Effect("Created", {"seller": owner, **offer})
        auction = {"id": given.get("id")}
        match name:
            case "bid" | "bidOnTerms":  # the entry tells it from another bid of this account's
                return Effect("BidPlaced", auction | {"bidder": owner, "entry": given["entry"]})
            case "withdraw":
                return Effect("Withdrawn", auction | {"account": owner})
            case "claimLot":
                return Effect("LotClaimed", auction | {"account": owner})
            case _ if name in _ENDINGS:
                return Effect("Ended", auction | {"status": _ENDINGS[name]})
        return Effect(None, auction)

    def is_shown_by(self, event: Event) -> bool:
        return self.event in (None, event.name) and all(
            event.args.get(name) == value for name, value in self.arguments.items()
        )


def fate_by_receipt(catalogue: Catalogue, hashed: str) -> Fate | None:
    """All that can be said to a caller that gives only the hash."""
    if (receipt := _receipt(catalogue.node, hashed)) is None:
        return None
    events = decode_events([catalogue.deployment.escrow], receipt.logs)
    created = next((each.args["id"] for each in events if each.name == "Created"), None)
    return Fate(receipt.block, receipt.succeeded, created)


def fate(catalogue: Catalogue, hashed: str, call: Call, owner: str, after: int) -> Fate | None:
    """None while it is neither done nor mined. The wallet was asked `after` that block."""
    node, deployment = catalogue.node, catalogue.deployment
    receipt = _receipt(node, hashed)
    ours = [deployment.escrow, *deployment.boards.values()]
    if called := next((each for each in ours if each.address == call.to), None):
        effect = Effect.of(called, call, owner)
        own = decode_events(ours, receipt.logs) if receipt else []
        # It can have been done under another hash, if the wallet replaced or wrapped it. But
        # where other calls could leave the same sign, only its own receipt counts.
        others = catalogue.events_after(after) if effect.event else ()
        for event in filter(effect.is_shown_by, [*own, *others]):
            if node.has_block(event.block, event.block_hash):
                created = event.args["id"] if event.name == "Created" else None
                return Fate(event.block, True, created, event.name)
    elif receipt and _is_approved(node, call, owner, receipt):
        return Fate(receipt.block, True)
    return Fate(receipt.block, False, only_call_failed=receipt.succeeded) if receipt else None


def why_refused(node: Node, owner: str, transaction: UnsignedTransaction) -> str | None:
    """The contract's reason, if it would refuse the transaction now."""
    try:
        node.estimate_gas(as_call(transaction), owner)
    except Reverted as error:
        return f"{error.reason} ({error.name})"
    return None


def as_call(transaction: UnsignedTransaction) -> Call:
    if not re.fullmatch(r"0x(?:[0-9a-fA-F]{2})*", transaction.data):
        raise BadInput("a transaction's data is hexadecimal")
    data = bytes.fromhex(transaction.data[2:])
    return Call(transaction.to, data, "send it", transaction.value, can_repeat=True)


def _receipt(node: Node, hashed: str) -> Receipt | None:
    receipt = node.receipt(hashed)
    if receipt and receipt.logs and not node.has_block(receipt.block, receipt.logs[0]["blockHash"]):
        return None  # a node can go on giving the one from a block that was undone
    return receipt


def _is_approved(node: Node, call: Call, owner: str, receipt: Receipt) -> bool:
    """Whether the token holds the approval that the call asks for, as of the receipt or later."""
    token, at = Contract(_TOKEN, call.to or ""), max(node.block().number, receipt.block)
    name, _ = _decoded(_TOKEN, call.data)
    spender, amount = "0x" + call.data[16:36].hex(), int.from_bytes(call.data[36:68])

    def read(getter: str, *arguments: Any) -> Any:
        with suppress(Reverted, NodeRefused):  # old tokens burn all gas where newer ones revert
            return node.read(token, getter, *arguments, at=at)
        return None

    if name == "setApprovalForAll":
        answer = read("isApprovedForAll", owner, spender)
    elif (allowed := read("allowance", owner, spender)) is not None:
        answer = allowed >= amount if amount else allowed == 0
    else:  # ERC-721's `approve` looks the same, and its number names a token
        approved = read("getApproved", amount)
        answer = approved and approved.lower() == spender
    if answer is None:  # an early NFT has no getter, which leaves its own event
        return any(log["address"].lower() == token.address.lower() for log in receipt.logs)
    return bool(answer)


def _decoded(interface: Interface, data: bytes) -> tuple[str, dict[str, Any]]:
    for function in interface.functions.values():
        if function.selector == data[:4]:
            with suppress(DecodingError, OverflowError):
                return function.name, function.decode_inputs(data[4:])
    raise BadInput("that is not a call that these pages ask for")
