"""Whole auctions in Chromium, by clicks alone. Only the chain's clock is moved from outside."""

import json
import re

import pytest

from tests.support.world import ETH
from tests.web.sites import eventually, personal_web
from vickrey_chain.devnet import clock
from vickrey_chain.escrow.ledger.follower import Follower
from vickrey_chain.escrow.status import view_in_play


@pytest.fixture
def terms(relay):
    return {"relay": relay.url, "closes_in": "1h", "timeout": "1h", "tick": "1"}


def escrowed(world, number):
    return world.chain.auction(f"{world.contract}/{number}")._core.escrowed


def close(world, number):
    world.skip_to(escrowed(world, number).terms.closes_at)


def bid_as_others(bidder, world, number, amounts, fund=lambda address: None):
    """One window serves, since a wallet can change its account. Returns the accounts."""
    addresses = [world.wallet(1000 * ETH).address for _ in amounts]
    for address, amount in zip(addresses, amounts, strict=True):
        fund(address)
        bidder.change_account(address)
        bidder.bid(number, amount)
    return addresses


def test_a_sale_in_ether(someone, world, site, terms):
    seller, bidder = someone(), someone()
    seller.click("Mine")
    seller.sees("Nothing here yet")
    seller.look("mine-empty")
    seller.click(re.compile("^Sell$"))
    seller.page.wait_for_load_state()
    seller.page.get_by_text("More terms").click()
    seller.fill(title="An oak desk", description="Solid.\nCollect it yourself.", max_price="15")
    seller.fill(**terms)
    seller.sees("3 ETH of the bond is burnt", "#summary")
    seller.sees("Here that is 3 ETH.")
    seller.look("sell")
    seller.click("Open the auction")
    seller.sees("You are the seller")
    number = int(seller.page.url.rpartition("/")[2])

    bidder.review(number, "13")
    bidder.sees(re.compile(r"Locked until the end\s+15 ETH"))
    bidder.sees(re.compile(r"At risk if your agent stops\s+3 ETH"))
    bidder.sees("This process must stay running")
    bidder.sees(re.compile(r"Agent is healthy\s+[\d.]+ ETH for gas"))
    bidder.look("bid-review")
    bidder.click("Seal the bid")
    bidder.sees("Your agent plays for you")
    bidder.look("auction-bidding")
    winner = bidder.wallet.address
    assert len(bidder.wallet.sent) == 1
    bid_as_others(bidder, world, number, ["9"])
    seller.sees("2 sealed bids")
    before = world.node.balance(winner)

    close(world, number)

    bidder.sees("You did not win")
    bidder.sees("All that was due to you has been sent")
    seller.sees("9 ETH", "#result")
    seller.sees("Audit passed")
    seller.sees("from the short proof on the chain")
    eventually(lambda: world.node.balance(winner) == before + 6 * ETH)
    seller.page.get_by_text("What was checked").click()
    seller.look("auction-settled")
    with seller.page.expect_download() as page_file:
        seller.click("Download the report")
    assert "Audit passed" in page_file.value.path().read_text()
    with seller.page.expect_download() as json_file:
        seller.click("As JSON")
    report = json.loads(json_file.value.path().read_text())
    assert (report["audit"], report["price"], report["winner"]) == ("passed", "9", winner)

    seller.click("Mine")
    seller.sees("Owed 9 ETH")
    seller.look("mine")
    before = world.node.balance(seller.wallet.address)
    seller.click("Withdraw")
    seller.sees("Nothing is owed")
    assert 8.99 * ETH < world.node.balance(seller.wallet.address) - before < 9 * ETH
    assert seller.wallet.methods | bidder.wallet.methods == {
        *("eth_requestAccounts", "eth_accounts", "eth_chainId", "eth_sendTransaction")
    }


def test_an_nft_for_a_token_with_a_price_above_the_bond(someone, world, terms):
    seller, bidder = someone(), someone()
    token, art = world.deploy_mock("PlainToken"), world.deploy_mock("Collectible")
    world.send(art.call("mint", seller.wallet.address, 7))
    number = seller.open_auction(
        title="Token seven",
        lot=f"{art.address}/7",
        currency=token.address,
        max_price="7",
        bond="2",
        **terms,
    )
    assert len(seller.wallet.sent) == 2
    seller.sees(f"Token 7 of {art.address}")

    def fund(address):
        world.send(token.call("mint", address, 10 * ETH))

    _, winner = bid_as_others(bidder, world, number, ["5", "6"], fund)
    assert len(bidder.wallet.sent) == 4  # an approval and a bid, for each
    close(world, number)

    bidder.sees("Your bond does not cover the price")
    bidder.look("auction-awaiting-payment")
    bidder.click("Pay 3 PLAIN")
    bidder.sees("The winner paid the rest of the price")
    bidder.sees("Seat 1 received the lot")
    seller.click("Withdraw")
    seller.sees("All that was due to you has been sent")
    assert world.node.read(art, "ownerOf", 7) == winner
    assert world.node.read(token, "balanceOf", winner) == 5 * ETH
    assert world.node.read(token, "balanceOf", seller.wallet.address) == 5 * ETH


