from contextlib import ExitStack

import pytest

from tests.support.clients import Crowd


@pytest.fixture
def gather(world, relay, tmp_path):
    """Opens an auction on the shared chain and relay, and has a client bid each of `bids`."""
    with ExitStack() as stack:

        def gather(bids=(), rpc=None, on=world, **terms):
            sale = on.create(**{"relay": relay.url} | terms)
            crowd = stack.enter_context(Crowd(sale, tmp_path, rpc))
            for ticks in bids:
                crowd.join(ticks)
            return crowd

        yield gather
