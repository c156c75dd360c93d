"""Sums of money as spreadsheets show them: "$1,234.50", "1.234,50 €", "CHF 1'234.50"."""

import re
import unicodedata
from collections.abc import Mapping
from decimal import Decimal
from typing import Literal, TypeAlias

from vickrey_chain.errors import BadInput
from vickrey_chain.inputs.text import located, quoted

DecimalMark: TypeAlias = Literal[".", ","]

MAX_DIGITS = 78
ETHER_UNITS = {"eth": 0, "ether": 0, "gwei": -9, "wei": -18}

# A list, not any three letters: "5 MIO" is not five of anything.
_CODES = (
    "aed|ars|aud|brl|btc|cad|chf|cny|czk|dai|dkk|eth|eur|gbp|hkd|huf|idr|ils|inr|jpy|krw|mxn|ngn|"
    "nok|nzd|pln|ron|rub|sek|sgd|thb|try|uah|usdc|usdt|usd|weth|zar|kr\\.?|fr\\.?|rs\\.?|zł|kč|円|元"
    "|ether|gwei|wei"
)
_SIGN = rf"(?:{_CODES}|(?:us|ca|au|nz|hk|mx|[acrs])?\$|[£¥฿\u20a0-\u20c0])"
_FIGURE = re.compile(rf"({_SIGN})? ?([.,]?[0-9](?:[0-9.,' _]*[0-9])?)(?:[.,]-)? ?({_SIGN})?")
_SCIENTIFIC = re.compile(r"[0-9](?:([.,])([0-9]+))?e([+-]?[0-9]+)")
_SAME_CURRENCY = {"€": "eur", "£": "gbp", "$": "usd", "us$": "usd", "₹": "inr"}
_MARK_NAMES = {".": "dot", ",": "comma"}


def looks_numeric(cell: str) -> bool:
    """Whether a cell is shaped like a sum of money, well formed or not."""
    text = _normalise(cell[:200]).lstrip("+-")
    return bool(_FIGURE.fullmatch(text) or _SCIENTIFIC.fullmatch(text))


def is_currency(cell: str) -> bool:
    """Whether a cell is a currency's sign or code."""
    return bool(re.fullmatch(_SIGN, _normalise(cell)))


def currency_name(sign: str) -> str:
    """One spelling for a currency's sign and its code."""
    sign = _normalise(sign).rstrip(".")
    return _SAME_CURRENCY.get(sign, sign)


def read_figures(cells: Mapping[str, str], decimal: DecimalMark | None) -> list[Decimal]:
    """The exact values of a column, whose cells are keyed by the place that a message names.

    A column has one currency and one decimal mark, so "12.50" settles what "1,234" means.
    """
    readings = {}
    signs: dict[str, str] = {}
    mark: str | None = decimal
    source = "was asked for"
    for place, cell in cells.items():
        with located(place):
            sign, values = readings[place] = _read_figure(cell)
            if sign:
                signs.setdefault(
                    "eth" if sign in ETHER_UNITS else sign, f"{quoted(cell)} in {place}"
                )
            if len(signs) > 1:
                raise BadInput(
                    f"{quoted(cell)} is in another currency than {next(iter(signs.values()))}. "
                    "Give all bids in one currency."
                )
            if mark is None and len(values) == 1:
                (mark,), source = values, f"fits {quoted(cell)} in {place}"
            if mark is not None and mark not in values:
                raise BadInput(
                    f"{quoted(cell)} cannot be read with the decimal {_MARK_NAMES[mark]} that "
                    f"{source}. Write all bids the same way."
                )
    for place, (_, values) in readings.items():
        if mark is None and values["."] != values[","]:
            raise BadInput(
                f"{place}: {quoted(cells[place])} could be {values['.']:f} or {values[',']:f}. "
                'Pass --decimal "." for the first or --decimal "," for the second.'
            )
    return [
        Decimal(f"{values[mark or '.']:f}e{ETHER_UNITS.get(sign, 0)}")
        for sign, values in readings.values()
    ]


def _normalise(cell: str) -> str:
    # Only widths and spaces are folded: full NFKC would turn 10² into 102.
    narrow = re.sub(
        "[\uff01-\uff5e\uffe1\uffe5]", lambda wide: unicodedata.normalize("NFKC", wide[0]), cell
    )
    return " ".join(narrow.replace("\u2019", "'").replace("\u2212", "-").lower().split())


def _read_figure(cell: str) -> tuple[str, dict[str, Decimal]]:
    """The currency, and the value under each decimal mark that fits."""
    if not cell:
        raise BadInput("the bid is missing. Fill it in, or remove the entry.")
    subject = f"the bid {quoted(cell)}"
    text = _normalise(cell)
    if sum(map(str.isdigit, text)) > MAX_DIGITS:
        raise BadInput(f"{subject} has over {MAX_DIGITS} digits. Use a larger unit.")
    if scientific := _SCIENTIFIC.fullmatch(text):
        return "", _scientific_readings(scientific, subject)
    if re.match(rf"({_SIGN})? ?[-(] ?({_SIGN})? ?[0-9]", text):
        raise BadInput(f"{subject} is negative. Give zero or more.")
    match = _FIGURE.fullmatch(text.removeprefix("+"))
    if not match:
        raise BadInput(f"{subject} is not a number. Write it in digits, like 1250.50.")
    signs = {currency_name(sign) for sign in (match[1], match[3]) if sign}
    if len(signs) > 1:
        raise BadInput(f"{subject} names two currencies. Keep one.")
    values = {mark: _value(match[2], mark) for mark in _MARK_NAMES}
    readings = {mark: value for mark, value in values.items() if value is not None}
    if not readings:
        raise BadInput(f"{subject} has separators in odd places. Write it like 1250.50.")
    return "".join(signs), readings


def _scientific_readings(match: re.Match[str], subject: str) -> dict[str, Decimal]:
    mark, fraction, exponent = match[1], match[2] or "", int(match[3])
    if abs(exponent) > MAX_DIGITS:
        raise BadInput(f"{subject} has an exponent beyond {MAX_DIGITS}. Use another unit.")
    if exponent > len(fraction):
        raise BadInput(f"{subject} may have lost digits in a spreadsheet. Write it out in full.")
    return dict.fromkeys(mark or _MARK_NAMES, Decimal(match[0].replace(",", ".")))


def _value(digits: str, mark: str) -> Decimal | None:
    whole, _, fraction = digits.partition(mark)
    in_threes = r"[1-9][0-9]{0,2}([.,' _])[0-9]{3}(?:\1[0-9]{3})*"
    in_lakhs = r"[1-9][0-9]?(?:,[0-9]{2})+,[0-9]{3}"
    if re.fullmatch(f"[0-9]*|{in_threes}|{in_lakhs}", whole) and re.fullmatch("[0-9]*", fraction):
        # Building a Decimal from text is exact, whatever the context's precision.
        return Decimal(f"0{re.sub('[^0-9]', '', whole)}.{fraction}")
    return None
