from functools import cache

import pytest

from tests.audit.endings import ENDINGS
from tests.audit.proved_endings import PROVED_ENDINGS
from tests.audit.unit_endings import LONG_RECORD, UNIT_ENDINGS
from tests.support.world import World


@pytest.fixture(scope="module")
def ended(world):
    """Gives the sale that ended in the named way. Each is played once, so leave it as it is."""
    worlds = {2: world, 1: World(world.url, version=1)}
    endings = ENDINGS | UNIT_ENDINGS | PROVED_ENDINGS | {"a long record": LONG_RECORD}
    return cache(lambda name: endings[name].play(worlds[endings[name].version]))
