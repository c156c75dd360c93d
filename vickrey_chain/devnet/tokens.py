"""Tokens to try an auction with: a currency, and two kinds of lot."""

from collections.abc import Sequence
from typing import NamedTuple

from vickrey_chain.chain.abi import Contract, compiled
from vickrey_chain.chain.sender import Sender
from vickrey_chain.errors import BadInput

_HOLDERS_AT_ONCE = 200  # well within a transaction's gas


class DevTokens(NamedTuple):
    token: str
    """An ERC-20 with six decimals. Each holder has a million."""
    nft: str
    """An ERC-721. Holder N, from 0, owns token N."""
    editions: str
    """An ERC-1155. Each holder has a hundred of token 1."""


def deploy_tokens(sender: Sender, holders: Sequence[str]) -> DevTokens:
    """Deploy the three, give each holder some, and return their addresses."""
    if not sender.node.is_development:
        raise BadInput("anyone can mint these tokens, so they are only for a development chain")
    names = "DevToken", "DevNft", "DevEditions"
    return DevTokens(*(_deploy(sender, name, holders) for name in names))


def _deploy(sender: Sender, name: str, holders: Sequence[str]) -> str:
    interface = compiled(name, "compiled/devnet")
    created = sender.send(interface.deployment(purpose=f"deploy {name}")).created
    contract = Contract(interface, str(created))
    for start in range(0, len(holders), _HOLDERS_AT_ONCE):
        sender.send(contract.call("give", holders[start : start + _HOLDERS_AT_ONCE]))
    return contract.address
