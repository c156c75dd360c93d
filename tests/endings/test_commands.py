"""What the commands and the report say of auctions that take an unusual course."""

import re

import pytest

from tests.contracts.sales import LOT, editions_for
from tests.support.tally import TallyGame
from vickrey_chain import Wallet


@pytest.fixture
def use_key(monkeypatch):
    return lambda wallet: monkeypatch.setenv("VICKREY_KEY", wallet.private_key.hex())


def words_of(report):
    return " ".join(re.sub("<[^>]+>", "", report.to_html()).split())


def with_lot(world, bids, **terms):
    seller = world.wallet()
    lot, _ = editions_for(world, seller, 1)
    return world.closed(bids, seller=seller, lot=f"{lot.address}/{LOT}", **terms), lot


def test_an_open_auction_is_listed_however_many_are_newer(world, vickrey):
    lasting = world.create(closes_in="300d").auction.name
    for _ in range(3):
        world.create().close()
    assert lasting in vickrey("list", "--open", "--limit", 2).out
    assert vickrey("list", "--open", "--limit", 2, "--json").json["has_more"] is False
    cut = vickrey("list", "--limit", 2, "--json")
    assert (len(cut.json["auctions"]), cut.json["has_more"]) == (2, True)
    assert "--limit shows more" in cut.err


@pytest.mark.parametrize(
    ("bids", "says"),
    [([], "nobody bid: end the auction and collect the lot"), ([3], "collect 2 ETH")],
    ids=["no bids", "one bid"],
)
def test_the_seller_of_an_uncontested_auction_is_told_to_end_it(world, vickrey, bids, says):
    sale, _ = with_lot(world, bids, reserve="2")
    asked = "status", sale.auction.name, "--address", sale.seller.address
    shown, fields = vickrey(*asked).out, vickrey(*asked, "--json").json
    assert says in shown and "playing" not in shown + vickrey("list", "--limit", 1).out
    assert (fields["phase"], fields["stage"]) == ("playing", "closed")
    assert (fields["next_step"], sale.auction.status().next_step) == ("end_and_collect", "end")


def test_one_batch_ejects_everyone_ends_the_auction_and_returns_the_lot(world):
    sale, lot = with_lot(world, [3, 4])
    game = TallyGame(sale)
    game.force()
    world.skip_to(game.view.deadline)
    assert "every bidder has missed a deadline" in sale.auction.status().next_action
    world.send_batch(sale.auction.withdraw_unsigned(sale.seller.address), sale.seller)
    assert world.node.read(lot, "balanceOf", sale.seller.address, LOT) == 1


def test_the_calls_that_are_exported_are_those_that_are_signed(world):
    sale, _ = with_lot(world, [3], reserve="2")
    exported = sale.auction.withdraw_unsigned(sale.seller.address).transactions
    since = world.node.block().number
    sale.auction.withdraw(sale.seller)
    heights = range(since + 1, world.node.block().number + 1)
    blocks = (world.node.block(height, with_transactions=True) for height in heights)
    signed = [each["input"] for block in blocks for each in block.transactions]
    assert signed == [each.data for each in exported] and len(signed) == 2


def test_advance_prints_what_any_wallet_can_send(world, vickrey):
    sale, owner = world.create(), world.wallet()
    command = "advance", sale.auction.name, "--owner", owner.address, "--unsigned"
    assert "No deadline has opened a call" in vickrey(*command).out
    sale.close()
    (only,) = vickrey(*command, "--json").json["transactions"]
    assert only["data"] == "0x" + sale.escrowed.conclude().data.hex()
    assert sale.auction.status().stage == "closed"


def test_an_agents_key_is_shown_the_seats_that_it_plays(world, vickrey, use_key):
    sale, agent = world.create(), Wallet.random()
    sale.bid(1)
    sale.bid(3, agent=agent, payout=True)
    use_key(agent)
    fields = vickrey("status", sale.auction.name, "--json").json
    assert "keep `vickrey agent` going" in fields["next_action"]
    assert fields["agent_for"] == [sale.wallets[1].address]
    assert "played by this key" in vickrey("status", sale.auction.name).out


def test_a_tenders_report_says_how_its_bids_become_digits(world):
    sale = world.create(lowest_wins=True, reserve="9", bits=2, allow=[world.anyone.address])
    sale.close()
    assert "1 listed address " in words_of(sale.auction.audit())
    sale = world.closed([3, 1], lowest_wins=True, reserve="9", bits=2)
    game = TallyGame(sale)
    game.settle()
    game.publish_pieces()
    words = words_of(sale.auction.audit())
    assert "counts as its number of ticks below the reserve" in words
    assert not re.search(r"[a-z]\.[A-Z][a-z]+ ", words), "a space is missing after a full stop"
