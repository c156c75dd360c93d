"""Each way that an auction can end, with what its audit must report. A tick is 1 ETH."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace

from tests.support.ring import RingGame
from tests.support.tally import TallyGame
from tests.support.world import ETH
from vickrey_chain.escrow.ledger.terms import Extras
from vickrey_chain.escrow.ring.protocol.board import Phase, hash_key_pieces


@dataclass(frozen=True)
class Ending:
    bids: list
    moves: Callable
    status: str
    price: str | None
    winners: tuple
    """The seats that may win."""
    due: tuple
    """To the seller, and then to each seat. After a tie, the seats' sums are sorted."""
    terms: dict = field(default_factory=dict)
    burnt: str = "0"
    penalty: int | None = None
    paid_out: tuple = ()
    """The seats whose bids ask for it. An agent seals them."""
    version: int = 2

    def play(self, world):
        seller, terms = world.wallet(), {"bits": 2} | self.terms
        if terms.get("lot"):
            token = world.deploy_mock("Collectible")
            world.send(token.call("mint", seller.address, 1))
            terms["lot"] = f"{token.address}/1"
        sale = world.create(seller, Extras(self.penalty), **terms)
        for seat, ticks in enumerate(self.bids):
            asks = seat in self.paid_out
            sale.bid(ticks, agent=world.anyone if asks else None, payout=asks)
        sale.close()
        self.moves(sale)
        return sale


def settle(sale):
    game = TallyGame(sale)
    game.settle()
    game.publish_records()


def settle_and_collect(sale):
    settle(sale)
    for wallet in (sale.seller, *sale.wallets[:2]):
        sale.auction.withdraw(wallet)


def force_all(sale):
    game = TallyGame(sale)
    while game.view.settled is None:
        game.force_step()
    game.publish_records()


def rewind(sale):
    game = TallyGame(sale)
    stale = game.play_until(1)
    game.play_all(stale)
    game.force_step(game.certify(stale))
    game.settle()
    game.publish_records()


def settle_from_an_earlier_epoch(sale):
    game = TallyGame(sale)
    settlement = game.play_all()
    game.force_step()
    game.settle(settlement)
    game.publish_records()


def settle_during_a_forced_step(posting):
    def moves(sale):
        game = TallyGame(sale)
        stale = game.play_until(1)
        game.force(game.certify(stale))
        for seat in posting:
            game.post(seat)
        game.settle(game.play_all(stale))
        game.publish_records()

    return moves


def eject_twice(sale):
    game = TallyGame(sale)
    game.eject([0])
    game.force(game.certify(game.play_until(1, game.view.held[-1])))
    game.post_round()
    game.eject([2])
    game.settle()
    game.publish_records()


def eject_in_a_winner_round(sale):
    game = TallyGame(sale)
    game.force(game.certify(game.play_until(3)))
    game.eject([0])
    game.settle()
    game.publish_records()


def eject_in_round_2(absent):
    def moves(sale):
        game = TallyGame(sale)
        game.force(game.certify(game.play_until(1)))
        game.post_round()
        game.eject(absent)
        conclude(sale)

    return moves


def eject_all_at_once(sale):
    game = TallyGame(sale)
    game.force(game.certify(game.play_until(2)))
    game.eject([0, 1])
    conclude(sale)


def eject_and_pay_out(sale):
    game, escrowed = TallyGame(sale, sender=sale.world.anyone), sale.escrowed
    ejected, winner, _ = (wallet.address for wallet in sale.wallets)
    game.eject([0])
    sale.world.send(escrowed.pay_out(ejected))
    game.settle()
    game.publish_records()
    sale.world.send(escrowed.pay_out(winner))
    sale.world.send(escrowed.deliver_lot(winner))


def replace_twice(sale):
    game = TallyGame(sale)
    first = game.play_until(1)
    game.force()
    game.replace(game.certify(first))
    game.post(1)
    game.replace(game.certify(game.play_until(2, first)))
    while game.view.forced:
        game.post_round()
    game.settle()
    game.publish_records()


