"""Runs the auction in MPyC, with a process for each party."""

import json
import os
import subprocess
import sys
from contextlib import ExitStack
from statistics import mean

from benchmarks.common import BITS, bids_of, require_right
from vickrey_chain.processes import LOOPBACK, free_port

_MOST_PARTIES_WITH_PRSS = 10  # its keys grow exponentially: 92,378 for each of 20 parties


def styles(parties: int) -> tuple[str, ...]:
    """Lists are the quicker only with the fewest parties, and take minutes with many."""
    return ("lists", "arrays") if parties <= 10 else ("arrays",)


def prss_choices(parties: int) -> tuple[bool, ...]:
    """With and without pseudorandom secret sharing."""
    return (True, False) if parties <= _MOST_PARTIES_WITH_PRSS else (False,)


def cpu_per_party(parties: int, style: str, prss: bool) -> float:
    bids = bids_of(parties)
    flags = (
        [f"-P{LOOPBACK}:{free_port()}" for _ in bids] + ["--no-log"] + ["--no-prss"] * (not prss)
    )
    with ExitStack() as stack:
        running = []
        for index, bid in enumerate(bids):
            command = [sys.executable, "-m", "benchmarks.mpyc_party", *flags, f"-I{index}"]
            given = {
                "BID": str(bid),
                "BITS": str(BITS),
                "STYLE": style,
                "OPENBLAS_NUM_THREADS": "1",
            }
            party = subprocess.Popen(command, env=os.environ | given, stdout=subprocess.PIPE)
            running.append(stack.enter_context(party))
            stack.callback(party.kill)
        reports = [json.loads(party.communicate(timeout=600)[0]) for party in running]
    for report in reports:
        require_right(bids, *report["result"])
    return float(mean(report["cpu"] for report in reports))
