"""Every transaction fits on a public chain, with the most seats and bits allowed."""

from dataclasses import replace
from statistics import mean

import pytest

from tests.contracts.forcing import force_call, forced_to, game_of, leap, post, post_round
from tests.contracts.sales import (
    LOT,
    Cost,
    board_call,
    closed_sale,
    create_call,
    mine,
    now,
    open_sale,
    result,
    undone,
)
from tests.contracts.scripted_ring import ScriptedRing
from tests.support.tally import TallyGame
from tests.support.world import TIMEOUT, reverts
from vickrey_chain.crypto.hashing import ZERO_HASH
from vickrey_chain.escrow.ledger.terms import Listing, Status
from vickrey_chain.escrow.ring.protocol.board import Phase
from vickrey_chain.escrow.tally.board import TallyView
from vickrey_chain.escrow.tally.protocol.epoch import Settlement
from vickrey_chain.escrow.tally.protocol.messages import Frame, message_size
from vickrey_chain.escrow.tally.protocol.state import Certificate, Round, Venue

MOST_GAS_FOR_A_POST = 250_000
SEATS, BITS, RING_SEATS = 128, 64, 32
PRICE = 0xAAAA_AAAA_AAAA_AAAA
DIGIT_ROUNDS = [Round.INPUT, Round.PAIR, Round.BLIND, Round.REVEAL]
SETUP_FOR_A_BIT = Cost(85_000, 520)
LARGEST = {"bits": BITS, "bond": 2**80}


@pytest.fixture(scope="module")
def full_sale(world):
    """All seats tied, so that a draw is as long as it can be. With what each bid cost."""
    sale, costs = open_sale(world, **LARGEST, closes_at=world.node.now() + 300 * 86_400), []
    for _ in range(SEATS):
        wallet = world.wallet()
        bid, call = sale.bid_call(wallet, PRICE, payout=True)
        costs.append(mine(world, call, wallet))
        sale.wallets.append(wallet)
        sale.bids.append(bid)
    with reverts("NoSeatLeft"):
        sale.bid(PRICE)
    return sale, costs


@pytest.fixture
def game(world, full_sale):
    sale, _ = full_sale
    with undone(world):
        world.skip_to(sale.terms.closes_at + TIMEOUT)
        yield TallyGame(sale)


def force(game, certificate):
    cost = mine(game.world, force_call(game, certificate), game.sale.wallets[0])
    return cost, game.step(certificate.checkpoint, Venue.CHAIN)


def test_every_bid_fits(full_sale, fits):
    fits("bid", *full_sale[1])


def test_a_forced_setup_fits(game, fits):
    cost, step = force(game, Certificate(game.first))
    fits("force from the first checkpoint", cost)
    fits("setup post", *post_round(game, step))

    play = game.world.node.read(game.sale.escrowed.board, "plays", game.sale.escrowed.number)
    assert play["held"] == step.result.digest(game.params)


def test_a_forced_digit_fits_and_its_posts_are_cheap_on_average(game, fits, record_property):
    cost, step = force(game, game.certify(leap(game, BITS, PRICE >> 1)))
    fits("force from a signed checkpoint", cost)
    rounds = {round_: post_round(game, step) for round_ in DIGIT_ROUNDS}
    for round_, costs in rounds.items():
        fits(f"{round_.name.lower()} post", *costs)

    average = mean(cost.gas for costs in rounds.values() for cost in costs)
    record_property("average post", round(average))
    assert average <= MOST_GAS_FOR_A_POST
    assert step.result.price == PRICE


def signed_post(game, step, seat):
    message, view = game.provers[seat].message(step), game._view
    view.forced = step  # which spares the view checking every post
    cost = mine(game.world, view.post(seat, message, game.sale.bids[seat].signer))
    step.accept(seat, message, own=True)
    return cost


def dearest_digit(game, held, later):
    """A stale force beats the seat's own, it replaces that, and it makes the dearest posts."""
    world, view, start = game.world, game._view, game.certify(later)
    world.skip_to(now(world) + TIMEOUT)
    own_force = view.force(start, 0, game.sale.bids[0].signer)
    force(game, Certificate(held))
    costs = {"lost force": mine(world, own_force, succeeds=False)}
    costs["replace"] = mine(world, view.replace(start))
    step = game.step(later, Venue.CHAIN)
    for round_ in DIGIT_ROUNDS:
        posts = [signed_post(game, step, seat) for seat in sorted(step.waiting)]
        costs[f"signed {round_.name.lower()} post"] = max(posts)
    return costs, step.result


def assert_digits_are_in_the_budget(game, start, fits):
    first, held = dearest_digit(game, game.first, start)
    later, _ = dearest_digit(game, held, game.play_step(held))
    for name in first:
        fits(f"first {name}", first[name])
        fits(f"later {name}", later[name])

    seats = len(game.params.members)
    gas, size = (
        most(2, seats) - most(1, seats) for most in (TallyView.most_gas, TallyView.most_bytes)
    )
    assert sum(cost.gas for cost in later.values()) + SETUP_FOR_A_BIT.gas <= gas
    assert sum(cost.size for cost in later.values()) + SETUP_FOR_A_BIT.size <= size
    # The first fills empty storage. The setup's own share of the budget has room for that.
    assert sum(cost.gas for cost in first.values()) <= 1.3 * gas


