import pytest

from tests.contracts.quick import quick_world

MOST_GAS, MOST_BYTES = 16_777_216, 128_000


@pytest.fixture(scope="module")
def world():
    """An Anvil for each module, since one slows down as its state grows."""
    with quick_world() as started:
        yield started


@pytest.fixture
def fits(record_property):
    """Checks costs, and notes the largest for `--junitxml`."""

    def check(name, *costs):
        gas, size = map(max, zip(*costs, strict=True))
        record_property(name, f"{gas} gas, {size} bytes")
        assert gas <= MOST_GAS and size <= MOST_BYTES, name

    return check
