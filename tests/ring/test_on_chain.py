"""The search that breaks the published Algorithm 7, run on what a chain holds."""

from itertools import permutations

from tests.support.ring import RingGame
from vickrey_chain.crypto.secp256k1 import CURVE, G
from vickrey_chain.errors import Malformed
from vickrey_chain.escrow.ring.protocol import paper
from vickrey_chain.escrow.ring.protocol.board import Board
from vickrey_chain.escrow.ring.protocol.prover import Prover

BIDS = [3, 5, 6]
PRICE = 5


def play(world, prover):
    """The board that an onlooker rebuilds from the events, and the points in those."""
    sale = world.closed(BIDS, protocol="ring", bits=3)
    game = RingGame(sale)
    for each in game.provers:
        each.__class__ = prover
    game.finish()
    board, points = Board(game.board.params), {G}
    for _, post in sale.view().posts:
        board.accept(post)
        points.update(points_in(post.values))
    for member in sale.snapshot().members():
        points |= {member.commitment, member.key}
    return board, points


def points_in(values):
    for at in range(0, len(values), 33):
        try:
            yield CURVE.decode(values[at : at + 33])
        except Malformed:
            return  # the proof of the codes follows them


def amounts_in(points):
    """Each m for which some pair of the points has price·a = m·b."""
    scaled = {point: PRICE * point for point in points}
    found = {paper.search(CURVE, b, scaled[a], 8) for a, b in permutations(points, 2)}
    return found - {None}


def test_the_events_give_away_no_bid_but_the_price(world):
    board, points = play(world, Prover)
    assert paper.recover_bids(board) == [None, PRICE, None]
    assert len(points) > 60 and amounts_in(points) == set()


def test_without_the_repair_the_same_search_reads_every_bid_from_the_events(world):
    board, points = play(world, paper.PublishedProver)
    assert paper.recover_bids(board) == BIDS
    assert amounts_in(points) == {3, 6}
