"""The prover: the messages of one seat.

    setup    A_j = b_j·G + rho_j·H, for each digit b_j of the bid, with Σ 2^(k-j)·rho_j = rho
    input    V = Enc(v; r), for v = lo + b_j·(hi - lo)      r is derived, so that V can be opened
    pair     W = v·base + Enc(0; t)                         t is fresh in each pair round
    blind    e·P                                            e is fresh
    reveal   x·Z[0]

It keeps no state. What a seat must send follows from its bid and the checkpoint, so it can play on
from any checkpoint, after a crash or a rewind. It does the same curve operations for either bit.
"""

from collections.abc import Sequence

from vickrey_chain.crypto import pedersen, sigma
from vickrey_chain.crypto.elgamal import Ciphertext, encrypt_bit, times_bit
from vickrey_chain.crypto.secp256k1 import CURVE, ORDER, Point
from vickrey_chain.escrow.seat.bid import SecretBid
from vickrey_chain.escrow.seat.entry import Entry
from vickrey_chain.escrow.tally.protocol import relations
from vickrey_chain.escrow.tally.protocol.messages import Opening, Proved
from vickrey_chain.escrow.tally.protocol.preimages import PreimageStore
from vickrey_chain.escrow.tally.protocol.state import Checkpoint, Holding, Round
from vickrey_chain.escrow.tally.protocol.verifier import StepVerifier


def make_entry(bid: SecretBid) -> Entry:
    """What the bid puts on chain."""
    return Entry.prove(bid.place, bid.member, bid.sealed_amount, relations.knows_key, [bid.key])


class Prover:
    """One seat's secrets."""

    def __init__(self, bid: SecretBid, seat: int, bits: int) -> None:
        self.bid = bid
        self.seat = seat
        self._bits = bits
        self._digits = [bid.ticks >> shift & 1 for shift in reversed(range(bits))]
        # The last blinding makes the digits' commitments add up to the bid's.
        blindings = [bid.scalar("digit-blinding", j.to_bytes(1)) for j in range(1, bits)]
        weighted = sum(blinding << (bits - j) for j, blinding in enumerate(blindings, 1))
        self._blindings = [*blindings, (bid.blinding - weighted) % ORDER]

    def message(self, step: StepVerifier) -> bytes:
        """The seat's message for the step's current round, with fresh randomness."""
        start, round_ = step.start, step.slot.round
        if round_.is_opening:
            hi, lo = self._openings(start)
            return bytes(lo if round_ is Round.OPEN_LO else hi._replace(seed=self.bid.seed))
        points, witness = self._statement(step)
        relation = step.relation(self.seat, points)
        proof = sigma.prove(CURVE, step.context(self.seat), relation, witness)
        return bytes(Proved(tuple(points), proof))

    def restore(self, preimages: PreimageStore, checkpoint: Checkpoint) -> None:
        """Store the seat's own holding at a checkpoint, with no help from history."""
        if checkpoint.step == 0:
            return
        hi, lo = (
            encrypt_bit(opening.bit, checkpoint.joint_key, opening.randomness)
            for opening in self._openings(checkpoint)
        )
        digits = preimages.put_digits(self._commitments()[checkpoint.step - 1 :])
        preimages.put(bytes(Holding(self.bid.member.hash, digits, hi, lo)))

    def open_hi(self, checkpoint: Checkpoint) -> Opening:
        """What the seat's Hi holds at a checkpoint, and its randomness. Both are secret."""
        return self._openings(checkpoint)[0]

    def _statement(self, step: StepVerifier) -> tuple[Sequence[Point], Sequence[int]]:
        start, round_ = step.start, step.slot.round
        if round_ is Round.SETUP:
            pairs = zip(self._digits, self._blindings, strict=True)
            witness = [each for b, blinding in pairs for each in (b, blinding, (1 - b) * blinding)]
            return self._commitments(), witness
        if round_ is Round.BLIND:
            blinder = CURVE.random_scalar()
            return _points(blinder * step.base), [blinder]
        if round_ is Round.REVEAL:
            return [self.bid.key * step.base.ephemeral], [self.bid.key]

        hi, lo = self._openings(start)
        digit = self._digits[start.step - 1]
        value = lo.bit + digit * (hi.bit - lo.bit)
        randomness = self._randomness(start, start.step)
        if round_ is Round.INPUT:
            shift = randomness - lo.randomness - digit * (hi.randomness - lo.randomness)
            own_input = encrypt_bit(value, start.joint_key, randomness)
            return _points(own_input), [digit, self._blindings[start.step - 1], shift]
        mask = CURVE.random_scalar()
        pair = times_bit(value, step.base, start.joint_key, mask)
        return _points(pair), [value, randomness, mask]

    def _commitments(self) -> list[Point]:
        return list(map(pedersen.commit, self._digits, self._blindings))

    def _openings(self, checkpoint: Checkpoint) -> tuple[Opening, Opening]:
        """Hi and Lo: the seat's inputs at the price's latest 1 digit and latest 0 digit."""
        played, price = checkpoint.step - 1, checkpoint.price
        prefix = self.bid.ticks >> (self._bits - played)
        latest = {price >> (played - j) & 1: j for j in range(1, played + 1)}
        hi, lo = (
            self._randomness(checkpoint, latest[digit]) if digit in latest else 0
            for digit in (1, 0)
        )
        return Opening(int(prefix >= price), hi), Opening(int(prefix > price), lo)

    def _randomness(self, checkpoint: Checkpoint, digit: int) -> int:
        # The key is covered too: one r under two keys would leak, should a final roster change.
        where = (checkpoint.attempt.to_bytes(4), bytes(checkpoint.joint_key), digit.to_bytes(1))
        return self.bid.scalar("input-randomness", *where)


def _points(ciphertext: Ciphertext) -> list[Point]:
    return [ciphertext.ephemeral, ciphertext.masked]
