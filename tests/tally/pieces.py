"""Makes pieces: as honest seats do, and as seats that all collude would."""

from dataclasses import replace

from tests.tally.network import players_of
from vickrey_chain.crypto import range_proof, sigma
from vickrey_chain.crypto.elgamal import PLAIN_ZERO, Ciphertext, encrypt_bit, times_bit
from vickrey_chain.crypto.secp256k1 import CURVE, G
from vickrey_chain.escrow.tally.protocol import digit
from vickrey_chain.escrow.tally.protocol.messages import Proved
from vickrey_chain.escrow.tally.protocol.short_proof import relations
from vickrey_chain.escrow.tally.protocol.short_proof.claim import Claim, Standing
from vickrey_chain.escrow.tally.protocol.short_proof.piece import (
    Digit,
    OpenedHi,
    Piece,
    ProvedHi,
    Sent,
    last_context,
)
from vickrey_chain.escrow.tally.protocol.short_proof.prover import make
from vickrey_chain.escrow.tally.protocol.state import Checkpoint, Round


class Settled:
    """An auction that was played to its end, with the true claim and each seat's piece."""

    def __init__(self, players, start=None):
        settlement = players.play_all(start)
        self.players, self.params = players, players.params
        self.last, self.win = settlement.last.checkpoint, settlement.win
        self.claim = Claim.of(self.params, self.last.active, self.last, self.win)
        self.pieces = {seat: self.make(seat) for seat in self.last.active}

    @staticmethod
    def bidding(bids, bits, units=1, remaining=None):
        players = players_of(bids, bits, units)
        return Settled(players, remaining and Checkpoint.first(players.params, 1, 1, remaining))

    def make(self, seat, **changes):
        given = {
            "preimages": self.players.preimages,
            "settled": self.last,
            "win": self.win,
        } | changes
        return make(self.players.provers[seat], self.params, **given)

    def claiming(self, price, winners, tied=()):
        seeds = {seat: self.players.provers[seat].bid.seed for seat in tied}
        settled = replace(self.last, price=price)
        return replace(self.claim, settled=settled, winners=frozenset(winners), tied=seeds)


class Cartel:
    """All the seats, with all their secrets, doing their best to prove a claim.

    They play the digit afresh. A loser in `ones` puts in 1 whatever it bid, and the seat and round
    in `shift` add G to the last point of that message.
    """

    def __init__(self, auction, claim, ones=(), shift=None):
        self.claim, self.ones, self.shift = claim, ones, shift
        self.bids = {seat: auction.players.provers[seat].bid for seat in sorted(claim.remaining)}
        self.key = claim.joint_key

    def pieces(self):
        digits = self.digits() if self.claim.needs_digit else {}
        return {seat: self.seal(seat, digits.get(seat)) for seat in self.bids}

    def digits(self):
        self.openings = {seat: (self.input_of(seat), CURVE.random_scalar()) for seat in self.bids}
        self.inputs = {seat: encrypt_bit(v, self.key, r) for seat, (v, r) in self.openings.items()}
        sent, base = {seat: [] for seat in self.bids}, PLAIN_ZERO
        terms = list(self.inputs.values())
        for round_ in self.claim.params.digit_rounds[1:]:
            base = digit.next_base(round_, base, Ciphertext.sum(terms))
            for seat in self.bids:
                sent[seat].append(self.send(seat, round_, base))
            if round_ is not Round.REVEAL:
                terms = [Ciphertext(*each[-1].message.points) for each in sent.values()]
        return {seat: Digit(self.hi(seat), tuple(sent[seat])) for seat in self.bids}

    def input_of(self, seat):
        at_price = self.bids[seat].ticks == self.claim.price
        return int(seat in self.claim.winners or seat in self.ones or at_price)

    def send(self, seat, round_, base):
        bid, (v, r), fresh = self.bids[seat], self.openings[seat], CURVE.random_scalar()
        if round_ is Round.REVEAL:
            points, witness = [bid.key * base.ephemeral], [bid.key]
        else:
            blind = round_ is Round.BLIND
            term = fresh * base if blind else times_bit(v, base, self.key, fresh)
            points, witness = [term.ephemeral, term.masked], [fresh] if blind else [v, r, fresh]
        if self.shift == (seat, round_):
            points[-1] += G
        relation = digit.relation(round_, self.key, bid.member.key, self.inputs[seat], base, points)
        proof = sigma.prove(CURVE, bytes(32), relation, witness)
        return Sent(bytes(32), Proved(tuple(points), proof))

    def hi(self, seat):
        if seat in self.claim.winners:
            return OpenedHi(self.openings[seat][1])
        own, margin = self.inputs[seat], self.claim.margin(seat)
        relation = relations.counts_only_at_the_price(self.key, own, margin)
        proof = sigma.prove(CURVE, self.hi_context(seat), relation, self.hi_witness(seat))
        return ProvedHi(own, proof)

    def hi_context(self, seat):
        return self.claim.context(seat)

    def hi_witness(self, seat):
        v, r = self.openings[seat]
        return [v, r, v * self.bids[seat].blinding]

    def last_context(self, seat, played):
        return last_context(self.claim, seat, played)

    def seal(self, seat, played):
        claim, bid, context = self.claim, self.bids[seat], self.last_context(seat, played)
        value, blinding = claim.open_margin(seat, bid.ticks, bid.blinding)
        if claim.standings[seat] is Standing.TIED:
            relation = relations.bid_the_price(claim.margin(seat))
            return bytes(Piece(played, sigma.prove(CURVE, context, relation, [blinding])))
        statement = range_proof.Statement(context, claim.margin(seat), claim.width)
        proof = range_proof.prove(statement, value % 2**claim.width, blinding)
        return bytes(Piece(played, proof))
