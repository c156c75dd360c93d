"""How an auction is told from all others."""

import re
from dataclasses import dataclass

from vickrey_chain.errors import BadInput
from vickrey_chain.inputs.addresses import parse_address


@dataclass(frozen=True)
class Place:
    """One auction among all on all chains. Every proof, signature and secret is bound to it."""

    chain_id: int
    board: bytes
    auction: int

    def __bytes__(self) -> bytes:
        return self.chain_id.to_bytes(32) + self.board + self.auction.to_bytes(32)


def split_name(name: str, what: str = "an auction") -> tuple[str, int]:
    """The two halves of `CONTRACT/ID`."""
    match = re.fullmatch(r"([^/]+)/([0-9]{1,78})", name.strip())
    if match is None or int(match[2]) >= 2**256:
        # Not repeated: with the name left out, this is a sealed amount.
        raise BadInput(f"that does not name {what}. Write CONTRACT/ID, like 0x5Fb…aa3/1")
    return parse_address(match[1]), int(match[2])
