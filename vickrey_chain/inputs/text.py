"""The one place that turns files into text, and untrusted text into something safe to show."""

import codecs
import json
import os
import re
import unicodedata
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from vickrey_chain.errors import BadInput
from vickrey_chain.inputs.secret_shapes import without_secrets
from vickrey_chain.messages import Kind

MAX_BRACKETS = 10_000
MAX_FILE_BYTES = 1024 * 1024
ZIP_MARK = b"PK\x03\x04"

_MARKS = (
    # UTF-32 first: its little-endian mark starts with that of UTF-16.
    (codecs.BOM_UTF32_LE, "utf-32-le"),
    (codecs.BOM_UTF32_BE, "utf-32-be"),
    (codecs.BOM_UTF16_LE, "utf-16-le"),
    (codecs.BOM_UTF16_BE, "utf-16-be"),
    (codecs.BOM_UTF8, "utf-8"),
)
_DOCUMENTS = {
    b"\xd0\xcf\x11\xe0": "an .xls or .doc file",
    b"%PDF-": "a PDF file",
    b"{\\rtf": "a rich text file",
    b"\x1f\x8b": "a gzip file",
}
_SAVE_AS_TEXT = "Save it as CSV or plain text, in UTF-8."
_LONGEST_SECRET = 400  # a seed phrase of 24 words, numbered
_UNSAFE_CATEGORIES = {"Cc", "Cf", "Cs", "Co", "Cn", "Zl", "Zp"}


def read_text(path: str | Path, *, encoding: str | None = None, lossy: bool = False) -> str:
    """The text of a file, with no byte-order mark and with `\\n` ending its lines.

    A byte-order mark outranks `encoding`. A legacy code page is never guessed: its bytes are
    refused, or become U+FFFD if `lossy`, which suits a caller that uses only the ASCII.
    """
    with located(path):
        return decode(read_bytes(path), encoding, lossy=lossy)


def decode(data: bytes, encoding: str | None, *, lossy: bool = False) -> str:
    """As `read_text`, from a file's bytes."""
    if data.startswith(ZIP_MARK):
        raise BadInput(
            f"this is an .xlsx, .ods, .docx or other zip file, not text. {_SAVE_AS_TEXT}"
        )
    # DOS tools end a file with Ctrl-Z, and some exports pad it with NULs.
    text = _decode(data, encoding, lossy).lstrip("\ufeff").rstrip("\x1a\0")
    if "\0" in text:
        raise BadInput(f"this is not a text file. {_SAVE_AS_TEXT}")
    return _unix_lines(text)


def is_windows_1252(data: bytes) -> bool:
    """Whether bytes look like Excel's western CSV: ASCII, with an accent or a sign at times."""
    if data.startswith(tuple(mark for mark, _ in _MARKS)) or _wide_encoding(data):
        return False
    has_utf_8 = not data.decode("utf-8", "ignore").isascii()
    # Other scripts come in runs, and these five bytes mean nothing in this code page.
    is_other = re.search(rb"[\x80-\xff]{4}|[\x81\x8d\x8f\x90\x9d]", data)
    return not (data.isascii() or has_utf_8 or is_other)


def printable(text: str) -> str:
    """The text on one line, with whatever could steer a terminal or hide shown as an escape."""
    return "".join(
        ascii(char)[1:-1] if _is_unsafe(char) and not _is_joining(text, index) else char
        for index, char in enumerate(text)
    )


def printable_lines(text: str) -> str:
    """As `printable`, but it keeps line breaks: so many as cannot scroll the rest out of sight."""
    lines = [printable(line) for line in text.splitlines() if line.strip()]
    return "\n".join([*lines[:19], " ".join(lines[19:])]).rstrip()


def quoted(text: str, limit: int = 60) -> str:
    """Untrusted text as a message cites it: safe, short, in quotes and with no secret."""
    text = without_secrets(text[: limit + _LONGEST_SECRET])  # before a cut spoils its shape
    return f'"{printable(text[:limit])}{"..." if len(text) > limit else ""}"'


def listed(texts: Iterable[str], limit: int = 12) -> str:
    """The first few distinct texts, each quoted."""
    distinct = list(dict.fromkeys(texts))
    return ", ".join(map(quoted, distinct[:limit])) + (" and more" if distinct[limit:] else "")


class _Refusal(Kind):
    LOCATED = "{place}: {refusal}"


