"""Lots of ERC-1155 tokens and of amounts of an ERC-20: in, out to each party, and refused."""

import pytest

from tests.contracts.sales import (
    BOND,
    LOT,
    arm,
    balance,
    closed_sale,
    create_call,
    editions_for,
    escrow_holds,
    fund,
    hook_error,
    hooked_wallet,
    open_sale,
    parcels_of,
    payouts,
    price_at,
    refusal,
)
from tests.contracts.test_offers import assert_invalid
from tests.support.tally import TallyGame
from vickrey_chain.chain.abi import ZERO_ADDRESS
from vickrey_chain.model.lot import LotKind

PARCEL = 250


class Stock:
    """A seller with five units approved, of either kind."""

    def __init__(self, world, name):
        self.world, self.seller, self.is_amount = world, world.wallet(), "Editions" not in name
        if self.is_amount:
            self.token = world.deploy_mock(name)
            self.terms = parcels_of(self.token, PARCEL)
            fund(world, self.token, self.seller, 5 * PARCEL)
        else:
            self.token, self.terms = editions_for(world, self.seller, 5, name)

    def sale(self, bids, units, **terms):
        return open_sale(self.world, bids, seller=self.seller, units=units, **self.terms | terms)

    def units_of(self, address):
        if self.is_amount:
            return balance(self.world, address, self.token) / PARCEL
        return self.world.node.read(self.token, "balanceOf", address, LOT)


@pytest.fixture(params=["Editions", "PlainToken", "TetherLike"])
def stock(request, world):
    return Stock(world, request.param)


def claims(stock, sale):
    """Everyone claims, and cannot again. Returns the seller's units, and each seat's."""
    world, taken = stock.world, []
    for wallet in (sale.seller, *sale.wallets):
        claim, before = sale.escrowed.claim_lot(wallet.address), stock.units_of(wallet.address)
        due = world.node.read(
            sale.escrowed.escrow, "unitsDueTo", sale.escrowed.number, wallet.address
        )
        if due:
            world.send(claim, wallet)
        assert refusal(world, claim, wallet) == "NoLotToClaim"
        assert stock.units_of(wallet.address) - before == due
        taken.append(due)
    return taken[0], taken[1:]


def test_each_winner_gets_one_unit_and_another_auctions_units_stay(world, stock):
    sale = stock.sale([3, 1, 2], units=2, bits=2)
    stock.sale([], units=3)
    sale.close()
    assert claims(stock, sale) == (0, [0, 0, 0])
    TallyGame(sale).settle()
    payouts(sale)  # taking the money first does not lose the unit

    assert sale.escrowed.lot_due_to() == ZERO_ADDRESS
    assert claims(stock, sale) == (0, [1, 0, 1])
    assert stock.units_of(world.contract) == 3


def test_unsold_units_go_back_to_the_seller(world, stock):
    sale, cancelled = stock.sale([1], units=3), stock.sale([], units=2)
    world.send(cancelled.escrowed.cancel(), stock.seller)
    assert cancelled.escrowed.lot_due_to() == ZERO_ADDRESS
    assert claims(stock, cancelled) == (2, [])
    sale.close()
    sale.auction.advance(world.anyone)
    assert claims(stock, sale) == (2, [1])
    assert stock.units_of(world.contract) == 0


@pytest.mark.parametrize("protocol", ["tally", "ring"])
def test_either_kind_serves_as_the_lot_of_a_single_unit(world, stock, protocol):
    sale = stock.sale([1], units=0, protocol=protocol)
    escrowed = sale.escrowed
    assert world.node.read(escrowed.escrow, "unitsDueTo", escrowed.number, ZERO_ADDRESS) == 0
    sale.close()
    sale.auction.advance(world.anyone)
    assert escrowed.lot_due_to() == sale.wallets[0].address
    assert claims(stock, sale) == (0, [1])
    assert sale.stored().lot_claimed


def test_described_units_leave_nothing_to_claim(world):
    sale = closed_sale(world, [1], units=2)
    sale.auction.advance(world.anyone)
    for wallet in (sale.seller, *sale.wallets):
        assert refusal(world, sale.escrowed.claim_lot(wallet.address), wallet) == "NoLotToClaim"


def test_a_winner_that_rejects_its_unit_holds_up_no_other(world):
    stock, (wallet, code) = (
        Stock(world, "Editions"),
        hooked_wallet(world, world.deploy_mock("HookedRecipient")),
    )
    sale = stock.sale([], units=2)
    for bidder in (wallet, None):
        sale.bid(1, bidder, payout=True)
    sale.close()
    sale.auction.advance(world.anyone)
    arm(world, code, rejects=True)

    assert refusal(world, sale.escrowed.deliver_lot(wallet.address)) == "Error"
    world.send(sale.escrowed.deliver_lot(sale.wallets[1].address))
    arm(world, code, calls=sale.escrowed.claim_lot(wallet.address))
    world.send(sale.escrowed.deliver_lot(wallet.address))
    assert hook_error(world, code) == "ReentrancyGuardReentrantCall"
    assert [stock.units_of(each.address) for each in sale.wallets] == [1, 1]


def test_a_lot_that_is_also_the_currency_is_kept_apart_from_the_bonds(world):
    stock = Stock(world, "PlainToken")
    sale = stock.sale([3, 1, 2], units=2, bits=2, token=stock.token)
    sale.close()
    TallyGame(sale).settle()
    change = BOND - price_at(1)
    assert payouts(sale, stock.token) == (2 * price_at(1), [change, BOND, change])
    assert claims(stock, sale) == (0, [1, 0, 1])
    assert escrow_holds(world, stock.token) == 0


@pytest.mark.parametrize(
    ("name", "error"), [("ShortEditions", "LotNotReceived"), ("FeeToken", "InexactTransfer")]
)
def test_a_lot_of_which_less_arrives_is_refused(world, name, error):
    stock = Stock(world, name)
    assert refusal(world, create_call(world, units=2, **stock.terms), stock.seller) == error


def test_only_the_callers_own_tokens_are_taken(world, stock):
    create = create_call(world, units=2, **stock.terms)
    assert refusal(world, create, stock.seller) is None
    assert refusal(world, create, world.anyone) is not None


def test_erc_1155_tokens_that_the_escrow_did_not_ask_for_are_refused(world):
    stock, escrow = Stock(world, "Editions"), world.deployment.escrow
    parties = stock.seller.address, world.contract
    for call in (
        stock.token.call("safeTransferFrom", *parties, LOT, 1, b""),
        stock.token.call("safeBatchTransferFrom", *parties, [LOT, LOT], [1, 1], b""),
    ):
        assert refusal(world, call, stock.seller) == "UnsolicitedTokens"
    interfaces = map(bytes.fromhex, ("4e2312e0", "01ffc9a7", "ffffffff"))
    answers = [world.node.read(escrow, "supportsInterface", each) for each in interfaces]
    assert answers == [True, True, False]


def test_terms_that_do_not_describe_one_kind_of_lot_are_refused(world):
    editions, parcels = Stock(world, "Editions").terms, Stock(world, "PlainToken").terms
    for name, terms in [
        ("lot", {"lot_kind": LotKind.ERC_1155}),
        ("lot", editions | {"lot_kind": LotKind.ERC_721, "units": 2}),
        ("lot", editions | {"lowest_wins": True}),
        ("lot", parcels | {"lot_id": 1}),
        ("amount of the lot", parcels | {"lot_amount": 0}),
        ("amount of the lot", editions | {"lot_amount": 1}),
    ]:
        assert_invalid(world, name, **terms)
