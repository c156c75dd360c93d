"""The errors that this package raises. Their messages are fit to show and hold no secret."""

from vickrey_chain.redaction import redact


class VickreyError(Exception):
    """Something went wrong that a user can understand from the message."""

    def __init__(self, *args: object) -> None:
        super().__init__(*(redact(each) if isinstance(each, str) else each for each in args))


class BadInput(VickreyError):
    """The caller asked for something that cannot be done. Nothing was sent or changed."""


class FailedCheck(VickreyError):
    """What came from a peer or a node does not hold up."""


class Malformed(FailedCheck):
    """Bytes from elsewhere are not the one encoding of what they should be."""


class Cheated(FailedCheck):
    """A seat's message failed a check."""

    def __init__(self, seat: int, where: str, reason: str) -> None:
        super().__init__(f"seat {seat}, {where}: {reason}")
        self.seat = seat
        self.where = where
        self.reason = reason


def safe_message(error: Exception) -> str:
    """The message of one of our errors. Of any other only the type, as its text may be secret."""
    return str(error) if isinstance(error, VickreyError) else type(error).__name__
