"""A signed transaction, as far as a pool reads it."""

from dataclasses import dataclass, field

import rlp
from eth_account import Account
from eth_utils import big_endian_to_int, keccak

from tests.support.upstream import ErrorAnswer


@dataclass(frozen=True)
class Transaction:
    hash: str
    type: int
    sender: str  # in lower case
    nonce: int
    tip: int
    max_fee: int
    gas: int
    to: str | None
    value: int
    data: bytes = field(repr=False)
    raw: bytes = field(repr=False)

    @classmethod
    def decode(cls, text):
        try:
            raw = bytes.fromhex(text.removeprefix("0x"))
            sender = Account.recover_transaction(raw).lower()
        except Exception as error:  # each layer of the decoder has errors of its own
            refusal = {"code": -32602, "message": f"cannot decode the transaction: {error}"}
            raise ErrorAnswer(200, {"error": refusal}) from None
        kind = raw[0] if raw[0] < 0x80 else 0
        fields = rlp.decode(raw[1:])[1:] if kind else rlp.decode(raw)
        if kind < 2:
            fields.insert(1, fields[1])  # one gas price serves as both fees
        nonce, tip, max_fee, gas = map(big_endian_to_int, fields[:4])
        to, value, data = fields[4:7]
        to, value = "0x" + to.hex() if to else None, big_endian_to_int(value)
        digest = "0x" + keccak(raw).hex()
        return cls(digest, kind, sender, nonce, tip, max_fee, gas, to, value, data, raw)

    def as_call(self):
        fields = {"from": self.sender, "to": self.to, "input": "0x" + self.data.hex()}
        return fields | {"gas": hex(self.gas), "value": hex(self.value)}

    def as_unmined(self):
        """What eth_getTransactionByHash gives, less the signature."""
        fields = {"type": self.type, "nonce": self.nonce, "gasPrice": self.max_fee}
        if self.type >= 2:
            fields |= {"maxFeePerGas": self.max_fee, "maxPriorityFeePerGas": self.tip}
        return (
            self.as_call()
            | {name: hex(number) for name, number in fields.items()}
            | {"hash": self.hash, "blockHash": None, "blockNumber": None, "transactionIndex": None}
        )
