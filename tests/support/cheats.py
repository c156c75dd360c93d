"""The cheating suite: what a seat can send in place of its message, with its best try at a proof.

Each cheat is for an auction of 4 bits, in which the cheater joins `HONEST_BIDS` in the last seat.
"""

import secrets
from collections.abc import Callable
from dataclasses import dataclass, replace

from vickrey_chain.crypto import pedersen, sigma
from vickrey_chain.crypto.elgamal import PLAIN_ONE, Ciphertext, encrypt_bit, times_bit
from vickrey_chain.crypto.secp256k1 import CURVE, ORDER, G
from vickrey_chain.escrow.tally.protocol.messages import Opening, Proved
from vickrey_chain.escrow.tally.protocol.state import Round, Venue
from vickrey_chain.escrow.tally.protocol.verifier import StepVerifier

BITS = 4
HONEST_BIDS = (0b1010, 0b1001)
TIED_BIDS = (0b1001, 0b1001)
WINNER_STEP = BITS + 1


@dataclass(frozen=True)
class Cheat:
    name: str
    step: int
    round: Round
    forge: Callable  # (prover, step) -> message
    caught_as: str
    ticks: int = 0b0011
    others: tuple = HONEST_BIDS

    def is_due(self, step):
        return (step.slot.step, step.slot.round) == (self.step, self.round)


def proved(prover, step, points, witness, context=None):
    if isinstance(points, Ciphertext):
        points = [points.ephemeral, points.masked]
    relation = step.relation(prover.seat, points)
    proof = sigma.prove(CURVE, context or step.context(prover.seat), relation, witness)
    return bytes(Proved(tuple(points), proof))


def setup_with(digits):
    def forge(prover, step):
        blindings = prover._blindings
        witness = [n for b, r in zip(digits, blindings, strict=True) for n in (b, r, (1 - b) * r)]
        return proved(prover, step, list(map(pedersen.commit, digits, blindings)), witness)

    return forge


def input_of(value, digit=None):
    """Puts in `value`, and claims that it follows from `digit`, or else from the committed one."""

    def forge(prover, step):
        start = step.start
        (hi, lo), r = prover._openings(start), CURVE.random_scalar()
        b = prover._digits[start.step - 1] if digit is None else digit
        shift = r - lo.randomness - b * (hi.randomness - lo.randomness)
        own_input = encrypt_bit(0, start.joint_key, r) + value * PLAIN_ONE
        return proved(prover, step, own_input, [b, prover._blindings[start.step - 1], shift])

    return forge


def wrong_pair(claimed):
    """Its input is 0, and its pair term is that of a 1."""

    def forge(prover, step):
        _, (_, r, t) = prover._statement(step)
        return proved(
            prover, step, times_bit(1, step.base, step.start.joint_key, t), [claimed, r, t]
        )

    return forge


def cancelling_blinder(prover, step):
    e = CURVE.random_scalar()
    seen = [Ciphertext(*points) for points in step._points.values()] or [Ciphertext(G, G)]
    return proved(prover, step, e * step.base - Ciphertext.sum(seen), [e])


def shifted_blinder(prover, step):
    e = CURVE.random_scalar()
    return proved(prover, step, e * step.base + PLAIN_ONE, [e])


def wrong_share(prover, step):
    return proved(prover, step, [prover.bid.key * step.base.ephemeral + G], [prover.bid.key])


def share_of_another_key(prover, step):
    other = CURVE.random_scalar()
    return proved(prover, step, [other * step.base.ephemeral], [other])


def replayed(seat=None, place=None, start=None, venue=None):
    """A true statement with a sound proof, but made for somewhere else."""

    def forge(prover, step):
        params = replace(step.params, place=replace(step.params.place, **place or {}))
        other_venue = Venue(1 - step.slot.venue) if venue else step.slot.venue
        changes = {name: getattr(step.start, name) + by for name, by in (start or {}).items()}
        elsewhere = StepVerifier(
            params, step.preimages, replace(step.start, **changes), other_venue
        )
        context = elsewhere.context(prover.seat if seat is None else seat)
        return proved(prover, step, *prover._statement(step), context)

    return forge


