"""One seed's auction, on a chain of its own."""

import random
import sys
import tempfile
import time
import traceback
from collections import Counter
from contextlib import ExitStack
from pathlib import Path

from tests.campaign import verdict
from tests.campaign.faults import Faults, Reorganisations
from tests.campaign.plan import draw
from tests.nodes import stuck
from tests.nodes.proxy import ProfiledNode
from tests.nodes.reorganising import ReorganisingNode
from tests.support.clients import Crowd, wait_for
from tests.support.flaky import FlakyNode
from tests.support.hostile_relay import HostileRelay
from tests.support.world import World
from vickrey_chain import Wallet, connect
from vickrey_chain.descriptors import EXHAUSTED
from vickrey_chain.devnet.nodes import LocalNode
from vickrey_chain.relay.server import RelayConfig, RelayServer


def attempt(seed):
    began = time.monotonic()
    try:
        counts = run(seed)
    except Exception:
        print(f"Seed {seed} failed:\n{traceback.format_exc()}", file=sys.stderr, flush=True)
        counts = Counter(runs=1, failures=1)
    counts["seconds"] = round(time.monotonic() - began)
    return counts


def run(seed):
    """Returns what happened, and raises if it went wrong."""
    with ExitStack() as stack:
        return _Run(seed, stack).play()


def _ran_short(bidder):
    return any(EXHAUSTED in each["figures"].values() for each in bidder.setup.news())


class _Run:
    def __init__(self, seed, stack):
        self.chance, self.stack, self.counts = random.Random(seed), stack, Counter(runs=1)
        self.plan = plan = draw(self.chance)
        enter = stack.enter_context
        folder = Path(enter(tempfile.TemporaryDirectory()))
        self.world = World(enter(LocalNode()).url, plan.version, state=folder / "world")
        self.relay = enter(RelayServer(RelayConfig(store_dir=folder / "relay")))
        relays = (
            enter(HostileRelay.mixed(seed)) if kind == "hostile" else self.relay
            for kind in plan.relays
        )
        self.sale = self.world.create(relay=",".join(each.url for each in relays), **plan.terms)

        # Each of these that the plan has stands before the last.
        node, self.forking, self.profiled, self.flaky = self.world, None, None, None
        if plan.confirmations:
            node = self.forking = enter(ReorganisingNode(node.url))
        if plan.profile:
            node = self.profiled = enter(ProfiledNode(node.url, plan.profile))
        if plan.has_flaky_node:
            node = self.flaky = enter(FlakyNode(node.url, rate=0.02, seed=seed, log_range=4))
        self.crowd = enter(Crowd(self.sale, folder, node.url))

    def play(self):
        chance, plan, crowd, counts = self.chance, self.plan, self.crowd, self.counts
        for seat in plan.seats:
            self._take(seat)
        crowd.start()
        faults = Faults(chance, plan, crowd, self.relay, self.stack, counts)
        undoing = Reorganisations(chance, plan.reorganisations, self.forking, crowd, counts)
        crowd.finish(hurry=faults.may_hurry, each_turn=lambda: (faults(), undoing()))
        for bidder in crowd.bidders:
            bidder.kill()
        verdict.check(crowd, plan)
        counts.update(self._what_struck())
        return counts

    def _take(self, seat):
        crowd, plan = self.crowd, self.plan
        options = {"shows_rest": plan.node_prunes, "confirmations": plan.confirmations}
        if not seat.by_agent:
            bidder = crowd.join(seat.ticks, **seat.options, **options)
        elif seat.follows_undone_bid:
            bidder = crowd.seat_for_agent(**seat.options, **options)
            self._follow_an_undone_bid(bidder, seat.ticks)
        else:
            bidder = crowd.join_by_agent(seat.ticks, **seat.options, **options)
        if seat.has_stuck_transaction:
            payer = Wallet(bidder.setup.key)
            stuck.delegate(self.world.node, payer)
            stuck.send_cheap(connect(self.profiled.url)._node, payer, max_fee=1, tip=1)

    def _follow_an_undone_bid(self, bidder, ticks):
        """The agent starts while the head holds a rival's bid, whose block and seat ours takes."""
        sale, rival = self.sale, self.world.wallet()
        self.forking.mark_fork()
        undone = self.world.send(sale.bid_call(rival, 0)[1], rival)
        seat = sale.snapshot().seat_of(rival.address)
        bidder.start()
        wait_for(lambda: undone.transaction in self.forking.logged, "the agent to read the bid")
        self.forking.undo(1, replace=False)
        self.crowd.bid_by_agent(bidder, ticks)
        ours = sale.snapshot().bids[seat]
        assert (ours.args["bidder"], ours.block) == (bidder.setup.owner, undone.block)
        self.counts["bids in the seat of an undone one"] += 1

    def _what_struck(self):
        plan, sale, bidders = self.plan, self.sale, self.crowd.bidders
        refusals = self.profiled.refusals if self.profiled else Counter()
        short = [each for each in bidders if each.setup.spare_descriptors]
        return {
            "agents": sum(each.setup.is_resident and each.has_told_result for each in bidders),
            "seats played for an owner": sum(seat.by_agent for seat in plan.seats),
            "full disks": sum(each.has_met_full_disk for each in bidders),
            "clients short of descriptors": sum(map(_ran_short, short)),
            "pools that took one transaction": int(refusals["second of delegated"] > 0),
            "hostile relays": plan.relays.count("hostile"),
            "with several units": int(sale.escrowed.units > 1),
            f"audited by the {sale.auction.audit().evidence or 'outcome alone'}": 1,
            "cheaters and quitters": sum(seat.is_rogue for seat in plan.seats),
            "node faults": self.flaky.struck.total() if self.flaky else 0,
            f"behind {plan.profile.name if plan.profile else 'Anvil'}": 1,
            f"on version {plan.version}": 1,
            "refusals by a profile": refusals.total(),
            "forced steps": self.crowd.count("StepForced"),
            "ejected seats": len(sale.stored().ejected),
        }
