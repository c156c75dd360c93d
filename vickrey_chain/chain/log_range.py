"""How many blocks' logs to ask a node for at once, learnt from what it serves and refuses."""

_WIDEST = 100_000
_HARMLESS = 100  # so few blocks knock no node over
_CHUNKS_UNTIL_WIDER = 100  # a refusal may have been a passing one


class LogRange:
    """It halves the gap between the widest range that was served and one that was refused."""

    def __init__(self) -> None:
        self._served = 0
        self._refused: int | None = None
        self._chunks_since_refusal = 0
        self._while_healthy: tuple[int, int | None] = 0, None
        self._was_down = self._has_relapsed = False
        self._served_after_outage: int | None = None
        """Set until the chunk that follows an outage's end has been served."""

    @property
    def width(self) -> int:
        if self._refused is None:
            return _WIDEST
        return max((self._served + self._refused) // 2, 1)

    def refuse(self, width: int) -> None:
        self._refused, self._chunks_since_refusal = width, 0
        if self._served >= width:
            self._served = 0

    def fail(self, width: int) -> None:
        """The node served not even one block. It may be down, or a wide range may knock it over.

        So the range narrows until a chunk is served, and the old width then gets one more chance.
        """
        self._was_down = True
        if width > _HARMLESS:
            self.refuse(width)
            if self._served_after_outage is not None and width > self._served_after_outage:
                self._has_relapsed = True

    def serve(self, width: int) -> None:
        self._served_after_outage = None
        if self._was_down and not self._has_relapsed:
            self._served, self._refused = self._while_healthy
            self._served_after_outage = width
        self._was_down = self._has_relapsed = False
        self._served = max(self._served, width)
        self._chunks_since_refusal += 1
        if self._refused and self._chunks_since_refusal % _CHUNKS_UNTIL_WIDER == 0:
            self._refused = min(4 * self._refused, _WIDEST)
        self._while_healthy = self._served, self._refused
