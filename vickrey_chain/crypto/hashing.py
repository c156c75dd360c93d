"""Tagged hashes and key derivation, on SHA-256."""

import hmac
from hashlib import sha256

from Crypto.Hash import keccak

ZERO_HASH = bytes(32)


def tag(name: str) -> bytes:
    """A domain separator: the name, padded as Solidity pads a `bytes32` literal."""
    padded = f"vickrey/1/{name}".encode().ljust(32, b"\0")
    if len(padded) != 32:
        raise ValueError(f"the tag {name!r} is too long")
    return padded


def digest(*parts: bytes) -> bytes:
    """SHA-256 of the parts, joined. At most one part may vary in length."""
    return sha256(b"".join(parts)).digest()


def keccak256(data: bytes) -> bytes:
    """Ethereum's hash, for addresses and EIP-712."""
    return keccak.new(data=data, digest_bits=256).digest()


def derive_bytes(secret: bytes, purpose: str, *context: bytes) -> bytes:
    """32 bytes that only the holder of `secret` can compute."""
    return _expand(secret, purpose, context)[:32]


def derive_scalar(secret: bytes, order: int, purpose: str, *context: bytes) -> int:
    """A scalar, never 0, that only the holder of `secret` can compute."""
    # 512 bits reduced to 256 leave no bias that matters.
    return 1 + int.from_bytes(_expand(secret, purpose, context)) % (order - 1)


def _expand(secret: bytes, purpose: str, context: tuple[bytes, ...]) -> bytes:
    framed = b"".join(len(part).to_bytes(4) + part for part in context)
    return hmac.digest(secret, tag(purpose) + framed, "sha512")
