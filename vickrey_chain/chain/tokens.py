"""ERC-20, ERC-721 and ERC-1155 tokens, as they are found in the wild."""

from functools import partial
from typing import Any

from vickrey_chain.chain.abi import ZERO_ADDRESS, Call, Contract, Interface, Purpose
from vickrey_chain.chain.node import Node
from vickrey_chain.chain.reverts import Reverted
from vickrey_chain.errors import BadInput
from vickrey_chain.inputs.amounts import Currency
from vickrey_chain.model.advice import Advice, BadTerm
from vickrey_chain.model.lot import Lot, LotKind

_TOKEN = Interface.of(
    "allowance: address address: uint256",
    "approve: address uint256",
    "balanceOf: address: uint256",
    "baseERC20:: address",
    "decimals:: uint8",
    "onERC721Received: address address uint256 bytes: bytes4",
    "onERC1155Received: address address uint256 uint256 bytes: bytes4",
    "ownerOf: uint256: address",
    "supportsInterface: bytes4: bool",
    "symbol:: string",
    "totalSupply:: uint256",
)
_EARLY_TOKEN = Interface.of("symbol:: bytes32")  # as MKR has it
_ERC_1155 = Interface.of(
    "balanceOf: address uint256: uint256",
    "isApprovedForAll: address address: bool",
    "setApprovalForAll: address bool",
)
_INTERFACE_IDS = {
    LotKind.ERC_721: bytes.fromhex("80ac58cd"),
    LotKind.ERC_1155: bytes.fromhex("d9b67a26"),
}
_RECEIVER_HOOKS: dict[LotKind, tuple[Any, ...]] = {
    LotKind.ERC_721: ("onERC721Received", ZERO_ADDRESS, ZERO_ADDRESS, 0, b""),
    LotKind.ERC_1155: ("onERC1155Received", ZERO_ADDRESS, ZERO_ADDRESS, 0, 1, b""),
}


def currency_at(node: Node, address: str) -> Currency:
    if address == ZERO_ADDRESS:
        return node.coin
    token = Contract(_TOKEN, address)
    try:
        decimals = node.read(token, "decimals")
    except Reverted:
        raise BadInput(f"{address} is not an ERC-20 token that states its decimals") from None
    early = Contract(_EARLY_TOKEN, address)
    symbol = _answer(node, token, "symbol") or _answer(node, early, "symbol")
    name = (symbol or b"").rstrip(b"\0").decode(errors="replace")
    poses_as_coin = name.lower() == node.coin.symbol.lower()
    return Currency(address, "" if poses_as_coin else name, decimals)


def currency_or_base_units(node: Node, address: str) -> Currency:
    """`create` refuses a token that states no decimals, but the contract takes any."""
    try:
        return currency_at(node, address)
    except BadInput:
        return Currency(address, "", 0)


def is_token(node: Node, address: str) -> bool:
    return node.has_code(address) and (
        _answer(node, Contract(_TOKEN, address), "totalSupply") is not None
        or bool(collection_kinds(node, address))
    )


def collection_kinds(node: Node, address: str) -> list[LotKind]:
    """Which of ERC-721 and ERC-1155 the contract says that it is, by ERC-165."""
    says = partial(_answer, node, Contract(_TOKEN, address), "supportsInterface")
    return [kind for kind, interface_id in _INTERFACE_IDS.items() if says(interface_id)]


def is_also_fungible(node: Node, collection: str) -> bool:
    """Whether an ERC-20 transfer can move its tokens: its own in ERC-404, or a twin's in DN404."""
    contract = Contract(_TOKEN, collection)
    has_allowances = _answer(node, contract, "allowance", ZERO_ADDRESS, ZERO_ADDRESS) is not None
    return has_allowances or _answer(node, contract, "baseERC20") not in (None, ZERO_ADDRESS)


def accepts_lot(node: Node, kind: LotKind, account: str) -> bool:
    """Whether a token of this kind can be sent to the account."""
    if kind not in _RECEIVER_HOOKS or not node.has_code(account):
        return True
    hook, *asked = _RECEIVER_HOOKS[kind]
    answer = _answer(node, Contract(_TOKEN, account), hook, *asked)
    return bool(answer == _TOKEN.functions[hook].selector)


