"""Real clients sell several units, on the relay and on the chain."""

from tests.bidder.test_crashes import kill_midway
from tests.contracts.sales import LOT, editions_for
from tests.support.eavesdrop import assert_one_reveal_for_each_blinder


def test_a_client_that_is_killed_midway_resumes_and_a_tender_is_awarded(gather, relay):
    crowd = gather([3, 0, 2, 1], bits=2, units=2, lowest_wins=True, reserve="9")
    kill_midway(crowd, moment=9).start()
    status = crowd.finish()
    assert crowd.outcome_of_several() == ([0, 2], 1, set())
    assert (status.price, status.winner, crowd.count("StepForced")) == ("8", None, 0)
    assert_one_reveal_for_each_blinder(crowd.sale, relay.url, {0, 1, 2, 3})


def test_with_no_relay_every_step_is_forced_and_an_agent_has_its_unit_delivered(gather, world):
    seller = world.wallet()
    lot, _ = editions_for(world, seller, 2)
    crowd = gather([0, 0], seller=seller, bits=1, units=2, relay="", lot=f"{lot.address}/{LOT}")
    owner = crowd.join_by_agent(1).setup.owner
    crowd.start()
    crowd.finish(hurry=lambda: True)

    (drawn, above), ticks, ejected = crowd.outcome_of_several()
    assert (drawn in (0, 1), above, ticks, ejected) == (True, 2, 0, set())
    assert crowd.count("StepForced") == 3
    assert world.node.read(lot, "balanceOf", owner, LOT) == 1
    assert crowd.sale.escrowed.owed(owner) == 0


def test_an_ejection_that_leaves_as_many_seats_as_units_ends_at_the_reserve(gather):
    crowd = gather([1, 3, 2], bits=2, units=2, reserve="4")
    crowd.sale.close()
    for bidder in crowd.bidders[:2]:
        bidder.start()
    crowd.finish(gone={2}, hurry=lambda: True)
    assert crowd.outcome_of_several() == ([0, 1], 0, {2})
