"""Sentences that keep their kind and their figures, so that each front end can word its own."""

from __future__ import annotations

from collections.abc import Mapping
from enum import Enum

from vickrey_chain.redaction import redact


class Kind(Enum):
    """A member's value is its sentence for a terminal or a program, with its figures in braces."""

    def __call__(self, **figures: object) -> Message:
        message = Message(redact(self.value.format(**figures)))
        message.kind, message.figures = self, figures
        return message

    @property
    def key(self) -> str:
        """Its name in JSON."""
        return self.name.lower()


class Message(str):
    """Get one by calling a `Kind`. A figure may be a message too."""

    __slots__ = ("figures", "kind")
    kind: Kind
    figures: Mapping[str, object]


def worded(text: object, sentences: Mapping[Kind, str]) -> str:
    """In a front end's own sentences, for the kinds that it has one for."""
    if not isinstance(text, Message):
        return str(text)
    figures = {
        name: worded(each, sentences) if isinstance(each, Message) else each
        for name, each in text.figures.items()
    }
    return redact(sentences.get(text.kind, text.kind.value).format(**figures))
