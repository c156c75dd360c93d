"""The bids of a demonstration, from a spreadsheet or from the command line."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from decimal import Decimal
from itertools import groupby
from pathlib import Path

from vickrey_chain.errors import BadInput
from vickrey_chain.inputs import bid_rows, text
from vickrey_chain.inputs.bid_columns import Columns, find_columns, find_header, is_header
from vickrey_chain.inputs.figures import DecimalMark, read_figures
from vickrey_chain.inputs.table import Row, folded, shown, split_table
from vickrey_chain.inputs.text import listed, located, quoted
from vickrey_chain.inputs.workbook import read_sheet

MAX_BIDDERS = 128
MAX_NAME_LENGTH = 200

_WINDOWS_1252 = "this is not UTF-8, so it was read as Windows-1252. If it is not, pass --encoding"


@dataclass(frozen=True)
class NamedBid:
    """A bidder's name, which is safe to print, and the exact bid."""

    name: str
    amount: Decimal


@dataclass(frozen=True)
class Reading:
    """The bids in a file, and how they were found. All its text is safe to print."""

    bids: list[NamedBid]
    name_column: str
    bid_column: str
    unused_columns: list[str]
    left_out: list[tuple[int, str, str]]  # the number, the label and the reason of each row
    warnings: list[str]

    def to_json(self) -> dict[str, object]:
        """What was read, for a program."""
        return vars(self) | {
            "bids": {bid.name: f"{bid.amount:f}" for bid in self.bids},
            "left_out": [
                {"row": row, "name": name, "why": why} for row, name, why in self.left_out
            ],
        }

    def describe(self) -> str:
        """What was read, for a person to check."""
        columns = f'Names are in column "{self.name_column}", and bids in "{self.bid_column}"'
        lines = [f"Bidders read: {len(self.bids)}. {columns}."]
        if self.unused_columns:
            lines.append(f"Other columns: {listed(self.unused_columns)}.")
        for why, group in groupby(self.left_out, key=lambda row: row[2]):
            rows = [f"row {number} {quoted(label)}" for number, label, _ in group]
            which = (
                ", ".join(rows) if len(rows) < 6 else f"{len(rows)} rows, {rows[0]} to {rows[-1]}"
            )
            lines.append(f"Left out {which}: {why}.")
        return "\n".join(lines + [f"Warning: {warning}." for warning in self.warnings])


def read_bids(
    path: str | Path,
    *,
    encoding: str | None = None,
    decimal: DecimalMark | None = None,
    bid_column: str | None = None,
    name_column: str | None = None,
    where: Sequence[str] = (),
    skip: Sequence[str] = (),
    keep: Sequence[str] = (),
) -> Reading:
    """The bids in a CSV or .xlsx file, in order. The options are those of `vickrey demo`."""
    with located(path):
        data = text.read_bytes(path)
        if data.startswith(text.ZIP_MARK):
            table, sheet, warnings = read_sheet(data)
            path, delimiter = f"{path}, sheet {quoted(sheet)}", ""
        else:
            warnings = [_WINDOWS_1252] if not encoding and text.is_windows_1252(data) else []
            content = text.decode(data, "cp1252" if warnings else encoding)
            table, delimiter = split_table(content, is_header)
    with located(path):
        header = find_header(table, bid_column)
        table = [row for row in table if row.cells != header.cells]
        left_out, settled = bid_rows.filtered(header, table, where)
        body = [row for row in table if row.line > header.line and row not in left_out]
        columns = find_columns(header, body, name_column, bid_column, settled)
        left_out |= dict.fromkeys(bid_rows.named(table, columns, skip), "named by --skip")
        kept = bid_rows.named(table, columns, keep)
        for row in table:
            if (
                row not in left_out
                and row not in kept
                and (why := bid_rows.why_no_bid(row, columns))
            ):
                left_out[row] = why
        rows = [row for row in table if row not in left_out]
        totals = [row for row in rows if row not in kept and bid_rows.says_total(row, columns)]
        left_out |= dict.fromkeys(totals, "a total")
        bidders = [row for row in rows if row not in left_out]

        warnings += bid_rows.check_other_columns(bidders, columns)
        _check_count(len(bidders))
        bid_rows.check_cells_line_up(rows, columns, delimiter)
        amounts = _amounts(rows, columns, decimal)
        names = _names(bidders, columns)
        warnings += bid_rows.check_arithmetic(amounts, columns, totals, kept)
    return Reading(
        [NamedBid(name, amounts[row]) for name, row in zip(names, bidders, strict=True)],
        shown(header[columns.name]),
        shown(header[columns.bid]),
        [shown(header[at]) for at in columns.others],
        sorted((row.line, shown(columns.label(row)), why) for row, why in left_out.items()),
        warnings,
    )


def parse_bid_list(typed: str) -> list[NamedBid]:
    """The bids in "143,124,217", named "1", "2" and so on. A dot is the decimal point."""
    cells = [cell.strip() for cell in typed.split(",")] if typed.strip() else []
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


def _check_count(count: int) -> None:
    if not count:
        raise BadInput("there are no bids. Give at least one.")
    if count > MAX_BIDDERS:
        raise BadInput(f"there are {count} bids. Give at most {MAX_BIDDERS}.")


def _amounts(rows: list[Row], columns: Columns, decimal: DecimalMark | None) -> dict[Row, Decimal]:
    cells = {}
    for row in rows:
        if not re.search(r"\d", row[columns.bid]):
            fault = (
                f"{quoted(row[columns.bid])} is not a number" if row[columns.bid] else "is missing"
            )
            raise BadInput(
                f"{row.place}: the bid {fault}. Fill it in, or pass --skip {columns.cite(row)}."
            )
        unit = "" if columns.unit is None else row[columns.unit] or "(no unit)"
        cells[row.place] = f"{row[columns.bid]} {unit}".strip()
    return dict(zip(rows, read_figures(cells, decimal), strict=True))


def _names(rows: list[Row], columns: Columns) -> list[str]:
    seen: dict[str, Row] = {}
    for row in rows:
        name = row[columns.name]
        with located(row.place):
            if not name:
                raise BadInput(f'the name is missing. Fill it in, or pass --skip "{row.place}".')
            if len(name) > MAX_NAME_LENGTH:
                raise BadInput(f"the name is over {MAX_NAME_LENGTH} characters. Shorten it.")
            if (earlier := seen.setdefault(folded(name), row)) is not row:
                raise BadInput(
                    f"{quoted(name)} already bids in {earlier.place}. Pass --where COLUMN=VALUE "
                    f'to choose one auction, --name-column, or --skip "{row.place}".'
                )
    return [shown(row[columns.name]) for row in rows]
