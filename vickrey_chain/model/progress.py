"""News from work that is under way."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import TypeAlias

from vickrey_chain.redaction import redact


@dataclass(frozen=True)
class Progress:
    """News from a running client. `text` is safe to print, and holds no secret."""

    text: str
    digits: int | None = None
    """How many digits of the price are done, if that is the news."""
    bits: int | None = None
    """How many there are in all."""
    is_warning: bool = False
    """Whether money is at risk, and the user may have to act."""
    is_result: bool = False
    """Whether it is an agent's last word on a seat."""
    auction: str | None = None
    """From an agent, the name of the auction that it is about."""

    def __post_init__(self) -> None:
        object.__setattr__(self, "text", redact(self.text))


Listener: TypeAlias = Callable[[Progress], None]


def ignore(progress: Progress) -> None:
    """The listener of a caller that gave none."""
