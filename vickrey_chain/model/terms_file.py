"""The terms of an auction from a TOML file, as the text that the flags would have carried."""

import difflib
import os
import re
import tomllib
from dataclasses import dataclass
from datetime import date, time
from decimal import Decimal
from pathlib import Path
from typing import get_type_hints

from vickrey_chain.errors import BadInput
from vickrey_chain.inputs.text import located, printable, quoted, read_text
from vickrey_chain.model.offer import Offer

MAX_TERMS_LENGTH = 65_536

_TYPES = get_type_hints(Offer)
_MAX_DIGITS = 100
_MAX_BRACKETS = 200  # tomllib recurses into each
_MAX_DOTS_IN_LINE = 500
_QUOTE_TEXT = 'Write key = "value", with straight quotes around the value.'
_HINTS = (
    ("[\u2018-\u201f«»]", 'Replace the curly quotes with straight ones (").'),
    (r"[^\S \t]|[\u200b\ufeff]", "Replace the invisible or non-breaking space with a plain one."),
    (r"\\", "Put text with backslashes in 'single quotes', or use forward slashes."),
    (r"(?i)=\s*(true|false|yes|no|on|off)\s*$", "Write true or false, in lower case."),
    (r"=\s*[0-9.]+,[0-9]", "Use a dot for decimals, and nothing or _ between thousands."),
)


@dataclass(frozen=True)
class _Number:
    """A TOML float as it was typed."""

    text: str


def read_terms(path: str | Path, *, encoding: str | None = None) -> dict[str, str | bool]:
    """The terms that a file sets, by key. What the values mean is left to the caller."""
    text = read_text(path, encoding=encoding)
    terms: dict[str, str | bool] = {}
    with located(path):
        for written, value in _parse(text).items():
            key = _known_key(written, value)
            with located(written):
                if key in terms:
                    raise BadInput("it is set twice, with - and with _. Keep one.")
                if isinstance(value, int) and _is_hexadecimal(written, text):
                    raise BadInput('TOML takes 0x... for a number. Put it in quotes: "0x...".')
                if _TYPES[key] is bool:
                    terms[key] = _boolean(value)
                elif key == "relay" and isinstance(value, list):
                    terms[key] = ",".join(map(_text, value))
                elif key == "allow":
                    terms[key] = _beside(Path(path), value)
                else:
                    terms[key] = _text(value)
        if not terms:
            raise BadInput('there are no terms. Write one on each line, as in title = "A vase".')
    return terms


def _parse(text: str) -> dict[str, object]:
    if len(text) > MAX_TERMS_LENGTH:
        raise BadInput(f"the file is over {MAX_TERMS_LENGTH} characters. Shorten it.")
    if text.count("[") + text.count("{") > _MAX_BRACKETS:
        raise BadInput(f"the file has over {_MAX_BRACKETS} brackets. No term is nested like that.")
    lines = text.split("\n")
    for number, line in enumerate(lines, 1):
        # tomllib needs memory quadratic in the length of a dotted key.
        if line.count(".") > _MAX_DOTS_IN_LINE:
            raise BadInput(f"line {number}: over {_MAX_DOTS_IN_LINE} dots. Break up the line.")
    try:
        return tomllib.loads(text, parse_float=_Number)
    except tomllib.TOMLDecodeError as error:
        raise BadInput(_explain(str(error), lines)) from None
    except ValueError:
        raise BadInput(f"a value is too long. {_QUOTE_TEXT}") from None


def _explain(error: str, lines: list[str]) -> str:
    # The line is not quoted: a relay's address can hold a password.
    cause = error.rpartition(" (at ")[0]
    position = re.search(r"\(at line ([0-9]+), column [0-9]+\)$", error)
    number = int(position[1]) if position else len(lines)
    hints = (hint for pattern, hint in _HINTS if re.search(pattern, lines[number - 1][:1000]))
    fix = "Set each key once." if "overwrite" in cause else next(hints, _QUOTE_TEXT)
    return f"line {number}: not valid TOML ({printable(cause[:100])}). {fix}"


def _known_key(written: str, value: object) -> str:
    key = written.replace("-", "_")
    known = sorted(_TYPES, key=lambda term: _TYPES[term] is not str)  # the title first
    if isinstance(value, dict):
        raise BadInput(f"{quoted(written)} is a section. Put each term at the top, as key = value.")
    if key in known:
        return key
    close = difflib.get_close_matches(key[:100].lower(), known, n=1)
    fix = f"Did you mean {close[0]}?" if close else f"The terms are {', '.join(known)}."
    raise BadInput(f"{quoted(written)} is not a term. {fix}")


def _is_hexadecimal(key: str, text: str) -> bool:
    return bool(re.search(rf"""^[ \t]*["']?{key}["']?[ \t]*=[ \t]*0x""", text, re.MULTILINE))


def _boolean(value: object) -> bool:
    if not isinstance(value, bool):
        raise BadInput("this is a switch. Write true or false, without quotes.")
    return value


def _text(value: object) -> str:
    if isinstance(value, str):
        return value
    if isinstance(value, date | time):
        return value.isoformat()
    if isinstance(value, bool) or not isinstance(value, int | _Number):
        raise BadInput(f"this takes one text or number. {_QUOTE_TEXT}")
    if isinstance(value, int):
        if abs(value) < 10**_MAX_DIGITS:
            return str(value)
    elif len(value.text) <= _MAX_DIGITS and re.fullmatch(
        r"[+-]?[0-9_.]+([eE][+-]?[0-9]{1,2})?", value.text
    ):
        return f"{Decimal(value.text):f}"
    raise BadInput(
        f"the number is out of range. Give at most {_MAX_DIGITS} digits, and no exponent beyond 99."
    )


def _beside(terms_path: Path, value: object) -> str:
    if not isinstance(value, str) or not value.strip():
        raise BadInput('this takes the path of an address list. Write it like "bidders.txt".')
    if re.search(r"[\x00-\x1f\ud800-\udfff]", value):
        raise BadInput(
            f"{quoted(value)} has a control character, which a backslash makes in double quotes. "
            "Put the path in 'single quotes', or use forward slashes."
        )
    return os.path.realpath(terms_path.parent / value)
