"""`python -m benchmarks [PART ...]` prints tables, and draws plots into `docs/images`."""

import argparse
import os
import platform
import sys
from collections.abc import Callable
from pathlib import Path
from statistics import mean, median

from matplotlib.figure import Figure

from benchmarks import clients, gas, paper, peer, protocol
from benchmarks.common import BITS, print_table

IMAGES = Path(__file__).resolve().parent.parent / "docs" / "images"
REPEATS = 3


def speed() -> None:
    """The three take turns, so that a change in the machine's speed touches them alike."""
    ours, theirs, rows = {}, {}, []
    for n in (5, 10, 20, 30):
        turns = [
            (protocol.play(n, BITS).cpu, clients.run(n).cpu, peer.cpu_in_each_form(n))
            for _ in range(REPEATS)
        ]
        rounds_runs, client_runs, mpyc_runs = zip(*turns, strict=True)
        rounds, ours[n] = median(rounds_runs), median(client_runs)
        theirs[n] = min(map(median, zip(*mpyc_runs, strict=True)))
        times = (f"{each:.2f} s" for each in (rounds, ours[n], theirs[n]))
        rows.append((n, *times, f"{ours[n] / rounds:.2f}", f"{ours[n] / theirs[n]:.2f}"))
    head = ("Bidders", "Rounds", "Whole client", "MPyC", "Client / rounds", "Client / MPyC")
    print_table("CPU per bidder", head, rows)

    large = clients.run(100, audited=True)
    rows_at_scale = [
        ("CPU per bidder", f"{large.cpu:.2f} s"),
        ("Peak memory of the largest client", f"{large.megabytes:.0f} MB"),
        ("From the close to the last client's exit", f"{large.wall:.0f} s"),
    ]
    print_table("100 bidders", ("Measure", "Result"), rows_at_scale)
    audits = [
        (name, f"{cpu:.2f} s", f"{cpu / large.audits['record'][0]:.2f}", f"{wall:.1f} s")
        for name, (cpu, wall) in large.audits.items()
    ]
    print_table("Their audit", ("By the", "CPU", "Ratio", "`vickrey audit`"), audits)

    figure = Figure(figsize=(6, 4), layout="constrained")
    axes = figure.add_subplot()
    for name, seconds in (
        ("tally, whole client", ours | {100: large.cpu}),
        ("MPyC, at its best", theirs),
    ):
        axes.loglog(list(seconds), list(seconds.values()), "o-", label=name)
    axes.set(xlabel="bidders", ylabel="seconds", title=f"CPU for one bidder, at {BITS} bits")
    axes.set_xticks([*list(ours), 100], [*map(str, ours), "100"])
    axes.legend()
    figure.savefig(IMAGES / "cpu.png", dpi=80)


def profile() -> None:
    runs = {n: clients.run(n, profiled=True) for n in (10, 20, 30)}
    split = [
        (part, *(f"{run.parts[part] / run.cpu:.0%}" for run in runs.values()))
        for part in runs[10].parts
    ]
    print_table("Shares of a whole client's CPU", ("Part", *(f"Among {n}" for n in runs)), split)
    shares = protocol.shares_in_library(10, BITS)
    largest = sorted(shares, key=shares.__getitem__, reverse=True)[:2]
    rows = [
        ("Share of the rounds' CPU inside libsecp256k1", f"{sum(shares.values()):.0%}"),
        *((f"Share in `{name}`", f"{shares[name]:.0%}") for name in largest),
        ("Bytes that a bidder sends in its rounds", f"{protocol.play(10, BITS).bytes_sent:,}"),
    ]
    print_table("The rounds alone, 10 bidders", ("Measure", "Result"), rows)


def wall_times() -> None:
    """The two releases take turns, so that a change in the machine's speed touches both alike."""
    pairs = [(clients.wall_time(10), clients.wall_time(10, released=True)) for _ in range(5)]
    ours, released = map(median, zip(*pairs, strict=True))
    rows = [
        ("Relay on loopback", f"{ours:.1f} s"),
        ("The same, with release 0.1.0", f"{released:.1f} s"),
        ("Ratio", f"{ours / released:.2f}"),
        ("A 50 ms round trip to the relay", f"{clients.wall_time(10, round_trip=0.05):.1f} s"),
    ]
    print_table("From the close to the last client's exit, 10 bidders", ("", "Time"), rows)


def several_units() -> None:
    """A shared machine's speed can change by half, so each run stands between two of one unit."""
    bidders, bits = 17, 2

    def ratio(units: int) -> float:
        before, cpu, after = (protocol.play(bidders, bits, m).cpu for m in (1, units, 1))
        return 2 * cpu / (before + after)

    rows = [
        (m, f"{median(ratio(m) for _ in range(5)):.2f}", f"{(m + 3) / 3:.2f}")
        for m in (2, 3, 8, 16)
    ]
    title = f"CPU per bidder for tally's rounds, {bidders} bidders and {bits} bits"
    print_table(title, ("Units", "Against one unit", "(M + 3)/3"), rows)


def gas_used() -> None:
    baseline = gas.commit_reveal(10)
    totals = {
        "Commit-reveal baseline": baseline,
        "tally, hashes only": clients.run(10, hashes_only=True).gas,
        "tally, with the short proof": clients.run(10).gas,
        "tally, with the record": clients.run(10, full_record=True).gas,
    }
    rows = [(name, f"{total // 10:,}", f"{total / baseline:.2f}") for name, total in totals.items()]
    print_table("Gas for a whole auction of 10 bidders", ("Auction", "Per bidder", "Ratio"), rows)
    setup, *digits = gas.forced(10, BITS, steps=4)
    posts = [post for digit in digits for post in digit.posts]
    forced = {
        "The first `force`": setup.force,
        "A later `force`": mean(digit.force for digit in digits),
        "A post of the setup": mean(setup.posts),
        "A post of the setup, at 64 bits": mean(gas.forced(10, 64, steps=1)[0].posts),
        "A post in a digit's rounds": mean(posts),
        "A whole digit, for one bidder": 4 * mean(posts),
    }
    print_table(
        "Gas for forced steps",
        ("Call", "Mean"),
        [(name, f"{n:,.0f}") for name, n in forced.items()],
    )


def commands() -> None:
    vickrey = str(Path(sys.executable).parent / "vickrey")
    rows = [
        (
            f"`vickrey {word}`",
            f"{median(clients.seconds_of([vickrey, word]) for _ in range(5)):.2f} s",
        )
        for word in ("demo", "--help")
    ]
    print_table("Commands, from start to exit", ("Command", "Time"), rows)


PARTS: dict[str, Callable[[], None]] = {
    "speed": speed,
    "profile": profile,
    "wall": wall_times,
    "units": several_units,
    "gas": gas_used,
    "commands": commands,
    "paper": lambda: paper.run(IMAGES),
}

if __name__ == "__main__":
    parser = argparse.ArgumentParser(prog="python -m benchmarks", description=__doc__)
    parser.add_argument(
        "parts", nargs="*", metavar="PART", help=f"any of {', '.join(PARTS)}; else all"
    )
    chosen = parser.parse_args().parts or list(PARTS)
    if unknown := set(chosen) - PARTS.keys():
        parser.error(f"there is no part {unknown.pop()!r}")
    IMAGES.mkdir(exist_ok=True)
    print(f"{os.cpu_count()} cores, {platform.machine()}, Python {platform.python_version()}")
    for part in chosen:
        PARTS[part]()
