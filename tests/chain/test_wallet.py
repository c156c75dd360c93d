import hashlib
import json

import pytest
from Crypto.Cipher import AES
from eth_account import Account
from eth_utils import keccak

from vickrey_chain import Wallet
from vickrey_chain.chain import wallet as wallets
from vickrey_chain.errors import BadInput


def write_keystore(file, key, password="foo"):
    """As early geth wrote them: the key's bytes as they come, with no padding."""
    salt, iv = b"s" * 32, b"i" * 16
    derived = hashlib.scrypt(password.encode(), salt=salt, n=2, r=8, p=1, dklen=32)
    sealed = AES.new(derived[:16], AES.MODE_CTR, nonce=b"", initial_value=iv).encrypt(key)
    crypto = {
        "cipher": "aes-128-ctr",
        "cipherparams": {"iv": iv.hex()},
        "ciphertext": sealed.hex(),
        "kdf": "scrypt",
        "kdfparams": {"dklen": 32, "n": 2, "r": 8, "p": 1, "salt": salt.hex()},
        "mac": keccak(derived[16:] + sealed).hex(),
    }
    file.write_text(json.dumps({"crypto": crypto, "version": 3}))
    return file


@pytest.mark.parametrize("length", [30, 31])
def test_an_old_geth_keystore_with_a_short_key_opens(tmp_path, length):
    # Geth reads the bytes as a big-endian number: `ToECDSAUnsafe` in crypto/crypto.go.
    key = bytes(range(1, length + 1))
    file = write_keystore(tmp_path / "key.json", key)
    expected = Account.from_key(int.from_bytes(key).to_bytes(32)).address
    assert Wallet.from_keystore(file, "foo").address == expected
    with pytest.raises(BadInput, match="the password is wrong"):
        Wallet.from_keystore(file, "bar")


@pytest.mark.parametrize("key", [b"", bytes(31), b"\1" * 16, b"\1" * 33], ids=len)
def test_a_keystore_that_holds_no_key_is_refused(tmp_path, key):
    with pytest.raises(BadInput, match="not a valid private key"):
        Wallet.from_keystore(write_keystore(tmp_path / "key.json", key), "foo")


def test_a_devnet_key_is_known_however_it_is_given(tmp_path, monkeypatch):
    first, last = Wallet.devnet(0).private_key, Wallet.devnet(19).private_key
    monkeypatch.setattr(wallets, "_devnet_keys_made", set())  # as in a new process
    monkeypatch.setenv("VICKREY_KEY", last.hex())
    file = write_keystore(tmp_path / "key.json", first)
    assert wallets.has_public_key(Wallet.from_environment())
    assert wallets.has_public_key(Wallet.from_keystore(file, "foo"))
    assert wallets.has_public_key(Wallet.devnet(2**31 - 1))
    assert not wallets.has_public_key(Wallet.random())
