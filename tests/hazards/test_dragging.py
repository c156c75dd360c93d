"""A seat that sends each message just in time, and then rewinds play."""

import pytest

from tests.support.rogues import Dragger
from tests.support.world import World
from vickrey_chain.devnet.nodes import LocalNode

BITS = 6


@pytest.fixture(scope="module")
def version_1():
    """Its board lets any stale checkpoint be forced, so the client alone must keep time."""
    with LocalNode() as node:
        yield World(node.url, version=1)


# At 0.16 a whole step and the signatures on its result fit in a timeout, so only rewinds drag.
@pytest.mark.parametrize("delay", [0.9, 0.16], ids=["each round", "each step"])
def test_a_seat_that_is_always_just_in_time_costs_time_linear_in_the_bits(gather, version_1, delay):
    crowd = gather([], on=version_1, bits=BITS)
    honest = crowd.join(41, shows_rest=True)
    honest.setup.rest_file.touch()
    crowd.join(22, rogue=Dragger(delay, honest.setup.rest_file))
    crowd.start()
    crowd.finish()
    sale = crowd.sale
    (award,) = (event for event in sale.snapshot().events if event.name == "Awarded")
    timeouts = (sale.world.node.time_of(award) - sale.terms.closes_at) / sale.terms.timeout
    assert (sale.stored().price, sale.stored().ejected) == (sale.terms.price_at(22), set())
    # It answers at once on chain. So each step costs at most a timeout and the jump past it.
    assert timeouts <= 2 * (BITS + 2)
