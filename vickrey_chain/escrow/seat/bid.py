"""The secret side of a bid. All of it derives from the agent's key and what the bid put on chain.

The owner is the account that sends the bid and its bond. The agent is the key that seals the amount
and plays the seat. A wallet can be both.
"""

from __future__ import annotations

from nacl.exceptions import CryptoError
from nacl.secret import SecretBox

from vickrey_chain.crypto import pedersen
from vickrey_chain.crypto.hashing import derive_bytes, derive_scalar
from vickrey_chain.crypto.secp256k1 import ORDER, G
from vickrey_chain.crypto.signing import SigningKey, address_of
from vickrey_chain.errors import BadInput
from vickrey_chain.escrow.seat.entry import Entry, Member, hash_seed
from vickrey_chain.model.place import Place

_ADDRESS_SIZE = 20


class SecretBid:
    """One bid's amount, in ticks, and its keys."""

    def __init__(self, agent_key: bytes, place: Place, sealed_amount: bytes, owner: bytes) -> None:
        self.place = place
        self.sealed_amount = sealed_amount
        covered = _covered(agent_key, place, owner)
        self.ticks = int.from_bytes(_box(agent_key, covered).decrypt(sealed_amount))
        # The sealed amount begins with a random nonce, so no two bids share a secret.
        self.secret = derive_bytes(agent_key, "bid", *covered, sealed_amount)
        self.blinding = self.scalar("blinding")
        self.key = self.scalar("key")
        self.seed = derive_bytes(self.secret, "tie-seed")
        self.signer = SigningKey(self.scalar("signer"))
        commitment = pedersen.commit(self.ticks, self.blinding)
        self.member = Member(
            owner, self.signer.address, hash_seed(owner, self.seed), commitment, self.key * G
        )

    @staticmethod
    def new(agent_key: bytes, place: Place, ticks: int, owner: bytes | None = None) -> SecretBid:
        """`owner` is the 20 bytes of an address, by default the key's own."""
        owner = _address(agent_key) if owner is None else owner
        if len(owner) != _ADDRESS_SIZE:
            raise BadInput(f"an owner's address has {_ADDRESS_SIZE} bytes, not {len(owner)}")
        sealed = _box(agent_key, _covered(agent_key, place, owner)).encrypt(ticks.to_bytes(8))
        return SecretBid(agent_key, place, bytes(sealed), owner)

    @staticmethod
    def if_mine(agent_key: bytes, place: Place, entry: Entry) -> SecretBid | None:
        """The entry's bid, if this key sealed it for this auction and the entry's bidder.

        The seal is authenticated, so one that was forged, or copied from another bidder, does not
        open. The members' match shows that the ticks inside are those that the bid committed to.
        """
        try:
            bid = SecretBid(agent_key, place, entry.sealed_amount, entry.member.bidder)
        except CryptoError:
            return None
        return bid if bid.member == entry.member else None

    @staticmethod
    def recover(agent_key: bytes, place: Place, entry: Entry) -> SecretBid:
        bid = SecretBid.if_mine(agent_key, place, entry)
        if bid is None:
            raise BadInput(
                "this account's bid was not sealed by this client with this key, so its secrets "
                "cannot be derived. Take part with the agent or the program that placed it"
            )
        return bid

    def scalar(self, purpose: str, *context: bytes) -> int:
        return derive_scalar(self.secret, ORDER, purpose, *context)


def _covered(agent_key: bytes, place: Place, owner: bytes) -> tuple[bytes, ...]:
    """What a bid's keys are bound to. A wallet's key already stands for its own address."""
    return (bytes(place),) if owner == _address(agent_key) else (bytes(place), owner)


def _box(agent_key: bytes, covered: tuple[bytes, ...]) -> SecretBox:
    return SecretBox(derive_bytes(agent_key, "sealed-amount", *covered))


def _address(key: bytes) -> bytes:
    return address_of(int.from_bytes(key) * G)
