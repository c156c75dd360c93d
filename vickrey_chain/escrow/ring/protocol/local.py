"""Plays a ring in one process, with a board in memory, for the paper's example and benchmarks."""

import secrets
from collections.abc import Sequence

from vickrey_chain.crypto.group import E, Group
from vickrey_chain.crypto.secp256k1 import CURVE
from vickrey_chain.crypto.signing import Signer, SigningKey
from vickrey_chain.escrow.ring.protocol.board import Board
from vickrey_chain.escrow.ring.protocol.codes import Codes
from vickrey_chain.escrow.ring.protocol.params import MIN_SIZE, RingParams
from vickrey_chain.escrow.ring.protocol.prover import Prover


def seat_all(
    group: Group[E],
    bits: int,
    bids: Sequence[int],
    codes: Sequence[Codes] | None = None,
    prover: type[Prover[E]] = Prover,
) -> tuple[Board[E], list[Prover[E]]]:
    """A board, and a prover for each bid. Codes are fresh unless given."""
    bids = [*bids, *[0] * (MIN_SIZE - len(bids))]
    keys = [SigningKey(CURVE.random_scalar()) for _ in bids]
    board = Board(RingParams(group, b"local", bits, [Signer(key.address) for key in keys]))
    codes = codes or [
        Codes.derive(secrets.token_bytes(), group.order, len(bids), bits) for _ in bids
    ]
    seats = range(len(bids))
    return board, [prover(board, seat, keys[seat], codes[seat], bids[seat]) for seat in seats]


def play(board: Board[E], provers: Sequence[Prover[E]]) -> None:
    """Carry letters and posts until no seat has anything more to say."""
    busy = True
    while busy:
        busy = False
        for prover in provers:
            letters, posts = prover.advance()
            for label, recipient, payload in letters:
                provers[recipient].receive(label, payload)
            for post in posts:
                board.accept(post)
            busy = busy or bool(letters or posts)
