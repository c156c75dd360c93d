"""A seeded adversary against real agents and the real board.

python -m tests.agent.adversary --runs 20

It holds seats, whose clients delay, withhold, force stale checkpoints and replace at the last
moment. It also copies the honest seats' transactions, and lands the copies first. The chain's clock
moves a quarter of a timeout at a time, whenever no client has anything to do. In every fifth run
it holds all the seats.
"""

import argparse
import random
import re
import tempfile
import time
from collections import Counter
from contextlib import ExitStack, suppress
from dataclasses import dataclass, replace
from pathlib import Path

from eth_utils import to_checksum_address

from tests.nodes.profiles import PROFILES
from tests.nodes.proxy import ProfiledNode
from tests.nodes.transaction import Transaction
from tests.support.clients import Crowd, require_best_won, wait_for
from tests.support.rogues import Rogue, without_settling
from tests.support.tally import TallyGame
from tests.support.world import TIMEOUT, World
from vickrey_chain import VickreyError
from vickrey_chain.chain.abi import Call
from vickrey_chain.chain.reverts import Reverted
from vickrey_chain.devnet import clock
from vickrey_chain.devnet.nodes import LocalNode
from vickrey_chain.escrow.ledger.terms import Status
from vickrey_chain.escrow.play.driver import Move
from vickrey_chain.escrow.tally.protocol.state import Certificate
from vickrey_chain.escrow.tally.timetable import longest_attempt
from vickrey_chain.inputs.times import parse_duration
from vickrey_chain.relay.server import RelayServer

BITS = 3
TICK = TIMEOUT // 4


@dataclass(frozen=True)
class Plan:
    delays: tuple = (0,)  # of a message on the relay, in ticks
    withholds: float = 0  # the chance for each checkpoint signature. The last always is.
    forces_stale: float = 1
    replaces: float = 0
    posts_late: float = 0
    copies: float = 0
    quits: float = 0  # the chance for each round on chain


PLANS = {
    "slow, and then stale": Plan(delays=(3,), posts_late=1),
    "quick, and then stale": Plan(posts_late=1, copies=1),
    "withholds and replaces": Plan(withholds=1, forces_stale=0, replaces=1, posts_late=1),
}


def draw_plan(chance):
    delays = chance.choice([(0,), (0, 0, 1), (0, 1, 3)])
    return Plan(delays, *(chance.random() for _ in range(5)), quits=chance.choice([0, 0.1]))


@dataclass
class Adversary(Rogue):
    plan: Plan
    seed: int

    def install(self, driver):
        self.due, self.seen, self.certificates = {}, set(), {}

    def send(self, driver, envelope):
        slot = envelope.slot
        if slot not in self.seen:
            self.seen.add(slot)
            self._keep(driver)
            is_last = slot.step > driver.view.params.bits
            has_gain = slot.step > driver.view.held[-1].step and self._does("withholds", slot)
            if not (slot.round.begins_step and (is_last or has_gain)):
                delay = self._chance("delay", slot).choice(self.plan.delays) * TICK
                self.due[envelope] = driver.now + delay - 60
        return self.release(driver)

    def release(self, driver):
        ripe = [envelope for envelope, moment in self.due.items() if moment <= driver.now]
        self.due = {envelope: at for envelope, at in self.due.items() if envelope not in ripe}
        return ripe

    def moves(self, driver, snapshot, honest):
        view = driver.view
        if not snapshot.in_play:
            return honest
        known, held = self._keep(driver), view.held[-1]
        if view.forced is None:
            if snapshot.now < view.forceable_from or not self._does("forces_stale", held.epoch):
                return []
            return [Move(view.force(self._chance("stale", held.epoch).choice(known)))]
        slot, is_last_tick = view.forced.slot, snapshot.now + TICK >= view.deadline - 60
        if self._does("quits", slot) or (self._does("posts_late", slot) and not is_last_tick):
            return []
        later = [each for each in known if view.can_replace(each, snapshot.now)]
        if later and self._does("replaces", slot):
            return [Move(view.replace(later[0]))]
        return without_settling(driver._answer(view.forced, snapshot))

    def _keep(self, driver):
        """Every checkpoint of this epoch that it could force, the stalest first."""
        held, agreed = driver.view.held[-1], driver._current.agreed
        known = self.certificates.setdefault(held.epoch, [Certificate(held)])
        known += [agreed] * (agreed not in known)
        return known

    def _chance(self, *occasion):
        return random.Random(repr((self.seed, occasion)))

    def _does(self, what, occasion):
        return self._chance(what, occasion).random() < getattr(self.plan, what)


def copy_transactions(node, world, chance, plan, counts):
    def before(method, params):
        if method == "eth_sendRawTransaction" and chance.random() < plan.copies:
            seen = Transaction.decode(params[0])
            with suppress(VickreyError):
                world.send(Call(to_checksum_address(seen.to), seen.data, "copy"), world.wallet())
                counts["copied"] += 1

    node.before = before