def test_signed_moves_and_replacements_fit_and_are_in_the_budget(world, game, fits):
    start = leap(game, BITS - 2, PRICE >> 3)
    with undone(world):
        call = game._view.force(game.certify(start), 0, game.sale.bids[0].signer)
        fits("forceSigned", mine(world, call))
    assert_digits_are_in_the_budget(game, start, fits)


@pytest.mark.parametrize("seats", [2, 10])
def test_the_dearest_digits_are_in_the_budget_with_few_seats(world, seats, fits):
    with undone(world):
        game = game_of(world, [0b1010] * seats)
        assert_digits_are_in_the_budget(game, game.play_until(1), fits)


def test_forced_winner_rounds_fit(game, fits):
    _, step = force(game, game.certify(leap(game, BITS + 1, PRICE)))
    fits("winner round post", *post_round(game, step), *post_round(game, step))
    assert result(game.sale)[:2] == (Status.SETTLED, step.result.seat)


def test_ejecting_all_but_one_and_paying_that_one_fit(world, game, fits):
    sale, (_, step) = game.sale, force(game, Certificate(game.first))
    post(game, step, SEATS - 1)
    world.skip_to(world.node.block().timestamp + TIMEOUT)
    last = sale.wallets[-1]

    fits("eject", mine(world, board_call(sale, "eject")))
    fits("conclude", mine(world, sale.escrowed.conclude(last.address)))
    owed = sale.escrowed.owed(last.address)
    assert owed == sale.terms.bond * (SEATS + 1) // 2 - sale.terms.reserve
    with undone(world):
        fits("payOut", mine(world, sale.escrowed.pay_out(last.address)))
    fits("withdraw", mine(world, sale.escrowed.withdraw(last.address), last))


def test_settling_a_tie_fits(world, game, fits):
    last = leap(game, BITS + 1, PRICE)
    settlement = Settlement(game.certify(last), game.play_step(last))
    fits("settleTie", mine(world, game.view.settle(settlement)))
    assert result(game.sale)[:2] == (Status.SETTLED, settlement.win.seat)


def test_settling_and_publishing_a_record_fit(world, game, fits):
    rounds = [Round.SETUP, *DIGIT_ROUNDS * BITS]
    frames = [Frame(2**32 - 1, Venue.CHAIN, b"\xff" * message_size(r, BITS)) for r in rounds]
    transcript = ZERO_HASH
    for frame in frames:
        transcript = game.preimages.put(transcript + bytes(frame))
    last = leap(game, BITS + 1, PRICE - 1)  # at which any seat can open a win
    last = replace(last, seats=(*last.seats[:-1], last.seats[-1]._replace(transcript=transcript)))
    step = game.step(last)
    step.accept(0, game.provers[0].message(step))

    fits("settle", mine(world, game.view.settle(Settlement(game.certify(last), step.result))))
    record = b"".join(map(bytes, frames))
    fits("publishRecord", mine(world, game.view.publish_record(SEATS - 1, record)))


def test_the_largest_offer_fits(world, fits):
    lot, token = world.deploy_mock("Collectible"), world.deploy_mock("PlainToken")
    world.send(lot.call("mint", world.anyone.address, LOT))
    world.send(lot.call("approve", world.contract, LOT))
    invited = tuple(f"0x{2**160 - 1 - n:040x}" for n in range(256))
    listing = Listing("x" * 200, "x" * 4000, "x" * 1000, invited)
    assets = {"currency": token.address, "lot_token": lot.address, "lot_id": LOT}
    with undone(world):
        fits("create", mine(world, create_call(world, listing, **LARGEST, **assets)))
    fits("createWithExtras", mine(world, create_call(world, listing, 1, **LARGEST, **assets)))


def test_a_rings_largest_posts_fit(world, fits):
    ring = ScriptedRing(closed_sale(world, [0] * RING_SEATS, protocol="ring", **LARGEST))
    for phase in (Phase.CODES, Phase.COMMITMENTS, Phase.SUMS, Phase.CHECK):
        fits(f"ring {phase.name.lower()}", *ring.play_phase())


def test_the_end_of_the_largest_ring_fits(world, fits):
    # With one digit, since the number of digits adds only a short loop to a claim.
    sale = closed_sale(world, [0] * RING_SEATS, protocol="ring", bits=1)
    ring = ScriptedRing(sale, 0, range(RING_SEATS), [0]).play_until(Phase.VERIFICATION)
    fits("ring verification", *ring.play_phase())
    others = range(1, RING_SEATS)
    fits("openPrice", *(mine(world, ring.opening(seat), ring.wallet(seat)) for seat in others))
    with undone(world):
        fits("claimWin", mine(world, ring.claim(0), ring.wallet(0)))
    world.skip_to(world.node.block().timestamp + TIMEOUT)
    fits("expire", mine(world, board_call(sale, "expire")))
    assert sale.stored().status is Status.SETTLED


@pytest.mark.parametrize(("seats", "digit"), [(2, 1), (2, 3), (5, 1), (5, 3)])
def test_a_forced_post_is_cheap_on_average_with_few_seats(world, seats, digit, record_property):
    game = game_of(world, [0b1010] * seats)
    step = forced_to(game, digit, Round.INPUT)
    average = mean(cost.gas for _ in DIGIT_ROUNDS for cost in post_round(game, step))
    record_property("average post", round(average))
    assert average <= MOST_GAS_FOR_A_POST
