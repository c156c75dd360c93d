"""The moves of a seeded random walk through a `Market`."""

from itertools import count, cycle
from random import Random

from tests.contracts.market import HOOKED, LOTS, TOKENS, Market
from tests.contracts.model import UNDECIDED
from tests.contracts.sales import board_call
from tests.contracts.scripted_ring import ScriptedRing
from tests.support.tally import TallyGame
from vickrey_chain.chain.abi import ZERO_ADDRESS
from vickrey_chain.escrow.ledger.terms import Listing, Status
from vickrey_chain.escrow.ring.protocol.board import Phase

BITS, PLAYERS, AT_ONCE = 2, 6, 4
ELSEWHERE = "0x" + "12" * 20


class Walk:
    def __init__(self, world, seed):
        self.world, self.market, self.random = world, Market(world, PLAYERS), Random(seed)
        self.players = list(self.market.wallets)
        self._lot_ids = count()
        self._currencies = cycle([None, *TOKENS[:3], None, *TOKENS[3:]])

    def step(self):
        """Mostly a move that the state invites. Otherwise any move, by anyone."""
        market, random = self.market, self.random
        before = market.now
        if len(market.live) < AT_ONCE:
            self.create()
        elif random.random() < 0.12:
            self.change_sides()
        else:
            entry = random.choice(market.live)
            anything = [self.bid, self.cancel, self.conclude, self.pay, self.default]
            anything += [self.withdraw, self.claim_lot, self.pay_out, self.deliver_lot]
            random.choice(anything if random.random() < 0.2 else self._invited(entry))(entry)
        if market.now != before:
            market.check()
            market.retire()

    def wind_up(self):
        """All bidders stop playing. An outsider ends each auction, and all take what is theirs."""
        market = self.market
        # A token that will not move strands only its own auctions, until it moves again.
        market.set_paused(False)
        for name in HOOKED:
            if market.assets[name].address in market.rejecting:
                market.set_hook(market.assets[name].address)
        for entry in market.live:
            for _ in range(4):
                if entry.book.status in UNDECIDED:
                    self.world.skip_to(market.now + 100 * 86_400)
                    self._as_an_outsider(entry)
            for account in list(+entry.book.owed):
                market.withdraw(entry, account, ELSEWHERE)
            while entry.book.lot_due_to:
                market.claim_lot(entry, entry.book.lot_due_to, ELSEWHERE)
        market.retire()
        assert not market.live
        market.check(everything=True)

    def create(self):
        market, random = self.market, self.random
        tender, protocol = random.random() < 0.2, random.choice(["tally", "tally", "ring"])
        lot = None if tender else market.assets.get(random.choice([None, *LOTS]))
        timeout = random.randrange(50, 200) * (1 if protocol == "tally" else 8)
        invited = tuple(random.sample(self.players, 4)) if random.random() < 0.25 else ()
        bond = random.choice([random.randrange(1, 99), random.randrange(99, 400)])
        penalties = [None, None, bond, *random.choices(range(1, bond + 1), k=3)]
        entry = market.open(
            random.choice(self.players),
            token=market.assets.get(next(self._currencies)),
            lot=None if lot and lot.address in market.rejecting else lot,
            lot_id=next(self._lot_ids),
            listing=Listing(invited=invited),
            protocol=protocol,
            lowest_wins=tender,
            bits=BITS,
            reserve=random.choice([0, 50, 130]),
            tick=random.randrange(1, 60),
            bond=bond,
            penalty=random.choice(penalties) if protocol == "tally" else None,
            closes_at=market.now + random.randrange(20, 300),
            timeout=timeout,
            pay_within=timeout + random.randrange(500),
        )
        market.counts["auctions"] += 1
        for bidder in random.sample(self.players, random.choice([0, 2, 4, 5, 6])):
            self.bid(entry, bidder)

    def change_sides(self):
        market, random = self.market, self.random
        kind = random.random()
        if kind < 0.1:
            market.set_paused(not market.paused)
        elif kind < 0.25:
            player = random.choice(self.players)
            market.set_blocked(player, player not in market.blocked)
        else:
            escrowed, me = random.choice(market.live).sale.escrowed, random.choice(self.players)
            calls = [escrowed.withdraw(me), escrowed.claim_lot(me), escrowed.conclude(me)]
            call = random.choice(
                [*calls, escrowed.pay_out(me), escrowed.deliver_lot(me), escrowed.declare_default()]
            )
            market.set_hook(random.choice(self._hooks()), rejects=kind < 0.45, calls=call)

    def wait(self, entry):
        """Until a second before the auction's next deadline, or until the deadline itself."""
        book = entry.book
        moment = book.pay_by or entry.deadline or book.terms.closes_at
        self.world.skip_to(moment - self.random.choice([1, 1, 2]))

    def bid(self, entry, bidder=None):
        market, book, sale = self.market, entry.book, entry.sale
        bidder, ticks = bidder or self._caller(), self.random.randrange(2**BITS)
        error = book.why_not_bid(bidder, market.now) or self._why_not_in(
            book, bidder, book.terms.bond
        )
        wallet, payout = market.wallets[bidder], self.random.random() < 0.6
        if payout or self.random.random() < (0.5 if book.units == 1 else 0.9):
            agent = self.random.choice([wallet, self.world.anyone])
            bid, call = sale.bid_call(wallet, ticks, agent=agent, payout=payout)
        else:
            bid, call = sale.unnamed_bid_call(wallet, ticks)
            error = error if book.units == 1 else "SeveralUnits"
        if market.attempt(call, bidder, error):
            book.bid(bidder, ticks, payout)
            sale.wallets.append(wallet)
            sale.bids.append(bid)
            market.counts["bids"] += 1

    def cancel(self, entry):
        caller = self._caller(entry.book.seller)
        if self.market.attempt(
            entry.sale.escrowed.cancel(), caller, entry.book.why_not_cancel(caller)
        ):
            self._end(entry, Status.CANCELLED)

    def conclude(self, entry):
        book = entry.book
        call = entry.sale.escrowed.conclude(*book.remaining[: book.units])
        if self.market.attempt(call, None, book.why_not_conclude(self.market.now)):
            self._award(entry) if book.remaining else self._end(entry, Status.UNSOLD)

    def pay(self, entry):
        book = entry.book
        caller, rest = self._caller(book.winner), max(book.price - book.terms.bond, 0)
        error = book.why_not_pay(caller, self.market.now) or self._why_not_in(book, caller, rest)
        if self.market.attempt(entry.sale.escrowed.pay(rest), caller, error):
            book.pay()
            self.market.counts["payments"] += 1

    def default(self, entry):
        error = entry.book.why_not_default(self.market.now)
        if self.market.attempt(entry.sale.escrowed.declare_default(), None, error):
            entry.book.default()
            self.market.counts["defaults"] += 1

    def withdraw(self, entry):
        creditors = [player for player in self.players if entry.book.owed[player]]
        caller = self._caller(self.random.choice(creditors or [None]))
        self.market.withdraw(entry, caller, self._caller(caller))

    def claim_lot(self, entry):
        caller = self._caller(entry.book.lot_due_to)
        self.market.claim_lot(entry, caller, self._caller(caller))

    def pay_out(self, entry):
        creditors = [player for player in self.players if entry.book.owed[player]]
        bidder = self._caller(self.random.choice(creditors or [None]))
        self.market.pay_out(entry, self._caller(), bidder)

    def deliver_lot(self, entry):
        self.market.deliver_lot(entry, self._caller(), self._caller(entry.book.lot_due_to))

    def settle(self, entry):
        TallyGame(entry.sale).settle()
        self._award(entry)
        self.market.counts["tally settlements"] += 1

    def stall(self, entry):
        """A step is forced and perhaps replaced, and some seats do not post."""
        sender, remaining = self.random.choice([None, self.world.anyone]), entry.book.remaining
        game = TallyGame(entry.sale, sender)
        game.force()
        if self.random.random() < 0.5:
            held = game.view.held[-1]
            game.post(self.random.choice(held.active))
            game.replace(game.certify(game.play_until(self.random.randint(1, BITS), held)))
            self.market.counts["replacements"] += 1
        entry.deadline = self.market.now - 1 + entry.book.terms.timeout
        entry.posted = set(self.random.sample(remaining, self.random.randrange(len(remaining))))
        for seat, bidder in enumerate(entry.book.bids):
            if bidder in entry.posted:
                game.post(seat)
                self.market.counts["signed posts"] += sender is not None

    def eject(self, entry):
        error = "TooEarly" if self.market.now < entry.deadline else None
        if self.market.attempt(board_call(entry.sale, "eject"), None, error):
            entry.book.eject(set(entry.book.remaining) - entry.posted)
            entry.deadline, entry.posted = None, set()
            self.market.counts["ejections"] += 1
            self.market.counts["penalties"] += bool(entry.book.penalty)
            if entry.book.owed.total():
                self.random.choice([self.withdraw, self.pay_out])(entry)

    def play_ring(self, entry):
        """To the true result, or until it stalls."""
        book, bids = entry.book, list(entry.book.bids.values())
        price = book.price_ticks
        matches = [seat for seat, ticks in enumerate(bids) if ticks == price]
        winners = [seat for seat, ticks in enumerate(bids) if ticks > price]
        ring = ScriptedRing(entry.sale, price, matches, winners)
        if self.random.random() < 0.4:
            ring.play_until(self.random.choice(list(Phase)[1:]))
            entry.deadline = self.market.now - 1 + book.terms.timeout
            return
        ring.play_until()
        for seat in range(len(bids)):
            answer = ring.claim(seat) if seat in winners else ring.concession()
            self.world.send(ring.opening(seat) if seat in matches else answer, ring.wallet(seat))
        self._award(entry)
        self.market.counts["ring settlements"] += 1

    def expire(self, entry):
        terms = entry.book.terms
        due = self.market.now >= (entry.deadline or terms.closes_at + terms.timeout)
        if self.market.attempt(board_call(entry.sale, "expire"), None, None if due else "TooEarly"):
            self._end(entry, Status.VOID)

    def _invited(self, entry):
        book, terms, now = entry.book, entry.book.terms, self.market.now
        collect = [self.withdraw, self.pay_out] * bool(book.owed.total())
        if book.status is Status.AWAITING_PAYMENT:
            return [self.pay, self.wait, self.default, self.withdraw]
        if book.status is not Status.OPEN:
            return collect + [self.claim_lot, self.deliver_lot] * bool(book.lot_due_to)
        if now < terms.closes_at:
            return [self.bid, self.wait] + [self.cancel] * (not book.bids)
        if not book.in_play(now):
            return [self.conclude, *collect]
        if terms.protocol == "tally":
            if entry.deadline:
                return [self.wait, self.wait, self.eject, self.eject, self.eject, self.settle]
            return [self.stall, self.settle, *collect]
        if entry.deadline or now + PLAYERS >= terms.closes_at + terms.timeout:
            return [self.wait, self.expire]
        return [self.play_ring, self.expire]

    def _as_an_outsider(self, entry):
        book = entry.book
        if book.status is Status.AWAITING_PAYMENT:
            self.default(entry)
        elif not book.in_play(self.market.now):
            self.conclude(entry)
        elif book.terms.protocol == "ring":
            self.expire(entry)
        elif entry.deadline:
            self.eject(entry)
        else:
            self.world.send(entry.sale.view().rescue()[1])
            entry.deadline = self.market.now - 1 + book.terms.timeout

    def _hooks(self):
        unused = self.market.assets["HookedEditions"].address
        return [address for address in self.market.hooks if address != unused]

    def _caller(self, likely=None):
        anyone = self.random.choice(self.players)
        return likely if likely and self.random.random() < 0.85 else anyone

    def _why_not_in(self, book, payer, amount):
        if book.terms.currency == ZERO_ADDRESS:
            return None
        return self.market.why_not_move(book.terms.currency, payer, amount)

    def _award(self, entry):
        book = entry.book
        winners, ticks = entry.sale.snapshot().winners, book.price_ticks
        losers = set(book.remaining) - set(winners)
        assert len(winners) == min(book.units, len(book.remaining))
        assert all(book.bids[each] >= ticks for each in winners)
        assert all(book.bids[each] <= ticks for each in losers)
        is_drawn = bool(losers) and any(book.bids[each] == ticks for each in winners)
        self.market.counts["ties" if book.units == 1 else "draws for several"] += is_drawn
        self.market.counts["several winners"] += len(winners) > 1
        book.award(winners, ticks, self.market.now - 1)

    def _end(self, entry, status):
        entry.book.end_with_no_winner(status)
        self.market.counts[status.label] += 1
