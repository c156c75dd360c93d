"""Which rows of a table are bids in one auction, judged by label, arithmetic and other columns."""

import re
from collections.abc import Iterator, Sequence
from decimal import Decimal
from fractions import Fraction
from itertools import accumulate, groupby

from vickrey_chain.errors import BadInput
from vickrey_chain.inputs import bid_words as words
from vickrey_chain.inputs.bid_columns import Columns, column_named
from vickrey_chain.inputs.figures import currency_name, is_currency, looks_numeric
from vickrey_chain.inputs.table import Row, folded, heading
from vickrey_chain.inputs.text import listed, quoted

_DATE = re.compile(r"\d+[-/.]\d+[-/.]\d|\d+:\d\d")


def filtered(
    header: Row, table: list[Row], where: Sequence[str]
) -> tuple[dict[Row, str], set[int]]:
    """The rows that --where leaves out, with why, and the columns that it settles."""
    wanted: dict[int, list[str]] = {}
    for condition in where:
        title, equals, value = condition.partition("=")
        if not equals:
            raise BadInput(f"--where {quoted(condition)} has no value. Write COLUMN=VALUE.")
        wanted.setdefault(column_named(header, title), []).append(folded(value))
    left_out: dict[Row, str] = {}
    for at, values in wanted.items():
        # A lot is often named in its first row only, or in a merged cell.
        carries_down = words.SPLIT.fullmatch(heading(header[at]))
        cells: dict[Row, str] = {}
        cell = ""
        for row in table:
            if row.line > header.line:
                cell = cells[row] = folded(row[at]) or (cell if carries_down else "")
        if missing := set(values) - {"*", *cells.values()}:
            raise BadInput(
                f"no row has {listed(sorted(missing))} in {quoted(header[at])}. "
                f"Give --where one of {listed(row[at] for row in cells)}."
            )
        why = f"{quoted(header[at])} is not {listed(values)}"
        left_out |= {row: why for row in cells if not {"*", cells[row]} & set(values)}
    return left_out, set(wanted)


def named(table: list[Row], columns: Columns, names: Sequence[str]) -> list[Row]:
    """The rows that --skip or --keep means, by name or as "row 7"."""
    keys = {row: (folded(columns.label(row)), row.place) for row in table}
    for name in names:
        if not any(folded(name) in key for key in keys.values()):
            raise BadInput(
                f"no row is named {quoted(name)}. Give one of {listed(map(columns.label, table))}."
            )
    return [row for row in table if any(folded(name) in keys[row] for name in names)]


def why_no_bid(row: Row, columns: Columns) -> str | None:
    """Why a row's place or words rule it out, if they do."""
    header, name, bid = columns.header, columns.name, columns.bid
    if words.SUMMARY.fullmatch(heading(columns.label(row))):
        return "an estimate or a statistic"
    is_above = row.line < header.line
    if is_above or row.is_comment:
        if is_above != row.is_comment and row[name][-1:] not in ":" and looks_numeric(row[bid]):
            fault = "is above the header" if is_above else "could be a comment or a bid"
            raise _doubt(row, columns, f"this {fault}")
        return "a title or a comment"
    for at in [bid, *columns.others]:
        if words.VOID.fullmatch(heading(row[at])) and (
            at == bid or words.STATUS.fullmatch(heading(header[at]))
        ):
            return f"{quoted(header[at])} is {quoted(row[at])}"
    for at in [name, *columns.others]:
        said = heading(re.sub(r"[(\[]", " ", row[at]))
        is_estimate = words.ESTIMATE.search(said) and (at == name or words.SUMMARY.fullmatch(said))
        if is_estimate or words.VOID.search(said):
            raise _doubt(row, columns, f"{quoted(row[at])} suggests that this is no standing bid")
    return None


def says_total(row: Row, columns: Columns) -> bool:
    """Whether the name or the first cell is a word for a total, and nothing more."""
    return any(words.TOTAL.fullmatch(heading(row[at])) for at in (columns.name, row.filled[0]))


