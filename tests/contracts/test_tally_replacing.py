"""Forced steps only go forward, and a stale one can be replaced in its first round."""

from dataclasses import replace

import pytest

from tests.contracts.forcing import force_call, forced_to, game_of, post_call
from tests.contracts.sales import around, board_call, next_block_at, now, price_at, refusal, result
from tests.support.world import TIMEOUT
from vickrey_chain.escrow.ledger.terms import Status
from vickrey_chain.escrow.tally.protocol.state import Certificate, Round

LAST = 5


@pytest.fixture
def game(world):
    return game_of(world, [3, 9, 5])


def may_force(game, checkpoint):
    game.world.skip_to(game.view.forceable_from)
    return refusal(game.world, force_call(game, game.certify(checkpoint)), game.sale.wallets[0])


def may_replace(game, certificate):
    """The board's verdict, which the view must have foreseen."""
    verdict = refusal(game.world, game.view.replace(certificate))
    assert game.view.can_replace(certificate, now(game.world)) == (verdict is None)
    return verdict


def test_no_step_before_the_held_one_or_after_the_last_is_forced(game):
    game.force_step(game.certify(game.play_until(2)))
    held = game.view.held[-1]
    verdicts = {
        step: may_force(game, replace(held, step=step)) for step in (0, 2, 3, LAST, LAST + 1, 255)
    }
    assert verdicts == dict.fromkeys((0, 2, LAST + 1, 255), "StepOutOfRange") | {
        3: None,
        LAST: None,
    }


def test_a_new_attempt_starts_from_the_setup_again(game):
    game.force_step(game.certify(game.play_until(2)))
    game.eject([2])
    assert may_force(game, game.view.held[-1]) is None


@pytest.mark.parametrize(("stale", "later"), [(0, 1), (0, LAST), (1, 2), (2, 4), (4, LAST)])
def test_a_replacement_drops_the_posts_and_play_goes_on_from_it(world, game, stale, later):
    start = game.play_until(stale)
    ahead = game.certify(game.play_until(later, start))
    game.force(game.certify(start))
    dropped = post_call(game, game.view.forced, 2)
    game.post_round(absent=[2])
    assert may_replace(game, ahead) is None
    next_block_at(world, game.view.deadline - 1)
    game.replace(ahead)

    view = game.view
    assert (view.forced.start, view.awaited) == (ahead.checkpoint, {0, 1, 2})
    assert view.deadline == now(world) + TIMEOUT
    assert view.matches_storage(world.node.block().number)
    assert refusal(world, dropped, game.sale.wallets[2]) == "WrongPreimage"
    while game.view.forced and game.view.settled is None:
        game.post_round()
    if later < LAST:
        assert may_force(game, replace(game.view.held[-1], step=later)) == "StepOutOfRange"
        game.settle()
    assert result(game.sale) == (Status.SETTLED, 1, price_at(5))


def test_only_a_later_agreed_step_of_the_same_epoch_replaces(game):
    old = game.certify(game.play_until(4))
    assert may_replace(game, old) == "NoStepInProgress"
    game.force_step()
    held = game.view.held[-1]
    forced = game.play_until(2, held)
    later = game.certify(game.play_until(3, forced))
    game.force(game.certify(forced))

    assert may_replace(game, old) == "WrongEpoch"
    assert may_replace(game, game.certify(replace(later.checkpoint, attempt=1))) == "WrongAttempt"
    assert may_replace(game, Certificate(later.checkpoint)) == "NotTheHeldCheckpoint"
    beyond = game.certify(replace(forced, step=LAST + 1))
    for certificate in (Certificate(held), game.certify(forced), beyond):
        assert may_replace(game, certificate) == "StepOutOfRange"
    withheld = replace(later, signatures=(*later.signatures[:2], bytes(64)))
    assert refusal(game.world, game.view.replace(withheld)) == "NotSignedBy"

    game.replace(later)
    assert may_replace(game, later) == "StepOutOfRange"


@pytest.mark.parametrize(
    ("number", "round_"),
    [(1, Round.PAIR), (1, Round.BLIND), (1, Round.REVEAL), (LAST, Round.OPEN_LO)],
    ids=str,
)
def test_a_step_past_its_first_round_or_the_last_step_stays(game, number, round_):
    step = forced_to(game, number, round_)
    assert may_replace(game, game.certify(replace(step.start, step=LAST))) == "NotReplaceable"


def test_replacing_gives_way_to_ejection_at_the_deadline(world, game):
    later = game.certify(game.play_until(1))
    game.force()
    view = game.view
    assert around(world, view.deadline, view.replace(later)) == [None, "TooLate"]
    assert [view.can_replace(later, view.deadline - early) for early in (1, 0)] == [True, False]


def test_a_post_in_a_dropped_round_saves_no_seat_from_ejection(world, game):
    game.force()
    game.post(0)
    game.replace(game.certify(game.play_until(1)))
    game.eject([0])
    assert game.sale.stored().ejected == {0}


def test_the_board_shows_a_result_only_while_it_is_the_one_to_force(world, game):
    show = board_call(game.sale, "heldCheckpoint")
    assert refusal(world, show) == "NoResultHeld"
    for _ in range(3):  # the setup, a digit of 0 and a digit of 1
        game.force_step()
        timetable = game.sale.protocol.timetable(game.sale.escrowed, game.sale.snapshot())
        assert timetable.rescue() == game.view.rescue()
    game.force()
    assert refusal(world, show) == "NoResultHeld"
    game.eject([2])
    assert refusal(world, show) == "NoResultHeld"
