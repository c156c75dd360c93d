"""A proxy before Anvil, under whose clients the latest blocks can be undone in one moment."""

import threading
import time
from contextlib import contextmanager

from tests.nodes.server import Proxy


class ReorganisingNode(Proxy):
    def __init__(self, anvil_url):
        super().__init__(anvil_url)
        self.logged = set()  # the transactions whose logs some client has read
        self._fork = None  # a snapshot, and the block that it was taken at
        self._under_way = 0
        self._door, self._changed = threading.Lock(), threading.Condition()

    def answer(self, method, params):
        with self._door, self._changed:
            self._under_way += 1
        try:
            status, body = self._upstream.forward(method, params)
        finally:
            with self._changed:
                self._under_way -= 1
                self._changed.notify_all()
        if method == "eth_getLogs":
            self.logged.update(log["transactionHash"] for log in body.get("result", ()))
        return status, body

    def mark_fork(self):
        """The blocks after the present one may be undone."""
        with self._alone():
            self._fork = self._upstream("evm_snapshot"), self._block("latest")

    def since_fork(self):
        """How many blocks, and how many seconds of the chain's time."""
        head, fork = self._block("latest"), self._fork[1]
        return tuple(int(head[key], 16) - int(fork[key], 16) for key in ("number", "timestamp"))

    def undo(self, most_blocks, replace=True):
        """Undo the blocks since the fork, and drop their transactions. Returns how many those were.

        It does nothing if there are none, or too many blocks. With `replace`, empty blocks take
        their place.
        """
        with self._alone():
            (blocks, _), (snapshot, fork) = self.since_fork(), self._fork
            heights = (int(fork["number"], 16) + 1 + each for each in range(blocks))
            dropped = sum(len(self._block(hex(height))["transactions"]) for height in heights)
            if blocks > most_blocks or not dropped:
                return 0
            assert self._upstream("evm_revert", snapshot)
            for _ in range(blocks if replace else 0):
                self._upstream("evm_mine")
            return dropped

    @contextmanager
    def _alone(self):
        with self._door:
            with self._changed:
                self._changed.wait_for(lambda: not self._under_way)
            # Anvil answers before it has mined, and clears its pool later still.
            while int(self._upstream("txpool_status")["pending"], 16):
                time.sleep(0.005)
            yield

    def _block(self, which):
        return self._upstream("eth_getBlockByNumber", which, False)