def conclude(sale):
    sale.auction.advance(sale.world.anyone)


def cancel(sale):
    sale.auction.cancel(sale.seller)


def pay(sale):
    settle(sale)
    stored = sale.stored()
    sale.world.send(sale.escrowed.pay(stored.price - sale.terms.bond), sale.wallets[1])


def default(sale):
    settle(sale)
    sale.world.skip_to(sale.stored().pay_by)
    conclude(sale)
    sale.auction.withdraw(sale.seller)


def finish_ring(sale):
    RingGame(sale).finish()


def stall_ring(sale):
    game = RingGame(sale)
    game.play_until(Phase.CHECK)
    game.post(game.next_posts()[0])
    game.expire()


def reject_price(sale):
    game = RingGame(sale)
    game.provers[0]._bid = 1  # it commits to another bid than it plays
    game.play_until(Phase.VERIFICATION)
    for post in game.next_posts():
        game.post(post)


def claim_with_the_winners_key(sale):
    """The last hop of each key ring hands over its piece, so colluders can have the winner's."""
    game = RingGame(sale)
    game.play_until(Phase.COMMITMENTS)
    posts = game.next_posts()
    stolen = [row[0] for row in game.provers[1]._key_pieces]
    for post in posts:
        hashes = (hash_key_pieces(2, stolen),) if post.seat == 2 else post.key_hashes
        game.post(post._replace(key_hashes=hashes))
    game.play_until()
    game.open_price(0)
    sale.world.send(game.view.claim_win(stolen), game.wallet(2))
    game.claim(1)


def expire_after(claim):
    def moves(sale):
        game = RingGame(sale)
        game.play_until()
        claim(game)
        game.expire()

    return moves


