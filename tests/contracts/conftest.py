import pytest

from tests.contracts.quick import quick_world


@pytest.fixture(scope="module")
def world():
    """An Anvil for each module, since one slows down as its state grows."""
    with quick_world() as started:
        yield started
