import hashlib
import importlib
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


def with_settings(file, kdf, **settings):
    fields = json.loads(write_keystore(file, bytes(range(32))).read_text())
    fields["crypto"]["kdf"] = kdf
    fields["crypto"]["kdfparams"] |= {"c": 2, "prf": "hmac-sha256"} | settings
    file.write_text(json.dumps(fields))
    return file


@pytest.mark.parametrize(
    "text",
    ["[" * 100_000, '{"a":' * 100_000, '{"a":' * 900 + "1" + "}" * 900, '"{}"', "null"],
    ids=len,
)
def test_json_of_any_other_shape_is_no_keystore(tmp_path, text):
    importlib.import_module("eth")  # py-evm, which lifts the recursion limit
    (tmp_path / "key.json").write_text(text)
    with pytest.raises(BadInput, match=r"key\.json.*not a keystore"):
        Wallet.from_keystore(tmp_path / "key.json", "foo")


@pytest.mark.parametrize(
    ("kdf", "settings", "cause"),
    [
        ("scrypt", {"r": 0}, "its r is not a whole number above 0"),
        ("scrypt", {"p": -1}, "its p is not"),
        ("scrypt", {"n": "2"}, "its n is not"),
        ("scrypt", {"n": 3}, "not a keystore"),
        ("pbkdf2", {"c": 1e30}, "its c is not"),
        ("pbkdf2", {"prf": "md5"}, "not a keystore"),
        ("argon2", {}, "not a keystore"),
    ],
)
def test_damaged_settings_are_refused(tmp_path, kdf, settings, cause):
    with pytest.raises(BadInput, match=cause):
        Wallet.from_keystore(with_settings(tmp_path / "key.json", kdf, **settings), "foo")


@pytest.fixture
def derivations(monkeypatch):
    """Stands in for the slow part, and lists what it was asked to open."""
    asked = []
    monkeypatch.setattr(Account, "decrypt", lambda fields, _: asked.append(fields) or b"\1" * 32)
    return asked


@pytest.mark.parametrize(
    ("kdf", "settings"),
    [
        ("pbkdf2", {"c": 10**9}),
        ("pbkdf2", {"C": 10**9}),
        ("pbkdf2", {"dklen": 10**9}),
        ("scrypt", {"n": 2**30}),
        ("scrypt", {"n": 2**18, "p": 100}),
        ("scrypt", {"r": 10**6}),
    ],
    ids=str,
)
def test_endless_work_is_refused_before_it_starts(tmp_path, derivations, kdf, settings):
    with pytest.raises(BadInput, match="too much work"):
        Wallet.from_keystore(with_settings(tmp_path / "key.json", kdf, **settings), "foo")
    assert derivations == []


@pytest.mark.parametrize(
    ("kdf", "settings"),
    [
        ("pbkdf2", {"c": 10**6}),
        ("scrypt", {"n": 2**18}),
        ("scrypt", {"n": 2**18, "r": 1, "p": 8}),
        ("scrypt", {"n": 2**20}),
    ],
    ids=str,
)
def test_the_work_that_wallets_ask_for_is_allowed(tmp_path, derivations, kdf, settings):
    wallet = Wallet.from_keystore(with_settings(tmp_path / "key.json", kdf, **settings), "foo")
    assert wallet.private_key == b"\1" * 32 and len(derivations) == 1


def test_a_password_and_a_path_that_are_swapped_are_not_repeated(tmp_path):
    with pytest.raises(BadInput, match="cannot be read") as refusal:
        Wallet.from_keystore("Tr0ub4dor&3", str(tmp_path / "key.json"))
    assert "Tr0ub4dor" not in str(refusal.value)
