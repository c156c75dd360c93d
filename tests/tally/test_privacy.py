"""What all the other bidders together can learn of one, and what the relay can."""

from itertools import combinations, permutations

import pytest

from tests.support.tally import Players
from tests.tally.network import Network
from vickrey_chain.crypto import secp256k1
from vickrey_chain.crypto.elgamal import Ciphertext
from vickrey_chain.crypto.pedersen import H
from vickrey_chain.crypto.secp256k1 import CURVE, IDENTITY, G
from vickrey_chain.escrow.ring.protocol.paper import search
from vickrey_chain.escrow.seat.bid import SecretBid
from vickrey_chain.escrow.tally.protocol.messages import Proved
from vickrey_chain.escrow.tally.protocol.prover import Prover, make_entry
from vickrey_chain.escrow.tally.protocol.state import Round

BITS = 3
LIMIT = 2**BITS
PRICE = 0b100
VICTIM = 2
COALITION = (0, 1)
AUCTIONS = {"a loser": [0b110, PRICE, 0b011], "the winner": [0b001, PRICE, 0b111]}


class Spied(Prover):
    """Notes each point that the seat publishes, and the secrets behind it."""

    def __init__(self, prover):
        super().__init__(prover.bid, prover.seat, BITS)
        self.published, self.witnesses = {}, {}

    def message(self, step):
        message, round_ = super().message(step), step.slot.round
        if round_ < Round.OPEN_LO:
            self.published[step.slot.step, round_] = Proved.decode(round_, BITS, message).points
        return message

    def _statement(self, step):
        points, self.witnesses[step.slot.step, step.slot.round] = super()._statement(step)
        return points, self.witnesses[step.slot.step, step.slot.round]


class Evidence:
    """A finished auction, as seen by someone who has all the secrets of some seats."""

    def __init__(self, bids, known=COALITION, victim=Spied):
        players = Players.bidding(bids, BITS)
        players.provers = [(Spied, Spied, victim)[each.seat](each) for each in players.provers]
        self.last = players.play_all().last.checkpoint
        self.seats = players.provers
        self.known = [self.seats[seat] for seat in known]
        self.key = sum(seat.bid.key for seat in self.known)

    def term(self, seat, digit, round_):
        return Ciphertext(*seat.published[digit, round_])

    def total(self, digit, round_):
        return Ciphertext.sum([self.term(seat, digit, round_) for seat in self.seats])

    def strip(self, ciphertext):
        return ciphertext.masked - self.key * ciphertext.ephemeral

    def decrypted(self, digit):
        shares = [seat.published[digit, Round.REVEAL][0] for seat in self.seats]
        return self.total(digit, Round.BLIND).masked - CURVE.sum(shares)

    def points(self):
        """All that the victim published or went into, as it is and stripped of known secrets."""
        victim = self.seats[VICTIM]
        own = victim.bid.member.commitment, *victim.published[0, Round.SETUP]
        named = {("key",): victim.bid.member.key, ("joint key",): self.last.joint_key}
        named |= {("commitment", j): point for j, point in enumerate(own)}
        if victim in self.known:
            named["bid",] = own[0] - victim.bid.blinding * H
        for j in range(1, BITS + 1):
            for round_ in (Round.INPUT, Round.PAIR, Round.BLIND):
                both = {"own": self.term(victim, j, round_), "sum": self.total(j, round_)}
                for whose, each in both.items():
                    named[whose, j, round_, "ephemeral"] = each.ephemeral
                    named[whose, j, round_, "masked"] = each.masked
                    named[whose, j, round_, "stripped"] = self.strip(each)
            named["share", j] = victim.published[j, Round.REVEAL][0]
            if self.decrypted(j) != IDENTITY:  # whether it is, is the price's digit
                blinder = sum(seat.witnesses[j, Round.BLIND][0] for seat in self.known)
                named["D", j] = self.decrypted(j)
                named["D unblinded", j] = pow(blinder, -1, CURVE.order) * self.decrypted(j)
        return named

    def everything(self):
        published = [points for seat in self.seats for points in seat.published.values()]
        entries = [(seat.bid.member.commitment, seat.bid.member.key) for seat in self.seats]
        return {G, H, *self.points().values()}.union(*published, *entries)


