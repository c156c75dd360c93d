"""Runs the auction in MPyC, with a process for each party."""

import json
import os
import subprocess
import sys
from contextlib import ExitStack
from itertools import product
from statistics import mean

from benchmarks.common import BITS, bids_of, require_right
from vickrey_chain.processes import LOOPBACK, free_port

# With more, lists take minutes, and PRSS needs too many keys: 92,378 for each of 20 parties.
_MOST_PARTIES_IN_EVERY_FORM = 10


def cpu_in_each_form(parties: int) -> list[float]:
    """With lists and with arrays, and with and without pseudorandom secret sharing (PRSS)."""
    if parties > _MOST_PARTIES_IN_EVERY_FORM:
        return [_cpu_per_party(parties, "arrays", prss=False)]
    forms = product(("lists", "arrays"), (True, False))
    return [_cpu_per_party(parties, style, prss) for style, prss in forms]


def _cpu_per_party(parties: int, style: str, prss: bool) -> float:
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
