"""The paper's worked example, as published, and the searches that read its secrets.

Nothing here reaches a chain.
"""

import json
from dataclasses import dataclass
from importlib.resources import files
from math import isqrt

from vickrey_chain.crypto.group import E, Group
from vickrey_chain.crypto.safe_prime import Residue, SafePrimeGroup
from vickrey_chain.escrow.ring.protocol import local
from vickrey_chain.escrow.ring.protocol.board import Board
from vickrey_chain.escrow.ring.protocol.codes import Codes
from vickrey_chain.escrow.ring.protocol.params import Kind
from vickrey_chain.escrow.ring.protocol.prover import Prover


class PublishedProver(Prover[E]):
    """A seat without the repair of Algorithms 2 and 7."""

    def _disguise(self, amount: int) -> int:
        return amount


@dataclass(frozen=True)
class Example:
    bids: list[int]
    board: Board[Residue]
    provers: list[Prover[Residue]]


def run_appendix() -> Example:
    """Feed the appendix's bids and codes to the provers that run real auctions."""
    given = json.loads(files(__package__).joinpath("appendix.json").read_text())
    group = SafePrimeGroup(given["modulus"], given["generator"])
    # The paper prints no d shares, and no sum depends on them.
    codes = [
        Codes(a, c, e, b, secret=bytes([seat]))
        for seat, (a, c, e, b) in enumerate(zip(*(given[name] for name in "aceb"), strict=True))
    ]
    board, provers = local.seat_all(group, given["bits"], given["bids"], codes, PublishedProver)
    local.play(board, provers)
    return Example(given["bids"], board, provers)


def recover_bids(board: Board[E]) -> list[int | None]:
    """Each seat's bid from public values alone, or None where the search finds nothing.

    As published, the board holds bid·c·G and price·c·G, so price·commitment = bid·verification.
    """
    group, limit = board.params.group, 2**board.params.bits
    return [
        search(group, board.verifications[seat], board.price * board.commitments[seat], limit)
        for seat in range(board.params.size)
    ]


def search(group: Group[E], base: E, target: E, limit: int) -> int | None:
    """The least m below `limit` with m·base = target, by baby steps and giant steps."""
    width = isqrt(limit - 1) + 1
    babies: dict[bytes, int] = {}
    stride = group.identity
    for baby in range(width):
        babies.setdefault(bytes(stride), baby)
        stride += base
    for giant in range(0, limit, width):
        if bytes(target) in babies and giant + babies[bytes(target)] < limit:
            return giant + babies[bytes(target)]
        target -= stride
    return None


def digits_with_a_sole_bidder(board: Board[E], spy: Prover[E]) -> list[int]:
    """What any one seat learns without deviating, repairs or not. Digits count from 0.

    Its own piece of B is its share sum s times E·G, and K - 2·Y·E·G is the B of a digit where
    nobody put in 1. A price digit of 0 with any other B had exactly one. Both sides are taken s
    times, to spare a division.
    """
    sole = []
    for j, digit in enumerate(board.digits):
        share_sum, own_piece = spy.share_sums[j], board.pieces[Kind.INPUTS, j][spy.seat]
        nobody = share_sum * spy.keys[Kind.KEY][j] - 2 * spy.indicators[j] * own_piece
        if not digit.value and share_sum * digit.inputs != nobody:
            sole.append(j)
    return sole
