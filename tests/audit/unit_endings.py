"""Each way that an auction of several units can end. A tick is 1 ETH."""

from collections.abc import Callable
from dataclasses import dataclass, field

from tests.audit.endings import cancel, conclude, eject_in_round_2, settle
from tests.contracts.sales import LOT, editions_for
from tests.support.tally import TallyGame


@dataclass(frozen=True)
class UnitsEnding:
    units: int
    bids: list
    moves: Callable
    price: str | None
    due: tuple
    """To the seller, and then to the seats, from the least."""
    above: tuple = ()
    """The seats that must win."""
    tied: tuple = ()
    terms: dict = field(default_factory=dict)
    version = 2

    def play(self, world):
        seller, terms = world.wallet(), {"bits": 1, "units": self.units} | self.terms
        if not terms.get("lowest_wins"):
            terms["lot"] = f"{editions_for(world, seller, self.units)[0].address}/{LOT}"
        sale = world.create(seller, **terms)
        for ticks in self.bids:
            sale.bid(ticks)
        sale.close()
        self.moves(sale)
        return sale


def then_collect(moves):
    def collecting(sale):
        moves(sale)
        for wallet in (sale.seller, sale.wallets[0]):
            sale.auction.withdraw(wallet)

    return collecting


def force_the_winner_rounds(sale):
    game = TallyGame(sale)
    game.force_step(game.certify(game.play_until(sale.terms.bits + 1)))
    game.publish_records()


TENDER = {"lowest_wins": True, "reserve": "5"}
UNIT_ENDINGS = {
    "units": UnitsEnding(
        2, [1, 0, 1], then_collect(settle), "2", (4, 1, 1, 3), (0, 2), terms={"reserve": "2"}
    ),
    "units, drawn": UnitsEnding(2, [0, 1, 0], settle, "5", (0, 5, 5, 5), (1,), (0, 2), TENDER),
    "units, drawn on chain": UnitsEnding(
        2, [1, 1, 1], force_the_winner_rounds, "1", (2, 0, 0, 1), tied=(0, 1, 2)
    ),
    "units, as many left": UnitsEnding(
        2, [1, 1, 0], eject_in_round_2([1]), "0", (0, 0, 1.25, 1.25), (0, 2)
    ),
    "units, some unsold": UnitsEnding(
        3, [1], then_collect(conclude), "2", (2, 1), (0,), terms={"reserve": "2"}
    ),
    "units, cancelled": UnitsEnding(2, [], cancel, None, (0,)),
}
# The fewest seats with a record of more frames than one transaction takes.
LONG_RECORD = UnitsEnding(
    5, [6, 5, 4, 3, 2, 1], settle, None, (), terms={"bits": 64, "tick": "1 wei"}
)