def run(seed, plan=None):
    """One auction. Returns what happened, and raises if it ran too long or hurt an honest seat."""
    chance, counts = random.Random(seed), Counter()
    plan = plan or draw_plan(chance)
    bids = [chance.randrange(2**BITS) for _ in range(chance.randint(2, 3))]
    rogue = chance.randrange(len(bids))
    units = chance.randint(1, len(bids) - 1)
    with ExitStack() as stack:
        folder = Path(stack.enter_context(tempfile.TemporaryDirectory()))
        world = World(stack.enter_context(LocalNode()).url, state=folder / "world")
        node = stack.enter_context(ProfiledNode(world.url, PROFILES["geth"]))
        relay = stack.enter_context(RelayServer()).url
        sale = world.create(relay=relay, bits=BITS, penalty="2", units=units)
        shown = sale.auction.preview_bid(world.wallet()).facts["Longest"]
        bound = parse_duration(re.match("(.*) for each attempt", shown)[1])
        crowd = stack.enter_context(Crowd(sale, folder, node.url))
        for seat, ticks in enumerate(bids):
            if seat == rogue:
                crowd.join(
                    ticks, rogue=Adversary(plan, seed), shows_rest=True
                ).setup.rpc = world.url
            else:
                crowd.join_by_agent(ticks, shows_rest=True)
        copy_transactions(node, world, chance, plan, counts)
        crowd.start()
        while sale.stored().status is Status.OPEN:
            wait_for(lambda: _all_rest(crowd), "the clients to rest")
            attempts = _attempts(sale, world.node.block().timestamp)
            assert max(attempts) <= bound, (
                f"an attempt has taken {max(attempts) / TIMEOUT} timeouts"
            )
            clock.skip(world.node, TICK)
        crowd.finish()
        wait_for(lambda: not crowd.bidders[rogue].running)
        winners, price, ejected = crowd.outcome_of_several()
        remaining = sorted(ticks for seat, ticks in enumerate(bids) if seat not in ejected)
        assert ejected <= {rogue}, "an honest seat was ejected"
        require_best_won(bids, remaining, winners, price, units)
        events = sale.snapshot().events
        counts.update(event.name for event in events if event.name in _COUNTED)
        ended = next(world.node.time_of(event) for event in events if "Awarded" in event.name)
        assert max(_attempts(sale, ended)) <= bound
        return counts, max(_attempts(sale, ended)) / bound


def hold_every_seat(seed):
    """One party stalls with all the seats, and only the seller moves the auction on.

    It forces at the last moment before the seller may, tries every step from the first, and posts
    just inside each deadline. It never shows a winner.
    """
    chance, counts = random.Random(seed), Counter()
    with LocalNode() as node, tempfile.TemporaryDirectory() as folder:
        world = World(node.url, state=Path(folder))
        lot, seller = world.deploy_mock("Collectible"), world.wallet()
        world.send(lot.call("mint", seller.address, 1))
        bids, bits = (
            [chance.randrange(2) for _ in range(chance.randint(2, 3))],
            chance.randint(1, 2),
        )
        sale = world.closed(bids, seller=seller, lot=f"{lot.address}/1", bits=bits)
        game = TallyGame(sale)
        played = [game.play_until(step) for step in range(bits + 1)]
        while (held := game.view.held[-1]).step <= bits:
            world.skip_to(game.view.rescue()[0] - TICK)
            for start in (*played[: held.step], held):
                with suppress(Reverted):
                    game.force(game.certify(replace(start, epoch=held.epoch)))
                    counts["StepForced"] += 1
                    break
                counts["refused"] += 1
            assert game.view.forced.start == held, "the board went back to an earlier step"
            while game.view.forced:
                world.skip_to(game.view.deadline - TICK)
                game.post_round()
        while not (status := sale.auction.status()).has_ended:
            world.skip_to(max(status.deadline, world.node.block().timestamp + TIMEOUT))
            sale.auction.advance(seller)
        assert sale.auction.withdraw(seller).lot
        took = world.node.block().timestamp - sale.terms.closes_at
        share = took / longest_attempt(bits, TIMEOUT, delay=TIMEOUT // 2).with_none
        assert share <= 1
        return counts, share


_COUNTED = ("StepForced", "StepDropped", "Ejected")


def _all_rest(crowd):
    for _ in range(2):  # with a moment between, for what is on its way over the relay
        time.sleep(0.04)
        head = crowd.sale.world.node.block()
        if not all(bidder.rests_at(head) for bidder in crowd.bidders):
            return False
    return True


def _attempts(sale, until):
    ejections = (event for event in sale.snapshot().events if event.name == "Ejected")
    starts = [sale.terms.closes_at, *map(sale.world.node.time_of, ejections)]
    return [end - start for start, end in zip(starts, [*starts[1:], until], strict=True)]


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--runs", type=int, default=20)
    parser.add_argument("--first-seed", type=int, default=0)
    given, totals, longest = parser.parse_args(), Counter(), 0
    for seed in range(given.first_seed, given.first_seed + given.runs):
        counts, share = hold_every_seat(seed) if seed % 5 == 4 else run(seed)
        totals, longest = totals + counts, max(longest, share)
        print(f"Seed {seed}: {share:.0%} of the bound", flush=True)
    print(f"{dict(totals)}. The longest attempt took {longest:.0%} of the bound.")


if __name__ == "__main__":
    main()
