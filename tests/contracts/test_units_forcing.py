"""Forced steps with several units: the pair rounds, cheats in each, and the winner rounds."""

import pytest

from tests.contracts.forcing import forced_to, game_of, leap, post, post_call, post_round
from tests.contracts.sales import now, price_at, refusal, winners
from tests.contracts.test_tally_bounds import HONEST, send_at
from tests.support.world import TIMEOUT
from tests.tally.test_pair_rounds import FORGERIES, PAIR_ROUNDS, UNITS, for_the_next_round
from vickrey_chain.chain.abi import Contract, compiled
from vickrey_chain.crypto.elgamal import PLAIN_ONE
from vickrey_chain.escrow.tally import abi
from vickrey_chain.escrow.tally.protocol.state import Certificate, Round, Venue
from vickrey_chain.escrow.tally.timetable import longest_attempt


def rounds_opened(game):
    return [e.args["round"] for e in game.sale.snapshot().events if e.name == "RoundOpened"]


@pytest.mark.parametrize(
    ("bids", "units", "rounds"),
    [([3, 2, 2], 2, [2, 3, 8, 4, 5]), ([3, 3, 2, 3], 3, [2, 3, 8, 9, 4, 5])],
)
def test_forced_digits_play_every_pair_round_and_give_the_clients_result(
    world, bids, units, rounds
):
    game = game_of(world, bids, bits=2, units=units)
    game.force_step(game.certify(game.play_until(1)))
    game.force_step()  # the view refuses a result that is not its own
    assert rounds_opened(game) == rounds * 2
    assert game.view.held[-1].price == 0b10


@pytest.mark.parametrize("round_", PAIR_ROUNDS, ids=lambda round_: round_.name)
def test_a_cheat_in_any_pair_round_is_refused_and_its_seat_is_ejected(world, round_):
    game = game_of(world, [1, 1, 1, 0], bits=1, units=UNITS)
    step, cheater = forced_to(game, 1, round_), game.provers[3]
    for seat in range(3):
        post(game, step, seat)

    for forge in (*FORGERIES.values(), for_the_next_round):
        forged = post_call(game, step, 3, forge(cheater, step))
        assert refusal(world, forged, game.sale.wallets[3]) == "InvalidProof"
    assert refusal(world, post_call(game, step, 3), game.sale.wallets[3]) is None

    world.skip_to(game.view.deadline)
    game.sale.auction.advance(world.anyone)
    report = game.sale.auction.audit()
    assert report.passed
    assert [(each.seats, each.where) for each in report.ejections] == [([3], step.slot.describe())]


def test_the_released_check_of_a_pair_term_still_takes_the_sum_of_the_inputs(world):
    game = game_of(world, [1, 0], bits=1)
    step = forced_to(game, 1, Round.PAIR)
    verifier = Contract(compiled("TallyVerifier"), world.deployment.helpers(world.node)["verifier"])
    message, own_input = game.provers[0].message(step), abi.ciphertext(step.holding_if(0, 0).lo)
    hints = [hint.coordinates for hint in step.hints(0, message)]
    given = step.context(0), message, hints, step.start.joint_key.coordinates, own_input
    inputs = abi.ciphertext(step.base + PLAIN_ONE)
    assert refusal(world, verifier.call("verifyPair", *given, inputs)) is None
    assert refusal(world, verifier.call("verifyPairOn", *given, inputs)) is not None


def test_the_round_of_lo_ends_at_the_last_winners_opening(world):
    game = game_of(world, [1, 0, 0, 1], bits=1, units=2)
    step = forced_to(game, 2, Round.OPEN_LO)
    for seat in (3, 1):
        post(game, step, seat)
    assert winners(game.sale) == ([], 0)
    post(game, step, 0)
    assert winners(game.sale) == ([0, 3], price_at(0))


def test_a_forced_draw_is_among_those_that_bid_the_price_and_by_their_seeds_alone(world):
    game = game_of(world, [1, 2, 0, 1, 1, 1, 1, 1], bits=2, units=4)
    step = forced_to(game, 3, Round.OPEN_HI)
    post_round(game, step)
    assert (step.result.above, step.result.tied) == ([1], [0, 3, 4, 5, 6, 7])
    assert winners(game.sale) == (step.result.winners, price_at(1))


def test_an_opening_in_an_attempt_that_was_abandoned_wins_nothing(world):
    game = game_of(world, [1, 0, 0, 0], bits=1, units=2)
    post_round(game, forced_to(game, 2, Round.OPEN_LO))
    game.eject([0])
    game.force_step(game.certify(game.play_until(2, game.view.held[-1])))
    win = game.view.forced.result
    assert (win.above, win.tied) == ([], [1, 2, 3])
    assert winners(game.sale) == (win.winners, price_at(0))


@pytest.mark.parametrize(
    ("bids", "error"), [([1, 0, 0, 0], "TooFewTied"), ([0, 0, 0, 0], "NobodyTied")]
)
def test_a_signed_state_with_too_few_tied_seats_has_no_winners(world, bids, error):
    game = game_of(world, bids, bits=1, units=2)
    last = leap(game, 2, 1)
    game.force(game.certify(last))
    step = game.step(last, Venue.CHAIN)
    post_round(game, step)
    for seat in range(3):
        post(game, step, seat)
    assert refusal(world, post_call(game, step, 3), game.sale.wallets[3]) == error


def test_the_slowest_attempt_comes_within_a_second_a_round_of_the_bound(world):
    game, units = game_of(world, [1, 1, 1], bits=1, units=2), 2
    for _ in range(3):
        view = game.view
        send_at(game, view.forceable_from, view.force(Certificate(view.held[-1])), HONEST)
        while (view := game.view).forced and view.settled is None:
            step, deadline = view.forced, view.deadline
            for seat, moment in enumerate((now(world) + 1, now(world) + 2, deadline - 1)):
                send_at(game, moment, post_call(game, step, seat), seat)

    longest = longest_attempt(1, TIMEOUT, units=units).with_an_honest_seat
    assert now(world) - game.sale.terms.closes_at == longest - len(rounds_opened(game))
    assert longest_attempt(32, 1, units=16) == (20 * 32 + 5, 29 * 32 + 23)
