"""Steps of tally that are played on the chain."""

from dataclasses import replace

import pytest

from tests.contracts.forcing import (
    force_call,
    forced_to,
    game_of,
    leap,
    post,
    post_call,
    post_round,
)
from tests.contracts.sales import board_call, price_at, refusal, result
from vickrey_chain.crypto import pedersen
from vickrey_chain.crypto.hashing import ZERO_HASH
from vickrey_chain.crypto.secp256k1 import G
from vickrey_chain.escrow.ledger.terms import Status
from vickrey_chain.escrow.tally import abi
from vickrey_chain.escrow.tally.protocol.state import Certificate, Round, Venue
from vickrey_chain.escrow.tally.timetable import tied_seats

LAST = 5
PROVED_ROUNDS = [
    (0, Round.SETUP),
    *((2, each) for each in Round if Round.INPUT <= each <= Round.REVEAL),
]
ROUNDS = [*PROVED_ROUNDS, (LAST, Round.OPEN_LO), (LAST, Round.OPEN_HI)]


@pytest.fixture
def game(world):
    return game_of(world, [3, 9, 5])


def may_force(game, certificate):
    game.world.skip_to(game.view.forceable_from)
    return refusal(game.world, force_call(game, certificate), game.sale.wallets[0])


@pytest.mark.parametrize("bids", [[3, 2], [1, 0], [3, 3], [0, 0]], ids=str)
def test_an_auction_can_be_played_wholly_on_chain(world, bids):
    game = game_of(world, bids, bits=2)
    for _ in range(4):
        game.force_step()

    status, winner, price = result(game.sale)
    assert (status, bids[winner], price) == (Status.SETTLED, max(bids), price_at(min(bids)))


@pytest.mark.parametrize("number", [0, 1, 2])
def test_play_goes_on_off_chain_from_a_forced_step(world, game, number):
    game.force_step(game.certify(game.play_until(number)))

    held = game.view.held[-1]
    play = world.node.read(game.sale.escrowed.board, "plays", game.sale.escrowed.number)
    assert (play["attempt"], play["epoch"], held.step) == (0, 1, number + 1)
    assert play["held"] == held.digest(game.params)
    game.settle()
    assert result(game.sale) == (Status.SETTLED, 1, price_at(5))


def test_the_winners_post_settles_at_once(world, game):
    step = forced_to(game, LAST, Round.OPEN_LO)
    late = post_call(game, step, 2)
    post(game, step, 0)
    assert game.sale.stored().status is Status.OPEN
    post(game, step, 1)

    assert result(game.sale) == (Status.SETTLED, 1, price_at(5))
    assert refusal(world, late, game.sale.wallets[2]) == "WrongStatus"


def test_forced_rounds_find_no_winner_at_a_signed_price_that_nobody_bid(world, game):
    last = leap(game, LAST, 14)
    game.force(game.certify(last))
    step = game.step(last, Venue.CHAIN)
    post_round(game, step)
    post(game, step, 0)
    post(game, step, 1)
    assert refusal(world, post_call(game, step, 2), game.sale.wallets[2]) == "NobodyTied"


@pytest.mark.parametrize(("number", "round_"), ROUNDS, ids=[each.name for _, each in ROUNDS])
def test_a_seat_that_is_silent_in_any_round_is_ejected_and_the_rest_finish(world, number, round_):
    game = game_of(world, [9, 9, 5])
    forced_to(game, number, round_)
    game.eject([1])
    assert game.sale.stored().ejected == {1}

    game.settle()
    assert result(game.sale) == (Status.SETTLED, 0, price_at(5))


def test_a_tie_that_an_ejection_broke_off_leaves_nothing_behind(world):
    game = game_of(world, [9, 9, 9, 9, 9, 5, 5])
    step = forced_to(game, LAST, Round.OPEN_HI)
    for seat in (0, 1, 2, 3, 5, 6):
        post(game, step, seat)
    game.eject([4])
    game.eject([0, 1, 2, 3])

    settlement = game.play_all(game.view.held[-1])
    game.force_step(settlement.last)
    assert result(game.sale) == (Status.SETTLED, settlement.win.seat, price_at(5))


def test_a_tie_is_read_from_logs_that_lack_the_opening_of_its_last_round(world):
    game = game_of(world, [9, 5, 9])
    game.force_step(game.play_all().last)
    events = game.sale.snapshot().events
    kept = [e for e in events if (e.name, e.args.get("round")) != ("RoundOpened", Round.OPEN_HI)]
    assert len(kept) == len(events) - 1
    assert tied_seats(kept) == tied_seats(events) == [0, 2]


def test_a_stale_checkpoint_rewinds_play_and_changes_no_result(game):
    stale = game.play_until(2)
    game.play_until(LAST, stale)
    game.force_step(game.certify(stale))
    assert game.view.held[-1].step == 3

    game.settle()
    assert result(game.sale) == (Status.SETTLED, 1, price_at(5))


