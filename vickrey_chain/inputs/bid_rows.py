"""Which rows of a table are bids."""

import re
from collections.abc import Iterator, Sequence
from decimal import Decimal
from fractions import Fraction
from itertools import accumulate, chain
from statistics import mean

from vickrey_chain.errors import BadInput
from vickrey_chain.inputs.bid_columns import MONEY, VOID
from vickrey_chain.inputs.figures import looks_numeric
from vickrey_chain.inputs.table import Row, folded, heading
from vickrey_chain.inputs.text import listed, quoted

_FILLER = r"\b(grand|of( the)?|all|(?<!low )bid|bids|amount|price|cost|engineers?|s|\d+)\b"
_TOTAL = (
    "(sub ?)?totals?|sum|summe|gesamt(summe)?|insgesamt|somme|summ?a|soma|totale|totaal|razem"
    "|итого|всего|合計|合计|总计"
)
_ESTIMATE = r"\b(estimated?|estimation|\w*schätzung|presupuesto)\b|\best\.$"
_STATISTIC = "reserve|average|avg|mean|median|count|minimum|maximum|highest|lowest|budget|winning"
_CAPTION_FORMS = " [a-z\u0430-\u045f][^A-Z ]*$|:$", r"^\D*$"  # "Floor price"; "Cap" among "B1"


def named(names: Sequence[str], rows: list[Row], name: int) -> set[Row]:
    """The rows that --skip or --keep means, by name or as "row 7"."""
    keys = {row: {folded(row.label(name)), row.place} for row in rows}
    if unknown := [each for each in names if folded(each) not in chain(*keys.values())]:
        labels = listed(row.label(name) for row in rows)
        raise BadInput(f"no row is named {listed(unknown)}. Give one of {labels}.")
    return {row for row in rows if keys[row].intersection(map(folded, names))}


def why_no_bid(row: Row, header: Row, name: int, bid: int) -> str | None:
    """Why a row's place or words rule it out. A doubt is refused."""
    is_above = row.line < header.line
    label, first = (re.sub(_FILLER, "", heading(row.label(at))).strip() for at in (name, 0))
    if re.fullmatch(f"{_STATISTIC}|{_ESTIMATE}|low bid", label):
        return "an estimate or a statistic"
    if is_above != row.is_comment and looks_numeric(row[bid]) and row[name][-1:] not in ":":
        raise _doubt(row, name, "is above the header" if is_above else "is a comment or a bid")
    if is_above or row.is_comment:
        return "a title or a comment"
    if re.fullmatch(_TOTAL, label) or re.fullmatch(_TOTAL, first):
        return "a total"
    # As "Agency Est.", "Opening price", or "Startgebot" under "Gebot".
    captions = rf"{VOID}|{_ESTIMATE}|ing {MONEY}$|\w{{4}}(?=\D{{4}}){heading(header[bid])}$"
    for at in row.filled:
        if re.fullmatch(VOID, heading(row[at])):
            return f"{quoted(header[at])} is {quoted(row[at])}"
        if re.search(captions if at == name else VOID, folded(row[at])):
            raise _doubt(row, name, f"says {quoted(row[at])}, so it may be no bid")
    return None


def check(amounts: dict[Row, Decimal], bids: list[Row], kept: set[Row], name: int) -> Iterator[str]:
    """Refuse a total that is no sum, and a bid with two signs of a summary. Warn of one sign."""
    words = rf"\b({_TOTAL}|{_STATISTIC})\b| {MONEY}$|^{MONEY} \D\D"
    forms = [[row for row in bids if re.search(form, row[name])] for form in _CAPTION_FORMS]
    gaps = [[row for row in bids if not row[at]] for at in bids[len(bids) // 2].filled]
    for row in sorted(amounts.keys() - kept):
        amount = Fraction(amounts[row])
        above = [Fraction(amounts[bid]) for bid in bids if bid < row][::-1]
        below = [Fraction(amounts[bid]) for bid in bids if bid > row]
        sums = chain(enumerate(accumulate(above + below), 1), enumerate(accumulate(below), 1))
        terms = max((count for count, total in sums if total == amount), default=0)
        if row not in bids and terms < 2:
            raise _doubt(row, name, "is called a total, but is not the sum of the bids")
        # A lesser bid often equals a few of its neighbours by chance.
        if row in bids and terms > 2 and 0 < amount >= max(above + below):
            raise _doubt(row, name, f"is the sum of {terms} other rows, like a total")
        is_mean = len(above) > 2 and abs(mean(above) - amount) < amount / 10_000
        signs = [
            not below and (terms > 1 or is_mean),
            bool(re.search(words, heading(row[name]))),
            any(row in alike and 2 * len(alike) < len(bids) for alike in forms),
            len(bids) > 2 and [row] in gaps,
        ]
        if row in bids and sum(signs) > 1:
            raise _doubt(row, name, "is unlike the other rows")
        if row in bids and (any(signs) or not amount):
            sign = "may be a summary" if amount else "bids 0"
            yield f"{row.place} {sign}. If it is no bid, pass --skip {quoted(row[name], 200)}"


def _doubt(row: Row, name: int, why: str) -> BadInput:
    who = quoted(row[name] if 0 < len(row[name]) <= 60 else row.place)
    return BadInput(f"{row.place}: this {why}. Pass --skip {who} or --keep {who}.")
