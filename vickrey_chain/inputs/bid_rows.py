"""Which rows of a table are the bids of one auction, by label, arithmetic and other columns."""

import re
from collections.abc import Iterator, Sequence
from decimal import Decimal
from fractions import Fraction
from itertools import accumulate, chain, groupby
from math import isclose
from statistics import mean

from vickrey_chain.errors import BadInput
from vickrey_chain.inputs.bid_columns import column_named, is_header
from vickrey_chain.inputs.figures import CURRENCY, SAME_CURRENCY, looks_numeric
from vickrey_chain.inputs.table import Row, folded, heading
from vickrey_chain.inputs.text import listed, quoted

_FILLER = r"(\b(grand|of( the)?|all|bids?|amount|price|cost|engineers?|s|[0-9]+)\b| )*"
_TOTAL = re.compile(
    rf"{_FILLER}\b((sub ?)?totals?|sum|summe|gesamt(summe)?|insgesamt|somme|summ?a|soma|totale"
    rf"|totaal|razem|итого|всего|合計|合计|总计)\b{_FILLER}"
)
_ESTIMATE = r"\b(estimated?|estimation|\w*schätzung|presupuesto)\b"
_STATISTIC = re.compile(
    rf"{_FILLER}\b({_ESTIMATE}|reserve|average|avg|mean|median|count|minimum|maximum|highest"
    rf"|lowest|budget|winning|low bid)\b{_FILLER}"
)
_VOID = r"\b(withdrawn|retracted|rejected|disqualified|excluded|no bid|no[nt].?responsive)\b"
_DIVIDES = re.compile(
    "(subsession )?(auction|tender|project|contract|lot|item|round|group|currency|unit)"
    "( (id|no|number|code|name)( in subsession)?)?"
)
_MARKS = re.compile(rf"(\w+ )?(statu[st]|estado|responsive|valid|{_VOID})")
_STANDING = {"", "responsive", "valid", "ok", "accepted", "awarded", "won", "lost", "outbid"}


def filter_by(
    where: Sequence[str], header: Row, rows: list[Row]
) -> tuple[dict[Row, str], set[int]]:
    """The rows that --where leaves out, with why, and the columns that it settles."""
    wanted: dict[int, set[str]] = {}
    for title, equals, value in (condition.partition("=") for condition in where):
        if not equals:
            raise BadInput(f"--where {quoted(title)} has no value. Write COLUMN=VALUE.")
        wanted.setdefault(column_named(header, title), set()).add(folded(value))
    left_out: dict[Row, str] = {}
    for at, values in wanted.items():
        cells = _classes(header, rows, at)
        if missing := sorted(values - {"*", *cells}):
            raise BadInput(f"no row has {listed(missing)}. Give --where one of {listed(cells)}.")
        why = f"{quoted(header[at])} is not {listed(sorted(values))}"
        left_out |= {rows[n]: why for n, cell in enumerate(cells) if not values & {"*", cell}}
    return left_out, set(wanted)


def named(names: Sequence[str], rows: list[Row], name: int) -> set[Row]:
    """The rows that --skip or --keep means, by name or as "row 7"."""
    wanted = {folded(each): each for each in names}
    keys = {row: {folded(row.label(name)), row.place} for row in rows}
    if unknown := [wanted[key] for key in sorted(set(wanted).difference(*keys.values()))]:
        labels = listed(row.label(name) for row in rows)
        raise BadInput(f"no row is named {listed(unknown)}. Give one of {labels}.")
    return {row for row in rows if keys[row] & wanted.keys()}


def why_no_bid(row: Row, header: Row, name: int, bid: int) -> str | None:
    """Why a row's place or words rule it out. If they only cast doubt, it is refused."""
    is_above = row.line < header.line
    if _STATISTIC.fullmatch(heading(row.label(name))):
        return "an estimate or a statistic"
    if is_above != row.is_comment and looks_numeric(row[bid]) and row[name][-1:] not in ":":
        raise _doubt(row, name, "is above the header" if is_above else "is a comment or a bid")
    if is_above or row.is_comment:
        return "a title or a comment"
    if any(_TOTAL.fullmatch(heading(row[at])) for at in (name, row.filled[0])):
        return "a total"
    for at in row.filled:
        if re.fullmatch(_VOID, heading(row[at])):
            return f"{quoted(header[at])} is {quoted(row[at])}"
        if re.search(f"{_VOID}|{_ESTIMATE}" if at == name else _VOID, folded(row[at])):
            raise _doubt(row, name, f"says {quoted(row[at])}, so it may be no standing bid")
    return None


