"""Durations and moments, in whole seconds."""

import re
from datetime import UTC, datetime, timedelta, timezone
from fractions import Fraction

from vickrey_chain.errors import BadInput
from vickrey_chain.inputs.text import quoted

MAX_DURATION = 3650 * 86400

_MAX_LENGTH = 100
_LAST_MOMENT = 253402300799  # the end of the year 9999
_UNITS = {
    name: seconds
    for seconds, names in (
        (1, "s sec secs second seconds"),
        (60, "m min mins minute minutes"),
        (3600, "h hr hrs hour hours"),
        (86400, "d day days"),
        (604800, "w week weeks"),
    )
    for name in names.split()
}
_PART = re.compile(r"([0-9]++(?:\.[0-9]++)?+) ?([a-z]++)(?:,? and |,? )?")
_DATE = r"([0-9]{4})-([0-9]{2})-([0-9]{2})"
_MOMENT = re.compile(
    rf"{_DATE}[T ]([0-9]{{1,2}}):([0-9]{{2}})(?::([0-9]{{2}})(?:\.0+)?)? ?"
    r"(?P<utc>Z|UTC|GMT)?(?:(?P<sign>[+-])(?P<hours>[01][0-9])(?::?(?P<minutes>[0-5][0-9]))?)?"
)
_MOMENT_FORM = "2027-01-31 18:00 for local time, or with UTC or an offset such as +01:00 after it"


def parse_duration(text: str) -> int:
    """The seconds in "2h", "1h30m", "90s" or "3 days"."""
    subject = f"the duration {quoted(text)}"
    words = " ".join(text.split())
    if len(words) > _MAX_LENGTH:
        raise BadInput(f"{subject} is too long. Write it like 2h or 1h30m.")
    if re.fullmatch(r"[0-9.]+", words):
        raise BadInput(f"{subject} is unclear. Add a unit: s, m, h, d or w.")
    if re.fullmatch(r"[0-9.]+ ?M", words):
        raise BadInput(f"{subject} could be minutes or months. Use min, or days.")
    parts = _PART.findall(words.lower())
    if not parts or _PART.sub("", words.lower()) or any(unit not in _UNITS for _, unit in parts):
        raise BadInput(
            f"{subject} is not understood. Write it like 90s, 1h30m or 3 days, "
            "in seconds, minutes, hours, days or weeks."
        )
    if len({_UNITS[unit] for _, unit in parts}) < len(parts):
        raise BadInput(f"{subject} repeats a unit. Give each once, as in 1h30m.")
    seconds = sum(Fraction(number) * _UNITS[unit] for number, unit in parts)
    if seconds != int(seconds):
        raise BadInput(f"{subject} has a fraction of a second. Give whole seconds.")
    if seconds > MAX_DURATION:
        raise BadInput(f"{subject} is over {format_duration(MAX_DURATION)}. Give a shorter one.")
    return int(seconds)


def parse_moment(text: str) -> int:
    """The Unix time of an ISO date and time, which is local unless it names its offset."""
    subject = f"the time {quoted(text)}"
    words = " ".join(text.split()).upper()
    if re.fullmatch(_DATE, words):
        raise BadInput(f"{subject} has no time of day. Add one, as in {words} 18:00 UTC.")
    if re.match(r"[0-9]{1,2}[/.-][0-9]{1,2}[/.-][0-9]{2}", words):
        raise BadInput(
            f"{subject} has day and month in an order that varies by country. "
            f"Put the year first: {_MOMENT_FORM}."
        )
    match = _MOMENT.fullmatch(words)
    if not match:
        raise BadInput(f"{subject} is not understood. Write it like {_MOMENT_FORM}.")
    year, month, day, hour, minute, second = (int(part or 0) for part in match.groups()[:6])
    if not 1971 <= year <= 9998:
        raise BadInput(f"{subject} is not in the years 1971 to 9998. Check the year.")
    try:
        moment = datetime(year, month, day, hour, minute, second, tzinfo=_zone(match))
    except ValueError as error:
        raise BadInput(f"{subject} does not exist ({error}). Write {_MOMENT_FORM}.") from None
    # The two folds differ only where local clocks change, and their order tells which way.
    first, other = int(moment.timestamp()), int(moment.replace(fold=1).timestamp())
    if first != other:
        what = "happens twice" if first < other else "is skipped"
        raise BadInput(
            f"{subject} {what} here, as the clocks change. Add UTC or an offset such as +01:00."
        )
    return first


def format_duration(seconds: int) -> str:
    """Seconds as "1h 30m", with nothing rounded away."""
    parts = []
    rest = abs(seconds)
    for unit in "dhms":
        count, rest = divmod(rest, _UNITS[unit])
        if count:
            parts.append(f"{count}{unit}")
    return ("-" if seconds < 0 else "") + (" ".join(parts) or "0s")


def format_moment(timestamp: int) -> str:
    """Unix time as "2027-01-31 18:00:00 UTC"."""
    # A contract can hold a deadline that no calendar can.
    if not 0 <= timestamp <= _LAST_MOMENT:
        return f"Unix time {timestamp}"
    moment = datetime(1970, 1, 1, tzinfo=UTC) + timedelta(seconds=timestamp)
    return f"{moment:%Y-%m-%d %H:%M:%S} UTC"


def _zone(match: re.Match[str]) -> timezone | None:
    if not match["sign"]:
        return UTC if match["utc"] else None
    offset = timedelta(hours=int(match["hours"]), minutes=int(match["minutes"] or 0))
    return timezone(-offset if match["sign"] == "-" else offset)
