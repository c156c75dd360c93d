"""Fee caps, thin wallets, stuck transactions, and chains that price gas in their own way."""

import re
from decimal import Decimal

import pytest

from tests.hardhat3.node import amsterdam_node
from tests.hazards.support import (
    GWEI,
    against_a_rival,
    game_of,
    rival_forces,
    squeezed,
    wait_for_post,
    wait_for_words,
)
from tests.support.clients import wait_for
from tests.support.flaky import FlakyNode
from tests.support.tally import TallyGame
from tests.support.world import ETH, World
from vickrey_chain import BadInput, connect
from vickrey_chain.chain.news import Sending

WIDE = {"bits": 32, "tick": "1 gwei"}


@pytest.mark.parametrize("profile", ["geth", "reth"])
def test_the_fee_fits_the_nodes_cap_and_nothing_is_on_chain_until_mined(behind, gather, profile):
    stage = behind(profile)
    crowd, bidder = against_a_rival(gather, stage, **WIDE)
    crowd.sale.close()
    rival_forces(crowd.sale)
    stage.node.base_fee, stage.node.paused = 160 * GWEI, True
    bidder.start()
    wait_for_words(bidder, 'waiting for "post setup"')
    assert "exceeds the configured cap" in bidder.log and not bidder.told(Sending.MINED)
    stage.node.paused = False
    wait_for_post(crowd.sale)
    wait_for_words(bidder, "on chain: post setup")


@pytest.mark.parametrize(
    "words", ["Upfront cost exceeds account balance", "the sequencer is having a rest"]
)
def test_a_refusal_in_any_words_is_reported_and_outlasted(behind, gather, words):
    stage = behind("besu")
    crowd, bidder = against_a_rival(gather, stage, bits=2)
    refusal = 200, {"error": {"code": -32004, "message": words}}
    stage.node.before = lambda method, _: refusal if method == "eth_sendRawTransaction" else None
    crowd.sale.close()
    rival_forces(crowd.sale)
    bidder.start()
    wait_for_words(bidder, words)
    assert not bidder.told(Sending.MINED)
    stage.node.before = None
    wait_for_post(crowd.sale)


@pytest.mark.parametrize("profile", ["geth", "besu", "op-stack"])
@pytest.mark.parametrize("balance", ["0.048", "0.0245"])
def test_the_fee_fits_the_balance(behind, gather, profile, balance):
    stage = behind(profile)
    crowd, bidder = against_a_rival(gather, stage, **WIDE)
    crowd.sale.close()
    rival_forces(crowd.sale)
    stage.node.base_fee = 7 * GWEI
    stage.set_balance(crowd.sale.wallets[0], int(Decimal(balance) * ETH))
    bidder.start()
    wait_for_post(crowd.sale)
    assert stage.node.refusals["funds"] == 0


