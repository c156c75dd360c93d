"""Reads a file of pinned vectors, and spells out what both protocols' formats share.

The formulas here use none of the package's code, as a second client would not.
"""

import json
from hashlib import sha256

from coincurve import PublicKey
from eth_utils import keccak

from vickrey_chain.escrow.seat.bid import SecretBid
from vickrey_chain.escrow.seat.entry import Entry
from vickrey_chain.escrow.tally.protocol.state import Checkpoint
from vickrey_chain.model.place import Place

unhex = bytes.fromhex


class Pinned(dict):
    def __init__(self, file):
        super().__init__(json.loads(file.read_text()))
        chain_id, board, auction = self["place"].values()
        self.place = Place(chain_id, unhex(board), auction)
        self.place_bytes = chain_id.to_bytes(32) + unhex(board) + auction.to_bytes(32)
        self.entries = [Entry.decode(unhex(s["bidder"]), unhex(s["entry"])) for s in self["seats"]]
        self.bids = [
            SecretBid.recover(unhex(seat["wallet_key"]), self.place, entry)
            for seat, entry in zip(self["seats"], self.entries, strict=True)
        ]

    def assert_entries_hold(self, relation):
        for seat, entry, bid in zip(self["seats"], self.entries, self.bids, strict=True):
            assert entry.holds(self.place, relation) and bytes(entry).hex() == seat["entry"]
            assert (bid.ticks, bid.secret.hex()) == (seat["ticks"], seat["secret"])
            assert entry.member.hash.hex() == seat["member_hash"]

    @property
    def remaining(self):
        return [item["seat"] for item in self["steps"][0]["messages"]]

    def first_checkpoint(self, params):
        first = self["steps"][0]["checkpoint"]
        return Checkpoint.first(params, first["attempt"], first["epoch"], self.remaining)

    def signer(self, seat):
        return unhex(self["seats"][seat]["entry"])[49:69]


def tag(name):
    return f"vickrey/1/{name}".encode().ljust(32, b"\0")


def hashed(*parts):
    return sha256(b"".join(parts)).digest()


def signer_of(digest, signature):
    r, parity, s = signature[:32], signature[32] >> 7, bytes([signature[32] & 127]) + signature[33:]
    key = PublicKey.from_signature_and_message(r + s + bytes([parity]), digest, hasher=None)
    return keccak(key.format(compressed=False)[1:])[12:]
