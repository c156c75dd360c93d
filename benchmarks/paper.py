"""The paper's experiments: a ring bidder's time for each step, against bits and against bidders."""

import time
from collections import defaultdict
from collections.abc import Callable, Sequence
from math import log
from pathlib import Path
from statistics import linear_regression
from typing import Any
from unittest.mock import patch

from matplotlib.axes import Axes
from matplotlib.figure import Figure

from benchmarks import protocol
from benchmarks.common import bids_of, print_table, require_right
from vickrey_chain.crypto.group import Group
from vickrey_chain.crypto.safe_prime import SafePrimeGroup
from vickrey_chain.crypto.secp256k1 import CURVE
from vickrey_chain.escrow.ring.protocol import local
from vickrey_chain.escrow.ring.protocol.board import Phase, Post
from vickrey_chain.escrow.ring.protocol.courier import Waits
from vickrey_chain.escrow.ring.protocol.prover import Prover

GROUPS: dict[str, Group[Any]] = {
    "32-bit field": SafePrimeGroup(2**32 - 209, 5),  # the largest safe prime of 32 bits
    "secp256k1": CURVE,
}
SWEEPS = {
    "bits": [(10, bits) for bits in (5, 10, 15, 20, 30)],
    "bidders": [(bidders, 10) for bidders in (5, 8, 10, 14, 20)],
}
PREPARATION = "Preparation"
_STEP_OF_METHOD = {
    "_publish_codes": PREPARATION,
    "_generate_keys": PREPARATION,
    "_commit": "Commitment",
    "_share_bid": "Sharing",
    "_add_inputs": "B and P",
    "_check": "D",
    "_verify_price": "Verification",
}
_STEP_OF_PHASE = dict(
    zip(Phase, (PREPARATION, "Commitment", "B and P", "D", "Verification"), strict=False)
)
MAIN_STEPS = ("Commitment", "Sharing", "B and P", "D", "Adjustment", "Verification")


def time_ring(group: Group[Any], bidders: int, bits: int) -> dict[str, float]:
    """Seconds for one bidder, by step. Every bidder checks the board, so that counts in full."""
    seconds: dict[str, float] = defaultdict(float)

    def timed(step: str, share: float, action: Callable[..., Any], *arguments: Any) -> Any:
        began = time.thread_time()
        result = action(*arguments)
        seconds[step] += (time.thread_time() - began) * share
        return result

    def timed_method(name: str, step: str) -> Callable[..., Waits[None]]:
        def method(*arguments: Any) -> Waits[None]:
            running = getattr(Prover, name)(*arguments)
            while timed(step, 1 / bidders, next, running, "done") is None:
                yield

        return method

    def adjust(*arguments: Any) -> None:
        timed("Adjustment", 1 / bidders, Prover._adjust, *arguments)

    methods = {name: timed_method(name, step) for name, step in _STEP_OF_METHOD.items()}
    timed_prover = type("TimedProver", (Prover,), methods | {"_adjust": adjust})
    bids = bids_of(bidders, bits)
    board, provers = local.seat_all(group, bits, bids, prover=timed_prover)
    accept = board.accept

    def timed_accept(post: Post) -> None:
        timed(_STEP_OF_PHASE[post.phase], 1, accept, post)

    with patch.object(board, "accept", timed_accept):
        local.play(board, provers)
    winners = [prover.seat for prover in provers if prover.winning_pieces()] or board.matches
    require_right(bids, winners[0], board.price)
    return seconds


def run(folder: Path) -> None:
    sizes = {size for sweep in SWEEPS.values() for size in sweep}
    tally = {size: protocol.play(*size).cpu for size in sizes}
    rows = []
    for (name, group), file in zip(
        GROUPS.items(), ("ring-field.png", "ring-curve.png"), strict=True
    ):
        ring = {size: time_ring(group, *size) for size in sizes}
        preparation = {size: ring[size][PREPARATION] for size in sizes}
        main = {size: sum(ring[size][step] for step in MAIN_STEPS) for size in sizes}
        rows += [
            _row(f"ring preparation, {name}", "O(n²k)", preparation),
            _row(f"ring auction, {name}", "O(nk)", main),
        ]
        figure = Figure(figsize=(10, 7), layout="constrained")
        figure.suptitle(f"Time for one bidder: ring, {name}")
        for column, varied in enumerate(SWEEPS):
            for row, steps in enumerate(((PREPARATION,), MAIN_STEPS)):
                _draw(figure.add_subplot(2, 2, 1 + 2 * row + column), varied, steps, ring, tally)
        figure.savefig(folder / file, dpi=80)
    head = ("", "Claim", "Exponent of n", "Exponent of k", "At n = k = 10")
    print_table("The paper's experiments", head, [*rows, _row("tally, secp256k1", "O(nk)", tally)])


def _xs(varied: str) -> list[int]:
    return [size[varied == "bits"] for size in SWEEPS[varied]]


def _row(name: str, claim: str, seconds: dict[tuple[int, int], float]) -> Sequence[str]:
    def exponent(varied: str) -> str:
        ys = [log(seconds[size]) for size in SWEEPS[varied]]
        return f"{linear_regression([log(x) for x in _xs(varied)], ys).slope:.2f}"

    return name, claim, exponent("bidders"), exponent("bits"), f"{seconds[10, 10] * 1000:.0f} ms"


def _draw(
    axes: Axes,
    varied: str,
    steps: Sequence[str],
    ring: dict[tuple[int, int], dict[str, float]],
    tally: dict[tuple[int, int], float],
) -> None:
    sizes, xs = SWEEPS[varied], _xs(varied)
    bottoms = [0.0] * len(xs)
    for step in steps:
        heights = [1000 * ring[size][step] for size in sizes]
        axes.bar(xs, heights, 1.5, bottom=bottoms, label=step)
        bottoms = [bottom + height for bottom, height in zip(bottoms, heights, strict=True)]
    axes.plot(xs, [1000 * tally[size] for size in sizes], "ko-", label="All of tally, on secp256k1")
    axes.set(
        xlabel=f"{varied}, at 10 {'bidders' if varied == 'bits' else 'bits'}",
        ylabel="ms",
        xticks=xs,
    )
    axes.legend(fontsize=8, loc="upper left")
