"""Which block is finalized, on a chain whose finality lags."""

import threading
from bisect import bisect_right


class Finality:
    def __init__(self, anvil, lag):
        self.lag = lag
        self._anvil = anvil
        self._frozen = False
        self._final = 0
        self._lock = threading.Lock()

    def block_number(self):
        """The newest block that is `lag` seconds old. A longer lag takes back no earlier answer."""
        with self._lock:
            head = self._anvil.number("eth_blockNumber")
            self._final = min(self._final, head)  # a test may have rolled the chain back
            if not self._frozen and self._final < head:
                # The pending block has the chain's clock, which runs while no block is mined.
                cutoff = self._timestamp("pending") - self.lag
                if self._timestamp(hex(self._final + 1)) <= cutoff:
                    newer = range(self._final + 1, head + 1)
                    self._final += bisect_right(newer, cutoff, key=self._timestamp_of_number)
            return self._final

    def freeze(self):
        self.block_number()
        self._frozen = True

    def thaw(self):
        self._frozen = False

    def _timestamp_of_number(self, number):
        return self._timestamp(hex(number))

    def _timestamp(self, tag):
        return int(self._anvil("eth_getBlockByNumber", tag, False)["timestamp"], 16)
