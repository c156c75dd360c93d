"""Makes a seat's moves on chain, in turn with the other seats."""

import time
from collections import Counter, defaultdict
from collections.abc import Hashable, Sequence
from contextlib import suppress

from vickrey_chain.chain.abi import Call, Purpose
from vickrey_chain.chain.in_flight import is_on_chain
from vickrey_chain.chain.node import Block, Receipt
from vickrey_chain.chain.reverts import Reverted
from vickrey_chain.chain.sender import Sender
from vickrey_chain.chain.spending import jitter
from vickrey_chain.chain.transaction import OutOfFunds, Refused
from vickrey_chain.chain.transport import NodeError, NodeRefused, Report
from vickrey_chain.escrow.bidder.news import News, Risk
from vickrey_chain.escrow.ledger.follower import Snapshot
from vickrey_chain.escrow.play.driver import Move


def mine_a_block(account: str) -> Call:
    """Finality needs blocks, and a development chain mines only when it is sent something."""
    return Call(account, b"", Purpose.MINE_BLOCK())


class MoveSender:
    def __init__(self, sender: Sender, timeout: int, report: Report) -> None:
        self.times_mined: Counter[Hashable] = Counter()
        """By `aim`, for the calls that a seat makes only so often."""
        self._sender = sender
        self._report = report
        self._timeout = timeout
        self._pause = min(0.5 if sender.node.is_development else 30, timeout / 8)
        self._wanted_since: dict[Call, float] = {}
        self._mined: dict[Call, tuple[int, float]] = {}  # how often, and when it may be sent again
        self._receipts: defaultdict[Call, list[Receipt]] = defaultdict(list)
        self._checked_head: Block | None = None
        self._events_seen = 0
        self._mine_a_block = mine_a_block(sender.wallet.address)

    def make_one(self, moves: Sequence[Move], snapshot: Snapshot, seat: int) -> None:
        """Pursue the first move whose turn has come and that the contracts would accept."""
        idle = self._sender.node.is_development or snapshot.is_idle
        calls = [
            (call, turn) if call else (self._mine_a_block, seat)
            for call, turn in moves
            if call or idle
        ]
        now, wanted = time.monotonic(), [call for call, _ in calls]
        has_news = len(snapshot.events) != self._events_seen
        if has_news:
            self._events_seen, self._mined = len(snapshot.events), {}
        self._note_what_is_wanted(wanted, has_news, now)
        self._uncount_undone_tries(wanted, snapshot.head)
        just_mined = self._count_tries(now)
        # Turns go in groups that double, so the wait stays short when many seats are offline.
        # The last comes within a quarter of the timeout, since a stale step is answered at half.
        groups = max(snapshot.stored.seats.bit_length(), 1)
        each_group = min(self._pause, self._timeout / 4 / groups)
        for call, turn in calls:
            if call in just_mined and call.most_gas:
                continue  # it was chosen before this try was counted
            turn_comes = self._wanted_since[call] + turn.bit_length() * each_group
            if now < max(turn_comes, self._mined.get(call, (0, now))[1]):
                continue
            try:
                self._sender.pursue(call, self._timeout)
                return
            except Reverted as error:
                # Most often another seat was quicker, and the next look at the chain will show it.
                if now > self._wanted_since[call] + 20 * self._pause:
                    self._report(News.REVERTED(error=error))
            except OutOfFunds as error:
                self._report(Risk.OUT_OF_GAS(error=error))
            except Refused as error:
                self._report(Risk.REFUSED(error=error))
            except NodeRefused as error:
                self._report(News.NOT_TAKEN(purpose=call.purpose, error=error))

    def _note_what_is_wanted(self, wanted: Sequence[Call], has_news: bool, now: float) -> None:
        """Play on the relay keeps changing the call that replaces a step, which keeps its turn."""
        before = self._wanted_since
        by_aim = {} if has_news else {call.aim: since for call, since in before.items()}
        self._wanted_since = {call: before.get(call, by_aim.get(call.aim, now)) for call in wanted}

    def _count_tries(self, now: float) -> list[Call]:
        just_mined = self._sender.tell_fates()
        for call, receipt in just_mined:
            self.times_mined[call.aim] += 1
            if call != self._mine_a_block:
                self._receipts[call].append(receipt)
                # A hostile token can make a call succeed in vain, each time at our cost.
                times = self._mined.get(call, (0, now))[0]
                self._mined[call] = times + 1, now + jitter(self._pause * (4**times // 4))
        return [call for call, _ in just_mined]

    def _uncount_undone_tries(self, wanted: Sequence[Call], head: Block) -> None:
        """A try that a reorganisation undid was not in vain, and must not hold the next back."""
        if head == self._checked_head:
            return
        for call in wanted:
            receipts = self._receipts.get(call, [])
            while receipts and self._was_undone(receipts[-1]):
                receipts.pop()
                self.times_mined[call.aim] -= 1
                self._mined.pop(call, None)
        self._checked_head = head

    def _was_undone(self, receipt: Receipt) -> bool:
        with suppress(NodeError):  # a node that lacks the block may only be behind
            return not is_on_chain(self._sender.node, receipt)
        return False
