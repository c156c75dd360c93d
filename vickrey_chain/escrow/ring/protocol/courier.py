"""How one seat exchanges values with the others: round a ring, or one to each.

The methods are generators. They yield while a message is awaited, and return what came.
"""

from collections.abc import Callable, Generator, Mapping, Sequence
from typing import Generic, NamedTuple, TypeAlias, TypeVar

from vickrey_chain.crypto.group import E
from vickrey_chain.crypto.signing import SigningKey
from vickrey_chain.errors import Cheated, Malformed
from vickrey_chain.escrow.ring.protocol import transfer
from vickrey_chain.escrow.ring.protocol.board import Board
from vickrey_chain.escrow.ring.protocol.codes import Codes
from vickrey_chain.escrow.ring.protocol.params import Kind, Label
from vickrey_chain.escrow.ring.protocol.transfer import Row

T = TypeVar("T")
Waits: TypeAlias = Generator[None, None, T]


class Letter(NamedTuple):
    """A message for one seat's eyes."""

    label: Label
    recipient: int
    payload: bytes


class Courier(Generic[E]):
    """Rings run in lockstep: a seat sends a hop only once it has checked the hop before."""

    def __init__(self, board: Board[E], seat: int, key: SigningKey, codes: Codes) -> None:
        self.inbox: dict[Label, bytes] = {}
        self.outbox: list[Letter] = []
        self._board = board
        self._params = board.params
        self._seat = seat
        self._key = key
        self._codes = codes

    def circulate(
        self, digit: int, starts: Mapping[Kind, Mapping[int, Sequence[E]]]
    ) -> Waits[dict[Kind, dict[int, Row[E]]]]:
        """Run rings side by side. Returns the rows that await only this seat's code."""
        payloads = {
            kind: transfer.start(self._params, self._key, Label(kind, digit, 1, self._seat), rows)
            for kind, rows in starts.items()
        }
        received: dict[Kind, dict[int, Row[E]]] = {}
        for hop in range(1, self._params.size):
            for kind in starts:
                payload = (
                    payloads[kind] if hop == 1 else self._pass(kind, digit, hop, received[kind])
                )
                self._send(kind, digit, hop, self._neighbour(kind.direction), payload)
            for kind, rows in starts.items():
                label = Label(kind, digit, hop, self._neighbour(-kind.direction))
                received[kind] = yield from self._receive_transfer(label, list(rows))
        return received

    def last_hop(self, kind: Kind, digit: int, rows: Mapping[int, Row[E]]) -> bytes:
        """The transfer that ends a ring."""
        return self._pass(kind, digit, self._params.size, rows)

    def deliver_keys(self, kind: Kind, rows: Mapping[int, Row[E]]) -> Waits[list[Sequence[E]]]:
        """End a key ring: each row goes to its seat. Returns this seat's, by the ring's starter."""
        size = self._params.size
        for seat, row in rows.items():
            self._send(kind, 0, size, seat, self.last_hop(kind, 0, {seat: row}))
        pieces = []
        for starter in range(size):
            label = Label(kind, 0, size, (starter - kind.direction) % size)
            delivered = yield from self._receive_transfer(label, [self._seat])
            pieces.append(delivered[self._seat].values)
        return pieces

    def mask(self, kind: Kind, scalar: int) -> Waits[E]:
        """The ring of Algorithms 2 and 7, where each seat multiplies by a `c` code."""
        group, (first, *others) = self._params.group, self._codes.commitment
        value = scalar * first * group.generator
        for hop, code in enumerate(others, 1):
            self._send(kind, 0, hop, self._neighbour(1), bytes(value))
            label = Label(kind, 0, hop, self._neighbour(-1))
            value = code * (yield from self._receive(label, group.decode))
        return value

    def share(
        self, kind: Kind, digit: int, shares: Sequence[bytes], decode: Callable[[bytes], T]
    ) -> Waits[list[T]]:
        """Send each seat its share, and return the share that each made for this one."""
        for seat, payload in enumerate(shares):
            self._send(kind, digit, 0, seat, payload)
        received = []
        for sender in range(self._params.size):
            received.append((yield from self._receive(Label(kind, digit, 0, sender), decode)))
        return received

    def _neighbour(self, direction: int) -> int:
        return (self._seat + direction) % self._params.size

    def _pass(self, kind: Kind, digit: int, hop: int, rows: Mapping[int, Row[E]]) -> bytes:
        label, public = Label(kind, digit, hop, self._seat), self._board.codes[self._seat]
        return transfer.pass_on(self._params, self._key, label, rows, self._codes.exponents, public)

    def _send(self, kind: Kind, digit: int, hop: int, recipient: int, payload: bytes) -> None:
        label = Label(kind, digit, hop, self._seat)
        if recipient == self._seat:
            self.inbox[label] = payload
        else:
            self.outbox.append(Letter(label, recipient, payload))

    def _receive_transfer(self, label: Label, indices: Sequence[int]) -> Waits[dict[int, Row[E]]]:
        codes = self._board.codes[label.sender]
        return self._receive(
            label, lambda data: transfer.read(self._params, label, indices, codes, data)
        )

    def _receive(self, label: Label, decode: Callable[[bytes], T]) -> Waits[T]:
        while label not in self.inbox:
            yield
        try:
            return decode(self.inbox.pop(label))
        except Malformed as error:
            raise Cheated(label.sender, label.describe(), str(error)) from None