def check_arithmetic(
    amounts: dict[Row, Decimal], totals: list[Row], kept: set[Row], name: int
) -> Iterator[str]:
    """Refuse a total that is no sum, and a sum that is not called a total. Warn of lesser signs."""
    bids = {row: Fraction(amount) for row, amount in amounts.items() if row not in totals}
    for row in sorted(amounts.keys() - kept):
        above = [bid for other, bid in bids.items() if other < row][::-1]
        below = [bid for other, bid in bids.items() if other > row]
        sums = (enumerate(accumulate(run), 1) for run in (above, below, above + below))
        terms = max((count for count, total in chain(*sums) if total == amounts[row]), default=0)
        if row in totals and terms < 2:
            raise _doubt(row, name, "looks like a total, but is not the sum of the bids")
        # Among many bids, a lesser one often equals a few of its neighbours by chance.
        if row in bids and terms > 2 and 0 < bids[row] == max(bids.values()):
            raise _doubt(row, name, f"is the sum of {terms} other rows, like a total")
        is_mean = len(above) > 2 and isclose(mean(above), amounts[row], rel_tol=1e-4)
        has_word = any(words.search(heading(row[name])) for words in (_TOTAL, _STATISTIC))
        if row in bids and (not bids[row] or has_word or (not below and (terms > 1 or is_mean))):
            sign = "may be a summary" if bids[row] else "bids 0"
            yield f"{row.place} {sign}. If it is no bid, pass --skip {quoted(row[name], 200)}"


def check_column(header: Row, rows: list[Row], at: int, is_leading: bool) -> Iterator[str]:
    """Refuse a column that divides the rows, and warn of one that might."""
    title, cells = heading(header[at]), _classes(header, rows, at)
    values = {SAME_CURRENCY.get(cell, cell) for cell in cells}
    if len(values) < 2 or (_MARKS.fullmatch(title) and set(map(heading, values)) <= _STANDING):
        return
    odd = next(row for row, cell in zip(rows, cells, strict=True) if cell != cells[0])
    differs = f"{odd.place}: the rows differ in {quoted(header[at])}: {listed(cells)}"
    one, every = (f"--where {quoted(f'{header[at]}={each}', 300)}" for each in (rows[0][at], "*"))
    # Blocks of rows under one label, left of the names and bids, are auctions in any language.
    is_blocks = is_leading and all(len(list(run)) > 1 for _, run in groupby(cells))
    is_money = all(re.fullmatch(CURRENCY, cell) for cell in cells)
    is_known = is_money or _DIVIDES.fullmatch(title) or _MARKS.fullmatch(title)
    may_divide = "" in values or (len(values) < len(rows) and not all(map(looks_numeric, cells)))
    # Under a header in an unknown language, no word would give such a column away.
    if is_known or is_blocks or (may_divide and not is_header(header)):
        raise BadInput(f"{differs}. Pick one auction's bids with {one}, or all with {every}.")
    if may_divide:
        yield f"{differs}. If only some are bids in this auction, pass an option such as {one}"


def _doubt(row: Row, name: int, why: str) -> BadInput:
    who = quoted(row[name] if 0 < len(row[name]) <= 60 else row.place)
    return BadInput(f"{row.place}: this {why}. Pass --skip {who} to leave it out, or --keep {who}.")


def _classes(header: Row, rows: list[Row], at: int) -> list[str]:
    """A column's cells, to compare. A lot is often named only in its first row."""
    cells = [folded(row[at]) for row in rows]
    if _DIVIDES.fullmatch(heading(header[at])):
        for index in range(1, len(cells)):
            cells[index] = cells[index] or cells[index - 1]
    return cells
