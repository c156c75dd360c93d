"""Transactions for a wallet that this package cannot sign for."""

from __future__ import annotations

import json
import time
from dataclasses import dataclass, field
from typing import Any

from vickrey_chain.crypto.hashing import keccak256


@dataclass(frozen=True)
class UnsignedTransaction:
    """`value` is in wei, and `data` in hexadecimal."""

    to: str
    value: int
    data: str = field(repr=False)
    description: str


@dataclass(frozen=True)
class Batch:
    """What `owner` must sign and send, in this order. None of it has been sent."""

    chain_id: int
    owner: str
    name: str
    transactions: list[UnsignedTransaction]

    def to_json(self) -> dict[str, Any]:
        """A batch file that Safe's Transaction Builder imports."""
        meta = {
            "name": self.name,
            "description": " ".join(each.description for each in self.transactions),
            "createdFromSafeAddress": self.owner,
        }
        file = {
            "version": "1.0",
            "chainId": str(self.chain_id),
            "createdAt": int(time.time() * 1000),
            "meta": meta,
            "transactions": [
                {"to": each.to, "value": str(each.value), "data": each.data}
                for each in self.transactions
            ],
        }
        # Without its checksum, which leaves the name out, the Builder warns of a changed file.
        checksum = keccak256(_canonical(file | {"meta": meta | {"name": None}}).encode())
        return file | {"meta": meta | {"checksum": "0x" + checksum.hex()}}


def _canonical(value: Any) -> str:
    """The Builder's form: an object is its sorted keys, and then each value with a comma."""
    if isinstance(value, list):
        return f"[{','.join(map(_canonical, value))}]"
    if isinstance(value, dict):
        keys = sorted(value)
        return "{" + _canonical(keys) + "".join(f"{_canonical(value[key])}," for key in keys) + "}"
    return json.dumps(value, ensure_ascii=False)
