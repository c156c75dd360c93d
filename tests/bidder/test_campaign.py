import pytest

from tests.campaign.auction import run


@pytest.mark.server
@pytest.mark.parametrize("seed", range(4))
def test_an_auction_under_random_faults_ends_right(seed):
    assert run(seed)["runs"] == 1  # `run` asserts the price, the bonds and the balance


@pytest.mark.server
def test_agents_whose_bids_took_the_seats_of_undone_ones_end_right():
    assert run(52)["bids in the seat of an undone one"] == 2
