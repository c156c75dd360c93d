"""How long a client waits between two looks at the chain."""

from dataclasses import dataclass

_CALM_SECONDS = 4.0
_LONGEST_SECONDS = 60.0


@dataclass(frozen=True)
class Pace:
    """A development node is asked more often, since its clock can jump and requests are free."""

    is_development: bool
    timeout: int

    @property
    def shortest(self) -> float:
        """The pause after news."""
        return 0.02 if self.is_development else 0.25

    def longer(self, pause: float, *, seats: int, until_close: int, since_digit: float) -> float:
        """Poll less while nothing happens, and less still when many share the node."""
        if self.is_development:
            longest = 0.5 + 0.03 * seats
            # While digits keep coming, the relay will say when play is over.
            if since_digit < longest + 0.5:
                longest = max(longest, _CALM_SECONDS)
        else:  # nothing can be due before the close
            longest = min(max(until_close, _CALM_SECONDS), _LONGEST_SECONDS)
        return min(2 * pause, longest, self.timeout / 10)
