"""Decides which sentences about a relay are passed on, so that one which flaps fills no log."""

import time
from collections.abc import Callable

FREE_REPEATS = 10
SECONDS_PER_REPEAT = 600.0


class StatusThrottle:
    """A sentence is always told the first time. Repeats are rationed."""

    def __init__(
        self, tell: Callable[[str], None], clock: Callable[[], float] = time.monotonic
    ) -> None:
        self._tell = tell
        self._clock = clock
        self._ever_told: set[str] = set()  # few, since no sentence holds a server's words
        self._since_connecting: set[str] = set()
        self._withheld: str | None = None
        self._repeat_at = clock() - FREE_REPEATS * SECONDS_PER_REPEAT

    def connected(self, sentence: str) -> None:
        """After this, earlier troubles are news again."""
        self._since_connecting.clear()
        self.report(sentence)

    def report(self, sentence: str) -> None:
        if sentence not in self._ever_told:
            self._ever_told.add(sentence)
            self._withheld = None
            self._tell(sentence)
        elif sentence not in self._since_connecting:
            self._withheld = sentence
        self._since_connecting.add(sentence)
        self.catch_up()

    def catch_up(self) -> None:
        """Tell the latest sentence that was withheld, so that the log ends on the truth."""
        now = self._clock()
        if self._withheld is not None and now >= self._repeat_at + SECONDS_PER_REPEAT:
            saved_since = max(self._repeat_at, now - FREE_REPEATS * SECONDS_PER_REPEAT)
            self._repeat_at = saved_since + SECONDS_PER_REPEAT
            sentence, self._withheld = self._withheld, None
            self._tell(sentence)
