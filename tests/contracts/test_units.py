"""Several units on chain: their terms, each way to settle, and what seats that collude can sign."""

from dataclasses import replace

import pytest

from tests.contracts.forcing import collusion, game_of
from tests.contracts.sales import (
    BOND,
    RESERVE,
    board_call,
    closed_sale,
    create_call,
    escrow_holds,
    open_sale,
    payouts,
    price_at,
    refusal,
    winners,
)
from tests.contracts.test_offers import assert_invalid
from vickrey_chain.chain.abi import ZERO_ADDRESS
from vickrey_chain.crypto.hashing import ZERO_HASH
from vickrey_chain.escrow.ledger.terms import Status
from vickrey_chain.escrow.tally import abi
from vickrey_chain.escrow.tally.protocol.messages import Opening

BITS = 2


def addresses(sale, *seats):
    return [sale.wallets[seat].address for seat in seats]


def settling(game, name, settlement, openings):
    tallies = b"".join(game.preimages.items(settlement.last.checkpoint.tallies))
    return board_call(
        game.sale, name, abi.certificate(game.params, settlement.last), tallies, openings
    )


def draw_openings(game, settlement):
    win, seats = settlement.win, settlement.last.checkpoint.seats
    holdings = [game.preimages.holding(each.holding) for each in seats]
    return [abi.draw_opening(held, win.lo[s], win.hi[s]) for s, held in enumerate(holdings)]


@pytest.mark.parametrize(
    ("name", "allowed", "refused"),
    [
        ("number of units", {"units": 16}, {"units": 17}),
        ("number of units", {"units": 1, "protocol": "ring"}, {"units": 2, "protocol": "ring"}),
        ("bond", {"units": 2, "bond": BOND}, {"units": 2, "bond": BOND - 1}),
        ("bond", {"units": 2, "bond": 1, "lowest_wins": True}, {"units": 2, "bond": 1}),
    ],
)
def test_a_term_of_several_units_is_refused_from_just_past_its_bound(world, name, allowed, refused):
    assert_invalid(world, name, **refused)
    assert refusal(world, create_call(world, **allowed)) is None


def test_the_best_bids_each_pay_the_best_losing_bid(world):
    game = game_of(world, [3, 1, 0, 2], bits=BITS, units=2)
    sale, price = game.sale, price_at(1)
    game.settle()

    assert winners(sale) == ([0, 3], price)
    outcome = world.node.read(sale.escrowed.escrow, "outcome", sale.escrowed.number)
    assert list(outcome.values()) == [Status.SETTLED, ZERO_ADDRESS, price, ZERO_ADDRESS]
    assert payouts(sale) == (2 * price, [BOND - price, BOND, BOND, BOND - price])
    assert winners(sale) == ([0, 3], price)


def test_a_tender_awards_several_and_returns_every_bond(world):
    game = game_of(world, [3, 1, 2], bits=BITS, units=2, lowest_wins=True, bond=5)
    game.settle()
    assert winners(game.sale) == ([0, 2], RESERVE - 10)
    assert payouts(game.sale) == (0, [5, 5, 5])


@pytest.mark.parametrize("units", [0, 1])
def test_the_winner_of_a_single_unit_has_won_and_nobody_else_has(world, units):
    game = game_of(world, [1, 2], bits=BITS, units=units)
    escrowed = game.sale.escrowed
    assert not world.node.read(escrowed.escrow, "hasWon", escrowed.number, ZERO_ADDRESS)
    game.settle()
    assert winners(game.sale) == ([1], price_at(1))


@pytest.mark.parametrize(
    ("bids", "units"), [([1, 1, 0, 1, 1], 3), ([2, 3, 2, 1, 2], 3), ([0] * 9, 7), ([3] * 4, 2)]
)
def test_the_contract_draws_the_seats_that_the_clients_do(world, bids, units):
    game = game_of(world, bids, bits=BITS, units=units)
    settlement = game.play_all()
    game.settle(settlement)
    assert settlement.win.tied
    assert winners(game.sale) == (settlement.win.winners, price_at(sorted(bids)[-units - 1]))


