"""The secret side of a bid. All of it derives from the wallet key and what the bid put on chain."""

from __future__ import annotations

from nacl.exceptions import CryptoError
from nacl.secret import SecretBox

from vickrey_chain.crypto import pedersen
from vickrey_chain.crypto.hashing import derive_bytes, derive_scalar
from vickrey_chain.crypto.secp256k1 import ORDER, G
from vickrey_chain.crypto.signing import SigningKey, address_of
from vickrey_chain.errors import BadInput
from vickrey_chain.seat.entry import Entry, Member, Place, hash_seed


class SecretBid:
    """One bid's amount, in ticks, and its keys."""

    def __init__(self, wallet_key: bytes, place: Place, sealed_amount: bytes) -> None:
        self.place = place
        self.sealed_amount = sealed_amount
        self.ticks = int.from_bytes(_box(wallet_key, place).decrypt(sealed_amount))
        # The sealed amount begins with a random nonce, so no two bids share a secret.
        self.secret = derive_bytes(wallet_key, "bid", bytes(place), sealed_amount)
        self.blinding = self.scalar("blinding")
        self.key = self.scalar("key")
        self.seed = derive_bytes(self.secret, "tie-seed")
        self.signer = SigningKey(self.scalar("signer"))
        bidder = address_of(int.from_bytes(wallet_key) * G)
        commitment = pedersen.commit(self.ticks, self.blinding)
        self.member = Member(
            bidder, self.signer.address, hash_seed(bidder, self.seed), commitment, self.key * G
        )

    @staticmethod
    def new(wallet_key: bytes, place: Place, ticks: int) -> SecretBid:
        sealed = _box(wallet_key, place).encrypt(ticks.to_bytes(8))
        return SecretBid(wallet_key, place, bytes(sealed))

    @staticmethod
    def recover(wallet_key: bytes, place: Place, entry: Entry) -> SecretBid:
        try:
            bid = SecretBid(wallet_key, place, entry.sealed_amount)
            if bid.member == entry.member:
                return bid
        except CryptoError:
            pass
        raise BadInput(
            "this account's bid was not sealed by this client, so its secrets cannot be derived. "
            "Take part with the program that placed it"
        )

    def scalar(self, purpose: str, *context: bytes) -> int:
        return derive_scalar(self.secret, ORDER, purpose, *context)


def _box(wallet_key: bytes, place: Place) -> SecretBox:
    return SecretBox(derive_bytes(wallet_key, "sealed-amount", bytes(place)))
