"""At each deadline exactly one side applies, and no state locks anything for good."""

import pytest

from tests.contracts.forcing import force_call, forced_to, game_of, post, post_call
from tests.contracts.sales import (
    BOND,
    LOT,
    RESERVE,
    SMALL_BOND,
    around,
    board_call,
    closed_sale,
    escrow_holds,
    next_block_at,
    now,
    open_sale,
    payouts,
    price_at,
)
from tests.contracts.scripted_ring import ScriptedRing, answers
from tests.support.tally import TallyGame
from tests.support.world import TIMEOUT
from vickrey_chain.escrow.ledger.terms import Status
from vickrey_chain.escrow.play.board import due_call
from vickrey_chain.escrow.ring.protocol.board import Phase
from vickrey_chain.escrow.tally.protocol.state import Certificate, Round


def test_bidding_gives_way_to_the_result_at_the_closing_time(world):
    sale = open_sale(world, [3])
    closes_at, (_, bid) = sale.terms.closes_at, sale.bid_call(world.anyone, 5)
    conclude = sale.escrowed.conclude(sale.wallets[0].address)
    assert around(world, closes_at, bid) == [None, "BiddingClosed"]
    assert around(world, closes_at, conclude) == ["BiddingOpen", None]


def test_play_begins_at_the_closing_time(world):
    game = TallyGame(open_sale(world, [3, 5]))
    settle = game.view.settle(game.play_all())
    assert around(world, game.sale.terms.closes_at, settle) == ["BiddingOpen", None]

    ring = ScriptedRing(open_sale(world, [3, 5], protocol="ring"))
    verdicts = around(world, ring.sale.terms.closes_at, ring.call(0), ring.wallet(0))
    assert verdicts == ["BiddingOpen", None]


def test_payment_gives_way_to_default_when_the_time_to_pay_is_up(world):
    game = game_of(world, [3, 5], bond=SMALL_BOND)
    game.settle()
    sale, pay_by = game.sale, now(world) + game.sale.terms.pay_within
    pay = sale.escrowed.pay(price_at(3) - SMALL_BOND)
    assert around(world, pay_by, pay, sale.wallets[1]) == [None, "PaymentOverdue"]
    assert around(world, pay_by, sale.escrowed.declare_default()) == ["PaymentNotOverdue", None]


@pytest.mark.parametrize("since", ["the close", "a forced step", "an ejection"])
def test_a_seat_forces_after_one_timeout_and_anyone_after_ten(world, since):
    game = game_of(world, [3, 5, 9])
    sale, idle_since = game.sale, game.sale.terms.closes_at
    if since != "the close":
        game.force_step() if since == "a forced step" else game.eject([2])
        idle_since = now(world)

    force = force_call(game, Certificate(game.view.held[-1]))
    assert around(world, idle_since + TIMEOUT, force, sale.wallets[0]) == ["TooEarly", None]
    for outsider in (world.anyone, sale.wallets[2] if since == "an ejection" else sale.seller):
        assert around(world, idle_since + 10 * TIMEOUT, force, outsider) == ["TooEarly", None]


