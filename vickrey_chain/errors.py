"""The errors that this package raises. Their messages are fit to show and hold no secret."""

from enum import Enum

from vickrey_chain.messages import figures_of, kind_of, safe


class VickreyError(Exception):
    """Something went wrong that a user can understand from the message."""

    def __init__(self, *args: object) -> None:
        super().__init__(*map(safe, args))
        message = self.args[0] if args else None
        self.kind: Enum | str = kind_of(message) or type(self).__name__
        """That of its message or, for a plain sentence, the name of its class."""
        self.figures = figures_of(message)
        self.term = kind_of(self.figures.get("term"))
        """The term of an offer that is at fault, if one is."""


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
        self.seat, self.where, self.reason = seat, where, reason
        self.figures = {"seat": seat, "where": where, "reason": safe(reason)}


def safe_message(error: Exception) -> str:
    """The message of one of our errors. Of any other only the type, as its text may be secret."""
    message: str = safe(error) if isinstance(error, VickreyError) else type(error).__name__
    return message
