from itertools import count

import pytest
from eth_account import Account
from hypothesis import given, settings
from hypothesis import strategies as st

from vickrey_chain.crypto.hashing import digest
from vickrey_chain.crypto.secp256k1 import IDENTITY, ORDER, G, recover
from vickrey_chain.crypto.signing import Signer, SigningKey, address_of

KEY = SigningKey(1234)
DIGEST = digest(b"signed")
SIGNATURE = KEY.sign(DIGEST)
UNRECOVERABLE = {
    "zeros": bytes(64),
    "r of 0": bytes(32) + SIGNATURE[32:],
    "s of 0": SIGNATURE[:32] + bytes(32),
    "r past the order": ORDER.to_bytes(32) + SIGNATURE[32:],
    "r off the curve": (5).to_bytes(32) + SIGNATURE[32:],
}


@pytest.fixture(params=["new", "knows the key"])
def signer(request):
    signer = Signer(KEY.address)
    if request.param != "new":
        assert signer.signed(DIGEST, SIGNATURE)
    return signer


@settings(max_examples=30)
@given(st.integers(1, ORDER - 1), st.binary(min_size=32, max_size=32))
def test_addresses_and_signatures_agree_with_eth_account(secret, signed):
    account, key = Account.from_key(secret.to_bytes(32)), SigningKey(secret)
    theirs = account.unsafe_sign_hash(signed)
    compact = theirs.r.to_bytes(32) + (theirs.s | (theirs.v - 27) << 255).to_bytes(32)
    assert key.address.hex() == account.address[2:].lower()
    assert key.sign(signed) == compact
    assert Signer(key.address).signed(signed, compact)


def test_another_key_digest_or_parity_is_refused(signer):
    other_parity = SIGNATURE[:32] + bytes([SIGNATURE[32] ^ 0x80]) + SIGNATURE[33:]
    assert not signer.signed(DIGEST, SigningKey(1235).sign(DIGEST))
    assert not signer.signed(digest(b"another"), SIGNATURE)
    assert not signer.signed(DIGEST, other_parity)
    assert signer.signed(DIGEST, SIGNATURE)


@pytest.mark.parametrize(
    ("s", "accepted"), [(ORDER // 2, True), (ORDER // 2 + 1, False)], ids=["low", "high"]
)
def test_a_high_s_is_refused(s, accepted):
    # Few high values fit in 255 bits, so the key is made to suit the signature.
    signature = bytes(G)[1:] + s.to_bytes(32)
    key = recover(DIGEST, signature, 0)
    assert key != IDENTITY
    assert Signer(address_of(key)).signed(DIGEST, signature) is accepted


def test_a_signature_has_one_length(signer):
    digests = (digest(n.to_bytes(4)) for n in count())
    signed = next(each for each in digests if KEY.sign(each)[32] == 0)
    r, s = KEY.sign(signed)[:32], KEY.sign(signed)[32:]
    assert not any(signer.signed(signed, each) for each in (r + s[1:], r + b"\0" + s, r, b""))


@pytest.mark.parametrize("name", UNRECOVERABLE)
def test_a_signature_with_no_key_behind_it_is_refused(signer, name):
    assert not signer.signed(DIGEST, UNRECOVERABLE[name])
    assert not Signer(address_of(IDENTITY)).signed(DIGEST, UNRECOVERABLE[name])


def test_a_digest_of_another_length_is_refused(signer):
    assert not signer.signed(DIGEST + b"\0", SIGNATURE)
    assert not signer.signed(DIGEST[:-1], SIGNATURE)
