"""The record as a file, for auctions that keep only hashes on chain. It is JSON."""

import json
from collections.abc import Mapping
from pathlib import Path

from vickrey_chain.errors import BadInput
from vickrey_chain.inputs.text import parse_json, printable

FORMAT = "vickrey-record"
VERSION = 1
MAX_BYTES = 16 * 1024**2  # the most seats and bits take 13 MB with one unit, and 62 MB with 16


def encode(chain_id: int, auction: str, records: Mapping[int, bytes]) -> str:
    seats = {str(seat): record.hex() for seat, record in records.items()}
    head = {"format": FORMAT, "version": VERSION, "chain_id": chain_id, "auction": auction}
    return json.dumps(head | {"seats": seats}, indent=1) + "\n"


def decode(chain_id: int, auction: str, data: bytes, units: int = 1) -> dict[int, bytes]:
    """Each seat's record. It is not trusted: the audit checks it against the chain's hashes."""
    if len(data) > _most_bytes(units):
        raise BadInput(f"a record file has at most {_most_bytes(units) // 1024**2} MiB")
    try:
        fields = parse_json(data)
        if fields["format"] != FORMAT:
            raise ValueError
        if fields["version"] != VERSION:
            raise BadInput("the record file is of a version that this Vickrey Chain cannot read")
        if (fields["chain_id"], fields["auction"]) != (chain_id, auction):
            raise BadInput("the record file is of another auction or chain")
        return {int(seat): bytes.fromhex(record) for seat, record in fields["seats"].items()}
    except (ValueError, TypeError, KeyError, AttributeError):
        raise BadInput("that is not a record file, or it is damaged") from None


def read(chain_id: int, auction: str, path: str | Path, units: int = 1) -> dict[int, bytes]:
    try:
        with Path(path).open("rb") as file:
            return decode(chain_id, auction, file.read(_most_bytes(units) + 1), units)
    except OSError as error:
        raise BadInput(f"cannot read {printable(str(path))}: {error.strerror}") from None


def _most_bytes(units: int) -> int:
    """A digit has 3 messages from each seat, and one more for each unit."""
    return MAX_BYTES * (units + 3) // 4
