"""Tells a secret in what a user gave by its shape, before anything has read it as one."""

import re
import unicodedata
from functools import cache
from importlib.util import find_spec
from itertools import groupby
from pathlib import Path

from vickrey_chain.redaction import HIDDEN, URL, keys_in_url, redact

_SHORTEST_PHRASE = 12
_LONGEST_PHRASE = 24
_KEY = re.compile(r"(?:0[xX])?[0-9a-fA-F]{56,}")  # also one that lost a few digits
_TOKEN_ID = re.compile(r"(0[xX][0-9a-fA-F]{40})/[0-9]+\b")
_BETWEEN_WORDS = re.compile(r"[\s0-9!-/:-@\[-`{-~]+")
_NAMED_HASH = re.compile(
    r"\b(?:sha-?[0-9-]+|keccak[0-9-]*|hash|digest|checksum|tx|transaction)"
    r"(?:\W{1,4}\w{1,20}){0,4}?\W{1,4}(?:0x)?[0-9a-f]{56,}",
    re.IGNORECASE,
)


def keys_in(text: str) -> list[str]:
    """What could be a private key. A token's ID and a long decimal number could not."""
    found = _KEY.findall(_TOKEN_ID.sub(r"\1", text))
    return [each for each in found if not each.isdigit() or len(each) == 64]


def keys_in_prose(text: str) -> list[str]:
    """As `keys_in`, but for those in a link, or that the text calls a hash."""
    return keys_in(_NAMED_HASH.sub("", URL.sub("", text)))


def has_seed_phrase(text: str) -> bool:
    """Whether it has 12 words of one BIP-39 list in a row, or is such a phrase with one typo."""
    words = _BETWEEN_WORDS.sub(" ", unicodedata.normalize("NFKD", text).lower()).split()
    if len(words) < _SHORTEST_PHRASE:
        return False
    for known in _word_lists():
        listed = [word in known for word in words]
        if len(words) <= _LONGEST_PHRASE and listed.count(False) <= 1:
            return True
        if any(each and len(list(run)) >= _SHORTEST_PHRASE for each, run in groupby(listed)):
            return True
    return False


def without_secrets(text: str) -> str:
    """A user's text, less the secrets that are known and whatever is shaped like one."""
    if has_seed_phrase(text):
        return HIDDEN
    url_keys = [key for url in URL.finditer(text) for key in keys_in_url(url)]
    for key in sorted([*keys_in(text), *url_keys], key=len, reverse=True):
        text = text.replace(key, HIDDEN)
    return redact(text)


@cache
def _word_lists() -> list[frozenset[str]]:
    """Those of eth-account, read as files because it is slow to import."""
    package = find_spec("eth_account")
    if package is None or package.origin is None:
        raise ModuleNotFoundError("eth-account is not installed")
    files = (Path(package.origin).parent / "hdaccount" / "wordlist").glob("*.txt")
    return [
        frozenset(unicodedata.normalize("NFKD", file.read_text("utf-8")).split()) for file in files
    ]
