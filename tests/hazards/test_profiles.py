"""Whole auctions on a public chain, behind each kind of node."""

import pytest

from tests.nodes.profiles import PROFILES
from tests.support.clients import wait_for
from vickrey_chain.devnet import clock
from vickrey_chain.escrow.bidder.news import News
from vickrey_chain.escrow.tally.protocol.state import Round


@pytest.mark.parametrize("profile", PROFILES)
def test_real_clients_finish_with_a_forced_step_and_a_restart(behind, gather, profile):
    # Scaled down, so that the auction outlives the node's history.
    history = {"log_history": 40, "state_history": 40} if profile == "reth" else {}
    stage = behind(profile, chain_id=5555, **history)
    crowd = gather([5, 3, 6], rpc=stage.node.url, on=stage.world, bits=3)
    sale, lag, late = crowd.sale, stage.node.finality_lag, crowd.bidders[2]
    for bidder in crowd.bidders:
        bidder.start()
    wait_for(lambda: all(bidder.told(News.AWAITS_CLOSE) for bidder in crowd.bidders))
    late.kill()
    stage.mine(60)
    sale.close()

    def pass_time_until(condition):
        """Only so much that the latest event is final, or a stall is noticed."""

        def step():
            snapshot = sale.snapshot()
            view = sale.protocol.of(sale.escrowed, snapshot)
            if not view.forced or view.forced.slot.round is Round.REVEAL or view.settled:
                since = max(sale.escrowed.node.time_of(snapshot.events[-1]), sale.terms.closes_at)
                sale.world.skip_to(since + lag + 1)
            return condition()

        wait_for(step)

    pass_time_until(lambda: all(bidder.told(News.RELAY) for bidder in crowd.bidders[:2]))
    clock.skip(sale.world.node, sale.terms.timeout)
    wait_for(lambda: sale.shared_view().awaited == {2}, "the setup to be forced")
    late.start()
    pass_time_until(lambda: not any(bidder.running for bidder in crowd.bidders))
    assert [bidder.process.exitcode for bidder in crowd.bidders] == [0, 0, 0]
    assert all("connected" in bidder.log for bidder in crowd.bidders[:2])
    # Once the late client has caught up on the relay, a later step may replace the forced one.
    forced = crowd.count("StepForced") - crowd.count("StepDropped")
    assert (crowd.outcome(), forced) == ((2, 5, set()), 1)