@contextmanager
def located(place: str | Path | Kind) -> Iterator[None]:
    """Put a file, row, key or term in front of any refusal raised inside, which keeps its kind."""
    try:
        yield
    except BadInput as error:
        term = place if isinstance(place, Kind) else None
        shown = term or printable(without_secrets(str(place)))
        outer = BadInput(_Refusal.LOCATED(place=shown, refusal=error))
        outer.kind, outer.figures, outer.term = error.kind, error.figures, error.term or term
        raise outer from None


def is_like_a_path(text: str) -> bool:
    """Whether it can be told from a password or an amount that was given in a file's place."""
    has_folder = Path(text).parent != Path() and os.path.lexists(Path(text).parent)
    has_suffix = re.search(r"\.[a-z]{2,5}$", text) is not None
    return os.path.lexists(text) or has_folder or has_suffix or text.startswith(("/", "./", "~/"))


def _is_unsafe(char: str) -> bool:
    return unicodedata.category(char) in _UNSAFE_CATEGORIES


def _is_joining(text: str, index: int) -> bool:
    """Whether this is a joiner inside an emoji or a word of a script like Persian."""
    if text[index] not in "\u200c\u200d" or not 0 < index < len(text) - 1:
        return False
    return not any(char.isascii() or _is_unsafe(char) for char in text[index - 1 : index + 2 : 2])


def read_bytes(path: str | Path) -> bytes:
    """The bytes of a small file that is text or a zip."""
    try:
        with Path(path).open("rb") as file:
            data = file.read(MAX_FILE_BYTES + 1)
    except OSError as error:
        raise BadInput(f"cannot be read ({error.strerror}). Check the path.") from None
    except ValueError:
        raise BadInput("no file can have this name. Check the path.") from None
    for magic, kind in _DOCUMENTS.items():
        if data.startswith(magic):
            raise BadInput(f"this is {kind}, not text. {_SAVE_AS_TEXT}")
    if len(data) > MAX_FILE_BYTES:
        raise BadInput("the file is larger than 1 MiB. Keep only what this auction needs.")
    return data


def _decode(data: bytes, encoding: str | None, lossy: bool) -> str:
    marked = next((name for mark, name in _MARKS if data.startswith(mark)), None)
    codec = marked or encoding or _wide_encoding(data) or "utf-8"
    try:
        return data.decode(codec, "replace" if lossy else "strict")
    except UnicodeDecodeError as error:
        before = data[: error.start].decode(codec if marked else "latin-1", "replace")
        line = 1 + _unix_lines(before).count("\n")
        fix = "" if marked else ", or name its encoding, as in --encoding cp1252"
        raise BadInput(
            f"line {line} is not valid {printable(codec).upper()}. Save the file as UTF-8{fix}."
        ) from None
    except (LookupError, ValueError):
        raise BadInput(
            f"{quoted(codec)} is not a known text encoding. Use a name such as cp1252 or shift_jis."
        ) from None


def _wide_encoding(data: bytes) -> str | None:
    """UTF-16 or UTF-32 with no mark, told by where the zero bytes of digits and commas fall."""
    if b"\0" not in data.rstrip(b"\0"):
        return None
    if len(data) % 4 == 0 and not any(data[3::4]) and max(data[2::4]) <= 0x10:
        return "utf-32-le"
    if len(data) % 4 == 0 and not any(data[0::4]) and max(data[1::4]) <= 0x10:
        return "utf-32-be"
    even, odd = data[0::2].count(0), data[1::2].count(0)
    if max(even, odd) * 16 < len(data):
        return None
    return "utf-16-le" if odd > even else "utf-16-be"


def _unix_lines(text: str) -> str:
    # CR CR LF is what Windows makes of CR LF written in text mode.
    return text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")


def parse_json(data: str | bytes | bytearray, **options: Any) -> Any:
    """Raises `ValueError`. Under py-evm's recursion limit, deep JSON would crash the process."""
    text = data if isinstance(data, str) else data.decode(json.detect_encoding(data))
    if text.count("[") + text.count("{") > MAX_BRACKETS:
        raise ValueError("too many brackets")
    try:
        return json.loads(text, **options)
    except RecursionError:
        raise ValueError("too deep") from None


def name_seats(seats: Iterable[int]) -> str:
    """Such as "seats 0, 2 and 3"."""
    *others, last = map(str, sorted(seats))
    return f"seats {', '.join(others)} and {last}" if others else f"seat {last}"


def counted(number: int, noun: str, plural: str = "") -> str:
    """Such as "1 bid" or "2 bids"."""
    return f"{number:,} {noun if number == 1 else plural or noun + 's'}"
