"""A seeded random walk through many auctions keeps the escrow equal to a model of it.

`FUZZ_RUNS` sets how many seeds are walked.
"""

import os
from collections import Counter
from random import Random

import pytest

from tests.contracts.market import SteadyWorld
from tests.contracts.quick import quick_world
from tests.contracts.units_walk import UnitsWalk
from tests.contracts.walk import Walk

STEPS, WIND_UPS = 500, 4
SEEDS = range(int(os.environ.get("FUZZ_RUNS", "2")))
MUST_BE_REACHED = [
    *("tally settlements", "ring settlements", "ties", "ejections", "payments", "defaults"),
    *("void", "unsold", "cancelled", "withdrawals", "lots claimed", "re-entries refused"),
    *("reverts", "Error", "InexactTransfer", "NothingOwed", "WrongStatus"),
    *("penalties", "refunds before the end", "payouts", "lots delivered", "NoPayoutRequested"),
    *("signed posts", "replacements"),
]
MUST_BE_REACHED_WITH_UNITS = [
    *("several winners", "draws for several", "unsold units returned", "ejections"),
    *("ERC-1155 lots claimed", "ERC-20 lots claimed", "lots that are the currency"),
    *("lots delivered", "payouts", "re-entries refused", "Error"),
    *("LotNotReceived", "InexactTransfer", "UnsolicitedTokens", "NoLotToClaim"),
    *("false prices", "PriceOutOfRange", "WrongWinnerCount", "NotInSeatOrder", "SeveralUnits"),
]


def walk_with(seed, monkeypatch, kind=Walk, steps=STEPS):
    # Keys and sealing nonces decide ties, so they follow the seed too.
    keys = Random(f"keys {seed}")
    monkeypatch.setattr("secrets.token_bytes", lambda size=32: keys.randbytes(size))
    monkeypatch.setattr("nacl.secret.random", keys.randbytes)
    print(f"seed {seed}")
    with quick_world(SteadyWorld) as world:
        walk = kind(world, seed)
        for _ in range(WIND_UPS):
            for _ in range(steps // WIND_UPS):
                walk.step()
            with walk.market.digression():
                walk.wind_up()
        walk.market.check(everything=True)
        walk.market.count_reentries()
    return walk.market.counts


@pytest.mark.server
def test_every_wei_and_lot_is_accounted_for_and_can_get_out(monkeypatch, record_property):
    counts = sum((walk_with(seed, monkeypatch) for seed in SEEDS), Counter())
    record_property("counts", dict(counts))
    assert [name for name in MUST_BE_REACHED if not counts[name]] == [], counts


@pytest.mark.server
def test_so_is_every_unit_even_when_seats_collude(monkeypatch, record_property):
    counts = sum((walk_with(seed, monkeypatch, UnitsWalk, 200) for seed in SEEDS), Counter())
    record_property("counts", dict(counts))
    assert [name for name in MUST_BE_REACHED_WITH_UNITS if not counts[name]] == [], counts
