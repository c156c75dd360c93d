import hmac

import pytest
from eth_utils import keccak

from vickrey_chain.crypto.hashing import derive_bytes, derive_scalar, keccak256, tag
from vickrey_chain.crypto.secp256k1 import ORDER


def test_a_tag_is_versioned_and_fills_one_word():
    assert tag("seed") == b"vickrey/1/seed" + bytes(18)
    assert len(tag("x" * 22)) == 32
    with pytest.raises(ValueError, match="too long"):
        tag("x" * 23)


def test_keccak_is_ethereums():
    assert keccak256(b"abc") == keccak(b"abc")


def test_derivation_is_hmac_sha512_over_the_tag_and_framed_context():
    expanded = hmac.digest(b"secret", tag("use") + b"\0\0\0\2ab\0\0\0\0", "sha512")
    assert derive_bytes(b"secret", "use", b"ab", b"") == expanded[:32]
    scalar = derive_scalar(b"secret", ORDER, "use", b"ab", b"")
    assert scalar == 1 + int.from_bytes(expanded) % (ORDER - 1)


def test_each_secret_purpose_and_split_of_the_context_derives_another_value():
    inputs = [
        (b"secret", "use", b"ab"),
        (b"secreT", "use", b"ab"),
        (b"secret", "usea", b"b"),
        (b"secret", "use", b"a", b"b"),
        (b"secret", "use", b"ab", b""),
        (b"secret", "use"),
    ]
    assert len({derive_bytes(*each) for each in inputs}) == len(inputs)


def test_a_derived_scalar_is_any_but_zero():
    assert {derive_scalar(bytes([n]), 5, "use") for n in range(100)} == {1, 2, 3, 4}
