"""Every command that signs says where and for what, and every wait says for whom."""

import re
from decimal import Decimal

import pytest

from tests.bidder.conftest import gather  # noqa: F401
from tests.cli.test_commands import TERMS, _devnet_environment, key_of, me, sale  # noqa: F401
from tests.hazards.support import squeezed, wait_for_words
from tests.support.tally import TallyGame
from tests.support.world import ETH
from vickrey_chain.inputs.times import format_moment


def shown_cost(result):
    return Decimal(re.search(r"Cost about ([\d.]+) ETH", squeezed(result.err))[1]) * ETH


def test_each_command_that_signs_shows_the_chain_the_account_the_auction_and_the_cost(
    vickrey, world, me, sale
):
    own = vickrey("create", *TERMS, "--yes").out.strip()
    name = sale.auction.name
    results = [(own, vickrey("cancel", own)), (name, vickrey("bid", name, "1", "-y", "--no-wait"))]
    sale.close()
    results += [(name, vickrey(command, name)) for command in ("advance", "withdraw")]
    for auction, result in results:
        shown, seller = squeezed(result.err), (me if auction == own else sale.seller).address
        assert f"Chain 31337 (a development chain) Account {me.address}" in shown
        assert f"Auction {auction} Seller {seller}" in shown
        assert re.search(r"for about 0\.\d+ ETH of gas", shown)


@pytest.mark.parametrize("command", ["deploy", "create", "bid"])
def test_the_cost_that_is_shown_beforehand_is_about_right(vickrey, world, me, sale, command):
    arguments = {"create": (*TERMS, "-y"), "bid": (sale.auction.name, "1", "-y", "--no-wait")}
    before = world.node.balance(me.address) - sale.terms.bond * (command == "bid")
    result = vickrey(command, *arguments.get(command, ()))
    assert f"Account {me.address}" in squeezed(result.err)
    assert 0.6 < shown_cost(result) / (before - world.node.balance(me.address)) < 1.6


def test_status_takes_a_bare_number_and_shows_all_that_is_on_offer(vickrey, world, monkeypatch):
    token, lot = world.deploy_mock("TetherLike"), world.deploy_mock("Collectible")
    seller, bidder, absent = world.wallet(), world.wallet(), world.wallet()
    world.send(lot.call("mint", seller.address, 7))
    world.send(token.call("mint", bidder.address, 15 * 10**6))
    offer = {"lot": (lot, 7), "currency": token, "allow": [bidder, absent]}
    auction = world.create(seller, description="Walnut.\n\nOne drawer.\x1b[2J", **offer)
    auction.bid(3, bidder)
    number = auction.auction.name.partition("/")[2]
    shown = vickrey("status", number).out
    assert re.search(r"^Description +Walnut\.\n +One drawer\.\\x1b\[2J$", shown, re.MULTILINE)
    for words in (f"{lot.address}/7", token.address, f"Seller {seller.address}", absent.address):
        assert words in squeezed(shown)
    assert f"seat 0: {bidder.address}" in shown
    monkeypatch.delenv("VICKREY_CONTRACT")
    assert "Write CONTRACT/ID" in vickrey("status", number, code=2).err


def test_run_says_what_play_can_cost(vickrey, me, sale):
    vickrey("bid", sale.auction.name, "1", "-y", "--no-wait")
    sale.close()
    shown = squeezed(vickrey("run", sale.auction.name).err)
    assert re.search(r"Gas at worst about 0\.\d+ ETH for each attempt, with 2 bidders", shown)


def test_a_whole_amount_with_no_auction_is_not_repeated(vickrey, me):
    assert "98765" not in vickrey("bid", "98765", "--yes", code=2).err


def test_withdrawing_too_early_says_when_to_come_back(vickrey, me, sale):
    vickrey("bid", sale.auction.name, "1", "-y", "--no-wait")
    closes = format_moment(sale.terms.closes_at)
    assert f"Bidding closes at {closes}. Come back" in vickrey("withdraw", sale.auction.name).out


def test_a_missing_keystore_is_noticed_before_its_password(vickrey, sale, tmp_path):
    refusal = vickrey("withdraw", sale.auction.name, "--keystore", tmp_path / "gone", code=2).err
    assert "gone" in refusal and "password" not in refusal.partition("gone")[2]


def test_a_waiting_bidder_is_told_for_whom_until_when_and_of_an_ejection(gather, world, vickrey):
    crowd = gather([9, 5, 6])
    auction, bidder = crowd.sale, crowd.bidders[0]
    missing = f"seat 2 ({auction.wallets[2].address})"
    auction.close()
    for each in crowd.bidders[:2]:
        each.start()
    forceable = format_moment(auction.view().forceable_from)
    wait_for_words(bidder, f"waiting for {missing} on the relay (setup). From {forceable}")
    world.skip_to(auction.view().forceable_from)
    wait_for_words(bidder, f"waiting for {missing} until ")
    assert f"until {format_moment(auction.view().deadline)}" in bidder.log
    assert (
        f"{auction.wallets[2].address}, has yet to post"
        in vickrey("status", auction.auction.name).out
    )
    crowd.finish(gone={2}, hurry=lambda: not auction.stored().ejected)
    assert all(f"ejected for missing a deadline: {missing}" in b.log for b in crowd.bidders[:2])


def test_the_audit_is_true_of_a_tender_whose_best_bid_was_ejected(world):
    tender = world.closed([9, 5, 3], lowest_wins=True, reserve="15")
    game = TallyGame(tender)
    game.eject({0})
    game.settle()
    assert (
        "(<code>vickrey record</code>)" in (page := tender.auction.audit().to_html())
        and "`" not in page
    )
    game.publish_records()
    page = squeezed(tender.auction.audit().to_html())
    assert "lowest losing bid of the bidders that were not ejected." in page
    assert "whose bid was the lowest, of the seats that were not ejected" in page
    assert not re.search("the most|highest bid|never published", page)
    assert page.index("<h2>Terms") < page.index("<h2>The money") < page.index("Digit 1 is")
