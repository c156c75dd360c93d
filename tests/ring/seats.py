"""A ring of real bids, whose letters travel sealed."""

from vickrey_chain.crypto.secp256k1 import ORDER
from vickrey_chain.escrow.ring.protocol.board import Board
from vickrey_chain.escrow.ring.protocol.codes import Codes
from vickrey_chain.escrow.ring.protocol.entry import params_of, players
from vickrey_chain.escrow.ring.protocol.mail import Mail
from vickrey_chain.escrow.ring.protocol.prover import Prover


class Seats:
    """For three bids or more."""

    def __init__(self, bids, bits):
        self.bids, self.members = bids, [bid.member for bid in bids]
        self.params = params_of(bids[0].place, bits, self.members)
        self.board = Board(self.params)
        self.mails = [Mail(self.params, players(self.members), bid) for bid in bids]
        self.provers = [
            Prover(
                self.board,
                seat,
                bid.signer,
                Codes.derive(bid.secret, ORDER, len(bids), bits),
                bid.ticks,
            )
            for seat, bid in enumerate(bids)
        ]
        self.letters, self.posts = {}, []

    def play(self):
        busy = True
        while busy:
            busy = False
            for prover, mail in zip(self.provers, self.mails, strict=True):
                letters, posts = prover.advance()
                for letter in letters:
                    self.letters[sealed := mail.seal(letter)] = letter
                    label, recipient, payload = self.mails[letter.recipient].open(sealed)
                    self.provers[recipient].receive(label, payload)
                for post in posts:
                    self.board.accept(post)
                self.posts += posts
                busy = busy or bool(letters or posts)
        return self
