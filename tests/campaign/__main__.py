"""Runs many seeds, and sums up what struck."""

import argparse
import sys
import time
from collections import Counter
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context

from tests import campaign
from tests.campaign.auction import attempt


def main():
    parser = argparse.ArgumentParser(description=campaign.__doc__.splitlines()[0])
    parser.add_argument("--runs", type=int, default=200)
    parser.add_argument("--first-seed", type=int, default=0)
    parser.add_argument("--seeds", type=int, nargs="+", help="run only these")
    parser.add_argument("--at-once", type=int, default=3)
    parser.add_argument("--verbose", action="store_true", help="sum up each run too")
    given, totals, began = parser.parse_args(), Counter(failures=0), time.monotonic()
    seeds = given.seeds or range(given.first_seed, given.first_seed + given.runs)
    with ProcessPoolExecutor(given.at_once, mp_context=get_context("spawn")) as pool:
        for seed, counts in zip(seeds, pool.map(attempt, seeds), strict=True):
            totals.update(counts)
            if given.verbose:
                print(f"Seed {seed}: {summary(+counts)}", flush=True)
            if totals["runs"] % 10 == 0:
                print(f"{totals['runs']} runs, {totals['failures']} failed", flush=True)
    print(f"In {time.monotonic() - began:.0f} s: {summary(totals)}")
    return 1 if totals["failures"] else 0


def summary(counts):
    return ", ".join(f"{count} {name}" for name, count in counts.items())


if __name__ == "__main__":
    sys.exit(main())