def test_a_wallet_that_cannot_pay_for_a_post_is_told_the_figures_and_can_be_refilled(
    behind, gather
):
    stage = behind("geth")
    crowd, bidder = against_a_rival(gather, stage, **WIDE)
    crowd.sale.close()
    rival_forces(crowd.sale)
    stage.node.base_fee = 7 * GWEI
    stage.set_balance(crowd.sale.wallets[0], ETH // 100)
    bidder.start()
    wait_for_words(bidder, "it has 0.01 ETH, and needs about 0.02")
    stage.set_balance(crowd.sale.wallets[0], ETH)
    wait_for_post(crowd.sale)


@pytest.mark.parametrize("pending_state", [True, False], ids=["geth", "bor"])
@pytest.mark.parametrize("can_pay_for_two", [True, False])
def test_a_restarted_client_replaces_its_stuck_post(behind, gather, pending_state, can_pay_for_two):
    stage = behind("geth", pending_state=pending_state)
    crowd, bidder = against_a_rival(gather, stage, bits=2)
    crowd.sale.close()
    rival_forces(crowd.sale)
    stage.node.base_fee, stage.node.paused = 10 * GWEI, True
    bidder.start()
    wait_for(lambda: stage.node.pooled, "the post")
    bidder.kill()
    (stuck,) = stage.node.pooled
    if not can_pay_for_two:
        stage.set_balance(crowd.sale.wallets[0], stuck.gas * stuck.max_fee * 5 // 4)
    stage.node.mining_tip, stage.node.paused = stuck.tip + 1, False
    bidder.start()
    wait_for_post(crowd.sale)
    assert stage.world.node.receipt(stuck.hash) is None


def gas_figures(summary):
    return [int(Decimal(each) * ETH) for each in re.findall(r"([\d.]+) ETH", summary.facts["Gas"])]


def test_a_bid_needs_gas_for_two_attempts(behind):
    stage = behind("geth")
    sale, wallet = stage.world.create(), stage.world.wallet()
    stage.node.base_fee = 20 * GWEI
    auction = connect().auction(sale.auction.name)
    summary = auction.preview_bid(wallet)
    assert "for each attempt" in summary.facts["Gas"]
    each, least = gas_figures(summary)
    stage.set_balance(wallet, sale.terms.bond + 2 * each - 1)
    with pytest.raises(BadInput, match="besides the bond"):
        auction.bid(wallet, "3")
    stage.set_balance(wallet, sale.terms.bond + least)
    auction.bid(wallet, "3")


def test_the_figure_includes_a_rollups_data_fee(behind):
    stage = behind("op-stack", l1_fee_per_byte=0)
    sale, wallet = stage.world.create(), stage.world.wallet()
    stage.node.base_fee = 1
    without = gas_figures(connect().auction(sale.auction.name).preview_bid(wallet))[0]
    stage.node.l1_fee_per_byte = 10_000 * GWEI
    with_fee = gas_figures(connect().auction(sale.auction.name).preview_bid(wallet))[0]
    assert with_fee - without > 4 * 4 * 1000 * 10_000 * GWEI  # four posts for each of four digits


def test_a_running_client_warns_when_less_than_an_attempt_is_left(behind, gather):
    stage = behind("geth")
    crowd, bidder = against_a_rival(gather, stage)
    stage.node.base_fee = 20 * GWEI
    stage.set_balance(crowd.sale.wallets[0], ETH // 20)
    bidder.start()
    wait_for_words(bidder, "has 0.05 ETH. One attempt can cost 0.")
    assert "loses the bond of 15 ETH" in squeezed(bidder.log)


@pytest.mark.parametrize(("seats", "bits"), [(2, 1), (2, 12), (12, 2)])
def test_the_figure_covers_a_seat_that_is_left_all_the_shared_work(world, seats, bits):
    sale = world.closed([1] * seats, bits=bits)
    game, last, receipts = TallyGame(sale), seats - 1, []
    while game.view.settled is None:
        receipts.append(game.force(seat=last))
        while game.view.forced and game.view.settled is None:
            receipts.append(game.post_round()[-1])  # which closes the round
    receipts += game.publish_records([last])
    sent = [world.node.request("eth_getTransactionByHash", [each.transaction]) for each in receipts]
    assert sum(each.gas_used for each in receipts) < game.view.most_gas(bits, seats)
    assert sum(len(each["input"]) // 2 + 120 for each in sent) < game.view.most_bytes(bits, seats)


def test_under_the_amsterdam_rules_it_deploys_and_a_post_can_close_a_round(gather):
    with amsterdam_node() as url, FlakyNode(url) as slow:
        crowd = gather([1], rpc=slow.url, on=World(url), bits=2, relay="")
        sale, (bidder,) = crowd.sale, crowd.bidders
        for _ in range(5):
            sale.bid(0)
        sale.close()
        rival_forces(sale)
        # The client estimates a post that does not close the round, and its rivals get in first.
        slow.holds = "eth_sendRawTransaction"
        bidder.start()
        wait_for(lambda: slow.methods["eth_sendRawTransaction"])
        game = game_of(crowd)
        game.post_round(absent={0})
        slow.holds = None
        wait_for(lambda: sale.shared_view().forced is None, "the round to close")
        wait_for_words(bidder, "on chain: post setup")
        assert "had no effect" not in bidder.log
