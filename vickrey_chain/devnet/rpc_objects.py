"""The embedded chain's blocks, transactions, receipts and logs, with the JSON-RPC's fields."""

from collections.abc import Mapping
from typing import Any, TypeAlias

from eth.abc import BlockAPI
from eth_tester.backends.pyevm import serializers  # type: ignore[import-untyped]

from vickrey_chain.devnet import rpc_values
from vickrey_chain.devnet.evm import Evm, Rejected

Fields: TypeAlias = dict[str, Any]


class RpcObjects:
    """It relies on a block holding at most one transaction."""

    def __init__(self, evm: Evm) -> None:
        self._evm = evm
        self._receipts: list[Fields | None] = []  # by height
        self._heights: dict[bytes, int] = {}  # by the hash of a block, or of its transaction

    def find(self, which: Any) -> BlockAPI | None:
        """The block with this tag, number or hash, or that holds this transaction."""
        self._catch_up()
        blocks = self._evm.blocks
        if isinstance(which, Mapping):  # EIP-1898
            which = which.get("blockHash", which.get("blockNumber"))
        if which == "pending":
            return self._evm.pending()
        if which in (None, "latest", "safe", "finalized", "earliest"):
            return blocks[0 if which == "earliest" else -1]
        if isinstance(which, str) and len(which) == 66:
            height = self._heights.get(rpc_values.data(which), len(blocks))
        else:
            height = rpc_values.quantity(which)
        return blocks[height] if height < len(blocks) else None

    def require(self, which: Any) -> BlockAPI:
        if (block := self.find(which)) is None:
            raise Rejected("header not found")
        return block

    def block(self, which: Any, in_full: bool = False) -> Fields | None:
        if (block := self.find(which)) is None:
            return None
        fields: Fields = serializers.serialize_block(block, False, False)
        fields |= {
            "miner": fields.pop("coinbase"),
            "logs_bloom": block.header.bloom.to_bytes(256),
            "extra_data": block.header.extra_data,
        }
        if in_full and block.transactions:
            fields["transactions"] = [_transaction_in(block)]
        return fields

    def transaction(self, digest: str) -> Fields | None:
        block = self._holding(digest)
        return None if block is None else _transaction_in(block)

    def receipt(self, digest: str) -> Fields | None:
        block = self._holding(digest)
        return None if block is None else self._receipts[block.number]

    def receipts(self, which: Any) -> list[Fields]:
        height = self.require(which).number
        return [receipt for receipt in self._receipts[height : height + 1] if receipt]

    def logs(self, query: Mapping[str, Any], since: int = 0) -> list[Fields]:
        self._catch_up()
        ends = (query.get("blockHash") or query.get(end) for end in ("fromBlock", "toBlock"))
        first, last = map(self._height, ends)
        sources = _choices(query.get("address"), 20)
        topics = [_choices(each, 32) for each in query.get("topics") or ()]
        return [
            log
            for receipt in filter(None, self._receipts[max(first, since) : last + 1])
            for log in receipt["logs"]
            if (not sources or log["address"] in sources)
            and len(topics) <= len(log["topics"])
            and all(
                not want or got in want for want, got in zip(topics, log["topics"], strict=False)
            )
        ]

    def _height(self, which: Any) -> int:
        """A range may reach past the latest block."""
        is_number = isinstance(which, str) and which.startswith("0x") and len(which) < 66
        return rpc_values.quantity(which) if is_number else self.require(which).number

    def _holding(self, digest: str) -> BlockAPI | None:
        wanted = rpc_values.data(digest, 32)
        block = self.find(digest)
        return block if block is not None and block.hash != wanted else None

    def _catch_up(self) -> None:
        for block in self._evm.blocks[len(self._receipts) :]:
            digests = block.hash, *(each.hash for each in block.transactions)
            self._heights |= dict.fromkeys(digests, block.number)
            self._receipts.append(self._receipt_in(block) if block.transactions else None)

    def _receipt_in(self, block: BlockAPI) -> Fields:
        fields: Fields = serializers.serialize_transaction_receipt(
            block, self._evm.receipts(block), block.transactions[0], 0, False, None
        )
        del fields["state_root"]
        for log in fields["logs"]:
            del log["type"]
            log["removed"] = False
        return fields | {"to": fields["to"] or None, "logs_bloom": block.header.bloom.to_bytes(256)}


def _transaction_in(block: BlockAPI) -> Fields:
    fields: Fields = serializers.serialize_transaction(block, block.transactions[0], 0, False)
    fields |= {"input": fields.pop("data"), "to": fields["to"] or None}
    if "access_list" in fields:
        fields["access_list"] = [
            {"address": address, "storage_keys": [key.to_bytes(32) for key in keys]}
            for address, keys in fields["access_list"]
        ]
    return fields | {"chain_id": block.transactions[0].chain_id}


def _choices(given: Any, length: int) -> set[bytes]:
    """What a filter accepts in one place. If that is empty, it accepts anything."""
    each = given if isinstance(given, list) else [given]
    return set() if None in each else {rpc_values.data(value, length) for value in each}
