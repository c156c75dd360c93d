"""What strikes while an auction is being played."""

import time

from tests.campaign.plan import CONFIRMATIONS
from tests.support import accidents
from vickrey_chain.relay.server import RelayConfig, RelayServer

_CLOCK_JUMP = 60  # seconds between two blocks, which only a hurried clock makes


class Faults:
    """Kills and restarts honest clients and the relay on a schedule, and damages their files."""

    def __init__(self, chance, plan, crowd, relay, stack, counts):
        self.chance, self.plan, self.crowd = chance, plan, crowd
        self.relay, self.stack, self.counts = relay, stack, counts
        self.honest = [bidder for bidder in crowd.bidders if not bidder.setup.rogue]
        self.due = [(chance.uniform(0, 3), self.kill) for _ in range(chance.randrange(3))]
        if chance.random() < 0.5:
            down = chance.uniform(0, 1.5)
            self.due.append((down, self.stop_relay))
            if chance.random() < 0.8:
                self.due.append((down + chance.uniform(0.1, 2), self.start_relay))
        self.due.sort(key=lambda fault: fault[0])
        seats = zip(crowd.bidders, plan.seats, strict=True)
        self.damages = {bidder: seat.damage for bidder, seat in seats if seat.damage}
        self.began = time.monotonic()

    def __call__(self):
        while self.due and time.monotonic() > self.began + self.due[0][0]:
            self.due.pop(0)[1]()
        for bidder in list(self.damages):
            if bidder.running and any(accidents.cached_logs(bidder.setup.state)):
                self.damage(bidder, self.damages.pop(bidder))
        for bidder in self.honest:
            if bidder.process.exitcode == -9:
                self.counts["kills"] += 1
                # The first keeps its journal, so that somebody can publish the others' records.
                if bidder is not self.honest[0] and self.chance.random() < 0.3:
                    self.counts["lost journals"] += 1
                    # With the node's history gone too, only another node would help.
                    bidder.lose_journal(keep_history=self.plan.node_prunes)
                bidder.start(dies_at=None)

    def may_hurry(self):
        """A jump of the clock mines a block, which must not prune what a client has not read."""
        if time.monotonic() < self.began + 1:
            return False
        head = self.plan.node_prunes and self.crowd.sale.world.node.block()
        return not head or all(bidder.rests_at(head) for bidder in self.honest)

    def kill(self):
        self.chance.choice(self.honest).kill()

    def damage(self, bidder, how):
        bidder.kill()
        if bidder.process.exitcode == -9:
            is_damaged = accidents.damage_history(bidder.setup.state, how, self.chance)
            self.counts[f"caches damaged by {how}"] += is_damaged
            bidder.start()

    def stop_relay(self):
        self.counts["relay outages"] += 1
        self.relay.kill()

    def start_relay(self):
        store = self.relay.store_dir if self.chance.random() < 0.5 else None
        self.stack.enter_context(RelayServer(RelayConfig(port=self.relay.port, store_dir=store)))


class Reorganisations:
    """Undoes blocks that hold the clients' transactions, and that no client counts as final."""

    def __init__(self, chance, most, node, crowd, counts):
        self.chance, self.left, self.node = chance, most, node
        self.crowd, self.counts = crowd, counts
        self.strike_at = None
        if most:
            node.mark_fork()

    def __call__(self):
        if not self.left or self.crowd.has_ended:
            return
        blocks, seconds = self.node.since_fork()
        # To undo a post from before a jump to its deadline would be to undo an hour of blocks.
        if blocks > CONFIRMATIONS or seconds > _CLOCK_JUMP:
            self.begin_again()
        elif blocks and self.strike_at is None:
            # Most often, the clients have time to see what is then undone.
            self.strike_at = time.monotonic() + self.chance.choice([0, 0.05, 0.2])
        if self.strike_at is not None and time.monotonic() >= self.strike_at:
            if dropped := self.node.undo(CONFIRMATIONS):
                self.left -= 1
                self.counts.update({"reorganisations": 1, "undone transactions": dropped})
            self.begin_again()

    def begin_again(self):
        self.node.mark_fork()
        self.strike_at = None
