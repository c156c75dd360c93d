"""What became of a transaction that another wallet was asked to send.

A smart account's transaction can succeed though the call inside it reverted. So a call is done
only if the contract's own event or state says so, and a receipt just tells when to stop waiting.
"""

import re
from collections.abc import Sequence
from dataclasses import dataclass

from vickrey_chain.api.chain import Chain, node_of
from vickrey_chain.chain.abi import Call
from vickrey_chain.chain.logs import Event, decode_events
from vickrey_chain.chain.node import Node, Receipt
from vickrey_chain.chain.reverts import Reverted
from vickrey_chain.core.batch import UnsignedTransaction
from vickrey_chain.errors import BadInput
from vickrey_chain.explorer.catalogue import Catalogue
from vickrey_chain.explorer.effects import Effect, is_approved

_PURPOSE = "send it"


@dataclass(frozen=True)
class Request:
    """What a wallet was asked to send, and the last block from before it was asked."""

    owner: str
    transaction: UnsignedTransaction
    after_block: int


@dataclass(frozen=True)
class Fate:
    block: int
    is_done: bool
    created: int | None = None
    """The number of the auction that it opened."""
    event: str | None = None
    """The name of the one that shows it done."""
    only_call_failed: bool = False
    """The wallet's transaction succeeded without it, so the wallet may show a success."""


def fate(
    chain: Chain, catalogue: Catalogue, transaction: str, request: Request | None
) -> Fate | None:
    """None while it is neither done nor mined. With no request, any event counts."""
    if not re.fullmatch(r"0x[0-9a-fA-F]{64}", transaction):
        raise BadInput("the wallet did not give a transaction's hash")
    node, deployment = node_of(chain), catalogue.deployment
    contracts = [deployment.escrow, *deployment.boards.values()]
    receipt = _standing_receipt(node, transaction)
    own = decode_events(contracts, receipt.logs) if receipt else []
    if request is None:
        return Fate(receipt.block, bool(receipt.logs), _created(own)) if receipt else None
    call = as_call(request.transaction)
    if effect := Effect.of(deployment, call, request.owner):
        # It can have been done under another hash, if the wallet replaced or wrapped it.
        others = [] if effect.is_open_ended else catalogue.events_after(request.after_block)
        for event in filter(effect.is_shown_by, [*own, *others]):
            if node.has_block(event.block, event.block_hash):
                return Fate(event.block, True, _created([event]), event.name)
    elif receipt and is_approved(node, call, request.owner, receipt):
        return Fate(receipt.block, True)
    return Fate(receipt.block, False, only_call_failed=receipt.succeeded) if receipt else None


def latest_block(chain: Chain) -> int:
    return node_of(chain).block().number


def why_refused(chain: Chain, owner: str, transaction: UnsignedTransaction) -> str | None:
    """The contract's reason, if it would refuse the transaction now."""
    try:
        node_of(chain).estimate_gas(as_call(transaction), owner)
    except Reverted as error:
        return str(error).removeprefix(f"cannot {_PURPOSE}: ")
    return None


def as_call(transaction: UnsignedTransaction) -> Call:
    if not re.fullmatch(r"0x(?:[0-9a-fA-F]{2})*", transaction.data):
        raise BadInput("a transaction's data is hexadecimal")
    data = bytes.fromhex(transaction.data[2:])
    return Call(transaction.to, data, _PURPOSE, transaction.value, can_repeat=True)


def _standing_receipt(node: Node, transaction: str) -> Receipt | None:
    """A node can go on giving the receipt from a block that was undone."""
    receipt = node.receipt(transaction)
    if receipt and receipt.logs and not node.has_block(receipt.block, receipt.logs[0]["blockHash"]):
        return None
    return receipt


def _created(events: Sequence[Event]) -> int | None:
    return next((each.args["id"] for each in events if each.name == "Created"), None)