def check_arithmetic(
    amounts: dict[Row, Decimal], columns: Columns, totals: list[Row], kept: list[Row]
) -> Iterator[str]:
    """Refuse a total that is no sum, and a sum that is no total. Warn of lesser signs."""
    bids = {row: Fraction(amount) for row, amount in amounts.items() if row not in totals}
    mean, highest = sum(bids.values(), Fraction()) / len(bids), max(bids.values())
    for row in [row for row in amounts if row not in kept]:
        amount = Fraction(amounts[row])
        above = [bid for other, bid in bids.items() if other.line < row.line][::-1]
        below = [bid for other, bid in bids.items() if other.line > row.line]
        sums = [
            pair for run in (above, below, above + below) for pair in enumerate(accumulate(run), 1)
        ]
        terms = max((count for count, total in sums if total == amount), default=0)
        is_mean = len(above) > 2 and not below and abs(mean - amount) < amount / 10_000
        if row in totals:
            if terms < 2:
                raise _doubt(
                    row, columns, "this looks like a total, but is not the sum of the bids"
                )
        # Among many bids, a lesser one often equals a few of its neighbours by chance.
        elif terms > 2 and 0 < amount == highest:
            raise _doubt(row, columns, f"this is the sum of {terms} other rows, like a total")
        elif not amount:
            yield f"{row.place} bids 0. If that means no bid, pass --skip {columns.cite(row)}"
        elif (
            is_mean
            or (terms > 1 and not below)
            or words.SUMMARY_WORD.search(heading(row[columns.name]))
        ):
            yield f"{row.place} may be a summary. If it is, pass --skip {columns.cite(row)}"


def check_other_columns(rows: list[Row], columns: Columns) -> Iterator[str]:
    """Refuse a column that divides the rows, and warn of one that might."""
    # Where even the bids have an unknown title, no word would give such a column away.
    is_foreign = not words.MONEY.search(heading(columns.header[columns.bid]))
    for at in columns.others:
        title, cells = columns.header[at], [row[at] for row in rows]
        keys = [currency_name(folded(cell)) for cell in cells]
        values, leads = set(keys), at < min(columns.name, columns.bid)
        if len(values) < 2 or all(map(_DATE.match, cells)):
            continue
        if words.STATUS.fullmatch(heading(title)):
            divides = not all(words.STANDING.fullmatch(heading(cell)) for cell in cells)
        elif words.SPLIT.fullmatch(heading(title)) or all(map(is_currency, values - {""})):
            divides = len(values - {""}) > 1
        else:  # blocks of rows under one label, left of the names, are auctions in any language
            divides = leads and all(cell and len(list(run)) > 1 for cell, run in groupby(keys))
        repeats = len(values) < len(rows) and (leads or not all(map(looks_numeric, cells)))
        if not (divides or repeats or "" in values):
            continue
        odd = next(row for row, key in zip(rows, keys, strict=True) if key != keys[0])
        differs = f"{odd.place}: the rows differ in {quoted(title)}: {listed(cells)}"
        option = f"an option such as --where {quoted(f'{title}={cells[0]}', 300)}"
        if divides or is_foreign:
            raise BadInput(
                f"{differs}. Choose the standing bids of one auction, in one currency, with "
                f"{option}, or all the rows with --where {quoted(f'{title}=*', 300)}."
            )
        yield f"{differs}. If only some are bids in this auction, pass {option}"


def check_cells_line_up(rows: list[Row], columns: Columns, delimiter: str) -> None:
    """An unquoted 1,250 falls into two cells, and would otherwise be read as 1."""
    header, bid = columns.header, columns.bid
    width = len(header.cells) if header.line else header.filled[-1] + 1
    ragged = len({len(row.cells) for row in [*rows, header]}) > 1
    for row in rows:
        joined = f"{row[bid]},{row[bid + 1]}"
        is_split = (
            delimiter == "," and re.search(r"\d,\d[^,]*$", joined) and looks_numeric(row[bid + 1])
        )
        if is_split and (ragged or not header[bid + 1]):
            raise BadInput(
                f"{row.place}: {quoted(joined)} could be one bid or two cells. Put quotes around "
                "a bid with a comma, or give every column a title and every row all its cells."
            )
        if delimiter and row.filled[-1] >= width:
            raise BadInput(
                f"{row.place}: there are more cells than columns. Put quotes around a cell that "
                f'holds {quoted(delimiter)}, or add a header with "name", "bid" and the rest.'
            )


def _doubt(row: Row, columns: Columns, why: str) -> BadInput:
    who = columns.cite(row)
    return BadInput(f"{row.place}: {why}. Pass --skip {who} to leave it out, or --keep {who}.")
