"""The contract takes what all bidders sign. The audit does not."""

from copy import copy
from dataclasses import replace

import pytest

from tests.support.cheats import BITS, CHEATS
from tests.support.ring import RingGame
from tests.support.tally import TallyGame
from vickrey_chain.crypto.elgamal import encrypt_bit
from vickrey_chain.escrow.ring.protocol.board import Phase
from vickrey_chain.escrow.tally.protocol.epoch import Settlement
from vickrey_chain.escrow.tally.protocol.messages import Frame, Opening
from vickrey_chain.escrow.tally.protocol.state import Round, Venue
from vickrey_chain.escrow.tally.protocol.verifier import Win

SIGNED_OVER = (
    "a digit of 2",
    "an input of 2",
    "a wrong pair term",
    "a wrong reveal",
    "the identity",
)


def failure_of(game, settlement, check):
    game.settle(settlement)
    receipts = game.publish_records()
    report = game.sale.auction.audit()
    assert (report.status, report.verdict) == ("settled", "failed")
    assert (report.price, report.winner) == (None, None)
    assert [each.name for each in report.checks if not each.passed] == [check]
    return report.failure, [receipt.transaction for receipt in receipts]


def with_seat(game, settlement, seat, **hashes):
    last = settlement.last.checkpoint
    seats = tuple(h._replace(**hashes) if s == seat else h for s, h in enumerate(last.seats))
    return replace(settlement, last=game.certify(replace(last, seats=seats)))


def with_frames(game, settlement, seat, change):
    transcript = settlement.last.checkpoint.seats[seat].transcript
    frames, running = Frame.decode_all(b"".join(game.preimages.items(transcript))), bytes(32)
    for frame in change(frames):
        running = game.preimages.put(running + bytes(frame))
    return with_seat(game, settlement, seat, transcript=running)


@pytest.fixture
def game(world):
    return TallyGame(world.closed([2, 3], bits=2))


def test_a_false_price_that_all_have_signed_fails(game):
    failure, _ = failure_of(game, game.with_price(game.play_all(), 0), "price")
    assert failure.reason == "the seats settled on 0 ETH, but their messages give 2 ETH"
    (settled,) = [event for event in game.sale.snapshot().events if event.name == "Settled"]
    assert failure.transaction == settled.transaction


def test_a_false_winner_that_all_have_signed_fails(game):
    honest = game.play_all()
    last = honest.last.checkpoint
    ahead = game.preimages.holding(last.seats[0].holding)._replace(
        lo=encrypt_bit(1, last.joint_key, 5)
    )
    false = with_seat(game, honest, 0, holding=game.preimages.put(bytes(ahead)))
    failure, _ = failure_of(game, Settlement(false.last, Win(0, {0: Opening(1, 5)})), "price")
    assert "does not follow from the messages" in failure.reason
    assert game.sale.stored().winner == game.sale.wallets[0].address


def test_false_sums_that_all_have_signed_fail(game):
    honest, other = game.play_all(), game.play_all()
    last = replace(honest.last.checkpoint, tallies=other.last.checkpoint.tallies)
    failure, _ = failure_of(game, replace(honest, last=game.certify(last)), "price")
    assert "are not the sums" in failure.reason


@pytest.mark.parametrize("name", SIGNED_OVER)
def test_a_false_proof_that_all_have_signed_over_fails_at_its_message(world, name):
    (cheat,) = [each for each in CHEATS if each.name == name]
    game = TallyGame(world.closed([*cheat.others, cheat.ticks], bits=BITS))
    forged, cheater = {}, copy(game.provers[2])

    def message(step):
        if cheat.is_due(step):
            forged.update(message=cheat.forge(cheater, step), where=step.slot.describe())
        return cheater.message(step)

    def swap(frames):
        at = cheat.step and 1 + 4 * (cheat.step - 1) + cheat.round - Round.INPUT
        return [*frames[:at], frames[at]._replace(message=forged["message"]), *frames[at + 1 :]]

    game.provers[2].message = message
    failure, records = failure_of(game, with_frames(game, game.play_all(), 2, swap), "proofs")
    assert (failure.seat, failure.where, failure.transaction) == (2, forged["where"], records[2])
    assert cheat.caught_as in failure.reason


def test_a_false_proof_fails_even_if_all_that_follows_is_built_on_it(game):
    step = game.step(game.play_until(2))
    game.play_round(step)
    step.accept(0, game.provers[0].message(step))
    step.accept(1, game.provers[1].message(step)[:-32] + bytes(32), own=True)
    while step.result is None:
        game.play_round(step)
    failure, records = failure_of(game, game.play_all(step.result), "proofs")
    assert (failure.seat, failure.where) == (1, "digit 2, round 2 (pair)")
    assert failure.transaction == records[1]


FALSE_RECORDS = {
    "one too few": (lambda frames: frames[:-1], "too few or too many"),
    "one too many": (lambda frames: [*frames, frames[-1]], "too few or too many"),
    "another epoch": (lambda frames: [f._replace(epoch=1) for f in frames], "epoch or venue"),
    "another venue": (lambda fs: [f._replace(venue=Venue.CHAIN) for f in fs], "epoch or venue"),
}


@pytest.mark.parametrize("name", FALSE_RECORDS)
def test_a_false_record_that_all_have_signed_fails_at_its_seat(game, name):
    change, reason = FALSE_RECORDS[name]
    failure, records = failure_of(game, with_frames(game, game.play_all(), 1, change), "proofs")
    assert (failure.seat, failure.transaction) == (1, records[1]) and reason in failure.reason


def test_a_ring_that_settles_over_a_false_proof_fails_at_its_post(world):
    game = RingGame(world.closed([0, 1, 0], bits=1, protocol="ring"))
    game.play_until(Phase.CHECK)
    for post in game.next_posts():
        sent = post._replace(proof=post.proof[:-32] + bytes(32)) if post.seat == 2 else post
        receipt = world.send(game.view.post(sent), game.wallet(post.seat))
        game.board.accept(post)
        if sent != post:
            transaction = receipt.transaction
    game.play_until()
    game.open_price(0)
    game.claim(1)
    game.concede(2)

    report = game.sale.auction.audit()
    failure = report.failure
    assert (report.status, report.verdict) == ("settled", "failed")
    assert (failure.seat, failure.where, failure.transaction) == (2, "digit 1, check", transaction)
