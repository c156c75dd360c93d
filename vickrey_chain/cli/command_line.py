"""Keeps a secret that was typed in the wrong place from being used or repeated.

A key or a seed phrase has a shape, and is refused before any command sees it. A password or a bid
has none, so an error repeats a value only if it has the shape of something public.
"""

import os
import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path

import click

from vickrey_chain import redaction
from vickrey_chain.errors import BadInput
from vickrey_chain.inputs import secret_shapes
from vickrey_chain.inputs.text import is_like_a_path, printable, quoted

_VARIABLES = {
    "VICKREY_CONTRACT": "ADDRESS",
    "VICKREY_NOTIFY": "URL",
    "VICKREY_RELAY": "URL",
    "VICKREY_RPC": "URL",
    "VICKREY_STATE": "FILE",
}
_PROSE_OPTIONS = {"--title", "--description"}
_TERMS = {"AMOUNT", "DURATION", "TIME"}
_SHORTEST_PASSWORD = 8  # a shorter one may well equal an honest value
_SHORTEST_API_KEY = 20
_NUMBER = re.compile(r"\s*[-+]?\.?[0-9]")
_PUBLIC = re.compile(
    r"0[xX][0-9a-fA-F]\w{0,44}(/[0-9]+)?|[0-9a-fA-F]{40}"  # an address, sound or not
    r"|[a-z]+://.*"  # whose secrets are hidden anyway
    r"|(([0-9]+\.){3}[0-9]+|([a-z0-9-]+\.)+[a-z]+|localhost)(:[0-9]+)?|[0-9a-f]*::[0-9a-f]*"
    r"|[A-Z]+(_[A-Z0-9]+)+|--[a-z-]+"  # a variable's name, or an option's
)
_REMEDIES = {
    "a private key": "Give a key with --keystore FILE, --key-env NAME or $VICKREY_KEY",
    "a seed phrase": "Export one account's key from your wallet, and give it with --keystore FILE",
    "a password": "Give a keystore's password with --password-file or $VICKREY_PASSWORD",
    "a login or an API key": "Give a node's URL with --rpc or $VICKREY_RPC",
}


@dataclass(frozen=True, repr=False)
class Value:
    """One thing that the user gave."""

    text: str
    place: str
    """An option, a variable, or "an argument"."""
    kind: str = ""
    """What belongs there, as the help names it: FILE, URL, AMOUNT."""
    command: str | None = None

    @property
    def exposed(self) -> str:
        """The part in which a secret would be out of place."""
        if self.kind == "FILE":  # Docker, for one, names folders by 64 hexadecimal digits
            path = Path(self.text)
            there = next((each for each in (path, *path.parents) if os.path.lexists(each)), None)
            return self.text if there is None else "/".join(path.parts[len(there.parts) :])
        if self.kind.startswith("URL"):  # so do some providers their API keys
            return redaction.URL.sub(_public_host, self.text)
        return self.text

    @property
    def may_be_repeated(self) -> bool:
        if self.kind == "FILE":
            return is_like_a_path(self.text)
        if self.command == "demo" and self.place.startswith("--"):  # it deals in nobody's secrets
            return True
        if self.kind in _TERMS and _NUMBER.match(self.text):
            return True
        return self.text in os.environ or bool(_PUBLIC.fullmatch(self.text.strip()))


