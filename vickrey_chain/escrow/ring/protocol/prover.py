"""The private half: one seat of a ring, from key generation to the winner's proof."""

from collections.abc import Sequence
from typing import Generic

from vickrey_chain.crypto.group import SCALAR_SIZE, E, encode_scalars
from vickrey_chain.crypto.hashing import derive_scalar
from vickrey_chain.crypto.signing import SigningKey
from vickrey_chain.errors import Malformed, VickreyError
from vickrey_chain.escrow.ring.protocol.board import Board, Phase, Post, hash_key_pieces
from vickrey_chain.escrow.ring.protocol.codes import Codes, PublicCodes
from vickrey_chain.escrow.ring.protocol.courier import Courier, Letter, Waits
from vickrey_chain.escrow.ring.protocol.params import Kind, Label


class PricePushedDown(VickreyError):
    """This seat put in 1 and was not alone, yet the digit came out 0. It stops the auction."""


class Prover(Generic[E]):
    """Letters and the board in, letters and posts out. It holds no other seat's secrets."""

    def __init__(self, board: Board[E], seat: int, key: SigningKey, codes: Codes, bid: int) -> None:
        self.seat = seat
        self.finished = False
        self.keys: dict[Kind, list[E]] = {}
        """K, C and F, by digit."""
        self.indicators: list[int] = []
        """Y, by digit."""
        self.shares: list[list[int]] = []
        """The b that this seat made, by seat and then digit, before any adjustment."""
        self.share_sums: list[int] = []
        """The sum of the b that all seats made for this one, by digit."""
        self.inputs = [bid >> shift & 1 for shift in reversed(range(board.params.bits))]
        """What the seat puts in, by digit. Bid adjustment rewrites the digits yet to be played."""
        self._board = board
        self._group, self._size, self._bits = (
            board.params.group,
            board.params.size,
            board.params.bits,
        )
        self._codes = codes
        self._bid = bid
        self._courier = Courier(board, seat, key, codes)
        self._posts: list[Post] = []
        self._key_pieces: list[Sequence[E]] = []
        self._running = self._run()

    def receive(self, label: Label, payload: bytes) -> None:
        self._courier.inbox.setdefault(label, payload)

    def advance(self) -> tuple[list[Letter], list[Post]]:
        """Go as far as the letters and the board allow. After an error the seat stays silent."""
        next(self._running, None)
        letters, self._courier.outbox = self._courier.outbox, []
        posts, self._posts = self._posts, []
        return letters, posts

    def winning_pieces(self) -> list[E] | None:
        """The winner's proof, if this seat has finished and can give it."""
        digit = self._board.last_zero
        if not self.finished or digit is None:
            return None
        pieces = [row[digit] for row in self._key_pieces]
        return pieces if self._board.proves_win(self.seat, pieces) else None

    def _run(self) -> Waits[None]:
        yield from self._publish_codes()
        yield from self._generate_keys()
        yield from self._commit()
        yield from self._share_bid()
        for digit in range(self._bits):
            yield from self._add_inputs(digit)
            yield from self._check(digit)
            self._adjust(digit)
        yield from self._verify_price()
        self.finished = True

    def _publish_codes(self) -> Waits[None]:
        context = self._board.params.context("ring-codes", self.seat)
        codes = PublicCodes.publish(self._group, context, self._codes.exponents)
        yield from self._publish(Post(Phase.CODES, 0, self.seat, codes))

    def _generate_keys(self) -> Waits[None]:
        """Algorithm 1."""
        a, e = self._codes.indicators, self._codes.exponents
        totals = [sum(column) for column in zip(*a, strict=True)]

        def first_rows(kind: Kind, weight: int) -> dict[int, list[E]]:
            return {
                i: [
                    (weight * a[i][j] - (total - a[i][j]))
                    * e[j] ** kind.power
                    * self._group.generator
                    for j, total in enumerate(totals)
                ]
                for i in range(self._size)
            }

        weights = {Kind.KEY: 1, Kind.CHECK_KEY: 1, Kind.FAKE_KEY: 2 * self._size - 3}
        starts = {kind: first_rows(kind, weight) for kind, weight in weights.items()}
        for kind, rows in (yield from self._courier.circulate(0, starts)).items():
            pieces = yield from self._courier.deliver_keys(kind, rows)
            self.keys[kind] = [self._group.sum(column) for column in zip(*pieces, strict=True)]
            if kind is Kind.KEY:
                self._key_pieces = pieces

    def _commit(self) -> Waits[None]:
        """Algorithm 2."""
        value = yield from self._courier.mask(Kind.COMMITMENT, self._disguise(self._bid))
        columns = zip(*self._key_pieces, strict=True)
        hashes = tuple(hash_key_pieces(self.seat, column) for column in columns)
        yield from self._publish(Post(Phase.COMMITMENTS, 0, self.seat, bytes(value), b"", hashes))

    def _share_bid(self) -> Waits[None]:
        """Algorithm 3."""
        self.indicators = yield from self._add_shares(Kind.INDICATOR_SHARE, self._codes.indicators)
        chosen = [list(row) for row in self._codes.shares]
        last = [self._signed(j) - sum(row[j] for row in chosen) for j in range(self._bits)]
        self.shares = [*chosen, last]
        self.share_sums = yield from self._add_shares(Kind.BID_SHARE, self.shares)

    def _add_inputs(self, digit: int) -> Waits[None]:
        """Algorithm 4."""
        code, base = self._codes.exponents[digit], self.share_sums[digit] * self._group.generator
        starts = {kind: code**kind.power * base for kind in (Kind.INPUTS, Kind.CUBED)}
        yield from self._publish_pieces(Phase.SUMS, digit, starts)

    def _check(self, digit: int) -> Waits[None]:
        """The d shares of Algorithm 6, and Algorithm 5."""
        group, secret = self._group, self._codes.secret
        key = self.keys[Kind.FAKE_KEY if self._alone(digit) else Kind.CHECK_KEY][digit]
        shares = [
            derive_scalar(secret, group.order, "ring-d", bytes([i, digit])) * group.generator
            for i in range(self._size - 1)
        ]
        payloads = [bytes(share) for share in (*shares, key - group.sum(shares))]
        received = yield from self._courier.share(Kind.KEY_SHARE, digit, payloads, group.decode)
        start = self._codes.exponents[digit] * group.sum(received)
        yield from self._publish_pieces(Phase.CHECK, digit, {Kind.CHECK: start})

    def _adjust(self, digit: int) -> None:
        """Algorithm 6: a seat that is ahead puts in 1 from now on, and one that is behind 0."""
        own, price_digit = self.inputs[digit], self._board.digits[digit].value
        if own > price_digit and not self._alone(digit):
            raise PricePushedDown(f"another seat forced digit {digit + 1} of the price to 0")
        if own != price_digit:
            for later in range(digit + 1, self._bits):
                before = self._signed(later)
                self.inputs[later] = own
                self.share_sums[later] += self._signed(later) - before

    def _verify_price(self) -> Waits[None]:
        """Algorithm 7."""
        value = yield from self._courier.mask(Kind.VERIFICATION, self._disguise(self._board.price))
        yield from self._publish(Post(Phase.VERIFICATION, self._bits, self.seat, bytes(value)))

    def _disguise(self, amount: int) -> int:
        """A keyed hash, where the paper uses the amount itself and so publishes every bid."""
        return derive_scalar(
            self._codes.secret, self._group.order, "ring-amount", amount.to_bytes(8)
        )

    def _signed(self, digit: int) -> int:
        """Y for an input of 1, and N = -Y for 0."""
        return (2 * self.inputs[digit] - 1) * self.indicators[digit]

    def _alone(self, digit: int) -> bool:
        return self.keys[Kind.KEY][digit] == self._board.total(Kind.INPUTS, digit)

    def _add_shares(self, kind: Kind, rows: Sequence[Sequence[int]]) -> Waits[list[int]]:
        def decode(data: bytes) -> Sequence[int]:
            if len(data) != SCALAR_SIZE * self._bits:
                raise Malformed("its shares have the wrong size")
            return self._group.decode_scalars(data)

        payloads = [encode_scalars(*(each % self._group.order for each in row)) for row in rows]
        received = yield from self._courier.share(kind, 0, payloads, decode)
        return [sum(column) for column in zip(*received, strict=True)]

    def _publish_pieces(self, phase: Phase, digit: int, starts: dict[Kind, E]) -> Waits[None]:
        rings = {kind: {0: [value]} for kind, value in starts.items()}
        received = yield from self._courier.circulate(digit, rings)
        ends = [self._courier.last_hop(kind, digit, rows) for kind, rows in received.items()]
        size = self._group.element_size
        values, proof = b"".join(e[:size] for e in ends), b"".join(e[size:] for e in ends)
        yield from self._publish(Post(phase, digit, self.seat, values, proof))

    def _publish(self, post: Post) -> Waits[None]:
        """Post, and wait until all have."""
        self._posts.append(post)
        while (len(self._board.digits), self._board.phase) <= (post.digit, post.phase):
            yield
