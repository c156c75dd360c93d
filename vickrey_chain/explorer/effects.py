"""How the chain shows that a call took effect, whatever transaction carried it."""

from __future__ import annotations

from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

from eth_abi.exceptions import DecodingError

from vickrey_chain.chain.abi import Call, Contract, Interface, function_abi
from vickrey_chain.chain.logs import Event
from vickrey_chain.chain.node import Node, Receipt
from vickrey_chain.chain.reverts import Reverted
from vickrey_chain.chain.transport import NodeRefused
from vickrey_chain.errors import BadInput
from vickrey_chain.escrow.ledger.deployment import Deployment
from vickrey_chain.escrow.ledger.terms import Status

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


@dataclass(frozen=True)
class Effect:
    """The event that a call of the escrow or of a board leaves, and some of its arguments."""

    event: str | None
    """None for a call that moves an auction on, which any of the auction's events can show."""
    arguments: Mapping[str, Any]

    @staticmethod
    def of(deployment: Deployment, call: Call, owner: str) -> Effect | None:
        """None for a call of another contract."""
        ours = {each.address: each for each in (deployment.escrow, *deployment.boards.values())}
        if call.to not in ours:
            return None
        name, given = _decoded(ours[call.to].interface, call.data)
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

    @property
    def is_open_ended(self) -> bool:
        """Whether other calls could leave the same sign, so that only its own receipt counts."""
        return self.event is None

    def is_shown_by(self, event: Event) -> bool:
        return self.event in (None, event.name) and all(
            event.args.get(name) == value for name, value in self.arguments.items()
        )


def is_approved(node: Node, call: Call, owner: str, receipt: Receipt) -> bool:
    """Whether the token holds the approval that the call asks for, as of the receipt or later."""
    token, at = Contract(_TOKEN, call.to or ""), max(node.block().number, receipt.block)
    name, _ = _decoded(_TOKEN, call.data)
    spender, amount = _spender(call.data), int.from_bytes(call.data[36:68])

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


def _spender(data: bytes) -> str:
    return "0x" + data[16:36].hex()


def _decoded(interface: Interface, data: bytes) -> tuple[str, dict[str, Any]]:
    for function in interface.functions.values():
        if function.selector == data[:4]:
            with suppress(DecodingError, OverflowError):
                return function.name, function.decode_inputs(data[4:])
    raise BadInput("that is not a call that these pages ask for")
