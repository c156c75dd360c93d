"""Seeded auctions with kills, lost journals, bad relays, real nodes' rules and cheaters.

python -m tests.campaign --runs 200 [--first-seed N]

A seed fixes the bids and the faults. The timing of real processes still varies from run to run.
"""

import argparse
import random
import sys
import tempfile
import time
import traceback
from collections import Counter
from concurrent.futures import ProcessPoolExecutor
from contextlib import ExitStack
from dataclasses import replace
from multiprocessing import get_context
from pathlib import Path

from tests.nodes.profiles import PROFILES
from tests.nodes.proxy import ProfiledNode
from tests.support.cheats import BITS, CHEATS
from tests.support.clients import Crowd, require_best_won
from tests.support.flaky import FlakyNode
from tests.support.hostile_relay import HostileRelay
from tests.support.rogues import Cheater, Quitter, Spoiler
from tests.support.world import World
from vickrey_chain.devnet.nodes import LocalNode
from vickrey_chain.relay.server import RelayConfig, RelayServer
from vickrey_chain.tally.state import Round


class Faults:
    """Kills and restarts honest clients and the relay, on a schedule."""

    def __init__(self, chance, crowd, relay, stack, counts, node_prunes):
        self.node_prunes = node_prunes
        self.chance, self.crowd, self.relay, self.stack, self.counts = (
            chance,
            crowd,
            relay,
            stack,
            counts,
        )
        self.honest = [bidder for bidder in crowd.bidders if not bidder.setup.rogue]
        self.due = [(chance.uniform(0, 3), self.kill) for _ in range(chance.randrange(3))]
        if chance.random() < 0.5:
            down = chance.uniform(0, 1.5)
            self.due.append((down, self.stop_relay))
            if chance.random() < 0.8:
                self.due.append((down + chance.uniform(0.1, 2), self.start_relay))
        self.due.sort(key=lambda fault: fault[0])
        self.began = time.monotonic()

    def __call__(self):
        while self.due and time.monotonic() > self.began + self.due[0][0]:
            self.due.pop(0)[1]()
        for bidder in self.honest:
            if bidder.process.exitcode == -9:
                self.counts["kills"] += 1
                # The first keeps its journal, so that somebody can publish the others' records.
                if bidder is not self.honest[0] and self.chance.random() < 0.3:
                    self.counts["lost journals"] += 1
                    # With the node's history gone too, only another node would help.
                    bidder.lose_journal(keep_history=self.node_prunes)
                bidder.start(dies_at=None)

    def may_hurry(self):
        """A jump of the clock mines a block, which must not prune what a client has not read."""
        if time.monotonic() < self.began + 1:
            return False
        head = self.node_prunes and self.crowd.sale.world.node.block()
        return not head or all(bidder.rests_at(head) for bidder in self.honest)

    def kill(self):
        self.chance.choice(self.honest).kill()

    def stop_relay(self):
        self.counts["relay outages"] += 1
        self.relay.kill()

    def start_relay(self):
        store = self.relay.store_dir if self.chance.random() < 0.5 else None
        self.stack.enter_context(RelayServer(RelayConfig(port=self.relay.port, store_dir=store)))


def rogue(chance):
    if chance.random() < 0.15:
        return Spoiler(chance.choice(["withheld", "on the relay", "on chain"]))
    if chance.random() < 0.5:
        return Cheater(chance.choice(CHEATS).name)
    return Quitter(
        chance.randint(0, BITS + 1), chance.choice(list(Round)), attempt=chance.randrange(2)
    )


def draw_profile(chance, clients):
    """None stands for Anvil itself."""
    name = chance.choice([None, *PROFILES])
    changes = {
        # Scaled down, so that an auction can outlive the history.
        "reth": {"log_history": 30, "state_history": 30, "silent_pruning": chance.random() < 0.5},
        # Each client would have an account of its own.
        "hosted": {
            "requests_per_second": 20 * clients,
            "wide_logs_time_out": chance.random() < 0.5,
        },
        "geth": {"pending_state": chance.random() < 0.5},
    }
    return name and replace(PROFILES[name], **changes.get(name, {}))


