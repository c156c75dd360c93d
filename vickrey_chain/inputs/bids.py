"""The bids of a demonstration, from a spreadsheet or from the command line."""

import re
import unicodedata
from dataclasses import dataclass
from decimal import Decimal
from fractions import Fraction
from pathlib import Path

from vickrey_chain.errors import BadInput
from vickrey_chain.inputs.bid_columns import Columns, find_columns, is_header
from vickrey_chain.inputs.figures import DecimalMark, currency_name, looks_numeric, read_figures
from vickrey_chain.inputs.table import Row, heading, split_table
from vickrey_chain.inputs.text import located, printable, quoted, read_text

MAX_BIDDERS = 128
MAX_NAME_LENGTH = 200

_SUMMARY = re.compile(
    "(grand |sub ?)?totals?( (of )?(all )?(bids?|amount))?|sum|summe|gesamt(summe)?|insgesamt|somme"
    "|suma|summa|soma|totale|totaal|razem|итого|всего|合計|合计|总计"
    "|average|avg|mean|median|count|minimum|maximum|(highest|lowest|winning)( bid)?|reserve"
)
_ONE_PER_FILE = re.compile("(auction|tender|lot|currency)( (id|no|number|code))?")


@dataclass(frozen=True)
class NamedBid:
    """A bidder's name, which is safe to print, and the exact bid."""

    name: str
    amount: Decimal


def read_bids(
    path: str | Path, *, encoding: str | None = None, decimal: DecimalMark | None = None
) -> list[NamedBid]:
    """The bids in a CSV file, in order. `decimal` settles what "1,234" means."""
    text = read_text(path, encoding=encoding)
    with located(path):
        table, delimiter = split_table(text, is_header)
        columns = find_columns(table)
        rows = _bid_rows(table, columns)
        has_total = len(rows) > 2 and _is_summary(rows[-1], columns)
        _check_one_auction(rows[:-1] if has_total else rows, columns.header)
        _check_count(len(rows) - has_total)
        _check_cells_line_up(rows, columns, delimiter)
        names = _names(rows[:-1] if has_total else rows, columns)
        amounts = read_figures({row.place: row[columns.bid] for row in rows}, decimal)
        if has_total and Fraction(amounts.pop()) != sum(map(Fraction, amounts)):
            raise BadInput(
                f"{rows[-1].place}: this looks like a total, but is not the sum of the bids. "
                "Delete the row, or if it is a bidder's, give it another name."
            )
    return [NamedBid(name, amount) for name, amount in zip(names, amounts, strict=True)]


def parse_bid_list(text: str) -> list[NamedBid]:
    """The bids in "143,124,217", named "1", "2" and so on. A dot is the decimal point."""
    cells = [cell.strip() for cell in text.split(",")] if text.strip() else []
    _check_count(len(cells))
    places = {f"bid {number}": cell for number, cell in enumerate(cells, 1)}
    for place, cell in places.items():
        # "1,000" would be the bids 1 and 0, and "143 124" would be one bid.
        if re.match("0[0-9]", cell) or re.search(r"[0-9]\s+[0-9]", cell):
            raise BadInput(
                f"{place}: {quoted(cell)} is unclear. Put commas between bids, and nothing "
                "between thousands, as in 1000,1250.50,900."
            )
    amounts = read_figures(places, ".")
    return [NamedBid(str(number), amount) for number, amount in enumerate(amounts, 1)]


def _bid_rows(table: list[Row], columns: Columns) -> list[Row]:
    header = columns.header
    rows = []
    for row in table:
        if header and (row.line < header.line or row.cells == header.cells):
            continue
        if not row.is_comment:
            rows.append(row)
        elif looks_numeric(row[columns.bid]):
            raise BadInput(
                f"{row.place}: this could be a comment or a bid. "
                "Delete the row, or the mark that it starts with."
            )
    return rows


def _check_count(count: int) -> None:
    if not count:
        raise BadInput("there are no bids. Give at least one.")
    if count > MAX_BIDDERS:
        raise BadInput(f"there are {count} bids. Give at most {MAX_BIDDERS}.")


def _check_one_auction(rows: list[Row], header: Row | None) -> None:
    if header is None:
        return
    for column in header.filled:
        if match := _ONE_PER_FILE.fullmatch(heading(header[column])):
            given = [row for row in rows if row[column]][: MAX_BIDDERS + 1]
            for row in given[1:]:
                if currency_name(row[column]) != currency_name(given[0][column]):
                    raise BadInput(
                        f"{row.place}: the {match[1]} is {quoted(row[column])}, but "
                        f"{quoted(given[0][column])} in {given[0].place}. "
                        f"Keep the rows of one {match[1]}."
                    )


def _check_cells_line_up(rows: list[Row], columns: Columns, delimiter: str) -> None:
    """An unquoted 1,250 falls into two cells, and would otherwise be read as 1."""
    header = columns.header
    width = header.filled[-1] + 1 if header else max(columns.name, columns.bid) + 1
    ragged = len({len(row.cells) for row in [*rows, header or rows[0]]}) > 1
    for row in rows:
        after = row[columns.bid + 1]
        untitled = not (header and header[columns.bid + 1]) and columns.bid + 1 != columns.name
        could_be_split = (
            delimiter == ","
            and re.search("[0-9]$", row[columns.bid])
            and after[:1].isdigit()
            and looks_numeric(after)
        )
        if could_be_split and (ragged or untitled):
            raise BadInput(
                f"{row.place}: {quoted(f'{row[columns.bid]},{after}')} could be one bid or two "
                "cells. Put quotes around a bid with a comma, or give every column a title and "
                "every row all its cells."
            )
        if row.filled[-1] >= max(width, len(header.cells) if header else 0):
            raise BadInput(
                f"{row.place}: there are more cells than columns. Put quotes around a cell that "
                f'holds {quoted(delimiter)}, or add a header with "name", "bid" and the rest.'
            )


def _is_summary(row: Row, columns: Columns) -> bool:
    label = row[columns.name] or row[row.filled[0]]
    return bool(_SUMMARY.fullmatch(heading(label)))


def _names(rows: list[Row], columns: Columns) -> list[str]:
    seen: dict[str, Row] = {}
    names = []
    for row in rows:
        name = unicodedata.normalize("NFC", " ".join(row[columns.name][:1000].split()))
        with located(row.place):
            if _is_summary(row, columns):
                raise BadInput(
                    "this looks like a total or another summary. "
                    "Delete the row, or if it is a bidder's, give it another name."
                )
            if not name:
                raise BadInput("the name is missing. Fill it in, or delete the row.")
            if len(row[columns.name]) > MAX_NAME_LENGTH:
                raise BadInput(f"the name is over {MAX_NAME_LENGTH} characters. Shorten it.")
            earlier = seen.setdefault(printable(name).casefold(), row)
            if earlier is not row:
                raise BadInput(
                    f"{quoted(name)} already bids in {earlier.place}. Keep one row for each bidder."
                )
        names.append(printable(name))
    return names