def test_a_draw_after_an_ejection_ignores_that_seat(world):
    game = game_of(world, [3, 1, 1, 1], bits=BITS, units=2, penalty=7)
    game.eject([0])
    settlement = game.play_all(game.view.held[-1])
    game.settle(settlement)
    assert winners(game.sale) == (settlement.win.winners, price_at(1))
    assert settlement.win.tied == [1, 2, 3]


def test_a_false_opening_in_a_draw_is_refused(world):
    game = game_of(world, [3, 1, 1, 0], bits=BITS, units=2)
    settlement = game.play_all()
    true = draw_openings(game, settlement)

    def with_field(seat, field, value):
        changed = (*true[seat][:field], value, *true[seat][field + 1 :])
        return [*true[:seat], changed, *true[seat + 1 :]]

    for openings, error in [
        (true, None),
        (true[:-1], "WrongPreimage"),
        ([*true, true[0]], "WrongPreimage"),
        ([true[0], true[2], true[1], true[3]], "WrongPreimage"),
        (with_field(0, 1, False), "WrongOpening"),
        (with_field(3, 3, True), "WrongOpening"),
        (with_field(1, 5, ZERO_HASH), "WrongSeed"),
    ]:
        assert refusal(world, settling(game, "settleDraw", settlement, openings)) == error


def test_a_false_claim_to_a_unit_is_refused(world):
    game = game_of(world, [3, 2, 1], bits=BITS, units=2)
    settlement = game.play_all()
    last, step = settlement.last.checkpoint, game.step(settlement.last.checkpoint)
    first, second, loser = (
        (seat, abi.holding(step.holding(seat)), prover._openings(last)[1].randomness)
        for seat, prover in enumerate(game.provers)
    )
    for openings, error in [
        ([first, second], None),
        ([first, loser], "WrongOpening"),
        ([first, (2, *second[1:])], "WrongPreimage"),
        ([first, (3, *second[1:])], "WrongPreimage"),
        ([first], "WrongWinnerCount"),
    ]:
        assert refusal(world, settling(game, "settleSeveral", settlement, openings)) == error
    unsigned = replace(settlement, last=replace(settlement.last, signatures=()))
    assert refusal(world, game.view.settle(unsigned)) == "NotTheHeldCheckpoint"


def test_no_draw_is_made_when_every_unit_was_won_above_the_price(world):
    game = game_of(world, [3, 2, 1], bits=BITS, units=2)
    settlement = game.play_all()
    last, step, openings = settlement.last.checkpoint, game.step(settlement.last.checkpoint), []
    for prover in game.provers:
        hi, lo = prover._openings(last)
        hi = Opening(hi.bit, hi.randomness, prover.bid.seed)
        openings.append(abi.draw_opening(step.holding(prover.seat), lo, hi))
    assert refusal(world, settling(game, "settleDraw", settlement, openings)) == "NoUnitToDraw"


def test_the_calls_for_a_single_unit_are_refused_where_there_are_several(world):
    sale, late = open_sale(world, units=2), world.wallet()
    assert refusal(world, sale.unnamed_bid_call(late, 1)[1], late) == "SeveralUnits"
    sale.bid(1)
    sale.close()
    conclude = sale.escrowed.escrow.call("conclude", sale.escrowed.number, *addresses(sale, 0))
    assert refusal(world, conclude) == "SeveralUnits"

    for bids in ([3, 2, 1], [1, 1, 1]):
        game = game_of(world, bids, bits=BITS, units=2)
        settlement, view = game.play_all(), game.view
        view.params = replace(view.params, units=1)
        assert refusal(world, view.settle(settlement)) == "SeveralUnits"