def run(seed):
    """One auction on a chain of its own. Returns what happened, and raises if it went wrong."""
    chance, counts = random.Random(seed), Counter(runs=1)
    bids = [chance.choice([chance.randrange(2**BITS), 9]) for _ in range(chance.randint(2, 5))]
    rogues = chance.sample(range(len(bids)), min(chance.choice([0, 1, 1, 2]), len(bids) - 1))
    with ExitStack() as stack:
        folder = Path(stack.enter_context(tempfile.TemporaryDirectory()))
        version = chance.choice([1, 2, 2])
        world = World(stack.enter_context(LocalNode()).url, version, state=folder / "world")
        relay = stack.enter_context(RelayServer(RelayConfig(store_dir=folder / "relay")))
        relays = [relay.url]
        if chance.random() < 0.3:  # it is the only address, or the first
            hostile = stack.enter_context(HostileRelay.mixed(seed))
            relays = [hostile.url, *relays][: chance.choice([1, 2])]
            counts["hostile relays"] += 1
        profile = draw_profile(chance, len(bids))
        node = profile and stack.enter_context(ProfiledNode(world.url, profile))
        rpc = node.url if node else world.url
        rate, log_range = chance.choice([(0, None), (0.02, 4)])
        flaky = stack.enter_context(FlakyNode(rpc, rate=rate, seed=seed, log_range=log_range))
        terms = {"relay": ",".join(relays), "bits": BITS, "bond": f"{15 * 10**18 + 7} wei"}
        if version == 2:
            terms |= {"units": chance.choice([1, 1, 2, 3]), "full_record": chance.random() < 0.2}
            counts["with several units"] += terms["units"] > 1
        sale = world.create(**terms)
        crowd = stack.enter_context(Crowd(sale, folder, flaky.url if rate else rpc))
        for seat, ticks in enumerate(bids):
            if seat in rogues:
                crowd.join(ticks, rogue=rogue(chance))
            else:
                by_agent = version == 2 and chance.random() < 0.5
                counts["agents"] += by_agent
                join = crowd.join_by_agent if by_agent else crowd.join
                join(ticks, dies_at=chance.choice([None, chance.randrange(60)]))
        prunes = bool(profile and profile.log_history)
        for bidder in crowd.bidders:
            bidder.setup.shows_rest = prunes
        crowd.start()
        faults = Faults(chance, crowd, relay, stack, counts, prunes)
        crowd.finish(hurry=faults.may_hurry, each_turn=faults)
        for bidder in crowd.bidders:
            bidder.kill()
        check(crowd, bids, rogues)
        counts.update(
            {
                f"audited by the {sale.auction.audit().evidence or 'outcome alone'}": 1,
                "cheaters and quitters": len(rogues),
                "node faults": sum(flaky.struck.values()),
                f"behind {profile.name if profile else 'Anvil'}": 1,
                f"on version {version}": 1,
                "refusals by a profile": sum(node.refusals.values()) if node else 0,
                "forced steps": crowd.count("StepForced"),
                "ejected seats": len(sale.stored().ejected),
            }
        )
    return counts


def check(crowd, bids, rogues):
    sale = crowd.sale
    if sale.auction.audit().verdict == "incomplete":
        keeper = min(set(range(len(bids))) - set(rogues))
        sale.auction.publish_records(sale.wallets[keeper], state=crowd.bidders[keeper].setup.state)
    winners, price, ejected = crowd.outcome_of_several()
    assert ejected <= set(rogues), "an honest seat forfeited its bond"
    remaining = sorted(ticks for seat, ticks in enumerate(bids) if seat not in ejected)
    require_best_won(bids, remaining, winners, price, sale.escrowed.units)

    for wallet in (sale.seller, *sale.wallets):
        sale.auction.withdraw(wallet)
    forfeited = len(ejected) * sale.terms.bond
    burnt = forfeited - forfeited // (2 * len(remaining)) * len(remaining)
    assert sale.world.node.balance(sale.world.contract) == burnt


def attempt(seed):
    try:
        return run(seed)
    except Exception:
        print(f"Seed {seed} failed:\n{traceback.format_exc()}", file=sys.stderr, flush=True)
        return Counter(runs=1, failures=1)


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--runs", type=int, default=200)
    parser.add_argument("--first-seed", type=int, default=0)
    parser.add_argument("--at-once", type=int, default=3)
    given, totals = parser.parse_args(), Counter(failures=0)
    with ProcessPoolExecutor(given.at_once, mp_context=get_context("spawn")) as pool:
        for counts in pool.map(attempt, range(given.first_seed, given.first_seed + given.runs)):
            totals.update(counts)
            if totals["runs"] % 10 == 0:
                print(f"{totals['runs']} runs, {totals['failures']} failed", flush=True)
    print(", ".join(f"{count} {name}" for name, count in totals.items()))
    return 1 if totals["failures"] else 0


if __name__ == "__main__":
    sys.exit(main())
