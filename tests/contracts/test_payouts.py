"""Who is owed what, to the wei, however an auction ends."""

from dataclasses import replace
from itertools import permutations

import pytest

from tests.contracts.forcing import force_call, game_of
from tests.contracts.sales import (
    BOND,
    RESERVE,
    SMALL_BOND,
    board_call,
    closed_sale,
    escrow_holds,
    open_sale,
    payouts,
    price_at,
    refusal,
    result,
    undone,
    withdraw,
)
from tests.support.ring import RingGame
from tests.support.tally import TallyGame
from tests.support.world import reverts
from vickrey_chain.chain.abi import ZERO_ADDRESS
from vickrey_chain.escrow.ledger.terms import Status
from vickrey_chain.escrow.tally.protocol.state import Certificate

both_protocols = pytest.mark.parametrize("protocol", ["tally", "ring"])


def played(world, bids, protocol="tally", **terms):
    sale = closed_sale(world, bids, protocol=protocol, **terms)
    if protocol == "tally":
        TallyGame(sale).settle()
    else:
        RingGame(sale).finish()
    return sale


@both_protocols
@pytest.mark.parametrize("bids", [[0, 9], [0, 0], [15, 15], [15, 14, 3]], ids=str)
def test_any_price_from_the_reserve_to_the_highest_is_paid_once(world, protocol, bids):
    before = escrow_holds(world)
    sale, price = played(world, bids, protocol), price_at(sorted(bids)[-2])

    status, winner, paid = result(sale)
    assert (status, bids[winner], paid) == (Status.SETTLED, max(bids), price)
    refunds = [BOND - price * (seat == winner) for seat in range(len(bids))]
    assert payouts(sale) == (price, refunds)
    assert payouts(sale) == (0, [0] * len(bids))
    assert escrow_holds(world) == before


@both_protocols
def test_with_no_bidder_the_auction_ends_unsold(world, protocol):
    sale = closed_sale(world, [], protocol=protocol)
    world.send(sale.escrowed.conclude(world.anyone.address))

    assert result(sale) == (Status.UNSOLD, None, 0)
    assert refusal(world, sale.escrowed.conclude()) == "WrongStatus"


@both_protocols
def test_a_lone_bidder_wins_at_the_reserve(world, protocol):
    sale = closed_sale(world, [9], protocol=protocol)
    for other in (ZERO_ADDRESS, sale.seller.address, world.anyone.address):
        assert refusal(world, sale.escrowed.conclude(other)) == "NotARemainingBidder"
    world.send(sale.escrowed.conclude(sale.wallets[0].address))

    assert result(sale) == (Status.SETTLED, 0, RESERVE)
    assert payouts(sale) == (RESERVE, [BOND - RESERVE])


@both_protocols
def test_two_bidders_must_play(world, protocol):
    sale = closed_sale(world, [3, 5], protocol=protocol)
    assert refusal(world, sale.escrowed.conclude(sale.wallets[0].address)) == "WrongSeatCount"


@pytest.mark.parametrize("bids", [[], [3]], ids=str)
def test_fewer_than_two_bidders_cannot_play(world, bids):
    ring = closed_sale(world, bids, protocol="ring")
    assert refusal(world, board_call(ring, "expire")) == "WrongSeatCount"
    assert refusal(world, board_call(closed_sale(world, bids), "eject")) == "WrongSeatCount"


def test_withdrawals_give_the_same_sums_in_every_order(world):
    game = game_of(world, [3, 9, 5, 12], bond=BOND + 1)
    game.eject([3])
    game.settle()
    sale, share = game.sale, 191  # half of 1151, among three
    wallets = [sale.seller, *sale.wallets[:3]]
    sums = [price_at(5), BOND + 1 + share, BOND + 1 + share - price_at(5), BOND + 1 + share]

    for order in permutations(range(4)):
        with undone(world):
            assert [withdraw(sale, wallets[i]) for i in order] == [sums[i] for i in order]


def test_a_bidder_that_has_withdrawn_has_no_way_back_in(world):
    sale = played(world, [3, 9], bond=SMALL_BOND)
    loser = sale.wallets[0]
    assert withdraw(sale, loser) == SMALL_BOND

    assert refusal(world, sale.bid_call(loser, 15)[1], loser) == "WrongStatus"
    world.send(sale.escrowed.pay(price_at(3) - SMALL_BOND), sale.wallets[1])
    assert payouts(sale) == (price_at(3), [0, 0])


def test_money_goes_neither_to_nobody_nor_back_to_the_escrow(world):
    sale = played(world, [3, 5])
    for to in (ZERO_ADDRESS, world.contract):
        assert refusal(world, sale.escrowed.withdraw(to), sale.seller) == "BadRecipient"
    assert refusal(world, sale.escrowed.withdraw(world.anyone.address)) == "NothingOwed"


def test_a_small_bond_is_held_until_the_winner_pays_the_rest(world):
    sale, rest = played(world, [3, 9], bond=SMALL_BOND), price_at(3) - SMALL_BOND
    loser, winner = sale.wallets
    assert result(sale) == (Status.AWAITING_PAYMENT, 1, price_at(3))
    assert payouts(sale) == (0, [SMALL_BOND, 0])

    assert refusal(world, sale.escrowed.pay(rest), loser) == "NotWinner"
    for wrong in (0, rest - 1, rest + 1):
        assert refusal(world, sale.escrowed.pay(wrong), winner) == "WrongValue"
    world.send(sale.escrowed.pay(rest), winner)

    assert result(sale) == (Status.SETTLED, 1, price_at(3))
    assert refusal(world, sale.escrowed.pay(rest), winner) == "WrongStatus"
    world.skip_to(sale.stored().pay_by)
    assert refusal(world, sale.escrowed.declare_default()) == "WrongStatus"
    assert payouts(sale) == (price_at(3), [0, 0])


