"""The bar that counts a price's digits on a terminal."""

import sys
import threading
from typing import TYPE_CHECKING

from vickrey_chain.cli import terminal

if TYPE_CHECKING:
    from rich.progress import Progress


class DigitBar:
    """Leaves the terminal alone until there is a digit to count. Any thread may use it."""

    def __init__(self) -> None:
        self._display: Progress | None = None
        self._lock = threading.RLock()

    def draw(self, text: str, digits: int, bits: int | None) -> bool:
        """False if there is no terminal, or the shell has it."""
        with self._lock:
            if not (sys.stderr and sys.stderr.isatty() and terminal.is_in_foreground(sys.stderr)):
                self.finish()
                return False
            display = self._display = self._display or _new_display()
            display.update(display.task_ids[0], description=text, completed=digits, total=bits)
            display.start()
            display.refresh()
            return True

    def print_above(self, text: str) -> bool:
        """False if no bar is showing."""
        with self._lock:
            if self._display is not None:
                self._display.console.out(text, highlight=False)
            return self._display is not None

    def finish(self) -> None:
        with self._lock:
            display, self._display = self._display, None
            if display is not None:
                display.stop()


def _new_display() -> "Progress":
    from rich import progress as bars
    from rich.console import Console

    display = bars.Progress(
        bars.TextColumn("{task.description}", markup=False),
        bars.BarColumn(),
        bars.MofNCompleteColumn(),
        console=Console(stderr=True),
        auto_refresh=False,  # redrawing by the clock would crowd out the news during a Ctrl-S
        redirect_stdout=False,
    )
    display.add_task("")
    return display
