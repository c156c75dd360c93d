"""When to ask a node again for logs that it may have left out, and how far back.

Its logs most often just lag, and to read them all again is slow. So a reader with a deadline looks
a little further back each time, and one with none reads them all, but ever more seldom.
"""

import time
from dataclasses import dataclass
from math import inf

from vickrey_chain.chain.event_log import EventLog

_LONGEST_PAUSE = 3600


@dataclass
class Doubt:
    blocks: int = 0
    """So many of the latest are to be read again."""
    _times: int = 0
    _since: float = 0
    _all_at: float = inf
    _pause: float = 0

    @property
    def is_due(self) -> bool:
        return bool(self.blocks) or time.monotonic() >= self._all_at

    def deepen(self, blocks: int) -> None:
        """It doubles with each call, at most once a second, until `dismiss`."""
        if not self._times:
            self._since = time.monotonic()
        self.blocks = blocks << min(self._times, int(time.monotonic() - self._since), 32)
        self._times += 1

    def dismiss(self) -> None:
        self._times = 0

    def extend_to_all(self) -> None:
        """After a pause, which is longer each time."""
        self._all_at = min(self._all_at, time.monotonic() + self._pause)

    def settle(self, log: EventLog) -> None:
        if time.monotonic() >= self._all_at:
            self._all_at, self._pause = inf, min(max(4 * self._pause, 5), _LONGEST_PAUSE)
            log.read_again(log.read_to + 1)
        elif self.blocks:
            log.read_again(self.blocks)
        self.blocks = 0
