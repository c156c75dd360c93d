"""Anyone can send a bid that asked for it its money and its lot, and to nobody else."""

from itertools import permutations

import pytest

from tests.contracts.sales import (
    BOND,
    LOT,
    SMALL_BOND,
    arm,
    balance,
    fund,
    hooked_wallet,
    open_sale,
    price_at,
    refusal,
    withdraw,
)
from tests.support.tally import TallyGame
from vickrey_chain.chain.abi import ZERO_ADDRESS

CHANGE = BOND - price_at(3)


@pytest.fixture
def lot(world):
    return world.deploy_mock("Collectible")


def closed(world, winner=None, *, payout=True, token=None, **terms):
    """Seat 0 bids 3 and seat 1 bids 9."""
    sale = open_sale(world, token=token, **terms)
    for ticks, wallet in [(3, world.wallet()), (9, winner or world.wallet())]:
        if token:
            fund(world, token, wallet, sale.terms.bond)
        sale.bid(ticks, wallet, payout=payout)
    sale.close()
    return sale


def settled(world, winner=None, **terms):
    sale = closed(world, winner, **terms)
    TallyGame(sale).settle()
    return sale


def pay_out(sale, wallet, token=None):
    """What reaches the bidder when a stranger sends the call."""
    world = sale.world
    before = balance(world, wallet.address, token)
    world.send(sale.escrowed.pay_out(wallet.address))
    return balance(world, wallet.address, token) - before


@pytest.mark.parametrize("currency", [None, "TetherLike"])
def test_a_stranger_pays_each_bidder_once(world, currency):
    token = currency and world.deploy_mock(currency)
    sale = settled(world, token=token)
    assert [pay_out(sale, wallet, token) for wallet in sale.wallets] == [BOND, CHANGE]
    for wallet in sale.wallets:
        assert refusal(world, sale.escrowed.pay_out(wallet.address)) == "NothingOwed"
        assert withdraw(sale, wallet, token) == 0


@pytest.mark.parametrize(
    "order", [*permutations(["pay_out", "deliver_lot"]), ("withdraw", "deliver_lot")], ids=str
)
def test_the_money_and_the_lot_arrive_in_either_order(world, lot, order):
    sale = settled(world, lot=lot)
    winner = sale.wallets[1]
    for name in order:
        call = getattr(sale.escrowed, name)(winner.address)
        world.send(call, winner if name == "withdraw" else None)

    assert world.node.read(lot, "ownerOf", LOT) == winner.address
    assert sale.escrowed.owed(winner.address) == 0
    assert sale.escrowed.asks_for_payout(winner.address)
    assert refusal(world, sale.escrowed.deliver_lot(winner.address)) == "NoLotToClaim"


def test_nothing_is_sent_to_an_account_that_did_not_ask(world, lot):
    sale = settled(world, lot=lot, payout=False)
    for account in (sale.wallets[1].address, sale.seller.address, ZERO_ADDRESS):
        for call in (sale.escrowed.pay_out(account), sale.escrowed.deliver_lot(account)):
            assert refusal(world, call) == "NoPayoutRequested"


def test_nothing_is_sent_before_it_is_due_and_the_lot_never_to_a_loser(world, lot):
    sale = closed(world, lot=lot, bond=SMALL_BOND)
    escrowed, (loser, winner) = sale.escrowed, sale.wallets

    def verdicts(wallet):
        calls = escrowed.pay_out(wallet.address), escrowed.deliver_lot(wallet.address)
        return [refusal(world, call) for call in calls]

    assert verdicts(loser) == verdicts(winner) == ["NothingOwed", "NoLotToClaim"]
    TallyGame(sale).settle()
    assert verdicts(winner) == ["NothingOwed", "NoLotToClaim"]
    world.send(escrowed.pay(price_at(3) - SMALL_BOND), winner)
    assert verdicts(loser) == [None, "NoLotToClaim"]
    assert verdicts(winner) == ["NothingOwed", None]


def test_an_ejected_bid_is_paid_what_the_penalty_leaves(world):
    sale = closed(world, penalty=7)
    TallyGame(sale).eject([1])
    assert pay_out(sale, sale.wallets[1]) == BOND - 7


def test_an_owner_that_cannot_receive_still_collects_elsewhere(world, lot):
    owner, code = hooked_wallet(world, world.deploy_mock("HookedRecipient"))
    arm(world, code, rejects=True)
    sale = settled(world, owner, lot=lot)
    for call in (sale.escrowed.pay_out(owner.address), sale.escrowed.deliver_lot(owner.address)):
        assert refusal(world, call) == "Error"

    assert withdraw(sale, owner) == CHANGE
    world.send(sale.escrowed.claim_lot(world.anyone.address), owner)
    assert world.node.read(lot, "ownerOf", LOT) == world.anyone.address


def test_a_lot_that_will_not_move_holds_up_no_payout(world):
    lot = world.deploy_mock("HookedLot")
    sale = settled(world, lot=lot)
    arm(world, lot, rejects=True)
    assert refusal(world, sale.escrowed.deliver_lot(sale.wallets[1].address)) == "Error"
    assert pay_out(sale, sale.wallets[1]) == CHANGE


def test_a_token_that_will_not_move_holds_up_no_lot(world, lot):
    token = world.deploy_mock("TetherLike")
    sale = settled(world, lot=lot, token=token)
    winner = sale.wallets[1].address
    world.send(token.call("setBlocked", winner, True))
    assert refusal(world, sale.escrowed.pay_out(winner)) == "Error"
    world.send(sale.escrowed.deliver_lot(winner))
    assert world.node.read(lot, "ownerOf", LOT) == winner
