"""Plays the ring for one bidder, who has one seat or, if only two bid, maybe two.

A seat's codes derive from its bid, so a restarted client that is fed the same letters sends the
same values. The journal keeps the letters, since one that took others would multiply two values
by one code.
"""

from collections import deque
from collections.abc import Iterator

from vickrey_chain.crypto.hashing import digest, tag
from vickrey_chain.crypto.secp256k1 import ORDER
from vickrey_chain.errors import Cheated
from vickrey_chain.escrow.ledger.follower import Snapshot
from vickrey_chain.escrow.play.driver import AWAIT_FINALITY, Driver, Move, Participant, Publication
from vickrey_chain.escrow.ring.board import RingView
from vickrey_chain.escrow.ring.protocol.board import Board, Post
from vickrey_chain.escrow.ring.protocol.codes import Codes
from vickrey_chain.escrow.ring.protocol.courier import Letter
from vickrey_chain.escrow.ring.protocol.entry import params_of, players
from vickrey_chain.escrow.ring.protocol.mail import Mail
from vickrey_chain.escrow.ring.protocol.prover import PricePushedDown, Prover
from vickrey_chain.messages import Kind


class RingNews(Kind):
    STOPPED = "stopped, so the auction will be void and every bond refunded: {reason}"


class RingDriver(Driver):
    view: RingView

    def __init__(self, participant: Participant, snapshot: Snapshot) -> None:
        self._participant = participant
        members, bid, bits = snapshot.members(), participant.bid, participant.auction.terms.bits
        self.view = RingView(participant.auction, members)
        params, seated = params_of(bid.place, bits, members), players(members)
        self._topics = [digest(tag("ring-topic"), params.auction, m.bidder).hex() for m in seated]
        self.topic = self._topics[participant.seat]
        self._board = Board(params)
        self._mail = Mail(params, seated, bid)
        self._provers = {
            seat: Prover(
                self._board,
                seat,
                bid.signer,
                Codes.derive(digest(bid.secret, bytes([seat])), ORDER, params.size, bits),
                bid.ticks if seat == participant.seat else 0,
            )
            for seat, member in enumerate(seated)
            if member == bid.member
        }
        self._accepted: list[Post] = []
        self._own_posts: list[Post] = []
        self._sent: deque[Publication] = deque(maxlen=8 * params.size)
        self._stopped = False
        for data in participant.journal.values("letter/"):
            if letter := self._mail.open(data):
                self._deliver(letter)
        if not participant.journal_is_whole and snapshot.in_play:
            self._stop("no journal shows what this seat has received")

    def observe(self, snapshot: Snapshot) -> None:
        if not self.view.leads_to(snapshot.events):
            self.view = RingView(self._participant.auction, self.view.members)
        self.view.catch_up(snapshot.events)
        final = [post for event, post in self.view.posts if snapshot.is_final(event)]
        if final[: len(self._accepted)] != self._accepted[: len(final)]:
            self._stop("the chain was reorganised past a final block")
        for post in [] if self._stopped else final[len(self._accepted) :]:
            digits = len(self._board.digits)
            try:
                self._board.accept(post)
            except Cheated as cheated:
                self._stop(f"refused a post from {cheated}")
                return
            self._accepted.append(post)
            if len(self._board.digits) != digits:
                self._participant.tell_digits(digits + 1)

    def receive(self, data: bytes) -> bool:
        letter = self._mail.open(data)
        if letter is None:
            return False
        key = f"letter/{bytes([letter.recipient, *letter.label]).hex()}"
        if self._participant.journal.get(key) is not None:
            return False
        self._participant.journal.keep([(key, data)])
        self._deliver(letter)
        return True

    def advance(self) -> list[Publication]:
        outgoing = []
        busy = not (self._stopped or self._participant.journal.trouble)
        try:
            while busy:
                busy = False
                for prover in self._provers.values():
                    letters, posts = prover.advance()
                    self._own_posts += posts
                    for letter in letters:
                        if letter.recipient in self._provers:
                            self._deliver(letter)
                            busy = True
                        else:
                            topic = self._topics[letter.recipient]
                            outgoing.append(Publication(topic, self._mail.seal(letter)))
        except (Cheated, PricePushedDown) as error:
            self._stop(str(error))
            return []
        self._sent.extend(outgoing)
        return outgoing

    def repeat(self) -> list[Publication]:
        return [] if self._stopped else list(self._sent)

    @property
    def milestone(self) -> tuple[int, bool]:
        return len(self._own_posts), self._provers[self._participant.seat].finished

    def moves(self, snapshot: Snapshot) -> Iterator[Move]:
        view, seat, bid = self.view, self._participant.seat, self._participant.bid
        if self._stopped or not snapshot.in_play:
            return
        yield from (Move(view.post(post)) for post in self._own_posts if view.is_due(post))
        prover = self._provers[seat]
        if prover.finished and seat in (view.awaited or ()):
            if pieces := prover.winning_pieces():
                yield Move(view.claim_win(pieces))
            elif bid.ticks == self._board.price:
                yield Move(view.open_price(bid))
            else:
                yield Move(view.concede())
        elif not view.posted and len(self._accepted) < len(view.posts):
            yield AWAIT_FINALITY

    def _deliver(self, letter: Letter) -> None:
        self._provers[letter.recipient].receive(letter.label, letter.payload)

    def _stop(self, reason: str) -> None:
        if not self._stopped:
            self._stopped = True
            self._participant.tell(RingNews.STOPPED(reason=reason))