class CommandLine:
    """The words after `vickrey`, and the variables that stand in for options."""

    def __init__(self, root: click.Command, words: Sequence[str]) -> None:
        self._typed = list(_values(root, words))
        self._values = self._typed + [
            Value(text, f"${name}", kind)
            for name, kind in _VARIABLES.items()
            if (text := os.environ.get(name))
        ]

    def protect_secrets(self) -> None:
        """Tell the output's filter of all that is secret here, in its place or not."""
        for key in secret_shapes.keys_in(os.environ.get("VICKREY_KEY", "")):
            redaction.protect_key(key)
        for value in self._values:
            if value.place not in _PROSE_OPTIONS:
                redaction.protect_url(value.text)
            if value.text in secret_shapes.keys_in(value.text):
                redaction.protect_key(value.text)

    def refuse_secrets(self) -> None:
        """Raise `BadInput` for a secret that could end up on disk, on chain or at a name server."""
        api_keys = [
            key
            for value in self._values
            if value.kind.startswith("URL")
            for url in redaction.URL.finditer(value.text)
            for key in redaction.keys_in_url(url)
            if len(key) >= _SHORTEST_API_KEY
        ]
        for value in self._values:
            _refuse_by_shape(value)
            if any(key in value.exposed for key in api_keys) and not value.kind.startswith("URL"):
                raise _misplaced(value.place, "a login or an API key")
        if secret_shapes.has_seed_phrase(" ".join(value.exposed for value in self._typed)):
            raise _misplaced("the command line", "a seed phrase")
        self.refuse_password(os.environ.get("VICKREY_PASSWORD", ""))

    def refuse_password(self, password: str) -> None:
        """Raise `BadInput` if the keystore's password was also given as something else."""
        for value in self._values:
            if len(password) >= _SHORTEST_PASSWORD and password == value.exposed:
                raise _misplaced(value.place, "a password")

    def refuse_key(self, key: bytes) -> None:
        """Raise `BadInput` if the signer's key got through as a hash or in a link."""
        for value in self._values:
            if key.hex() in value.exposed.lower():
                raise _misplaced(value.place, "a private key")

    def without_values(self, message: str) -> str:
        """An error's message, with each value that could be a secret named by its place."""
        message = re.sub(r"^(Got unexpected extra arguments?) \(.*", r"\1.", message, flags=re.S)
        message = re.sub(r"^(No such command) .*", r"\1.", message, flags=re.S)
        if not re.match(r"No such option:? '?(--[a-z-]+|-[a-zA-Z])'?\.?( |$)", message):
            message = re.sub(r"^(No such option)\b.*", r"\1.", message, flags=re.S)
        for value in sorted(self._values, key=lambda value: -len(value.text)):
            if value.text.strip() and not value.may_be_repeated:
                message = _name_by_place(value, message)
        return redaction.redact(message)


def _values(command: click.Command, words: Sequence[str]) -> Iterator[Value]:
    """Not click's parser, which stops at the first mistake and leaves the other words unread."""
    remaining = iter(words)
    for word in remaining:
        flag, has_value, text = word.partition("=")
        option = next((each for each in command.params if flag in each.opts), None)
        if isinstance(command, click.Group) and word in command.commands:
            command = command.commands[word]
        elif isinstance(option, click.Option):
            if not (has_value or option.is_flag):
                text = next(remaining, "")
            yield Value(text, flag, _kind(option), command.name)
        else:
            arguments = [each for each in command.params if isinstance(each, click.Argument)]
            kind = _kind(arguments[0]) if len(arguments) == 1 else ""
            yield Value(word, "an argument", kind, command.name)


def _kind(parameter: click.Parameter) -> str:
    if isinstance(parameter.type, click.Path):
        return "FILE"
    return parameter.metavar or parameter.human_readable_name


def _public_host(url: re.Match[str]) -> str:
    return url["host"] if redaction.has_public_host(url) else ""


def _refuse_by_shape(value: Value) -> None:
    text, urls = value.exposed, list(redaction.URL.finditer(value.text))
    if value.place in _PROSE_OPTIONS:
        if secret_shapes.keys_in_prose(text):
            raise _misplaced(value.place, "a private key", "If it is a hash, write hash: before it")
        if any(":" in (url["login"] or "") for url in urls):
            raise _misplaced(value.place, "a login or an API key", "That text would be public")
    elif value.kind == "FILE" and urls and text:
        raise BadInput(f"{value.place} is a URL, where a file or a folder belongs")
    elif secret_shapes.keys_in(text):
        raise _misplaced(value.place, "a private key")
    if secret_shapes.has_seed_phrase(text):
        raise _misplaced(value.place, "a seed phrase")


def _misplaced(place: str, secret: str, remedy: str | None = None) -> BadInput:
    return BadInput(
        f"{place} holds what looks like {secret}, so nothing was done. "
        f"{remedy or _REMEDIES[secret]}. Your shell's history may have kept what you typed"
    )


def _name_by_place(value: Value, message: str) -> str:
    is_named = value.place in message or value.place == "an argument"
    name = "[what was given]" if is_named else f"[the value of {value.place}]"
    texts = {value.text, value.text.strip(), value.text.partition("/")[0], str(Path(value.text))}
    for text in sorted(filter(None, texts), key=len, reverse=True):
        for form in (quoted(text, 200), quoted(text), repr(text)):
            message = message.replace(form, name)
        # A bare word or number may be the message's own, and a gap would then give it away.
        if value.kind == "FILE":
            end = r"(?=: | is | and |$)"
        elif _NUMBER.match(text) or re.fullmatch(r"[a-zA-Z ]*|.{,5}", text):
            end = r"(?= is not in the range)"
        else:
            end = r"(?!\w)"
        for form in {text, printable(text)}:
            message = re.sub(rf"(?<![\w/.-]){re.escape(form)}{end}", name, message)
    return message