def test_several_units(someone, world, terms):
    seller, bidder = someone(), someone()
    editions = world.deploy_mock("Editions")
    world.send(editions.call("mint", seller.wallet.address, 1, 2))
    number = seller.open_auction(lot=f"{editions.address}/1", units="2", max_price="7", **terms)
    first, loser, second = bid_as_others(bidder, world, number, ["7", "3", "4"])
    close(world, number)

    bidder.sees("You won")
    bidder.sees("3 ETH for each unit", "#result")
    bidder.sees("Audit passed")
    seller.sees("You can collect 6 ETH")
    eventually(
        lambda: (
            [world.node.read(editions, "balanceOf", each, 1) for each in (first, loser, second)]
            == [1, 0, 1]
        )
    )


def test_a_tender(someone, world, terms):
    buyer, bidder = someone(), someone()
    invited = [world.wallet(100 * ETH).address for _ in range(2)]
    number = buyer.open_auction(
        ["Tender.", "The full record."],
        title="Paint the hall",
        reserve="7",
        allow="\n".join(invited),
        **terms,
    )
    buyer.sees("The lowest bid wins, at the price of the second-lowest")
    bidder.go(f"auctions/{number}/bid").fill(amount="3")
    bidder.click("Review the bid")
    bidder.sees("is not on the seller's list of bidders")
    for address, amount in zip(invited, ["5", "2"], strict=True):
        bidder.change_account(address)
        bidder.bid(number, amount)
    close(world, number)

    bidder.sees("You won")
    bidder.sees("5 ETH", "#result")
    bidder.sees("Seat 1 received 7 ETH")
    buyer.sees("Audit passed")
    buyer.sees("from the record on the chain")


def test_a_dropout_is_ejected_and_gets_the_rest_of_its_bond(someone, world, site, terms, tmp_path):
    seller, bidder = someone(), someone()
    number = seller.open_auction(
        ["A penalty that I set."], title="A bicycle", max_price="7", penalty="2", **terms
    )
    with personal_web(world, tmp_path, account=8) as other:
        dropout = someone(other)
        dropout.bid(number, "7")
        dropout.sees("Your agent plays for you")
        other.stop()
    dropout.sees("nobody plays your seats and their bonds are at risk")
    dropout.look("agent-lost")
    assert f"stopped, with seats in auctions {number}" in other.log.read_text()
    bid_as_others(bidder, world, number, ["3", "5"])
    close(world, number)

    bidder.sees("0 of 3 digits")
    auction = escrowed(world, number)
    follower = Follower(auction)

    def is_on_chain():
        view = view_in_play(auction, follower.read())
        if view.awaited is None:
            clock.skip(world.node, auction.terms.timeout // 8)
        return view.awaited == {0} and view

    view = eventually(is_on_chain)
    bidder.sees("waits for seat 0 to post. One that is late loses the penalty of 2 ETH")
    bidder.look("auction-forced")
    world.skip_to(view.deadline)

    bidder.sees("Seat 0 missed a deadline, and lost the penalty of 2 ETH")
    bidder.sees("You won")
    bidder.sees("3 ETH", "#result")
    bidder.sees("Audit passed")
    bidder.change_account(dropout.wallet.address)
    bidder.sees("Your seat was ejected")
    bidder.look("auction-ejected")
    bidder.click("Withdraw")
    bidder.sees("Seat 0 received 5 ETH")


def test_a_seller_cancels_one_and_ends_another_that_nobody_bid_in(someone, world, terms):
    seller, art = someone(), world.deploy_mock("Collectible")
    world.send(art.call("mint", seller.wallet.address, 1))
    seller.open_auction(lot=f"{art.address}/1", max_price="3", **terms)
    seller.click("Cancel the auction")
    seller.sees("The seller received the lot")
    assert world.node.read(art, "ownerOf", 1) == seller.wallet.address

    close(world, seller.open_auction(max_price="3", **terms))
    seller.click("End the auction")
    seller.sees("Nobody bid, so nobody won")