@pytest.mark.parametrize("round_", [Round.INPUT, Round.PAIR], ids=lambda each: each.name)
def test_posting_gives_way_to_ejection_one_timeout_after_a_round_opens(world, round_):
    game = game_of(world, [3, 5])
    step = forced_to(game, 1, Round.INPUT)
    if round_ is Round.PAIR:
        post(game, step, 0)
        next_block_at(world, now(world) + TIMEOUT // 2)
        post(game, step, 1)
    deadline = now(world) + TIMEOUT
    next_block_at(world, deadline - 100)
    post(game, step, 0)  # which must not move the deadline

    late = post_call(game, step, 1)
    assert around(world, deadline, late, game.sale.wallets[1]) == [None, "TooLate"]
    assert around(world, deadline, board_call(game.sale, "eject")) == ["TooEarly", None]


@pytest.mark.parametrize("phase", Phase, ids=lambda phase: phase.name)
def test_a_rings_phase_gives_way_to_expiry_one_timeout_after_it_opens(world, phase):
    sale = closed_sale(world, [0, 1, 0], protocol="ring", bits=1)
    next_block_at(world, now(world) + 100)
    ring = ScriptedRing(sale, 0, [0], [1]).play_until(phase)
    deadline = (sale.terms.closes_at if phase is Phase.CODES else now(world)) + TIMEOUT

    calls = answers(ring) if phase is Phase.CLAIMS else [ring.call(0)]
    for seat, call in enumerate(calls):
        assert around(world, deadline, call, ring.wallet(seat)) == [None, "TooLate"]
    assert around(world, deadline, board_call(sale, "expire")) == ["TooEarly", None]


def wind_up(sale):
    """An outsider ends the auction, with what the chain shows and nothing else."""
    world = sale.world
    for _ in range(5):
        world.skip_to(max(now(world), sale.terms.closes_at) + 10 * TIMEOUT)
        snapshot = sale.snapshot()
        if snapshot.stored.status not in (Status.OPEN, Status.AWAITING_PAYMENT):
            return snapshot.stored.status
        view = sale.view() if snapshot.in_play else None
        world.send(due_call(sale.escrowed, snapshot, view) or view.rescue()[1])
    raise AssertionError("the auction did not end")


@pytest.fixture
def lot(world):
    return world.deploy_mock("Collectible")


def assert_gets_out(sale, lot, status, sums, burnt, lot_to=None):
    world, held, lot_to = sale.world, escrow_holds(sale.world), lot_to or sale.seller
    assert wind_up(sale) is status
    assert payouts(sale) == sums
    assert held - escrow_holds(world) == sale.terms.bond * len(sale.wallets) - burnt
    world.send(sale.escrowed.claim_lot(lot_to.address), lot_to)
    assert world.node.read(lot, "ownerOf", LOT) == lot_to.address


@pytest.mark.parametrize("protocol", ["tally", "ring"])
def test_there_is_a_way_out_with_no_bidder(world, lot, protocol):
    assert_gets_out(open_sale(world, lot=lot, protocol=protocol), lot, Status.UNSOLD, (0, []), 0)


@pytest.mark.parametrize("protocol", ["tally", "ring"])
def test_there_is_a_way_out_if_a_lone_winner_vanishes_without_paying(world, lot, protocol):
    sale = open_sale(world, [3], lot=lot, protocol=protocol, bond=SMALL_BOND)
    assert_gets_out(sale, lot, Status.DEFAULTED, (SMALL_BOND, [0]), 0)


@pytest.mark.parametrize("after", ["the close", "a forced step", "an ejection"])
def test_there_is_a_way_out_if_all_seats_vanish_off_chain(world, lot, after):
    game = game_of(world, [3, 5, 9], lot=lot)
    if after != "the close":
        game.force_step() if after == "a forced step" else game.eject([2])
    assert_gets_out(game.sale, lot, Status.UNSOLD, (0, [0, 0, 0]), 3 * BOND)


@pytest.mark.parametrize("round_", Round, ids=lambda each: each.name)
@pytest.mark.parametrize("one_posted", [False, True], ids=["none posted", "one posted"])
def test_there_is_a_way_out_if_all_seats_vanish_in_a_forced_round(world, lot, round_, one_posted):
    game = game_of(world, [1, 1], lot=lot, bits=1)
    number = (round_ >= Round.INPUT) + (round_ >= Round.OPEN_LO)
    step, sale = forced_to(game, number, round_), game.sale
    if one_posted:
        post(game, step, 1)
        sums = RESERVE, [0, BOND - RESERVE + BOND // 2]
        assert_gets_out(sale, lot, Status.SETTLED, sums, BOND // 2, sale.wallets[1])
    else:
        assert_gets_out(sale, lot, Status.UNSOLD, (0, [0, 0]), 2 * BOND)


@pytest.mark.parametrize("phase", Phase, ids=lambda phase: phase.name)
def test_there_is_a_way_out_if_all_seats_of_a_ring_vanish(world, lot, phase):
    sale = closed_sale(world, [0, 1], lot=lot, protocol="ring", bits=1)
    ScriptedRing(sale, 0, [0], [1]).play_until(phase)
    assert_gets_out(sale, lot, Status.VOID, (0, [BOND, BOND]), 0)
