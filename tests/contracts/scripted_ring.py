"""Posts that steer the ring's board to any result. It checks sums and hashes, and no proofs."""

from tests.contracts.sales import BOND, board_call, closed_sale, mine, payouts, refusal, result
from vickrey_chain.crypto.pedersen import H
from vickrey_chain.crypto.secp256k1 import POINT_SIZE, G
from vickrey_chain.escrow.ledger.terms import Status
from vickrey_chain.escrow.ring.protocol.board import Phase, hash_key_pieces

# More than a real post's proof takes.
PROOF = b"\xff" * 512


class ScriptedRing:
    """The bids of `matches` are found to equal `price`, and `winners` can prove a win."""

    def __init__(self, sale, price=0, matches=(), winners=()):
        self.sale, self.price, self.matches, self.winners = sale, price, matches, winners
        self.size, self.bits = max(len(sale.bids), 3), sale.terms.bits
        self.phase, self.digit = Phase.CODES, 0

    def wallet(self, seat):
        return self.sale.wallets[seat % len(self.sale.wallets)]

    def pieces(self, seat):
        return [(2 if seat in self.winners else 3) * G] * self.size

    def call(self, seat, phase=None, *, values=None, key_hashes=None):
        """The seat's post, for the current phase unless another is given."""
        one = self.price >> max(self.bits - 1 - self.digit, 0) & 1
        matched = (seat + 1) % self.size in self.matches
        if key_hashes is None:
            key_hashes = [hash_key_pieces(seat, self.pieces(seat))] * self.bits
        name, scripted, *rest = {
            Phase.CODES: ("postCodes", b"\xff" * ((3 * POINT_SIZE + 32) * self.bits + 32)),
            Phase.COMMITMENTS: ("postCommitment", bytes(G), key_hashes),
            Phase.SUMS: ("postSums", bytes(2 * G) + bytes(G), PROOF),
            Phase.CHECK: ("postCheck", bytes((self.size - 2 + one) * G), PROOF),
            Phase.VERIFICATION: ("postVerification", bytes(G if matched else H)),
        }[self.phase if phase is None else phase]
        return board_call(self.sale, name, seat, scripted if values is None else values, *rest)

    def post(self, seat):
        return mine(self.sale.world, self.call(seat), self.wallet(seat))

    def play_phase(self):
        costs = [self.post(seat) for seat in range(self.size)]
        self.digit += self.phase is Phase.CHECK
        again = self.phase is Phase.CHECK and self.digit < self.bits
        self.phase = Phase.SUMS if again else Phase(self.phase + 1)
        return costs

    def play_until(self, phase=Phase.CLAIMS):
        while self.phase is not phase:
            self.play_phase()
        return self

    def opening(self, seat, **changes):
        bid = self.sale.bids[seat]
        fields = {"blinding": bid.blinding, "blinded": bid.blinding * H, "seed": bid.seed}
        blinding, blinded, seed = (fields | changes).values()
        return board_call(self.sale, "openPrice", blinding, blinded.coordinates, seed)

    def claim(self, seat, pieces=None):
        return board_call(self.sale, "claimWin", b"".join(map(bytes, pieces or self.pieces(seat))))

    def concession(self):
        return board_call(self.sale, "concede")


def ring_sale(world, bids):
    return closed_sale(world, bids, protocol="ring", bits=2)


def scripted(world, bids=(1, 2, 0), price=1, matches=(0,), winners=(1,)):
    return ScriptedRing(ring_sale(world, bids), price, matches, winners)


def verdict(ring, call, seat):
    return refusal(ring.sale.world, call, ring.wallet(seat))


def send(ring, call, seat):
    ring.sale.world.send(call, ring.wallet(seat))


def answers(ring):
    return [ring.opening(0), ring.claim(1), ring.concession()]


def expire(sale):
    sale.world.skip_to(sale.view().deadline)
    sale.world.send(board_call(sale, "expire"))


def assert_void(sale):
    assert result(sale) == (Status.VOID, None, 0)
    assert payouts(sale) == (0, [BOND] * len(sale.wallets))
