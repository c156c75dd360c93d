"""A recipient or token that refuses or re-enters affects nobody else."""

import pytest

from tests.contracts.sales import (
    BOND,
    LOT,
    SMALL_BOND,
    arm,
    closed_sale,
    create_call,
    escrow_holds,
    fund,
    hook_error,
    hooked_wallet,
    open_sale,
    payouts,
    price_at,
    refusal,
    withdraw,
)
from tests.support.tally import TallyGame

CHANGE = BOND - price_at(3)


@pytest.fixture
def hostile(world):
    return hooked_wallet(world, world.deploy_mock("HookedRecipient"))


def won_by(world, wallet, **terms):
    sale = open_sale(world, [3], **terms)
    sale.bid(9, wallet)
    sale.close()
    TallyGame(sale).settle()
    return sale


def test_a_winner_that_rejects_ether_and_the_lot_can_send_them_elsewhere(world, hostile):
    (wallet, code), lot = hostile, world.deploy_mock("Collectible")
    arm(world, code, rejects=True)
    sale = won_by(world, wallet, lot=lot)

    assert refusal(world, sale.escrowed.withdraw(wallet.address), wallet) == "Error"
    assert refusal(world, sale.escrowed.claim_lot(wallet.address), wallet) == "Error"
    assert payouts(sale) == (price_at(3), [BOND, CHANGE])
    world.send(sale.escrowed.claim_lot(world.anyone.address), wallet)
    assert world.node.read(lot, "ownerOf", LOT) == world.anyone.address


def test_a_contract_that_cannot_hold_ether_or_the_lot_is_sent_neither(world):
    wallet, lot = world.wallet(), world.deploy_mock("Collectible")
    sale = won_by(world, wallet, lot=lot)
    assert refusal(world, sale.escrowed.withdraw(lot.address), wallet) == "FailedCall"
    assert refusal(world, sale.escrowed.claim_lot(lot.address), wallet) == "ERC721InvalidReceiver"


def test_an_account_that_the_token_blocks_holds_up_nobody(world):
    token = world.deploy_mock("TetherLike")
    sale = closed_sale(world, [3, 9], token=token)
    blocked = sale.wallets[0]
    world.send(token.call("setBlocked", blocked.address, True))
    TallyGame(sale).settle()

    assert refusal(world, sale.escrowed.withdraw(blocked.address), blocked) == "Error"
    assert withdraw(sale, sale.seller, token) == price_at(3)
    assert withdraw(sale, sale.wallets[1], token) == CHANGE
    assert sale.escrowed.owed(blocked.address) == escrow_holds(world, token) == BOND


def test_a_recipient_that_withdraws_again_is_paid_once(world, hostile):
    wallet, code = hostile
    sale = won_by(world, wallet)
    call, held = sale.escrowed.withdraw(wallet.address), escrow_holds(world)
    arm(world, code, calls=call)
    world.send(call, wallet)

    assert hook_error(world, code) == "ReentrancyGuardReentrantCall"
    assert held - escrow_holds(world) == CHANGE
    assert payouts(sale) == (price_at(3), [BOND, 0])


@pytest.mark.parametrize(
    "name",
    [
        *("create", "cancel", "bid", "conclude", "pay", "declareDefault"),
        *("withdraw", "claimLot", "eject", "award", "annul"),
        *("createWithExtras", "bidOnTerms", "payOut", "deliverLot"),
        *("concludeSeveral", "awardSeveral"),
    ],
)
def test_no_call_that_changes_the_escrow_can_be_made_from_within_a_payment(world, hostile, name):
    wallet, code = hostile
    sale, me = closed_sale(world, [3]), wallet.address
    world.send(sale.escrowed.conclude(sale.wallets[0].address))
    arguments = {"bid": (b"", []), "eject": (1,), "award": (me, 0)}
    arguments |= dict.fromkeys(("conclude", "withdraw", "claimLot", "payOut", "deliverLot"), (me,))
    arguments |= {"concludeSeveral": ([me],), "awardSeveral": ([me], 0)}
    arguments["bidOnTerms"] = bytes(32), False, b"", []
    if name.startswith("create"):
        arm(world, code, calls=create_call(world, penalty=None if name == "create" else 1))
    else:
        inner = sale.escrowed.escrow.call(name, sale.escrowed.number, *arguments.get(name, ()))
        arm(world, code, calls=inner)

    world.send(sale.escrowed.withdraw(me), sale.seller)
    assert hook_error(world, code) == "ReentrancyGuardReentrantCall"


def test_a_token_cannot_re_enter_as_it_comes_in_or_goes_out(world):
    token = world.deploy_mock("HookedToken")
    arm(world, token, calls=create_call(world))

    def assert_refused(calls):
        assert world.node.read(token, "calls") == calls
        assert hook_error(world, token) == "ReentrancyGuardReentrantCall"

    sale, rest = closed_sale(world, [3, 9], token=token, bond=SMALL_BOND), price_at(3) - SMALL_BOND
    assert_refused(2)
    TallyGame(sale).settle()
    fund(world, token, sale.wallets[1], rest)
    world.send(sale.escrowed.pay(rest), sale.wallets[1])
    assert_refused(3)
    assert payouts(sale, token) == (price_at(3), [SMALL_BOND, 0])
    assert_refused(5)


def test_a_lot_cannot_re_enter_as_it_comes_in_or_goes_out(world):
    lot = world.deploy_mock("HookedLot")
    arm(world, lot, calls=create_call(world))
    sale = open_sale(world, lot=lot)
    assert hook_error(world, lot) == "ReentrancyGuardReentrantCall"

    world.send(sale.escrowed.cancel(), sale.seller)
    world.send(sale.escrowed.claim_lot(sale.seller.address), sale.seller)
    assert world.node.read(lot, "calls") == 2
    assert hook_error(world, lot) == "ReentrancyGuardReentrantCall"


def test_a_lot_that_will_not_move_holds_up_no_money(world):
    wallet, lot = world.wallet(), world.deploy_mock("HookedLot")
    sale = won_by(world, wallet, lot=lot)
    arm(world, lot, rejects=True)

    assert refusal(world, sale.escrowed.claim_lot(wallet.address), wallet) == "Error"
    assert payouts(sale) == (price_at(3), [BOND, CHANGE])
