"""Cheats within one message. Each equation and each part of the context has one that needs it."""

from copy import copy
from dataclasses import replace

import pytest

from tests.support.cheats import BITS, CHEATS, Cheat, proved, replayed
from tests.support.tally import Players
from vickrey_chain.crypto import pedersen
from vickrey_chain.crypto.elgamal import times_bit
from vickrey_chain.crypto.secp256k1 import ORDER, G
from vickrey_chain.errors import Cheated
from vickrey_chain.escrow.tally.protocol import state, verifier
from vickrey_chain.escrow.tally.protocol.messages import Frame
from vickrey_chain.escrow.tally.protocol.state import Round
from vickrey_chain.escrow.tally.protocol.verifier import StepVerifier


def two_passed_off_as_one(prover, step):
    """Any point is 1 times itself, so only the opening of the commitment is false."""
    digits, blindings = [0, 0, 2, 0], prover._blindings
    witness = [
        n for b, r in zip(digits, blindings, strict=True) for n in ((1, r, 0) if b else (0, r, r))
    ]
    return proved(prover, step, list(map(pedersen.commit, digits, blindings)), witness)


def shifted(half):
    def forge(prover, step):
        points, witness = prover._statement(step)
        return proved(prover, step, [p + (i == half) * G for i, p in enumerate(points)], witness)

    return forge


def made_for(elsewhere):
    """A true statement with a sound proof, for the context of the step that `elsewhere` gives."""

    def forge(prover, step):
        return proved(prover, step, *prover._statement(step), elsewhere(step).context(prover.seat))

    return forge


def checkpoint_with(name, change):
    def elsewhere(step):
        start = replace(step.start, **{name: change(getattr(step.start, name))})
        return StepVerifier(step.params, step.preimages, start, step.slot.venue)

    return made_for(elsewhere)


def constant_changed(module, name):
    def elsewhere(step):
        with pytest.MonkeyPatch.context() as patch:
            patch.setattr(module, name, getattr(module, name)[::-1])
            return StepVerifier(replace(step.params), step.preimages, step.start, step.slot.venue)

    return made_for(elsewhere)


def round_opened(round_, history=lambda transcripts: transcripts):
    def elsewhere(step):
        other = copy(step)
        # The transcripts as they stood when this round began, before the honest seats spoke.
        earlier = [step.preimages.get(running)[:32] for running in step._transcripts[:-1]]
        other._transcripts = history([*earlier, step._transcripts[-1]])
        other._open(round_)
        return other

    return made_for(elsewhere)


def bytes_of(seat, rounds_ago=0):
    def forge(prover, step):
        frames = step.preimages.items(step._transcripts[seat])
        return Frame.decode_all(frames[-1 - rounds_ago])[0].message

    return forge


def other_holding(seats):
    return (seats[0]._replace(holding=b"\1" * 32), *seats[1:])


ELSEWHERE = {
    "price so far": checkpoint_with("price", lambda price: price ^ 1),
    "joint key": checkpoint_with("joint_key", lambda key: key + G),
    "B, P or D": checkpoint_with("tallies", lambda tallies: tallies[::-1]),
    "holding of a peer": checkpoint_with("seats", other_holding),
    "protocol version": constant_changed(verifier, "_TAG"),
    "EIP-712 domain": constant_changed(state, "_DOMAIN_TYPE"),
    "EIP-712 type": constant_changed(state, "_CHECKPOINT_TYPE"),
}
DIGIT_ROUNDS = (Round.INPUT, Round.PAIR, Round.BLIND, Round.REVEAL)
UNPROVED = "not proved"
MORE_CHEATS = [
    Cheat("a 2 passed off as a 1", 0, Round.SETUP, two_passed_off_as_one, "hold 0 or 1", ticks=4),
    *(
        Cheat(f"half {half} of the {round_.name} term shifted", 2, round_, shifted(half), UNPROVED)
        for round_ in DIGIT_ROUNDS[:3]
        for half in (0, 1)
    ),
    *(
        Cheat(f"a proof for another {name}", 2, Round.INPUT, forge, UNPROVED)
        for name, forge in ELSEWHERE.items()
    ),
    Cheat("a setup proved for another seat", 0, Round.SETUP, replayed(seat=0), UNPROVED),
    Cheat("a proof for another round", 2, Round.PAIR, round_opened(Round.BLIND), UNPROVED),
    Cheat(
        "a proof for another history",
        2,
        Round.PAIR,
        round_opened(Round.PAIR, lambda transcripts: [bytes(32), *transcripts[1:]]),
        UNPROVED,
    ),
    Cheat("another seat's SETUP bytes", 0, Round.SETUP, bytes_of(0), UNPROVED),
    *(Cheat(f"another seat's {r.name} bytes", 2, r, bytes_of(0), UNPROVED) for r in DIGIT_ROUNDS),
    *(
        Cheat(f"the last digit's {r.name} bytes", 2, r, bytes_of(2, 3), UNPROVED)
        for r in DIGIT_ROUNDS
    ),
]


def await_last_seat(players, number, round_):
    """The step, once only the last seat has yet to speak in the round."""
    step = players.step(players.play_until(number))
    while step.slot.round is not round_:
        players.play_round(step)
    for prover in players.provers[:-1]:
        step.accept(prover.seat, prover.message(step))
    return step


@pytest.mark.parametrize("cheat", CHEATS + MORE_CHEATS, ids=lambda cheat: cheat.name)
def test_a_cheat_is_caught_in_its_round_with_its_seat_named(cheat):
    players = Players.bidding([*cheat.others, cheat.ticks], BITS)
    cheater, step = players.provers[-1], await_last_seat(players, cheat.step, cheat.round)

    with pytest.raises(Cheated, match=cheat.caught_as) as caught:
        step.accept(cheater.seat, cheat.forge(cheater, step))

    assert (caught.value.seat, caught.value.where) == (cheater.seat, step.slot.describe())
    assert cheat.is_due(step) and step.waiting == {cheater.seat}
    step.accept(cheater.seat, cheater.message(step))  # the refusal changed nothing


def test_even_the_joint_secret_key_does_not_open_an_input_of_0_as_1():
    players = Players.bidding([1, 1, 0], 1)
    cheater, step = players.provers[-1], await_last_seat(players, 1, Round.PAIR)
    joint_secret = sum(prover.bid.key for prover in players.provers)
    _, (_, r, t) = cheater._statement(step)
    pair = times_bit(1, step.base, step.start.joint_key, t)

    with pytest.raises(Cheated, match=r"seat 2, .*pair term"):
        step.accept(2, proved(cheater, step, pair, [1, r - pow(joint_secret, -1, ORDER), t]))


@pytest.mark.parametrize("witness", ["its own", "zeros"])
def test_a_copied_commitment_is_caught_in_the_setup(witness):
    players = Players.bidding([9, 0], BITS)
    victim, cheater = players.provers
    copier = replace(cheater.bid.member, commitment=victim.bid.member.commitment)
    params = replace(players.params, members=(victim.bid.member, copier))
    first = state.Checkpoint.first(params, 0, 0, [0, 1])
    step = StepVerifier(params, players.preimages, first, state.Venue.RELAY)
    if witness == "zeros":
        message, reason = proved(cheater, step, victim._commitments(), [0] * 3 * BITS), UNPROVED
    else:
        message, reason = cheater.message(step), "do not add up"

    with pytest.raises(Cheated, match=f"seat 1, setup: .*{reason}"):
        step.accept(1, message)
