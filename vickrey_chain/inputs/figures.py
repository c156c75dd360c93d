"""Sums of money as spreadsheets show them: "$1,234.50", "1.234,50 €"."""

import re
import unicodedata
from decimal import Decimal

from vickrey_chain.errors import BadInput
from vickrey_chain.inputs.text import listed, located, quoted

MAX_DIGITS = 78
# A list, not any three letters: "5 MIO" is not five of anything.
CURRENCY = (
    "(?:aed|ars|aud|brl|btc|cad|chf|cny|czk|dai|dkk|eth|ether|eur|gbp|g?wei|hkd|huf|idr|ils|inr|jpy"
    r"|krw|mxn|ngn|nok|nzd|pln|ron|rub|sek|sgd|thb|try|uah|usd[ct]?|weth|zar|(?:kr|fr|rs)\.?|zł|kč"
    r"|(?:us|ca|au|nz|hk|mx|[acrs])?\$|[円元£¥฿\u20a0-\u20c0])"
)
_FIGURE = re.compile(
    rf"\+?({CURRENCY})? ?([.,]?[0-9](?:[0-9.,' _]*[0-9])?)(?:e([+-]?0?[0-9]{{1,2}})|[.,]-)?"
    rf" ?({CURRENCY})?"
)
# No separators, or one between thousands, or India's commas.
_WHOLE = r"[0-9]*|[1-9][0-9]{0,2}([.,' _])[0-9]{3}(\1[0-9]{3})*|[1-9][0-9]?(,[0-9]{2})+,[0-9]{3}"
SAME_CURRENCY = {"€": "eur", "£": "gbp", "$": "usd", "us$": "usd", "₹": "inr", "ether": "eth"}
WEI = {"gwei": -9, "wei": -18}


def looks_numeric(cell: str) -> bool:
    return bool(_FIGURE.fullmatch(_normalise(cell[:200]).lstrip("-")))


def read_figures(cells: dict[str, str], decimal: str | None) -> list[Decimal]:
    """The exact values of cells, keyed by place. All must be written alike."""
    readings: dict[str, dict[str, Decimal]] = {}
    currencies: set[str] = set()
    source = "--decimal"
    for place, cell in cells.items():
        with located(f"{place}: {quoted(cell)}"):
            signs, readings[place] = _read_figure(_normalise(cell))
            currencies |= {
                "eth" if sign in WEI else SAME_CURRENCY.get(sign, sign) for sign in signs
            }
            if len(currencies) > 1:
                raise BadInput(f"give all bids in one currency, not {listed(sorted(currencies))}.")
            if decimal is None and len(readings[place]) == 1:
                (decimal,), source = readings[place], f"{quoted(cell)} in {place}"
            if decimal and decimal not in readings[place]:
                raise BadInput(f"its decimal mark is not that of {source}. Write all bids alike.")
    for place, values in readings.items():
        if decimal is None and values["."] != values[","]:
            ways = f'{values["."]:f} with --decimal "." or {values[","]:f} with --decimal ","'
            raise BadInput(f"{place}: {quoted(cells[place])} is {ways}. Pass one of them.")
    return [values[decimal or "."] for values in readings.values()]


def _normalise(cell: str) -> str:
    # Only widths are folded: full NFKC would turn 10² into 102.
    cell = re.sub("[\uff01-\uffe5]", lambda wide: unicodedata.normalize("NFKC", wide[0]), cell)
    return " ".join(cell.replace("\u2019", "'").lower().split())


def _read_figure(text: str) -> tuple[set[str], dict[str, Decimal]]:
    """Its currencies, and its value under each decimal mark that fits."""
    if sum(map(str.isdigit, text)) > MAX_DIGITS:
        raise BadInput(f"a bid has at most {MAX_DIGITS} digits. Use a larger unit.")
    if re.match(rf"{CURRENCY}? ?[-\u2212(] ?{CURRENCY}? ?[0-9]", text):
        raise BadInput("this is negative. Give zero or more.")
    if not (match := _FIGURE.fullmatch(text)):
        raise BadInput("this is not a number. Write it in digits, like 1250.50.")
    before, digits, exponent, after = match.groups("")
    signs = {sign.rstrip(".") for sign in (before, after) if sign}
    power = int(exponent or 0) + sum(WEI.get(sign, 0) for sign in signs)
    readings = {}
    for mark in ".,":
        whole, _, fraction = digits.partition(mark)
        if re.fullmatch("[0-9]" if exponent else _WHOLE, whole) and not re.search(r"\D", fraction):
            if int(exponent or 0) > len(fraction):
                raise BadInput("it may have lost digits. Write it out in full.")
            readings[mark] = Decimal(f"0{re.sub('[^0-9]', '', whole)}.{fraction}e{power}")  # exact
    if not readings:
        raise BadInput("its separators are misplaced. Write it like 1250.50.")
    return signs, readings
