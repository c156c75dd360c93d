import pytest

from tests.cli.conftest import vickrey  # noqa: F401


@pytest.fixture(autouse=True)
def _devnet_environment(_own_environment, world, monkeypatch):
    monkeypatch.setenv("VICKREY_RPC", world.url)
    monkeypatch.setenv("VICKREY_CONTRACT", world.contract)
