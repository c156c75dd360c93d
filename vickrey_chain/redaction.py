"""The secrets that this process knows, and the filter that keeps them out of what it says.

Whoever reads a secret calls `protect_key`, `protect_password` or `protect_url`. The exits call
`redact`: every error, every `Progress`, and the command's standard streams. A key has the shape of
a transaction's hash, so here it is known by its value and never by its shape.
"""

import re
from base64 import b64encode
from dataclasses import dataclass, field
from urllib.parse import unquote

HIDDEN = "[hidden]"
URL = re.compile(
    r"(?<![a-zA-Z0-9])(?P<scheme>[a-zA-Z][a-zA-Z0-9+]{0,20})://"
    r"(?:(?P<login>[^\s/]{0,512})@)?(?P<host>[^\s/?#,]*)(?P<rest>[/?#]\S*)?"
)

_PIECE = 12  # so many characters of a random secret do not turn up by chance
_SHORTEST = 6
_LOGIN = re.compile(r"(?<=://)[^\s/]{1,512}(?=@)")
_TOKEN = re.compile(r"[\w~+-]+")
_NO_TOKEN = re.compile(r"[A-Z]?[a-z]{1,11}([_-][a-z]{1,11})*|[0-9]{1,11}")
_ADDRESS = re.compile(r"0x[0-9a-fA-F]{40}(?![0-9a-fA-F])")
_NAMED_SECRET = re.compile(r"(?:key|token|secret|pass|password|auth)=([^&#]+)", re.IGNORECASE)
_HOST_IS_PUBLIC = {"http", "https", "ws", "wss", "nats", "tls"}


@dataclass
class _Known:
    pieces: set[str] = field(default_factory=set)
    """Of random secrets, in lower case, so that one is found even if it was cut short."""
    words: set[str] = field(default_factory=set)
    """Secrets that are short or that a person chose. They are found only whole."""


_known = _Known()


def protect_key(key: str) -> None:
    """Hide a private key or an API key from now on, in any case, and any long part of it."""
    key = re.sub("^0[xX]", "", key)  # or a piece would be like the start of many an address
    pieces = {key[start : start + _PIECE].lower() for start in range(len(key) - _PIECE + 1)}
    # A run of zeros is also in every transaction's data.
    _known.pieces.update(piece for piece in pieces if len(set(piece)) > 3)
    if len(key) < _PIECE or not pieces <= _known.pieces:
        _protect_word(key)


def protect_password(password: str) -> None:
    """Hide it from now on, unless it is a plain word, which a gap in a sentence would give away."""
    if not _NO_TOKEN.fullmatch(password):
        _protect_word(password)


def protect_url(url: str) -> None:
    """Hide a URL's login and API keys from now on, wherever they turn up. It takes any text."""
    for match in URL.finditer(url):
        if login := match["login"]:
            password = login.split(":", 1)[-1]
            for form in (login, password, unquote(password)):
                _protect_word(form)
            _protect_word(b64encode(unquote(login).encode(errors="replace")).decode())
        for key in keys_in_url(match):
            protect_key(key)


def keys_in_url(url: re.Match[str]) -> list[str]:
    """The parts of a match of `URL` that may be API keys: all but words, numbers and addresses."""
    places = [url["login"] or "", _ADDRESS.sub("", url["rest"] or "")]
    if not has_public_host(url):
        places.append(url["host"])
    text = " ".join([*places, *map(unquote, places)])
    tokens = [token for token in _TOKEN.findall(text) if not _NO_TOKEN.fullmatch(token)]
    named = [value for place in places for value in _NAMED_SECRET.findall(place)]
    return [key for key in (*tokens, *named) if len(key) >= _SHORTEST]


def has_public_host(url: re.Match[str]) -> bool:
    """Many of Apprise's URLs have a token in the host's place."""
    return url["scheme"].lower() in _HOST_IS_PUBLIC or "." in url["host"]


def redact(message: str) -> str:
    """The message without any secret that is known, or any URL's login."""
    message = _LOGIN.sub(HIDDEN, message)
    for word in sorted(_known.words.copy(), key=len, reverse=True):
        if word in message:
            message = re.sub(rf"(?<![^\W_]){re.escape(word)}(?![^\W_])", HIDDEN, message)
    return redact_keys(message)


def redact_keys(text: str) -> str:
    """For a result, which a short password must not spoil by being one of its words."""
    if not _known.pieces:
        return text
    parts: list[str] = []
    shown_from = 0
    for start in range(len(text) - _PIECE + 1):
        if text[start : start + _PIECE].lower() in _known.pieces:
            if start > shown_from or not parts:
                parts += [text[shown_from:start], HIDDEN]
            shown_from = start + _PIECE
    return "".join([*parts, text[shown_from:]])


def _protect_word(secret: str) -> None:
    if len(secret) >= _SHORTEST:
        _known.words.add(secret)
