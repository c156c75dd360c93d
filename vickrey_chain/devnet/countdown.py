"""Says how long a demo has left, even while its clients are too busy to say anything."""

import math
import threading
import time
from typing import Self

from vickrey_chain.messages import Kind
from vickrey_chain.model.progress import Listener, Progress, Seconds

_EVERY_SECONDS = 10.0
_DIGITS_TO_END = 2  # settling and the audit take about as long as so many


class Story(Kind):
    OPENED = "Auction {name}, {protocol}, {bits}"
    SEALED = "Bidder {name} seals a bid of {amount}"
    SENT = "Bidder {name}, {news}"
    SILENT = "Bidder {name} goes silent"
    TIME_LEFT = "{digits} of {bits} digits are known. About {left} left"


class Countdown:
    """The share of the work that is done is known at each digit, and guessed in between."""

    def __init__(self, work: tuple[float, float], bits: int, listener: Listener) -> None:
        self._setup, self._digit = work
        self._bits = bits
        self._listener = listener
        self._ended = threading.Event()
        self._began = time.monotonic()
        self._digits, self._processor_at_digit = 0, time.process_time()

    def __enter__(self) -> Self:
        threading.Thread(target=self._tell, daemon=True).start()  # the event loop is too busy
        return self

    def __exit__(self, *exception: object) -> None:
        self._ended.set()

    def count(self, digits: int) -> None:
        if digits:
            self._digits, self._processor_at_digit = digits, time.process_time()

    def sentence(self) -> str:
        known = self._work_until(self._digits) if self._digits else 0
        guessed = known + time.process_time() - self._processor_at_digit
        done = min(max(guessed, 0.01), self._work_until(self._digits + 1))
        to_do = self._work_until(self._bits + _DIGITS_TO_END) - done
        seconds = (time.monotonic() - self._began) * to_do / done
        step = 10 if seconds < 120 else 60
        left = Seconds(math.ceil(seconds / step) * step)
        return Story.TIME_LEFT(digits=self._digits, bits=self._bits, left=left)

    def _tell(self) -> None:
        while not self._ended.wait(_EVERY_SECONDS):
            self._listener(Progress(self.sentence()))

    def _work_until(self, digits: int) -> float:
        return float(self._setup + digits * self._digit)