def balance(node: Node, currency: Currency, account: str) -> int:
    if currency.is_ether:
        return node.balance(account)
    return int(node.read(Contract(_TOKEN, currency.address), "balanceOf", account))


def require_funds(node: Node, currency: Currency, account: str, amount: int) -> None:
    if (held := balance(node, currency, account)) < amount:
        raise BadInput(
            f"{account} has {currency.format(held)}{_how_to_wrap(node, currency, account)}, "
            f"and needs {currency.format(amount)}"
        )


def _how_to_wrap(node: Node, currency: Currency, account: str) -> str:
    coin = node.coin
    if currency.label.upper() != f"W{coin.label}".upper() or not (held := node.balance(account)):
        return ""
    # Any token can take that symbol, so this never says to send the coin to its address.
    return (
        f" (its {coin.format(held)} counts only once wrapped: do that in a wallet, and check that "
        f"the wallet's {currency.label} is the token at {currency.address})"
    )


def allowance(node: Node, currency: Currency, owner: str, spender: str) -> int:
    return int(node.read(Contract(_TOKEN, currency.address), "allowance", owner, spender))


def approve(currency: Currency, spender: str, amount: int) -> Call:
    purpose = (
        Purpose.APPROVE(amount=currency.format(amount)) if amount else Purpose.CLEAR_APPROVAL()
    )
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


def approvals(node: Node, currency: Currency, owner: str, spender: str, amount: int) -> list[Call]:
    """Every call that `next_approval` would give, in order."""
    first = next_approval(node, currency, owner, spender, amount)
    if first and first.kind is Purpose.CLEAR_APPROVAL:
        return [first, approve(currency, spender, amount)]
    return [first] if first else []


def require_lot(node: Node, lot: Lot, units: int, account: str) -> None:
    """Refuse a lot of which the account does not hold so many units."""
    if lot.currency:
        require_funds(node, lot.currency, account, units * lot.amount)
    elif lot.kind is LotKind.ERC_1155:
        held = node.read(Contract(_ERC_1155, lot.token), "balanceOf", account, lot.token_id)
        if held < units:
            raise BadInput(f"{account} has {held}, and needs {lot.describe(units)}")
    elif (owner := owner_of(node, lot)) is None:
        raise BadInput(
            f"{lot.token} is not an ERC-721 contract with a token {lot.token_id}, "
            "nor an ERC-1155 contract"
        )
    elif owner != account:
        raise BadInput(f"{lot.describe()} belongs to {owner}, not to {account}")
    elif units > 1:
        raise BadInput(BadTerm.ONE_OF_A_KIND(units=units, amount=Advice.A_LOT_AMOUNT))


def lot_approvals(node: Node, lot: Lot, units: int, owner: str, spender: str) -> list[Call]:
    """What the owner sends, in order, to let the spender take so many units."""
    purpose = Purpose.APPROVE_LOT()
    if lot.currency:
        return approvals(node, lot.currency, owner, spender, units * lot.amount)
    if lot.kind is LotKind.ERC_721:
        return [Contract(_TOKEN, lot.token).call("approve", spender, lot.token_id, purpose=purpose)]
    # ERC-1155 has no narrower approval. Only the owner's own calls can make the escrow use it.
    token = Contract(_ERC_1155, lot.token)
    if node.read(token, "isApprovedForAll", owner, spender):
        return []
    return [token.call("setApprovalForAll", spender, True, purpose=purpose)]


def owner_of(node: Node, lot: Lot, at: int | None = None) -> str | None:
    """Of an ERC-721 lot. None if there is no such token."""
    try:
        return str(node.read(Contract(_TOKEN, lot.token), "ownerOf", lot.token_id, at=at))
    except Reverted:
        return None


def _answer(node: Node, contract: Contract, name: str, *arguments: Any) -> Any:
    """What an optional function gives, or None. Old tokens burn all gas where newer ones revert."""
    try:
        return node.read(contract, name, *arguments)
    except Reverted:
        return None
