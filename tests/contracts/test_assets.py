"""Tokens as the currency, and as the lot."""

from dataclasses import replace

import pytest

from tests.contracts.sales import (
    BOND,
    LOT,
    SMALL_BOND,
    board_call,
    closed_sale,
    create_call,
    escrow_holds,
    fund,
    open_sale,
    payouts,
    price_at,
    refusal,
)
from tests.support.tally import TallyGame
from tests.support.world import reverts
from vickrey_chain.chain.abi import ZERO_ADDRESS


@pytest.fixture
def lot(world):
    return world.deploy_mock("Collectible")


def assert_lot_goes_only_to(sale, lot, claimant):
    world, to = sale.world, sale.world.wallet().address
    claim = sale.escrowed.claim_lot(to)
    for other in (sale.seller, *sale.wallets, world.anyone):
        assert refusal(world, claim, other) == (None if other is claimant else "NoLotToClaim")
    if claimant:
        world.send(claim, claimant)
        assert refusal(world, claim, claimant) == "NoLotToClaim"
    assert world.node.read(lot, "ownerOf", LOT) == (to if claimant else world.contract)


@pytest.mark.parametrize("name", ["PlainToken", "TetherLike"])
def test_a_token_pays_bonds_the_price_and_refunds(world, name):
    token, ether = world.deploy_mock(name), escrow_holds(world)
    sale, rest = closed_sale(world, [3, 9], token=token, bond=SMALL_BOND), price_at(3) - SMALL_BOND
    assert escrow_holds(world, token) == 2 * SMALL_BOND
    TallyGame(sale).settle()
    fund(world, token, sale.wallets[1], rest)
    world.send(sale.escrowed.pay(rest), sale.wallets[1])

    assert payouts(sale, token) == (price_at(3), [SMALL_BOND, 0])
    assert (escrow_holds(world, token), escrow_holds(world)) == (0, ether)


def test_a_bid_in_a_token_needs_the_token_and_takes_no_ether(world):
    token = world.deploy_mock("PlainToken")
    _, bid = open_sale(world, token=token).bid_call(world.anyone, 3)
    assert refusal(world, bid) == "ERC20InsufficientAllowance"
    world.send(token.call("approve", world.contract, BOND))
    assert refusal(world, bid) == "ERC20InsufficientBalance"
    fund(world, token, world.anyone, BOND)
    assert refusal(world, replace(bid, value=BOND)) == "WrongValue"
    assert refusal(world, bid) is None


def test_a_token_that_takes_a_fee_is_refused(world):
    with reverts("InexactTransfer"):
        open_sale(world, [3], token=world.deploy_mock("FeeToken"))


def test_a_fee_on_the_final_payment_is_refused_and_the_bonds_still_get_out(world):
    token = world.deploy_mock("FeeToken")
    sale = closed_sale(world, [3, 9], token=token, bond=99)  # too little for a fee
    TallyGame(sale).settle()
    fund(world, token, sale.wallets[1], price_at(3))
    assert refusal(world, sale.escrowed.pay(0), sale.wallets[1]) == "InexactTransfer"

    world.skip_to(sale.stored().pay_by)
    world.send(sale.escrowed.declare_default())
    assert payouts(sale, token) == (99, [99, 0])


def test_a_token_that_returns_false_has_not_paid(world):
    token = world.deploy_mock("QuietToken")
    sale, later = closed_sale(world, [3, 9], token=token), open_sale(world, token=token)
    TallyGame(sale).settle()
    fund(world, token, world.anyone, BOND)

    world.send(token.call("setPaused", True))
    calls = (
        (later.bid_call(world.anyone, 3)[1], world.anyone),
        (
            sale.escrowed.withdraw(sale.seller.address),
            sale.seller,
        ),
    )
    assert {refusal(world, *call) for call in calls} == {"SafeERC20FailedOperation"}
    world.send(token.call("setPaused", False))
    assert payouts(sale, token) == (price_at(3), [BOND, BOND - price_at(3)])


def test_the_lot_is_held_until_it_is_paid_for_and_then_goes_to_the_winner(world, lot):
    sale = closed_sale(world, [3, 9], lot=lot, bond=SMALL_BOND)
    assert_lot_goes_only_to(sale, lot, None)
    TallyGame(sale).settle()
    assert_lot_goes_only_to(sale, lot, None)

    winner = sale.wallets[1]
    world.send(sale.escrowed.pay(price_at(3) - SMALL_BOND), winner)
    for to in (ZERO_ADDRESS, world.contract):
        assert refusal(world, sale.escrowed.claim_lot(to), winner) == "BadRecipient"
    assert_lot_goes_only_to(sale, lot, winner)


def test_the_lot_goes_back_after_a_cancellation(world, lot):
    sale = open_sale(world, lot=lot)
    world.send(sale.escrowed.cancel(), sale.seller)
    assert_lot_goes_only_to(sale, lot, sale.seller)


def test_the_lot_goes_back_if_nobody_bids(world, lot):
    sale = closed_sale(world, [], lot=lot)
    world.send(sale.escrowed.conclude())
    assert_lot_goes_only_to(sale, lot, sale.seller)


def test_the_lot_goes_back_after_a_default(world, lot):
    sale = closed_sale(world, [3, 9], lot=lot, bond=SMALL_BOND)
    TallyGame(sale).settle()
    world.skip_to(sale.stored().pay_by)
    world.send(sale.escrowed.declare_default())
    assert_lot_goes_only_to(sale, lot, sale.seller)


def test_the_lot_goes_back_from_a_void_ring(world, lot):
    sale = closed_sale(world, [3, 9], lot=lot, protocol="ring")
    world.skip_to(sale.view().deadline)
    world.send(board_call(sale, "expire"))
    assert_lot_goes_only_to(sale, lot, sale.seller)


def test_an_old_auction_has_no_claim_on_a_lot_that_is_offered_again(world, lot):
    first = open_sale(world, lot=lot)
    seller, claim = first.seller, first.escrowed.claim_lot(first.seller.address)
    world.send(first.escrowed.cancel(), seller)
    world.send(claim, seller)
    world.send(lot.call("approve", world.contract, LOT), seller)
    world.send(create_call(world, lot_token=lot.address, lot_id=LOT), seller)

    assert refusal(world, claim, seller) == "NoLotToClaim"


def test_a_described_item_cannot_be_claimed(world):
    sale = open_sale(world)
    world.send(sale.escrowed.cancel(), sale.seller)
    claim = sale.escrowed.claim_lot(sale.seller.address)
    assert refusal(world, claim, sale.seller) == "NoLotToClaim"


def test_only_its_owner_offers_a_lot_and_only_once_it_is_approved(world, lot):
    owner = world.wallet()
    world.send(lot.call("mint", owner.address, LOT))
    offer = create_call(world, lot_token=lot.address, lot_id=LOT)
    assert refusal(world, offer, owner) == "ERC721InsufficientApproval"

    world.send(lot.call("approve", world.contract, LOT), owner)
    assert refusal(world, offer) == "LotNotReceived"
    world.send(offer, owner)
    assert refusal(world, offer, owner) == "LotNotReceived"


@pytest.mark.parametrize("held_by_escrow", [False, True])
def test_a_lot_that_does_not_move_is_refused(world, held_by_escrow):
    inert = world.deploy_mock("InertLot")
    world.send(inert.call("mint", world.contract if held_by_escrow else world.anyone.address, LOT))
    offer = create_call(world, lot_token=inert.address, lot_id=LOT)
    assert refusal(world, offer) == "LotNotReceived"
