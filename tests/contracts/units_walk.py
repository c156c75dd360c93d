"""The random walk, with several units, their lots, and seats that all collude."""

from itertools import cycle

from tests.contracts.forcing import collusion
from tests.contracts.market import EDITION_IDS
from tests.contracts.sales import create_call, parcels_of
from tests.contracts.walk import BITS, Walk
from tests.support.tally import TallyGame
from vickrey_chain.escrow.ledger.terms import Listing
from vickrey_chain.model.lot import LotKind

# As (lot, currency). Some lots are their own auction's currency, and others are a neighbour's.
ASSETS = [
    ("HookedEditions", None),
    ("PlainToken", "PlainToken"),
    ("Editions", "HookedToken"),
    ("ShortEditions", None),
    ("HookedToken", "TetherLike"),
    (None, None),
    ("HookedEditions", "QuietToken"),
    ("FeeToken", None),
    ("TetherLike", "TetherLike"),
    ("QuietToken", "PlainToken"),
]


class UnitsWalk(Walk):
    def __init__(self, world, seed):
        super().__init__(world, seed)
        self.market.stock_editions()
        self._assets = cycle(ASSETS)

    def create(self):
        market, random = self.market, self.random
        (lot, currency), seller = next(self._assets), random.choice(self.players)
        reserve, tick = random.choice([0, 50]), random.randrange(1, 60)
        bond, timeout = reserve + (2**BITS - 1) * tick + random.choice([0, 0, 9]), 100
        terms = self._lot_terms(lot) | {
            "units": random.choice([1, 2, 2, 2, 3, 3, 5]),
            "listing": Listing(),
            "lowest_wins": lot is None and random.random() < 0.5,
            "bits": BITS,
            "reserve": reserve,
            "tick": tick,
            "bond": bond,
            "penalty": random.choice([None, random.randint(1, bond)]),
            "closes_at": market.now + random.randrange(20, 60),
            "timeout": timeout,
            "pay_within": timeout,
        }
        if error := lot and self._why_not_sell(lot, seller, terms):
            market.attempt(create_call(self.world, **terms), seller, error)
            return
        entry = market.open(seller, token=market.assets.get(currency), **terms)
        market.counts["lots that are the currency"] += bool(lot) and lot == currency
        for bidder in random.sample(self.players, random.choice([2, 4, 6, 6, 6])):
            self.bid(entry, bidder)

    def collude(self, entry):
        """Every seat signs a result of its choosing, most often one that the escrow must refuse."""
        book, random, game = entry.book, self.random, TallyGame(entry.sale)
        bidders, remaining = list(book.bids), game.view.held[-1].active
        chosen = sorted(random.sample(remaining, book.units))
        for seats, ticks in [
            (chosen, 2**BITS + random.randrange(3)),
            (sorted(random.sample(remaining, book.units + 1)), random.randrange(2**BITS)),
            ([chosen[0], *chosen[:-1]], 2**BITS - 1),
            (sorted(random.sample(range(len(bidders)), book.units)), random.randrange(2**BITS)),
        ]:
            winners = [bidders[seat] for seat in seats]
            call = game.view.settle(collusion(game, seats, ticks))
            if self.market.attempt(call, None, book.why_not_award(winners, ticks)):
                self.market.counts["false prices"] += ticks != book.price_ticks
                book.award(winners, ticks, self.market.now - 1)

    def send_stray_tokens(self, entry):
        player, editions = self._caller(), self.market.assets["Editions"]
        call = editions.call("safeTransferFrom", player, self.world.contract, 0, 1, b"")
        self.market.attempt(call, player, "UnsolicitedTokens")

    def _invited(self, entry):
        moves = super()._invited(entry)
        if entry.book.units > 1 and entry.book.in_play(self.market.now):
            # Collusion ends the auction, and would leave no forced step to reach its deadline.
            return [self.wait, self.eject] if entry.deadline else [*moves, self.stall, self.collude]
        return moves + [self.send_stray_tokens] * (self.random.random() < 0.1)

    def _hooks(self):
        editions = self.market.assets["HookedEditions"].address
        return [*self.market.hooks, editions, editions]

    def _lot_terms(self, name):
        token = self.market.assets.get(name)
        if token is None:
            return {}
        if "Editions" not in name:
            return parcels_of(token, self.random.randrange(100, 300))
        token_id = self.random.choice(EDITION_IDS)
        return {"lot_token": token.address, "lot_id": token_id, "lot_kind": LotKind.ERC_1155}

    def _why_not_sell(self, name, seller, terms):
        if name == "ShortEditions":
            return "LotNotReceived"
        # The seller's own hook does not run when it sends, so only the token can object.
        party = seller if terms["lot_kind"] is LotKind.ERC_20 else None
        return self.market.why_not_move(terms["lot_token"], party, terms.get("lot_amount", 0))
