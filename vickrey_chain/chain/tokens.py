"""ERC-20 currencies and ERC-721 lots, as they are found in the wild."""

from typing import Any

from vickrey_chain.chain.abi import ZERO_ADDRESS, Call, Contract, Interface
from vickrey_chain.chain.node import Node
from vickrey_chain.chain.reverts import Reverted
from vickrey_chain.errors import BadInput
from vickrey_chain.inputs.amounts import ETHER, Currency


def _function(name: str, inputs: str, output: str = "") -> dict[str, Any]:
    def parameters(types: str) -> list[dict[str, str]]:
        return [{"name": "", "type": each} for each in types.split()]

    return {
        "type": "function",
        "name": name,
        "inputs": parameters(inputs),
        "outputs": parameters(output),
    }


_TOKEN = Interface(
    [
        _function("allowance", "address address", "uint256"),
        _function("approve", "address uint256"),
        _function("balanceOf", "address", "uint256"),
        _function("decimals", "", "uint8"),
        _function("ownerOf", "uint256", "address"),
        _function("symbol", "", "string"),
    ]
)


def currency_at(node: Node, address: str) -> Currency:
    if address == ZERO_ADDRESS:
        return ETHER
    token = Contract(_TOKEN, address)
    try:
        decimals = node.read(token, "decimals")
    except Reverted:
        raise BadInput(f"{address} is not an ERC-20 token that states its decimals") from None
    try:
        symbol = node.read(token, "symbol").decode(errors="replace")
    except Reverted:
        symbol = ""
    return Currency(address, symbol, decimals)


def require_funds(node: Node, currency: Currency, account: str, amount: int) -> None:
    token = Contract(_TOKEN, currency.address)
    held = node.balance(account) if currency.is_ether else node.read(token, "balanceOf", account)
    if held < amount:
        raise BadInput(
            f"{account} has {currency.format(held)}, and needs {currency.format(amount)}"
        )


def next_approval(
    node: Node, currency: Currency, owner: str, spender: str, amount: int
) -> Call | None:
    """The next call towards an allowance of exactly `amount`, or None once it is there."""
    if currency.is_ether:
        return None
    token = Contract(_TOKEN, currency.address)
    allowance = node.read(token, "allowance", owner, spender)
    if allowance == amount:
        return None
    if allowance:  # USDT refuses to change an allowance that is not 0
        return token.call("approve", spender, 0, purpose="clear the token's approval")
    return token.call("approve", spender, amount, purpose=f"approve {currency.format(amount)}")


def require_lot(node: Node, token: str, token_id: int, account: str) -> None:
    try:
        owner = node.read(Contract(_TOKEN, token), "ownerOf", token_id)
    except Reverted:
        raise BadInput(f"{token} is not an ERC-721 contract with a token {token_id}") from None
    if owner != account:
        raise BadInput(f"token {token_id} of {token} belongs to {owner}, not to {account}")


def approve_lot(token: str, token_id: int, spender: str) -> Call:
    return Contract(_TOKEN, token).call("approve", spender, token_id, purpose="approve the lot")
