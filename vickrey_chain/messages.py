"""Sentences that keep their kind and their figures, so that each front end can word its own."""

from __future__ import annotations

from collections.abc import Mapping
from enum import Enum
from typing import Any

from vickrey_chain.redaction import redact


class Kind(Enum):
    """A member's value is its sentence for a terminal or a program, with its figures in braces."""

    def __call__(self, **figures: object) -> Message:
        figures = {name: safe(each) for name, each in figures.items()}
        message = Message(redact(self.value.format(**figures)))
        message.kind, message.figures = self, figures
        return message

    @property
    def key(self) -> str:
        """Its name in JSON."""
        return self.name.lower()


class Message(str):
    """Get one by calling a `Kind`. A figure may be a message, a bare kind or an error too."""

    __slots__ = ("figures", "kind")
    kind: Kind
    figures: Mapping[str, Any]


def safe(text: Any) -> Any:
    """Without any secret. A message stays one, and an error becomes its message."""
    if isinstance(text, Exception):
        text = text.args[0] if text.args and isinstance(text.args[0], Message) else str(text)
    if isinstance(text, Message):
        return text.kind(**text.figures)
    if isinstance(text, Kind):
        return text()
    return redact(text) if isinstance(text, str) else text


def kind_of(text: object) -> Kind | None:
    return text.kind if isinstance(text, Message) else None


def figures_of(text: object) -> Mapping[str, Any]:
    return text.figures if isinstance(text, Message) else {}


def worded(text: object, sentences: Mapping[Kind, str]) -> str:
    """In a front end's own sentences, for the kinds that it has one for."""
    if not isinstance(text := safe(text), Message):
        return str(text)
    figures = {
        name: worded(each, sentences) if isinstance(each, Message) else each
        for name, each in text.figures.items()
    }
    return redact(sentences.get(text.kind, text.kind.value).format(**figures))
