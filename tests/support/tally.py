"""Plays tally with every seat's secrets in one place: in memory, or against the board."""

import secrets
from dataclasses import replace

from vickrey_chain.escrow.seat.bid import SecretBid
from vickrey_chain.escrow.tally.board import TallyView
from vickrey_chain.escrow.tally.protocol.epoch import Settlement
from vickrey_chain.escrow.tally.protocol.preimages import PreimageStore
from vickrey_chain.escrow.tally.protocol.prover import Prover
from vickrey_chain.escrow.tally.protocol.short_proof.envelope import PieceEnvelope
from vickrey_chain.escrow.tally.protocol.short_proof.prover import make
from vickrey_chain.escrow.tally.protocol.state import AuctionParams, Certificate, Checkpoint, Venue
from vickrey_chain.escrow.tally.protocol.verifier import StepVerifier
from vickrey_chain.model.place import Place

PLACE = Place(31337, b"\x11" * 20, 1)


class Players:
    """All the seats of one auction, sharing one preimage store."""

    def __init__(self, bids, bits, units=1):
        self.params = AuctionParams(bids[0].place, bits, tuple(bid.member for bid in bids), units)
        self.provers = [Prover(bid, seat, bits) for seat, bid in enumerate(bids)]
        self.preimages = PreimageStore()
        self.first = Checkpoint.first(self.params, 0, 0, range(len(bids)))

    @staticmethod
    def bidding(amounts, bits, place=PLACE):
        return Players([SecretBid.new(secrets.token_bytes(32), place, n) for n in amounts], bits)

    def step(self, checkpoint, venue=Venue.RELAY):
        return StepVerifier(self.params, self.preimages, checkpoint, venue)

    def play_round(self, step):
        for seat in sorted(step.waiting):
            step.accept(seat, self.provers[seat].message(step))

    def play_step(self, checkpoint):
        step = self.step(checkpoint)
        while step.result is None:
            self.play_round(step)
        return step.result

    def play_until(self, number, start=None):
        """The checkpoint before step `number`."""
        checkpoint = start or self.first
        while checkpoint.step < number:
            checkpoint = self.play_step(checkpoint)
        return checkpoint

    def certify(self, checkpoint):
        digest = checkpoint.digest(self.params)
        signatures = (
            prover.bid.signer.sign(digest) if prover.seat in checkpoint.active else bytes(64)
            for prover in self.provers
        )
        return Certificate(checkpoint, tuple(signatures))

    def play_all(self, start=None):
        last = self.play_until(self.params.bits + 1, start)
        return Settlement(self.certify(last), self.play_step(last))


class TallyGame(Players):
    """The same, for a `Sale` that has closed. With a `sender`, it sends all moves, signed."""

    def __init__(self, sale, sender=None):
        super().__init__(sale.bids, sale.terms.bits, sale.escrowed.units)
        self.sale = sale
        self.world = sale.world
        self.sender = sender
        self._view = TallyView(sale.escrowed, self.params.members, self.preimages)

    @property
    def view(self):
        self._view.catch_up(self.sale.snapshot().events)
        return self._view

    def force(self, certificate=None, seat=None):
        view = self.view
        self.world.skip_to(view.forceable_from)
        seat = view.held[-1].active[0] if seat is None else seat
        call = view.force(certificate or Certificate(view.held[-1]), seat, self._signer(seat))
        return self.world.send(call, self.sender or self.sale.wallets[seat])

    def replace(self, certificate):
        return self.world.send(self.view.replace(certificate))

    def post(self, seat, message=None):
        view = self.view
        message = message or self.provers[seat].message(view.forced)
        call = view.post(seat, message, self._signer(seat))
        return self.world.send(call, self.sender or self.sale.wallets[seat])

    def post_round(self, absent=()):
        """Every seat that is due posts, until one of them settles. Returns the receipts."""
        due = sorted(self.view.forced.waiting - set(absent))
        return [self.post(seat) for seat in due if self.view.settled is None]

    def force_step(self, certificate=None):
        self.force(certificate)
        receipts = []
        while self.view.forced and self.view.settled is None:
            receipts += self.post_round()
        return receipts

    def eject(self, absent):
        """Force the next step if need be, and eject these seats at its next deadline."""
        if self.view.forced is None:
            self.force()
        self.post_round(absent)
        self.world.skip_to(self.view.deadline)
        return self.world.send(self.view.on_timeout())

    def settle(self, settlement=None):
        return self.world.send(self.view.settle(settlement or self.play_all(self.view.held[-1])))

    def publish_records(self, seats=None):
        view = self.view
        seats = view.settled.active if seats is None else seats
        calls = [c for seat in seats for c in view.record_publications(seat, view.record_of(seat))]
        return [self.world.send(call) for call in calls]

    def piece(self, seat, piece=None):
        """The seat's envelope, with its true piece unless another is given."""
        view, prover = self.view, self.provers[seat]
        if piece is None:
            piece = make(prover, self.params, self.preimages, view.settled, view.win())
        envelope = PieceEnvelope(seat, view.settled.seats_hash, piece)
        return envelope.signed(self.params, prover.bid.signer)

    def publish_pieces(self, seats=None):
        seats = self.view.settled.active if seats is None else seats
        calls = self.view.piece_publications([self.piece(seat) for seat in seats])
        return [self.world.send(call) for call in calls]

    def with_price(self, settlement, price):
        """The settlement, with another price that every seat has signed."""
        return replace(
            settlement, last=self.certify(replace(settlement.last.checkpoint, price=price))
        )

    def _signer(self, seat):
        return self.provers[seat].bid.signer if self.sender else None
