"""The record as a file, for auctions that keep only hashes on chain. It is JSON."""

import json
from collections.abc import Mapping
from pathlib import Path

from vickrey_chain.errors import BadInput
from vickrey_chain.inputs.text import printable

FORMAT = "vickrey-record"
VERSION = 1
MAX_BYTES = 16 * 1024**2  # the most seats and bits take 13 MB


def encode(chain_id: int, auction: str, records: Mapping[int, bytes]) -> str:
    seats = {str(seat): record.hex() for seat, record in records.items()}
    head = {"format": FORMAT, "version": VERSION, "chain_id": chain_id, "auction": auction}
    return json.dumps(head | {"seats": seats}, indent=1) + "\n"


def decode(chain_id: int, auction: str, data: bytes) -> dict[int, bytes]:
    """Each seat's record. It is not trusted: the audit checks it against the chain's hashes."""
    if len(data) > MAX_BYTES:
        raise BadInput(f"a record file has at most {MAX_BYTES // 1024**2} MiB")
    try:
        fields = json.loads(data)
        if fields["format"] != FORMAT:
            raise ValueError
        if fields["version"] != VERSION:
            raise BadInput("the record file is of a version that this Vickrey Chain cannot read")
        if (fields["chain_id"], fields["auction"]) != (chain_id, auction):
            raise BadInput("the record file is of another auction or chain")
        return {int(seat): bytes.fromhex(record) for seat, record in fields["seats"].items()}
    except (ValueError, TypeError, KeyError, AttributeError, RecursionError):
        raise BadInput("that is not a record file, or it is damaged") from None


def read(chain_id: int, auction: str, path: str | Path) -> dict[int, bytes]:
    try:
        with Path(path).open("rb") as file:
            return decode(chain_id, auction, file.read(MAX_BYTES + 1))
    except OSError as error:
        raise BadInput(f"cannot read {printable(str(path))}: {error.strerror}") from None