RING = {"protocol": "ring"}
TENDER = {"lowest_wins": True, "reserve": "10"}
SMALL_BOND = {"bond": "1"}
ONE_BIT = {"bits": 1}
# Unless the terms say otherwise, the bond is the highest price: 3, or 1 with one bit.
ENDINGS = {
    "tally": Ending(
        [2, 3, 1], settle_and_collect, "settled", "2", (1,), (2, 3, 1, 3), {"lot": True}
    ),
    "tally, with a reserve": Ending(
        [0, 2], settle, "settled", "5", (1,), (5, 8, 3), {"reserve": "5"}
    ),
    "tally, tied": Ending([2, 1, 2], settle, "settled", "2", (0, 2), (2, 1, 3, 3)),
    "tally, a tender": Ending([3, 2], settle, "settled", "8", (0,), (0, 10, 10), TENDER),
    "tally, all forced": Ending([0, 1], force_all, "settled", "0", (1,), (0, 1, 1), ONE_BIT),
    "tally, a forced tie": Ending([1, 1], force_all, "settled", "1", (0, 1), (1, 0, 1), ONE_BIT),
    "tally, rewound": Ending([3, 2], rewind, "settled", "2", (0,), (2, 1, 3)),
    "tally, settled from an earlier epoch": Ending(
        [1, 2], settle_from_an_earlier_epoch, "settled", "1", (1,), (1, 3, 2)
    ),
    "tally, settled as a step is forced": Ending(
        [1, 2], settle_during_a_forced_step([]), "settled", "1", (1,), (1, 3, 2)
    ),
    "tally, settled within a forced round": Ending(
        [1, 2], settle_during_a_forced_step([0]), "settled", "1", (1,), (1, 3, 2)
    ),
    "tally, three attempts": Ending(
        [3, 1, 3, 2], eject_twice, "settled", "1", (3,), (1, 0, 4.5, 0, 3.5), burnt="3"
    ),
    "tally, the winner ejected": Ending(
        [3, 1, 2], eject_in_a_winner_round, "settled", "1", (2,), (1, 0, 3.75, 2.75), burnt="1.5"
    ),
    "tally, one seat left": Ending(
        [3, 2], eject_in_round_2([0]), "settled", "0", (1,), (0, 0, 4.5), burnt="1.5"
    ),
    "tally, all ejected in round 2": Ending(
        [3, 2], eject_in_round_2([0, 1]), "unsold", None, (), (0, 0, 0), burnt="6"
    ),
    "tally, all ejected at once": Ending(
        [3, 2], eject_all_at_once, "unsold", None, (), (0, 0, 0), burnt="6"
    ),
    "tally, a penalty and payouts": Ending(
        [3, 2, 1],
        eject_and_pay_out,
        "settled",
        "1",
        (1,),
        (1, 2, 2, 3),
        {"lot": True},
        burnt="1",
        penalty=ETH,
        paid_out=(0, 1),
    ),
    "tally, all ejected with a penalty": Ending(
        [3, 2], eject_all_at_once, "unsold", None, (), (0, 1, 1), burnt="4", penalty=2 * ETH
    ),
    "tally, replaced twice": Ending([3, 2], replace_twice, "settled", "2", (0,), (2, 1, 3)),
    "tally, awaiting payment": Ending(
        [2, 3], settle, "awaiting payment", "2", (1,), (0, 1, 0), SMALL_BOND
    ),
    "tally, paid": Ending([2, 3], pay, "settled", "2", (1,), (2, 1, 0), SMALL_BOND),
    "tally, defaulted": Ending(
        [2, 3], default, "defaulted", "2", (1,), (1, 1, 0), SMALL_BOND | {"lot": True}
    ),
    "tally, one bidder": Ending([3], conclude, "settled", "5", (0,), (5, 3), {"reserve": "5"}),
    "tally, no bidder": Ending([], conclude, "unsold", None, (), (0,)),
    "tally, cancelled": Ending([], cancel, "cancelled", None, (), (0,)),
    "ring": Ending([2, 3, 1], finish_ring, "settled", "2", (1,), (2, 3, 1, 3), RING),
    "ring, a tender of two": Ending(
        [1, 0], finish_ring, "settled", "10", (0,), (0, 10, 10), RING | TENDER | ONE_BIT
    ),
    "ring, tied": Ending(
        [1, 1, 1], finish_ring, "settled", "1", (0, 1, 2), (1, 0, 1, 1), RING | ONE_BIT
    ),
    "ring, stalled": Ending([2, 3], stall_ring, "void", None, (), (0, 3, 3), RING),
    "ring, never begun": Ending(
        [2, 3], lambda sale: RingGame(sale).expire(), "void", None, (), (0, 3, 3), RING
    ),
    "ring, price rejected": Ending(
        [0, 1], reject_price, "void", None, (), (0, 1, 1), RING | ONE_BIT
    ),
    "ring, no win claimed": Ending(
        [0, 1],
        expire_after(lambda game: game.open_price(0)),
        "void",
        None,
        (),
        (0, 1, 1),
        RING | ONE_BIT,
    ),
    "ring, no price opened": Ending(
        [0, 1],
        expire_after(lambda game: game.claim(1)),
        "void",
        None,
        (),
        (0, 1, 1),
        RING | ONE_BIT,
    ),
    "ring, won with a seat silent": Ending(
        [0, 1, 0],
        expire_after(lambda game: (game.open_price(0), game.claim(1))),
        "settled",
        "0",
        (1,),
        (0, 1, 1, 1),
        RING | ONE_BIT,
    ),
    "ring, two claims": Ending(
        [0, 1, 0], claim_with_the_winners_key, "void", None, (), (0, 1, 1, 1), RING | ONE_BIT
    ),
    "ring, one bidder": Ending([3], conclude, "settled", "0", (0,), (0, 3), RING),
    "ring, no bidder": Ending([], conclude, "unsold", None, (), (0,), RING),
}
ENDINGS |= {
    f"{name}, on version 1": replace(ENDINGS[name], version=1)
    for name in ("tally", "tally, three attempts", "ring")
}
