"""ERC-20 currencies and ERC-721 lots, as they are found in the wild."""

from typing import Any

from vickrey_chain.chain.abi import ZERO_ADDRESS, Call, Contract, Interface
from vickrey_chain.chain.node import Node
from vickrey_chain.chain.reverts import Reverted
from vickrey_chain.errors import BadInput
from vickrey_chain.inputs.amounts import ETHER, Currency

CLEAR_APPROVAL = "clear the token's approval"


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
        _function("onERC721Received", "address address uint256 bytes", "bytes4"),
        _function("ownerOf", "uint256", "address"),
        _function("supportsInterface", "bytes4", "bool"),
        _function("symbol", "", "string"),
        _function("totalSupply", "", "uint256"),
    ]
)
_EARLY_TOKEN = Interface([_function("symbol", "", "bytes32")])  # as MKR has it
_COLLECTIONS = (bytes.fromhex("80ac58cd"), bytes.fromhex("d9b67a26"))  # ERC-721 and ERC-1155


def currency_at(node: Node, address: str) -> Currency:
    if address == ZERO_ADDRESS:
        return ETHER
    token = Contract(_TOKEN, address)
    try:
        decimals = node.read(token, "decimals")
    except Reverted:
        raise BadInput(f"{address} is not an ERC-20 token that states its decimals") from None
    symbol = _answer(node, token, "symbol") or _answer(
        node, Contract(_EARLY_TOKEN, address), "symbol"
    )
    return Currency(address, (symbol or b"").rstrip(b"\0").decode(errors="replace"), decimals)


def is_token(node: Node, address: str) -> bool:
    contract = Contract(_TOKEN, address)
    return node.has_code(address) and (
        _answer(node, contract, "totalSupply") is not None
        or any(_answer(node, contract, "supportsInterface", each) for each in _COLLECTIONS)
    )


def accepts_lot(node: Node, account: str) -> bool:
    """Whether an ERC-721 token can be sent to the account."""
    if not node.has_code(account):
        return True
    receiver, asked = Contract(_TOKEN, account), (ZERO_ADDRESS, ZERO_ADDRESS, 0, b"")
    expected = _TOKEN.functions["onERC721Received"].selector
    return bool(_answer(node, receiver, "onERC721Received", *asked) == expected)


def balance(node: Node, currency: Currency, account: str) -> int:
    if currency.is_ether:
        return node.balance(account)
    return int(node.read(Contract(_TOKEN, currency.address), "balanceOf", account))


def require_funds(node: Node, currency: Currency, account: str, amount: int) -> None:
    if (held := balance(node, currency, account)) < amount:
        raise BadInput(
            f"{account} has {currency.format(held)}, and needs {currency.format(amount)}"
        )


def allowance(node: Node, currency: Currency, owner: str, spender: str) -> int:
    return int(node.read(Contract(_TOKEN, currency.address), "allowance", owner, spender))


def approve(currency: Currency, spender: str, amount: int) -> Call:
    purpose = f"approve {currency.format(amount)}" if amount else CLEAR_APPROVAL
    return Contract(_TOKEN, currency.address).call("approve", spender, amount, purpose=purpose)


def next_approval(
    node: Node, currency: Currency, owner: str, spender: str, amount: int
) -> Call | None:
    """The next call towards an allowance that covers `amount`, or None once it does.

    An allowance is never lowered unless the token insists, since another client of the wallet may
    be about to use it. Only the owner's own calls can make the escrow draw on it.
    """
    allowed = amount if currency.is_ether else allowance(node, currency, owner, spender)
    if allowed >= amount:
        return None
    call = approve(currency, spender, amount)
    try:
        if allowed:
            node.estimate_gas(call, owner, "latest")
    except Reverted:  # USDT refuses to change an allowance that is not 0
        return approve(currency, spender, 0)
    return call


def require_lot(node: Node, token: str, token_id: int, account: str) -> None:
    try:
        owner = node.read(Contract(_TOKEN, token), "ownerOf", token_id)
    except Reverted:
        raise BadInput(f"{token} is not an ERC-721 contract with a token {token_id}") from None
    if owner != account:
        raise BadInput(f"token {token_id} of {token} belongs to {owner}, not to {account}")


def approve_lot(token: str, token_id: int, spender: str) -> Call:
    return Contract(_TOKEN, token).call("approve", spender, token_id, purpose="approve the lot")


def _answer(node: Node, contract: Contract, name: str, *arguments: Any) -> Any:
    """What an optional function gives, or None. Old tokens burn all gas where newer ones revert."""
    try:
        return node.read(contract, name, *arguments)
    except Reverted:
        return None
