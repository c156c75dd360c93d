"""Finality that was quick when the bid was made, and is hours late when play begins."""

from tests.hazards.support import (
    against_a_rival,
    game_of,
    mine_and_wait_until_read,
    rival_forces,
    wait_for_post,
    wait_for_words,
)
from vickrey_chain.escrow.tally.protocol.state import Round


def play_up_to_the_reveal(crowd):
    game = game_of(crowd)
    for rounds in (1, 3):
        rival_forces(crowd.sale)
        for _ in range(rounds):
            wait_for_post(crowd.sale)
            game.post(1)
    assert game.view.forced.slot.round is Round.REVEAL
    return game


def let_it_act(stage):
    for _ in range(2):  # it reads the second block only after acting on the first
        mine_and_wait_until_read(stage, 1)


def test_before_the_bidders_are_final_all_but_a_reveal_is_posted(behind, gather):
    stage = behind("op-stack", chain_id=5555, finality_lag=900)
    crowd, bidder = against_a_rival(gather, stage, bits=2)
    stage.node.freeze_finality()
    bidder.start()
    crowd.sale.close()
    game = play_up_to_the_reveal(crowd)
    stage.world.skip_to(game.view.deadline - 300)
    wait_for_words(bidder, "holding back digit 1, round 4 (reveal) until the list of bidders")
    assert "the bond of 3 ETH is lost" in bidder.log and "--confirmations" in bidder.log
    let_it_act(stage)
    assert game.view.awaited == {0, 1}
    stage.node.thaw_finality()
    wait_for_post(crowd.sale)


def test_once_the_bidders_are_final_late_finality_costs_no_bond(behind, gather):
    stage = behind("op-stack", chain_id=5555, finality_lag=900)
    crowd, bidder = against_a_rival(gather, stage, bits=2)
    crowd.sale.close()
    stage.world.skip_to(crowd.sale.terms.closes_at + 1000)
    stage.node.freeze_finality()
    bidder.start()
    game = play_up_to_the_reveal(crowd)
    let_it_act(stage)
    assert game.view.awaited == {0, 1}, "it waits for finality while there is time"
    stage.world.skip_to(game.view.deadline - 1000)
    wait_for_post(crowd.sale)
    assert "That holds up play on the relay" in bidder.log
