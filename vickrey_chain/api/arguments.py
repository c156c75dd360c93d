"""The keys, folders and relays that the API takes."""

from pathlib import Path
from typing import TypeAlias

from eth_account.signers.local import LocalAccount

from vickrey_chain.chain.wallet import Wallet
from vickrey_chain.core.interfaces import Player
from vickrey_chain.model.progress import Listener, ignore
from vickrey_chain.model.values import Address, address, wrong_type
from vickrey_chain.relay.access import RelayAccess, parse_urls

Key: TypeAlias = Wallet | LocalAccount
Folder: TypeAlias = str | Path
Relay: TypeAlias = str | RelayAccess


def wallet(key: Key) -> Wallet:
    if isinstance(key, LocalAccount):
        return Wallet(bytes(key.key))
    if not isinstance(key, Wallet):
        raise wrong_type("a key", "a Wallet or an eth-account LocalAccount", key)
    return key


def folder(given: Folder | None) -> Path | None:
    return None if given is None else Path(given)


def key_in(account: object) -> Wallet | None:
    return wallet(account) if isinstance(account, Wallet | LocalAccount) else None


def player(
    key: Key,
    owner: Address | None = None,
    relay: Relay | None = None,
    state: Folder | None = None,
    listener: Listener | None = None,
) -> Player:
    access = relay if isinstance(relay, RelayAccess) else RelayAccess(parse_urls(relay or ""))
    account = None if owner is None else address(owner)
    return Player(wallet(key), account, access, folder(state), listener or ignore)