def small_logarithms(evidence):
    """The search that reads an unmasked bid, bit or count."""
    found = {name: search(CURVE, G, point, LIMIT) for name, point in evidence.points().items()}
    return {name: value for name, value in found.items() if value is not None}


def small_ratios(evidence):
    """The search that breaks Algorithm 7, price·a = m·b, and a = m·b, over every pair."""
    points = evidence.everything() - {IDENTITY}
    scaled = {point: evidence.last.price * point for point in points}
    return [
        (a, b)
        for a, b in permutations(points, 2)
        if any(search(CURVE, b, target, LIMIT) is not None for target in (a, scaled[a]))
    ]


def small_differences(evidence):
    """The search that finds the ring's sole bidder: two values that differ by a known term."""
    return [
        (a, b)
        for a, b in combinations(set(evidence.points().values()), 2)
        if search(CURVE, G, a - b + LIMIT * G, 2 * LIMIT) is not None
    ]


@pytest.mark.parametrize("victim", AUCTIONS)
def test_all_the_other_bidders_together_find_nothing(victim):
    evidence = Evidence(AUCTIONS[victim])
    assert evidence.last.price == PRICE
    assert small_logarithms(evidence) == {}
    assert small_ratios(evidence) == []
    assert small_differences(evidence) == []


@pytest.mark.parametrize("victim", AUCTIONS)
def test_given_the_last_seats_secrets_the_same_searches_read_its_bid(victim):
    bids = AUCTIONS[victim]
    evidence = Evidence(bids, known=(*COALITION, VICTIM))
    found = small_logarithms(evidence)
    inputs = [found["own", j, Round.INPUT, "stripped"] for j in (1, 2, 3)]
    assert found["bid",] == bids[VICTIM]
    assert inputs == {"a loser": [0, 0, 0], "the winner": [1, 1, 1]}[victim]
    assert (found["sum", 1, Round.INPUT, "stripped"], found["D unblinded", 1]) == (2, 2)
    assert (bids[VICTIM] * G, G) in small_ratios(evidence)
    assert small_differences(evidence)


def test_a_seat_that_used_its_randomness_twice_would_be_found_out():
    class Careless(Spied):
        def _randomness(self, checkpoint, digit):
            return super()._randomness(checkpoint, 1)

    assert small_differences(Evidence([0b001, PRICE, 0b101], victim=Careless))


def traffic(bids):
    network = Network(Players.bidding(bids, BITS)).run()
    assert network.settlement.last.checkpoint.price == PRICE
    return [(network.open(data).slot, network.open(data).seat, len(data)) for data in network.sent]


def test_the_relay_sees_the_same_traffic_whatever_the_winner_and_the_losers_bid():
    others = [[top, PRICE, 0] for top in (6, 7)] + [[5, PRICE, low] for low in range(1, PRICE)]
    expected = traffic([5, PRICE, 0])
    assert len(expected) == 3 * (2 + 4 * BITS)
    assert all(traffic(bids) == expected for bids in others)


class Tap:
    """Stands in for libsecp256k1, and notes what is called."""

    def __init__(self, library):
        self.library, self.calls = library, []

    def __getattr__(self, name):
        self.calls.append(name)
        return getattr(self.library, name)


def test_a_seat_makes_the_same_curve_calls_whatever_its_bits(monkeypatch):
    tap = Tap(secp256k1.lib)
    monkeypatch.setattr(secp256k1, "lib", tap)

    def calls_of(ticks):
        network = Network(Players.bidding([PRICE, PRICE, ticks], BITS))
        seat = network.seats[VICTIM]
        tap.calls.clear()
        make_entry(SecretBid.new(b"\1" * 32, network.params.place, ticks))
        turns = [list(tap.calls)]
        while seat.epoch.step.slot.round is not Round.OPEN_LO:
            network.deliver([data for peer in network.seats[:VICTIM] for data in peer.advance()])
            tap.calls.clear()
            outgoing = seat.advance()
            turns.append(list(tap.calls))
            network.deliver(outgoing)
        return turns

    calls_of(0)  # fills the caches of the generators' encodings
    expected = calls_of(0)
    assert all("secp256k1_ec_pubkey_tweak_mul" in turn for turn in expected)
    for ticks in range(1, LIMIT):
        assert calls_of(ticks) == expected