def test_a_winner_who_does_not_pay_loses_its_bond_to_the_seller(world):
    sale = played(world, [3, 9], bond=SMALL_BOND)
    world.skip_to(sale.stored().pay_by)
    world.send(sale.escrowed.declare_default())

    assert sale.stored().status is Status.DEFAULTED
    assert refusal(world, sale.escrowed.declare_default()) == "WrongStatus"
    assert payouts(sale) == (SMALL_BOND, [SMALL_BOND, 0])


@pytest.mark.parametrize(("short", "status"), [(0, Status.SETTLED), (1, Status.AWAITING_PAYMENT)])
def test_a_bond_pays_for_a_price_up_to_its_last_wei(world, short, status):
    assert played(world, [3, 9], bond=price_at(3) - short).stored().status is status


@both_protocols
def test_a_tender_awards_the_second_lowest_price_and_frees_every_bond(world, protocol):
    sale = played(world, [3, 9, 5], protocol, lowest_wins=True, bond=SMALL_BOND)
    assert result(sale) == (Status.SETTLED, 1, RESERVE - 50)
    assert payouts(sale) == (0, [SMALL_BOND] * 3)


def test_a_tenders_price_stops_at_zero(world):
    sale = played(world, [14, 15], lowest_wins=True, reserve=100)
    assert result(sale) == (Status.SETTLED, 1, 0)


@pytest.mark.parametrize(
    ("bond", "absences", "share", "burnt"),
    [
        (1200, [[4]], 150, 600),
        (1201, [[4]], 150, 601),
        (1205, [[3, 4]], 401, 1207),
        (1205, [[4], [2], [3]], 903, 1809),
    ],
)
def test_half_of_each_forfeit_is_shared_and_the_rest_burnt(world, bond, absences, share, burnt):
    before = escrow_holds(world)
    game = game_of(world, [9, 3, 2, 1, 15], bond=bond)
    for absent in absences:
        game.eject(absent)
    assert payouts(game.sale) == (0, [0] * 5)
    game.settle()

    ejected = {seat for absent in absences for seat in absent}
    refunds = [0 if seat in ejected else bond + share for seat in range(5)]
    refunds[0] -= price_at(3)
    assert payouts(game.sale) == (price_at(3), refunds)
    assert escrow_holds(world) - before == burnt


@pytest.mark.parametrize("pays", [True, False])
def test_a_winner_gets_its_share_of_forfeits_only_once_the_sale_is_decided(world, pays):
    game = game_of(world, [3, 9, 5], bond=100)
    game.eject([2])
    game.settle()
    sale = game.sale
    assert payouts(sale) == (0, [125, 0, 0])

    if pays:
        world.send(sale.escrowed.pay(price_at(3) - 100), sale.wallets[1])
    else:
        world.skip_to(sale.stored().pay_by)
        world.send(sale.escrowed.declare_default())
    assert payouts(sale) == (price_at(3) if pays else 100, [0, 25, 0])


def test_junk_bids_that_go_silent_each_lose_their_bond(world):
    before = escrow_holds(world)
    game = game_of(world, [15, 15, 2, 15])
    sale = game.sale
    game.eject([0, 1, 3])
    assert refusal(world, sale.escrowed.conclude(sale.wallets[0].address)) == "NotARemainingBidder"
    assert refusal(world, force_call(game, Certificate(game.view.held[-1]))) == "WrongSeatCount"
    world.send(sale.escrowed.conclude(sale.wallets[2].address))

    assert payouts(sale) == (RESERVE, [0, 0, BOND - RESERVE + 3 * BOND // 2, 0])
    assert escrow_holds(world) - before == 3 * BOND // 2


def test_a_sellers_second_account_pays_to_leave_and_the_sale_goes_on(world):
    game = game_of(world, [9, 3, 15])
    game.play_all()  # the seller now knows that its own bid has won
    game.eject([2])
    game.settle()

    share = BOND // 4
    assert result(game.sale) == (Status.SETTLED, 0, price_at(3))
    assert payouts(game.sale) == (price_at(3), [BOND + share - price_at(3), BOND + share, 0])


def test_another_contract_reads_the_result_once_it_is_settled(world):
    reader, token = world.deploy_mock("OutcomeReader"), world.deploy_mock("PlainToken")
    sale = open_sale(world, [3, 9], token=token)
    asked = reader, "sale", world.contract, sale.escrowed.number
    with reverts("Error"):
        world.node.read(*asked)

    sale.close()
    TallyGame(sale).settle()
    expected = {"winner": sale.wallets[1].address, "price": price_at(3), "currency": token.address}
    assert world.node.read(*asked) == expected


def test_the_escrow_takes_no_stray_ether(world):
    sale = played(world, [3, 5])
    call = replace(sale.escrowed.withdraw(sale.seller.address), value=1)
    assert refusal(world, call, sale.seller) == "Reverted"
    assert refusal(world, replace(call, data=b"")) == "Reverted"
