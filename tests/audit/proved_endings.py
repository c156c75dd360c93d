"""Auctions that end with a short proof on chain, and no record. A tick is 1 ETH."""

from collections.abc import Callable
from dataclasses import dataclass, field

from tests.support.tally import TallyGame


def settle(game):
    game.settle()


def rewind(game):
    stale = game.play_until(2)
    game.play_all(stale)
    game.force_step(game.certify(stale))
    game.settle()


def eject_the_best(game):
    game.force(game.certify(game.play_until(2)))
    game.eject([0])
    game.settle()


def force_the_winner_rounds(game):
    game.force_step(game.certify(game.play_until(game.params.bits + 1)))


@dataclass(frozen=True)
class ProvedEnding:
    bids: list
    price: str
    above: tuple = ()
    tied: tuple = ()
    moves: Callable = settle
    terms: dict = field(default_factory=dict)
    version = 2

    def play(self, world):
        game = TallyGame(world.closed(self.bids, bits=2, **self.terms))
        self.moves(game)
        game.publish_pieces()
        return game.sale


TENDER, TWO = {"lowest_wins": True, "reserve": "9"}, {"units": 2}
PROVED_ENDINGS = {
    "proved": ProvedEnding([1, 3, 2], "2", (1,)),
    "proved at 0": ProvedEnding([0, 2], "0", (1,)),
    "proved at the highest price": ProvedEnding([3, 1, 3], "3", tied=(0, 2)),
    "proved tender": ProvedEnding([2, 1], "8", (0,), terms=TENDER),
    "proved units": ProvedEnding([3, 1, 2], "1", (0, 2), terms=TWO),
    "proved units, drawn": ProvedEnding([1, 2, 1, 0], "1", (1,), (0, 2), terms=TWO),
    "proved after an ejection": ProvedEnding([3, 2, 1], "1", (1,), moves=eject_the_best),
    "proved after a rewind": ProvedEnding([3, 1], "1", (0,), moves=rewind),
    "proved, won on chain": ProvedEnding([3, 1, 0], "1", (0,), moves=force_the_winner_rounds),
    "proved, drawn on chain": ProvedEnding([2, 2, 0], "2", (), (0, 1), force_the_winner_rounds),
}
