"""A seat that sends each message just in time, and then rewinds play."""

import pytest

from tests.support.rogues import Dragger

BITS = 6


@pytest.mark.parametrize("delay", [0.9, 0.22], ids=["each round", "each step"])
def test_a_seat_that_is_always_just_in_time_costs_time_linear_in_the_bits(gather, delay):
    crowd = gather([41], bits=BITS)
    crowd.join(22, rogue=Dragger(delay))
    crowd.start()
    crowd.finish()
    sale = crowd.sale
    (award,) = (event for event in sale.snapshot().events if event.name == "Awarded")
    timeouts = (sale.world.node.time_of(award) - sale.terms.closes_at) / sale.terms.timeout
    assert (sale.stored().price, sale.stored().ejected) == (sale.terms.price_at(22), set())
    # It answers at once on chain. So each step costs at most a timeout and the jump past it.
    assert timeouts <= 2.5 * (BITS + 2)