def test_the_calls_for_several_units_are_refused_where_there_is_one(world):
    sale = closed_sale(world, [1])
    conclude = sale.escrowed.escrow.call(
        "concludeSeveral", sale.escrowed.number, addresses(sale, 0)
    )
    assert refusal(world, conclude) == "SingleUnit"

    for bids in ([2, 1], [1, 1]):
        game = game_of(world, bids, bits=BITS)
        settlement, view = game.play_all(), game.view
        view.params = replace(view.params, units=2)
        assert refusal(world, view.settle(settlement)) == "SingleUnit"


@pytest.mark.parametrize("seats", [1, 3])
def test_no_more_seats_than_units_all_win_at_the_reserve_with_no_play(world, seats):
    sale = open_sale(world, [9] * seats, units=3)
    everyone = addresses(sale, *range(seats))
    assert refusal(world, sale.escrowed.conclude(*everyone)) == "BiddingOpen"
    sale.close()
    rules = sale.escrowed.escrow.call("rulesInPlay", sale.escrowed.number)
    assert refusal(world, rules, sale.escrowed.board) == "WrongSeatCount"

    assert sale.auction.advance(world.anyone) == ["end the auction"]
    assert winners(sale) == (list(range(seats)), RESERVE)
    assert refusal(world, sale.escrowed.conclude(*everyone)) == "WrongStatus"
    assert payouts(sale) == (seats * RESERVE, [BOND - RESERVE] * seats)


def test_with_no_bidder_several_units_are_unsold(world):
    sale = closed_sale(world, [], units=3)
    nobody = sale.escrowed.escrow.call("concludeSeveral", sale.escrowed.number, [])
    assert refusal(world, nobody) == "WrongSeatCount"
    sale.auction.advance(world.anyone)
    assert sale.stored().status is Status.UNSOLD


def test_an_ejection_that_leaves_as_many_seats_as_units_ends_play(world):
    game = game_of(world, [3, 2, 1], bits=BITS, units=2)
    sale, share = game.sale, BOND // 4
    assert refusal(world, sale.escrowed.conclude(*addresses(sale, 0, 1))) == "WrongSeatCount"
    game.eject([1])

    for seats, error in [
        ((0,), "WrongWinnerCount"),
        ((0, 1), "NotARemainingBidder"),
        ((0, 0), "NotInSeatOrder"),
        ((2, 0), "NotInSeatOrder"),
    ]:
        assert refusal(world, sale.escrowed.conclude(*addresses(sale, *seats))) == error
    world.send(sale.escrowed.conclude(*addresses(sale, 0, 2)))
    change = BOND - RESERVE + share
    assert payouts(sale) == (2 * RESERVE, [change, 0, change])


def test_only_its_own_board_awards_several_units(world):
    sale = closed_sale(world, [3, 2, 1], units=2)
    award = sale.escrowed.escrow.call(
        "awardSeveral", sale.escrowed.number, addresses(sale, 0, 1), 0
    )
    assert refusal(world, award, sale.escrowed.board) is None
    for sender in (world.deployment.boards["ring"], sale.seller, sale.wallets[0]):
        assert refusal(world, award, sender) == "NotBoard"


def test_seats_that_all_collude_can_spend_only_their_own_bonds(world):
    open_sale(world, [1, 2])
    bond, held_for_others = price_at(2**BITS - 1), escrow_holds(world)
    game = game_of(world, [0] * 5, bits=BITS, units=2, bond=bond, penalty=bond)
    game.eject([4])
    for seats, price, error in [
        ([0, 1], 2**BITS, "PriceOutOfRange"),
        ([0, 1, 2], 3, "WrongWinnerCount"),
        ([0, 0], 3, "NotInSeatOrder"),
        ([0, 4], 3, "NotARemainingBidder"),
    ]:
        assert refusal(world, game.view.settle(collusion(game, seats, price))) == error

    game.settle(collusion(game, [1, 3], 3))
    assert payouts(game.sale) == (2 * bond, [bond, 0, bond, 0, 0])
    assert escrow_holds(world) == held_for_others + bond  # and the penalty, which is burnt
