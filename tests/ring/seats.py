"""A ring of real bids, whose letters travel sealed."""

from vickrey_chain.crypto.secp256k1 import ORDER
from vickrey_chain.ring.board import Board
from vickrey_chain.ring.codes import Codes
from vickrey_chain.ring.entry import circle_of, players
from vickrey_chain.ring.machine import Machine
from vickrey_chain.ring.mail import Mail


class Seats:
    """For three bids or more."""

    def __init__(self, bids, bits):
        self.bids, self.members = bids, [bid.member for bid in bids]
        self.circle = circle_of(bids[0].place, bits, self.members)
        self.board = Board(self.circle)
        self.mails = [Mail(self.circle, players(self.members), bid) for bid in bids]
        self.machines = [
            Machine(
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
            for machine, mail in zip(self.machines, self.mails, strict=True):
                letters, posts = machine.advance()
                for letter in letters:
                    self.letters[sealed := mail.seal(letter)] = letter
                    label, recipient, payload = self.mails[letter.recipient].open(sealed)
                    self.machines[recipient].receive(label, payload)
                for post in posts:
                    self.board.accept(post)
                self.posts += posts
                busy = busy or bool(letters or posts)
        return self
