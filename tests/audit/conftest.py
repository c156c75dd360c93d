from functools import cache

import pytest

from tests.audit.endings import ENDINGS


@pytest.fixture(scope="module")
def ended(world):
    """Gives the sale that ended in the named way. Each is played once, so leave it as it is."""
    return cache(lambda name: ENDINGS[name].play(world))
