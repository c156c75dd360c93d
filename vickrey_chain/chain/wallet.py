"""A private key, from wherever its owner keeps it."""

from __future__ import annotations

import json
import os
import re
import secrets
from functools import cache, partial
from pathlib import Path

from eth_account import Account
from eth_account.hdaccount import key_from_seed, seed_from_mnemonic

from vickrey_chain.chain import keystore
from vickrey_chain.crypto.secp256k1 import ORDER
from vickrey_chain.errors import BadInput
from vickrey_chain.inputs.secret_shapes import keys_in
from vickrey_chain.inputs.text import decode, is_like_a_path, located, quoted, read_bytes
from vickrey_chain.redaction import protect_key, protect_password

DEVNET_MNEMONIC = "test test test test test test test test test test test junk"
_WELL_KNOWN_ACCOUNTS = 20  # Hardhat prints this many keys as it starts, and Anvil the first ten

_devnet_keys_made: set[bytes] = set()


class Wallet:
    """An account that can sign. A bid's secrets derive from its key, so it must be a plain key."""

    def __init__(self, private_key: bytes) -> None:
        if len(private_key) != 32 or not 0 < int.from_bytes(private_key) < ORDER:
            raise BadInput("that is not a valid private key")
        protect_key(private_key.hex())
        self.private_key = private_key
        self.address: str = Account.from_key(private_key).address

    @staticmethod
    def from_keystore(path: str | Path, password: str) -> Wallet:
        """An encrypted keystore file, as geth, Foundry and Ape write them."""
        name = str(path)
        shown = quoted(name, 200) if is_like_a_path(name) else "the keystore"  # or its password
        with located(f"cannot open {shown}"):
            key = keystore.decrypt(decode(read_bytes(path), None), password)
        protect_password(password)
        # Early geth dropped a key's leading zero bytes. A key under 28 bytes is damage, not chance.
        return Wallet(key.rjust(32, b"\0") if len(key) >= 28 else key)

    @staticmethod
    def from_environment(name: str = "VICKREY_KEY") -> Wallet:
        """A key in hexadecimal in an environment variable."""
        if keys_in(name):
            raise BadInput("give the name of a variable that holds the key, not the key itself")
        if name not in os.environ:
            raise BadInput(f"the environment variable {quoted(name)} is not set")
        match = re.fullmatch(r"(?:0[xX])?([0-9a-fA-F]{64})", os.environ[name].strip())
        if match is None:
            raise BadInput(f"{quoted(name)} does not hold a private key of 64 hexadecimal digits")
        return Wallet(bytes.fromhex(match[1]))

    @staticmethod
    def devnet(index: int) -> Wallet:
        """A numbered account of Anvil and Hardhat. Everyone knows its key, and so its bids."""
        if not 0 <= index < 2**31:
            raise BadInput("devnet accounts are numbered from 0")
        key = _devnet_key(index)
        _devnet_keys_made.add(key)
        return Wallet(key)

    @staticmethod
    def random() -> Wallet:
        """A new account that is kept nowhere."""
        return Wallet(secrets.token_bytes(32))

    def save_keystore(self, path: str | Path, password: str) -> None:
        """Write the key, encrypted, to a new file that only its owner can read."""
        text = json.dumps(Account.encrypt(self.private_key, password))
        try:
            with open(path, "x", opener=partial(os.open, mode=0o600)) as file:
                file.write(text)
                file.flush()
                os.fsync(file)
        except OSError as error:
            raise BadInput(f"cannot write {quoted(str(path), 200)}: {error.strerror}") from None

    def __repr__(self) -> str:
        return f"Wallet({self.address})"


def has_public_key(wallet: Wallet) -> bool:
    """Whether everyone knows this private key, because it is a devnet account's."""
    return wallet.private_key in _devnet_keys_made or wallet.private_key in _well_known_keys()


@cache
def _well_known_keys() -> frozenset[bytes]:
    return frozenset(map(_devnet_key, range(_WELL_KNOWN_ACCOUNTS)))


def _devnet_key(index: int) -> bytes:
    return key_from_seed(_devnet_seed(), f"m/44'/60'/0'/0/{index}")


@cache
def _devnet_seed() -> bytes:
    return seed_from_mnemonic(DEVNET_MNEMONIC, "")
