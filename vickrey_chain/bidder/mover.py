"""Makes a seat's moves on chain, in turn with the other seats."""

import time
from collections.abc import Callable, Sequence

from vickrey_chain.bidder.driver import Move, Progress
from vickrey_chain.chain.abi import Call
from vickrey_chain.chain.follower import Snapshot
from vickrey_chain.chain.reverts import Reverted
from vickrey_chain.chain.sender import OutOfFunds, Sender
from vickrey_chain.chain.transport import NodeRefused

_IDLE_CHAIN_SECONDS = 60


class Mover:
    def __init__(self, sender: Sender, timeout: int, report: Callable[[Progress], None]) -> None:
        self._sender = sender
        self._report = report
        self._pause = min(0.5 if sender.node.is_development else 30, timeout / 8)
        self._wanted_since: dict[Call, float] = {}
        self._sent: dict[Call, tuple[int, float]] = {}  # how often, and when it may be sent again
        self._events_seen = 0
        self._mine_a_block = Call(sender.wallet.address, b"", "make the idle chain mine a block")

    def make_one(self, moves: Sequence[Move], snapshot: Snapshot, seat: int) -> None:
        """Pursue the first move whose turn has come and that the contracts would accept."""
        # Finality needs blocks, and a development chain mines only when it is sent something.
        idle = (
            self._sender.node.is_development
            or snapshot.now - snapshot.head.timestamp > _IDLE_CHAIN_SECONDS
        )
        calls = [
            (call, turn) if call else (self._mine_a_block, seat)
            for call, turn in moves
            if call or idle
        ]
        now = time.monotonic()
        if len(snapshot.events) != self._events_seen:
            self._events_seen, self._sent = len(snapshot.events), {}
        self._wanted_since = {call: self._wanted_since.get(call, now) for call, _ in calls}
        for call, turn in calls:
            # Turns go in groups that double, so the wait stays short when many seats are offline.
            if now < self._wanted_since[call] + turn.bit_length() * self._pause:
                continue
            sent, not_before = self._sent.get(call, (0, now))
            if now < not_before and not self._sender.is_pursuing(call):
                continue
            try:
                if self._sender.pursue(call) and call is not self._mine_a_block:
                    # A hostile token can make a call succeed in vain, each time at our cost.
                    self._sent[call] = sent + 1, now + self._pause * (4**sent // 4)
                    self._report(Progress(f"on chain: {call.purpose}"))
                return
            except (Reverted, NodeRefused) as error:
                # Most often another seat was quicker, and the next look at the chain will show it.
                if now > self._wanted_since[call] + 20 * self._pause:
                    self._report(Progress(str(error)))
            except OutOfFunds as error:
                self._report(Progress(f"{error}. Send it some; this client keeps trying"))