def opening(**changes):
    def forge(prover, step):
        return bytes(Opening.decode(step.slot.round, prover.message(step))._replace(**changes))

    return forge


def mangled(change):
    return lambda prover, step: change(prover.message(step))


_INPUT = "input is not proved"
_OFF_CURVE = b"\x02" + (5).to_bytes(32)

CHEATS = [
    Cheat("a digit of 2", 0, Round.SETUP, setup_with([0, 0, 2, 0]), "hold 0 or 1", ticks=4),
    Cheat("digits that do not add up", 0, Round.SETUP, setup_with([1, 1, 1, 1]), "do not add up"),
    Cheat("another digit than committed", 1, Round.INPUT, input_of(1, digit=1), _INPUT),
    Cheat("an input of 2", 1, Round.INPUT, input_of(2), _INPUT, ticks=0b1000),
    Cheat("a return after falling behind", 3, Round.INPUT, input_of(1), _INPUT),
    Cheat("a drop after pulling ahead", 3, Round.INPUT, input_of(0), _INPUT, ticks=0b1100),
    Cheat("a wrong pair term", 1, Round.PAIR, wrong_pair(0), "pair term"),
    Cheat("a pair term for another input", 1, Round.PAIR, wrong_pair(1), "pair term"),
    Cheat("a blinder that cancels the others", 2, Round.BLIND, cancelling_blinder, "blinded term"),
    Cheat("a blinder that adds to the plaintext", 2, Round.BLIND, shifted_blinder, "blinded term"),
    Cheat("a wrong reveal", 2, Round.REVEAL, wrong_share, "share"),
    Cheat("a reveal under another key", 4, Round.REVEAL, share_of_another_key, "share"),
    Cheat("a replay from another seat", 1, Round.INPUT, replayed(seat=0), _INPUT),
    Cheat("a replay from another digit", 2, Round.INPUT, replayed(start={"step": -1}), _INPUT),
    Cheat("a replay from another attempt", 1, Round.INPUT, replayed(start={"attempt": 1}), _INPUT),
    Cheat("a replay from another epoch", 1, Round.INPUT, replayed(start={"epoch": 1}), _INPUT),
    Cheat("a replay from another venue", 1, Round.INPUT, replayed(venue=True), _INPUT),
    Cheat("a replay from another auction", 1, Round.INPUT, replayed(place={"auction": 0}), _INPUT),
    Cheat("a replay from another chain", 1, Round.INPUT, replayed(place={"chain_id": 1}), _INPUT),
    Cheat(
        "a replay from another contract",
        1,
        Round.INPUT,
        replayed(place={"board": bytes(20)}),
        _INPUT,
    ),
    Cheat(
        "a false claim to have won",
        WINNER_STEP,
        Round.OPEN_LO,
        opening(bit=1),
        "opening is false",
        others=TIED_BIDS,
    ),
    Cheat(
        "a winner's denial",
        WINNER_STEP,
        Round.OPEN_LO,
        opening(bit=0),
        "opening is false",
        ticks=0b1111,
    ),
    Cheat(
        "a false claim to have tied",
        WINNER_STEP,
        Round.OPEN_HI,
        opening(bit=1),
        "opening is false",
        others=TIED_BIDS,
    ),
    Cheat(
        "another seed",
        WINNER_STEP,
        Round.OPEN_HI,
        opening(seed=secrets.token_bytes(32)),
        "seed",
        others=TIED_BIDS,
    ),
    Cheat(
        "an opening of 2",
        WINNER_STEP,
        Round.OPEN_LO,
        opening(bit=2),
        "neither 0 nor 1",
        others=TIED_BIDS,
    ),
    Cheat(
        "a point off the curve",
        1,
        Round.INPUT,
        mangled(lambda m: _OFF_CURVE + m[33:]),
        "not on the curve",
    ),
    Cheat(
        "the identity", 1, Round.BLIND, mangled(lambda m: bytes(66) + m[66:]), "not on the curve"
    ),
    Cheat(
        "a scalar past the order",
        1,
        Round.REVEAL,
        mangled(lambda m: m[:-32] + ORDER.to_bytes(32)),
        "not below",
    ),
    Cheat("a message cut short", 1, Round.PAIR, mangled(lambda m: m[:-1]), "bytes"),
]
