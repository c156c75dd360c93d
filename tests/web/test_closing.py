"""Whoever opened an auction ends it with one press, and each page says what became of it."""

import pytest

from tests.audit.endings import ENDINGS
from tests.support.tally import TallyGame
from tests.support.world import ETH
from tests.web.visitor import BrowserWallet


@pytest.fixture
def arrive(visit, site, world):
    """At an auction's page, with the wallet connected."""

    def at(sale, wallet, once_it_shows):
        path = f"auctions/{sale.escrowed.number}"
        site.shows(path, once_it_shows)
        return visit(site, BrowserWallet(world, wallet.address)).go(path).connect()

    return at


@pytest.fixture
def read(site):
    def page(sale, wallet):
        path = f"auctions/{sale.escrowed.number}"
        site.shows(path, "Audit passed")
        return site.get(path, headers={"x-vickrey-account": wallet.address}).text

    return page


def with_a_lot(world, bids, **terms):
    seller, art = world.wallet(), world.deploy_mock("Collectible")
    world.send(art.call("mint", seller.address, 1))
    return world.closed(bids, seller=seller, lot=f"{art.address}/1", bits=2, **terms), art


def all_miss_a_deadline(sale):
    game = TallyGame(sale)
    game.force()
    sale.world.skip_to(game.view.deadline)


def winner_does_not_pay(sale):
    sale.auction.advance(sale.world.anyone)
    sale.world.skip_to(sale.stored().pay_by)


@pytest.mark.parametrize(
    ("bids", "terms", "then", "why", "ending", "money"),
    [
        ([], {}, None, "Nobody bid", "Nobody bid, so nobody won", 0),
        ([1], {"reserve": "5"}, None, "with 1 bid left", "the price is the reserve", 5),
        ([1, 2], {}, all_miss_a_deadline, "missed a deadline", "was ejected, so nobody won", 0),
        ([1], {"reserve": "5", "bond": "2"}, winner_does_not_pay, "not paid in", "no sale", 2),
    ],
    ids=["no-bids", "one-bid", "all-late", "default"],
)
def test_a_seller_ends_it_and_collects_with_one_press(
    world, site, arrive, request, bids, terms, then, why, ending, money
):
    sale, art = with_a_lot(world, bids, **terms)
    if then:
        then(sale)
    seller, address = arrive(sale, sale.seller, why), sale.seller.address
    seller.sees(why, "#yours")
    assert seller.page.locator("main button").all_inner_texts() == ["End it and collect"]
    assert "Working out the price" not in seller.page.content()
    seller.look(f"{request.node.callspec.id}-before")
    before = world.node.balance(address)

    seller.click("End it and collect")

    seller.sees(ending, "#activity")
    seller.sees("has been sent to your account", "#activity")
    seller.sees("All that was due to you has been sent", "#yours")
    seller.look(f"{request.node.callspec.id}-after")
    assert 0 < before + money * ETH - world.node.balance(address) < ETH // 100  # its gas
    is_sold = sale.auction.status().ending == "sold"
    assert world.node.read(art, "ownerOf", 1) == (world.contract if is_sold else address)


def test_a_tie_and_its_draw_are_told_to_the_loser(world, arrive):
    sale = ENDINGS["tally, tied"].play(world)
    winner = sale.auction.status().winner
    loser = next(each for each in sale.wallets[::2] if each.address != winner)
    reader = arrive(sale, loser, "Audit passed")
    reader.sees("You did not win", "#yours")
    reader.sees("Seats 0 and 2 tied at the price", "#ending")
    reader.sees("draw", "#ending")
    reader.look("tie")


def test_after_an_ejection_no_page_says_that_no_better_bid_was_shown(world, arrive):
    sale = ENDINGS["tally, the winner ejected"].play(world)
    reader = arrive(sale, sale.wallets[0], "Audit passed")
    reader.sees("An ejected bid does not count, and may have been better", "#ending")
    reader.sees("You paid in 3 ETH, and get 0 ETH back.", "#money")
    assert "No better bid was published" not in reader.page.content()
    reader.look("ejected")


def test_a_winner_that_did_not_pay_has_not_won(world, site, read):
    sale = ENDINGS["tally, defaulted"].play(world)
    page = read(sale, defaulter := sale.wallets[1])
    assert (">Did not pay<" in page, ">Won<" in page, "You won" in page) == (True, False, False)
    assert "Seat 1, did not pay in time" in site.get(f"mine?account={defaulter.address}").text


def test_a_tenders_buyer_is_told_to_pay_the_winner_itself(world, arrive):
    sale = ENDINGS["tally, a tender"].play(world)
    buyer = arrive(sale, sale.seller, "Audit passed")
    buyer.sees("Pay the winner 8 ETH yourself", "#yours")
    buyer.look("tender")
    buyer.click("Mine")
    buyer.sees("You pay the winner 8 ETH yourself", "#mine")
    assert "Nothing is owed" not in buyer.page.content()
    buyer.look("tender-mine")


def test_mine_gives_the_step_that_the_status_does(world, site):
    sale = world.closed([1], reserve="5", bond="2")
    winner = sale.wallets[0].address

    def says(step, words):
        assert sale.auction.status(winner).next_step == step
        site.shows(f"mine?account={winner}", words)

    says("end", "Bidding has closed")
    sale.auction.advance(world.anyone)
    says("pay", "The rest of the price is due")
    world.skip_to(sale.stored().pay_by)
    says("end", "The time to pay has passed")
