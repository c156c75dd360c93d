"""News from work that is under way."""

import time
from collections.abc import Callable, Hashable, Mapping
from dataclasses import dataclass
from math import inf
from typing import Any, TypeAlias

from vickrey_chain.inputs.times import format_duration, format_moment
from vickrey_chain.messages import Kind, figures_of, kind_of, safe


class Danger(Kind):
    """News of these kinds is always a warning."""


class Price(Kind):
    WORKING_OUT = "working out the price"
    CHECKING = "checking the price"


class Moment(int):
    """A figure that is a time of the chain's."""

    def __format__(self, spec: str) -> str:
        return format_moment(int(self))


class Seconds(int):
    def __format__(self, spec: str) -> str:
        return format_duration(int(self))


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
        object.__setattr__(self, "text", safe(self.text))
        object.__setattr__(self, "is_warning", self.is_warning or isinstance(self.kind, Danger))

    @property
    def kind(self) -> Kind | None:
        """What it is news of, whatever its figures. None if it was made from a plain sentence."""
        return kind_of(self.text)

    @property
    def figures(self) -> Mapping[str, Any]:
        return figures_of(self.text)


Listener: TypeAlias = Callable[[Progress], None]


def ignore(progress: Progress) -> None:
    """The listener of a caller that gave none."""


class Repeats:
    """Holds back news that was told lately. It remembers the `most` latest topics."""

    def __init__(self, seconds: float = 600, most: int = 64) -> None:
        self._seconds, self._most = seconds, most
        self._told_at: dict[Hashable, float] = {}

    def is_due(self, topic: Hashable) -> bool:
        """If it is, it counts as told."""
        now, told_at = time.monotonic(), dict(self._told_at)  # several threads report
        if now < told_at.pop(topic, -inf) + self._seconds:
            return False
        self._told_at = dict([*told_at.items(), (topic, now)][-self._most :])
        return True

    def forget(self, topic: Hashable) -> bool:
        """Whether it had been told."""
        return self._told_at.pop(topic, None) is not None
