"""What a seller or a bidder is shown before anything is signed."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Summary:
    """Lines for people, safe to print. Their wording may change."""

    facts: dict[str, str]
    warnings: list[str]
