"""Each confirmation shows amounts as they were understood, in the chain's own coin."""

import re

import pytest

from tests.support.world import ETH
from tests.web.sites import WatchedNode, personal_web
from vickrey_chain import Wallet
from vickrey_chain.escrow.seat.bid import SecretBid


@pytest.fixture
def sale(world, site):
    sale = world.create(title="A barn", tick="0.125", bits=18, bond="100")
    site.shows(f"auctions/{sale.escrowed.number}", "A barn")
    return sale


def test_a_bid_that_reads_both_ways_is_asked_about(someone, sale):
    bidder = someone().go(f"auctions/{sale.escrowed.number}/bid")

    def review(typed):
        bidder.fill(amount=typed)
        bidder.click("Review the bid")
        bidder.page.locator("#reviewed:visible, #amount-problem > *").wait_for()
        return bidder.page.locator("#reviewed-amount").text_content()

    assert review("25.000") == ""
    assert [review(typed) for typed in ("2.5e1", "1_000.50", "40.000")] == [
        *("25 ETH", "1000.5 ETH", "40 ETH")  # 40,000 is not a possible bid
    ]
    assert review("25.125") == ""
    bidder.click("25.1250 ETH")
    bidder.sees("25.125 ETH", "#reviewed-amount")

    assert review("25.000") == ""
    bidder.sees("could mark decimals or thousands. Which do you mean?")
    bidder.look("bid-question")
    bidder.click("25000 ETH")
    bidder.sees("25000 ETH", "#reviewed-amount")
    bidder.look("bid-as-understood")
    bidder.click("Seal the bid")
    bidder.sees("Your bid is sealed")
    key, entry = Wallet.devnet(9).private_key, sale.snapshot().entry(0)
    assert sale.terms.price_at(SecretBid.recover(key, sale.escrowed.place, entry).ticks) == (
        25_000 * ETH
    )


def test_the_terms_of_a_sale_are_asked_about_and_shown_as_understood(someone, world):
    seller, token = someone(), world.deploy_mock("PlainToken")
    world.send(token.call("mint", seller.wallet.address, 2000 * ETH))
    seller.go("sell").fill(reserve="25.000", max_price="3e4", lot=token.address, lot_amount="1.500")
    seller.page.locator("#summary dl, #offer-problem button").first.wait_for()
    assert seller.page.locator("#open").is_disabled()
    seller.sees("The dot in the reserve could mark decimals or thousands")
    seller.look("sell-question")
    seller.click("25000 ETH")
    seller.sees("The dot in the amount in each unit")
    seller.click("1500 PLAIN")
    seller.sees("Reserve 25000 ETH, highest bid 30000 ETH, tick 0.01 ETH, amount in each unit 1500")
    seller.look("sell-as-understood")
    seller.click("Open the auction")
    seller.sees("You are the seller")
    number = seller.page.url.rpartition("/")[2]
    opened = world.chain.auction(f"{world.contract}/{number}")._core.escrowed
    assert (opened.terms.reserve, opened.lot.amount) == (25_000 * ETH, 1500 * ETH)


def test_the_form_warns_of_a_blank_reserve(visit, site):
    seller = visit(site).go("sell")
    seller.fill(max_price="3")
    seller.sees("From 0 ETH to", "#summary")
    assert "No reserve is set, so it is 0" in seller.page.locator("#summary").inner_text()
    seller.look("sell-no-reserve")
    seller.fill(reserve="1")
    seller.sees("From 1 ETH to", "#summary")
    assert "No reserve" not in seller.page.locator("#summary").inner_text()


def test_nothing_is_sealed_or_opened_while_the_question_stands(site, sale, world):
    owner, path = world.wallet().address, f"auctions/{sale.escrowed.number}/seal"
    offer = {"tick": "1", "max_price": "25.000", "closes_in": "1h"}
    for answer in (
        site.post(path, owner=owner, amount="25.000", terms=sale.auction.terms_hash),
        site.post("sell/open", owner=owner, **offer),
    ):
        assert (answer.status_code, "decimals or thousands" in answer.text) == (400, True)
        assert "25" not in answer.text


def test_no_page_speaks_of_ether_where_the_coin_is_another(sale, world, tmp_path):
    class Polygon(WatchedNode):
        def answer(self, method, params):
            is_asked_which = method == "eth_chainId"
            return (200, {"result": hex(137)}) if is_asked_which else super().answer(method, params)

    path, owner = f"auctions/{sale.escrowed.number}", world.wallet().address
    offer = {"owner": owner, "tick": "1", "reserve": "1", "closes_in": "1h"}
    with Polygon(world.url) as node, personal_web(world, tmp_path, "--rpc", node.url) as own:
        pages = [own.get(each).text for each in ("", "sell", "mine", path, f"{path}/bid")]
        assert [re.findall(r"(?i)\b(?:eth|ether)\b", page) for page in pages] == [[]] * 5
        assert "Blank for POL" in pages[1]
        assert "Send POL to that address" in pages[2]
        summary = own.post("sell/review", **offer, max_price="3 POL").json()["html"]
        assert ("highest bid 3 POL" in summary, "ETH" in summary) == (True, False)
        assert own.post("sell/review", **offer, max_price="3 ETH").status_code == 400
