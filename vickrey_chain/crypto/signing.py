"""ECDSA signatures in the 64-byte form of EIP-2098, which a contract can check."""

from coincurve import PrivateKey

from vickrey_chain.crypto.hashing import keccak256
from vickrey_chain.crypto.secp256k1 import IDENTITY, ORDER, G, Point, recover

SIGNATURE_SIZE = 64
_PARITY_BIT = 1 << 255


def address_of(key: Point) -> bytes:
    """The 20-byte Ethereum address of a public key."""
    return keccak256(key.xy)[12:]


class SigningKey:
    """Signs 32-byte digests, deterministically (RFC 6979)."""

    def __init__(self, secret: int) -> None:
        self._key = PrivateKey.from_int(secret)
        self.address = address_of(secret * G)

    def sign(self, digest: bytes) -> bytes:
        signed = self._key.sign_recoverable(digest, hasher=None)
        return signed[:32] + (int.from_bytes(signed[32:64]) | signed[64] << 255).to_bytes(32)


class Signer:
    """Checks the signatures of one address, and accepts just what OpenZeppelin's ECDSA does."""

    def __init__(self, address: bytes) -> None:
        self.address = address
        self._key: Point | None = None  # once known, it saves a Keccak hash for each signature

    def signed(self, digest: bytes, signature: bytes) -> bool:
        parity, s = divmod(int.from_bytes(signature[32:]), _PARITY_BIT)
        if len(signature) != SIGNATURE_SIZE or s > ORDER // 2:
            return False
        key = recover(digest, signature[:32] + s.to_bytes(32), parity)
        if self._key is None and key is not IDENTITY and address_of(key) == self.address:
            self._key = key
        return key == self._key
