"""The page of an auction that ended badly, or that was not played in a browser."""

import pytest

from tests.audit.endings import ENDINGS, RING
from tests.support.ring import RingGame
from tests.support.tally import TallyGame
from tests.support.world import World
from tests.web.sites import Stranger, eventually, personal_web
from vickrey_chain.escrow.ring.protocol.board import Phase


def path_of(sale):
    return f"auctions/{sale.escrowed.number}"


@pytest.mark.parametrize(
    ("name", "sentence"),
    [
        ("tally, defaulted", "The winner did not pay in time, so there was no sale"),
        ("tally, all ejected at once", "Seats 0 and 1 missed a deadline, and each lost the bond"),
        ("tally, one bidder", "so the price is the reserve"),
        ("ring, never begun", "The auction is void"),
    ],
)
def test_the_page_tells_how_it_ended_and_mine_what_is_owed(world, site, name, sentence):
    sale = ENDINGS[name].play(world)
    assert sentence in site.shows(path_of(sale), "Audit passed")
    for account in (each.address for each in (sale.seller, *sale.wallets)):
        due = sale.auction.status(account).account
        has_due = due.withdrawable != "0" or due.lot_due
        site.shows(
            f"mine?account={account}", f"Owed {due.withdrawable} ETH" if has_due else "Nothing is"
        )


def test_a_false_price_that_all_have_signed_is_marked(world, site, visit):
    game = TallyGame(world.closed([2, 3], bits=2))
    game.settle(game.with_price(game.play_all(), 0))
    site.shows(path_of(game.sale), "Settled")
    reader = visit(site).go(path_of(game.sale))
    reader.sees("Audit incomplete")
    reader.sees("No audit has confirmed it yet", "#result")
    reader.look("audit-incomplete")
    game.publish_records()
    reader.sees("seats settled on 0 ETH, but their messages give 2 ETH", "#audit")
    reader.sees("Audit failed", "#audit")
    reader.sees("The audit failed", "#result")
    assert "highest losing bid" not in reader.page.locator("#result").inner_text()
    reader.look("audit-failed")


def test_a_ring_shows_its_digits_and_takes_no_bid_from_a_browser(world, site):
    sale = world.create(**RING | {"bits": 2})
    site.shows(f"{path_of(sale)}/bid", "takes no bids from a browser")
    sale.bid(2)
    sale.bid(3)
    sale.close()
    RingGame(sale).play_until(Phase.CLAIMS)
    assert "2 ETH</p>" in site.shows(path_of(sale), "2 of 2 digits")


def test_an_agent_with_no_gas_says_so_and_seals_nothing(world, visit, tmp_path):
    world = World(world.url)  # a deployment with no auctions
    with (
        Stranger() as pager,
        personal_web(
            world, tmp_path, "--notify", f"json://127.0.0.1:{pager.server_port}", account=30
        ) as poor,
    ):
        bidder = visit(poor).go()
        bidder.sees("No auctions yet")
        bidder.sees("Agent needs attention")
        bidder.sees("has no ETH, and needs some to take a seat")
        bidder.look("empty-and-no-gas")
        sale = world.create()
        bidder.sees("Untitled auction")
        fields = {"owner": world.wallet().address, "amount": "1", "terms": sale.auction.terms_hash}
        assert "for gas, as the agent" in poor.post(f"{path_of(sale)}/seal", **fields).text
        eventually(lambda: "low on gas" in "".join(pager.heard).lower())
