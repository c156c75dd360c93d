"""What one account's transactions share in this process. Others meet them in the pool."""

import threading
import time
from collections import defaultdict
from collections.abc import Iterator
from contextlib import contextmanager


class SharedNonces:
    """A nonce is tended while an urgent call has it, and is raising its own fee."""

    def __init__(self) -> None:
        self._choosing = threading.Lock()
        self._tended: dict[int, tuple[int, float]] = {}  # by whom, and until when

    @contextmanager
    def choosing(self, most_seconds: float) -> Iterator[None]:
        """One at a time. But one that is stuck on a slow request holds the rest up only so long."""
        is_locked = self._choosing.acquire(timeout=most_seconds)
        try:
            yield
        finally:
            if is_locked:
                self._choosing.release()

    def tend(self, nonce: int, by: object, seconds: float) -> None:
        self._tended[nonce] = id(by), time.monotonic() + seconds

    def is_tended(self, nonce: int, besides: object) -> bool:
        by, until = self._tended.get(nonce, (0, 0.0))
        return by != id(besides) and until > time.monotonic()


_by_account: defaultdict[tuple[int, str], SharedNonces] = defaultdict(SharedNonces)


def of_account(chain_id: int, address: str) -> SharedNonces:
    return _by_account[chain_id, address]
