from functools import cache

import pytest

from tests.audit.endings import ENDINGS
from tests.support.world import World


@pytest.fixture(scope="module")
def ended(world):
    """Gives the sale that ended in the named way. Each is played once, so leave it as it is."""
    worlds = {2: world, 1: World(world.url, version=1)}
    return cache(lambda name: ENDINGS[name].play(worlds[ENDINGS[name].version]))
