"""Plays the ring against its board, with every seat's secrets in one place."""

from vickrey_chain.crypto.hashing import digest
from vickrey_chain.crypto.secp256k1 import ORDER
from vickrey_chain.escrow.ring.protocol.board import Board, Phase
from vickrey_chain.escrow.ring.protocol.codes import Codes
from vickrey_chain.escrow.ring.protocol.entry import params_of
from vickrey_chain.escrow.ring.protocol.prover import Prover


class RingGame:
    """For a `Sale` that has closed."""

    def __init__(self, sale):
        self.sale = sale
        self.world = sale.world
        params = params_of(sale.escrowed.place, sale.terms.bits, [bid.member for bid in sale.bids])
        self.board = Board(params)
        self.provers = []
        for seat in range(params.size):
            bid = sale.bids[seat % len(sale.bids)]
            codes = Codes.derive(digest(bid.secret, bytes([seat])), ORDER, params.size, params.bits)
            ticks = bid.ticks if seat < len(sale.bids) else 0
            self.provers.append(Prover(self.board, seat, bid.signer, codes, ticks))
        self.view = sale.view()

    def wallet(self, seat):
        return self.sale.wallets[seat % len(self.sale.wallets)]

    def next_posts(self):
        """Carry letters until every seat has its post for the current phase."""
        due, busy = [], True
        while busy:
            busy = False
            for prover in self.provers:
                letters, posts = prover.advance()
                for label, recipient, payload in letters:
                    self.provers[recipient].receive(label, payload)
                due += posts
                busy = busy or bool(letters)
        return due

    def post(self, post):
        receipt = self.world.send(self.view.post(post), self.wallet(post.seat))
        self.board.accept(post)
        return receipt

    def play_until(self, phase=Phase.CLAIMS):
        receipts = []
        while self.board.phase is not phase:
            receipts += map(self.post, self.next_posts())
        if phase is Phase.CLAIMS:
            self.next_posts()
        return receipts

    def open_price(self, seat):
        return self.world.send(self.view.open_price(self.sale.bids[seat]), self.wallet(seat))

    def claim(self, seat):
        pieces = self.provers[seat].winning_pieces()
        return self.world.send(self.view.claim_win(pieces), self.wallet(seat))

    def concede(self, seat):
        return self.world.send(self.view.concede(), self.wallet(seat))

    def expire(self):
        self.world.skip_to(self.sale.view().deadline)
        return self.world.send(self.view.on_timeout())

    def finish(self):
        """Play honestly to the end."""
        self.play_until()
        for seat, bid in enumerate(self.sale.bids):
            if self.provers[seat].winning_pieces():
                receipt = self.claim(seat)
            else:
                receipt = (self.open_price if bid.ticks == self.board.price else self.concede)(seat)
        return receipt