def test_a_checkpoint_of_an_earlier_epoch_or_attempt_cannot_be_forced(game):
    signed = game.certify(game.play_until(2))
    assert may_force(game, signed) is None
    game.force_step()
    for old in (signed, Certificate(game.first)):
        assert may_force(game, old) == "WrongEpoch"

    game.eject([2])
    held = game.view.held[-1]
    assert may_force(game, game.certify(replace(held, attempt=0))) == "WrongAttempt"
    assert may_force(game, Certificate(held)) is None


def test_an_unsigned_checkpoint_is_forced_only_if_the_contract_holds_it(game):
    assert may_force(game, Certificate(game.play_until(1))) == "NotTheHeldCheckpoint"
    unsigned = replace(game.certify(game.play_until(1)), signatures=(bytes(64),) * 3)
    assert may_force(game, unsigned) == "NotSignedBy"

    game.force_step()
    assert may_force(game, Certificate(replace(game.first, epoch=1))) == "NotTheHeldCheckpoint"
    assert may_force(game, Certificate(game.view.held[-1])) is None


def test_one_step_is_forced_at_a_time_and_nothing_is_due_between_them(world, game):
    step, wallet = game.step(game.first, Venue.CHAIN), game.sale.wallets[0]
    calls = post_call(game, step, 0), board_call(game.sale, "eject")
    assert {refusal(world, call, wallet) for call in calls} == {"NoStepInProgress"}

    game.force()
    assert may_force(game, Certificate(game.first)) == "StepInProgress"
    game.post_round()
    world.skip_to(game.view.forceable_from)
    assert {refusal(world, call, wallet) for call in calls} == {"NoStepInProgress"}


def test_only_a_remaining_seat_posts_and_only_its_own_message_once(world, game):
    game.eject([2])
    game.force()
    call, wallets = post_call(game, game.view.forced, 0), game.sale.wallets
    for outsider in (world.anyone, game.sale.seller, wallets[2]):
        assert refusal(world, call, outsider) == "NotSeated"
    assert refusal(world, call, wallets[1]) == "WrongPreimage"

    world.send(call, wallets[0])
    assert refusal(world, call, wallets[0]) == "AlreadyPosted"


def test_a_seat_cannot_post_under_another_key(world, game):
    step = forced_to(game, 1, Round.REVEAL)
    bid = game.sale.bids[0]
    bid.key += 1
    rogue = replace(bid.member, key=bid.member.key + G)
    game.params = step.params = replace(game.params, members=(rogue, *game.params.members[1:]))
    assert refusal(world, post_call(game, step, 0), game.sale.wallets[0]) == "WrongPreimage"


@pytest.mark.parametrize("in_holding", [False, True], ids=["beside its holding", "in its holding"])
def test_a_seat_cannot_play_another_digit_after_a_rewind(world, game, in_holding):
    stale = game.play_until(1)
    game.play_until(LAST, stale)
    game.force(game.certify(stale))
    step, prover = game.step(stale, Venue.CHAIN), game.provers[0]
    held, honest = step.holding(0), post_call(game, step, 0)

    # A sound proof, for a new commitment to the other digit.
    prover._digits[0] = 1
    digit = pedersen.commit(1, prover._blindings[0])
    swapped = held._replace(digits=game.preimages.put_digits([digit]))
    step._holdings[0] = swapped
    message = prover.message(step)
    item = abi.holding(swapped if in_holding else held), digit.coordinates, ZERO_HASH, message
    hints = [hint.coordinates for hint in step.hints(0, message)]
    call = board_call(game.sale, "post", abi.member(prover.bid.member), item, hints)

    assert refusal(world, call, game.sale.wallets[0]) == "WrongPreimage"
    assert refusal(world, honest, game.sale.wallets[0]) is None


@pytest.mark.parametrize(
    ("number", "round_"), PROVED_ROUNDS, ids=[each.name for _, each in PROVED_ROUNDS]
)
def test_a_proof_needs_its_own_length_context_and_hints(world, game, number, round_):
    step = forced_to(game, number, round_)
    message = game.provers[0].message(step)
    hints = step.hints(0, message)

    def verdict(message, hints=None):
        return refusal(world, post_call(game, step, 0, message, hints), game.sale.wallets[0])

    assert verdict(message, hints) is None
    assert verdict(message + b"\0", hints) == "WrongLength"
    for wrong in (hints[:-1], [*hints, G], [*hints[:-1], G]):
        assert verdict(message, wrong) == "WrongHint"
    step._round_context += b"elsewhere"
    assert verdict(game.provers[0].message(step)) == "InvalidProof"


@pytest.mark.parametrize("round_", [Round.OPEN_LO, Round.OPEN_HI], ids=lambda each: each.name)
def test_an_opening_has_one_length(world, round_):
    game = game_of(world, [9, 9])
    step = forced_to(game, LAST, round_)
    message = game.provers[0].message(step)
    for wrong in (message[:-1], message + b"\0"):
        assert (
            refusal(world, post_call(game, step, 0, wrong), game.sale.wallets[0]) == "WrongLength"
        )
