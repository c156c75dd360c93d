"""What became of a transaction that another wallet was asked to send."""

import re
from dataclasses import dataclass

from vickrey_chain.api.batch import UnsignedTransaction
from vickrey_chain.api.chain import Chain
from vickrey_chain.chain.abi import Call
from vickrey_chain.chain.logs import decode_events
from vickrey_chain.chain.reverts import Reverted
from vickrey_chain.errors import BadInput

_PURPOSE = "send it"


@dataclass(frozen=True)
class MinedTransaction:
    block: int
    succeeded: bool
    created: int | None
    """The number of the auction that it opened."""


def fate(chain: Chain, contract: str, transaction: str) -> MinedTransaction | None:
    """None until it is mined."""
    if not re.fullmatch(r"0x[0-9a-fA-F]{64}", transaction):
        raise BadInput("the wallet did not give a transaction's hash")
    if (receipt := chain._node.receipt(transaction)) is None:
        return None
    events = decode_events([chain._deployment(contract).escrow], receipt.logs)
    created = next((each.args["id"] for each in events if each.name == "Created"), None)
    return MinedTransaction(receipt.block, receipt.succeeded, created)


def why_refused(chain: Chain, owner: str, transaction: UnsignedTransaction) -> str | None:
    """The contract's reason, if it would refuse the transaction now."""
    try:
        chain._node.estimate_gas(as_call(transaction), owner)
    except Reverted as error:
        return str(error).removeprefix(f"cannot {_PURPOSE}: ")
    return None


def as_call(transaction: UnsignedTransaction) -> Call:
    if not re.fullmatch(r"0x(?:[0-9a-fA-F]{2})*", transaction.data):
        raise BadInput("a transaction's data is hexadecimal")
    data = bytes.fromhex(transaction.data[2:])
    return Call(transaction.to, data, _PURPOSE, transaction.value, can_repeat=True)
