import math
from itertools import product

import pytest

from vickrey_chain.escrow.bidder.polling import Pace

DEVELOPMENT, PUBLIC = Pace(True, 3600), Pace(False, 3600)


def pause_at_rest(pace, seats=10, until_close=0, since_digit=math.inf):
    pause = pace.shortest
    for _ in range(20):
        pause = pace.longer(pause, seats=seats, until_close=until_close, since_digit=since_digit)
    return pause


def test_a_client_looks_at_the_chain_at_least_ten_times_in_a_timeout():
    cases = product([True, False], [5, 30, 300], [2, 128], [-1, 10**6], [0, math.inf])
    for is_development, timeout, *situation in cases:
        assert pause_at_rest(Pace(is_development, timeout), *situation) <= timeout / 10


def test_a_development_node_is_left_alone_only_while_digits_keep_coming():
    assert pause_at_rest(DEVELOPMENT, since_digit=1) == 4
    assert pause_at_rest(DEVELOPMENT, since_digit=2) == pytest.approx(0.8)


def test_a_public_node_is_asked_less_before_the_close_but_not_slept_past_it():
    assert [pause_at_rest(PUBLIC, until_close=each) for each in (10**6, 20, -5)] == [60, 20, 4]


def test_the_pause_grows_a_step_at_a_time_after_news():
    assert PUBLIC.longer(PUBLIC.shortest, seats=2, until_close=10**6, since_digit=0) == 0.5
