"""A demo's bids, from a spreadsheet or the command line."""

import re
from collections.abc import Sequence
from decimal import Decimal
from itertools import groupby
from pathlib import Path
from typing import NamedTuple

from vickrey_chain.errors import BadInput
from vickrey_chain.inputs import bid_columns, bid_rows, text
from vickrey_chain.inputs.bid_columns import column_named, find_bids, find_names
from vickrey_chain.inputs.figures import WEI, read_figures
from vickrey_chain.inputs.table import Row, folded, shown, split_table
from vickrey_chain.inputs.text import listed, located, quoted
from vickrey_chain.inputs.workbook import read_sheet

MAX_BIDDERS = 128
MAX_NAME_LENGTH = 200


class NamedBid(NamedTuple):
    name: str  # safe to print
    amount: Decimal


class LeftOut(NamedTuple):
    row: int
    name: str
    why: str


class Reading(NamedTuple):
    """A file's bids, and how they were found. All its text is safe to print."""

    bids: list[NamedBid]
    name_column: str
    bid_column: str
    unused_columns: list[str]
    left_out: list[LeftOut]
    warnings: list[str]

    def to_json(self) -> dict[str, object]:
        bids = {name: f"{amount:f}" for name, amount in self.bids}
        return self._asdict() | {"bids": bids, "left_out": [row._asdict() for row in self.left_out]}

    def describe(self) -> str:
        columns = f'Names are in column "{self.name_column}", and bids in "{self.bid_column}"'
        lines = [f"Bidders read: {len(self.bids)}. {columns}."]
        lines += [f"Other columns: {listed(self.unused_columns)}."] if self.unused_columns else []
        for why, group in groupby(self.left_out, key=lambda row: row.why):
            rows = [f"row {each.row} {quoted(each.name)}" for each in group]
            span = f"{len(rows)} rows, {rows[0]} to {rows[-1]}"
            lines.append(f"Left out {', '.join(rows) if len(rows) < 6 else span}: {why}.")
        return "\n".join(lines + [f"Warning: {warning}." for warning in self.warnings])


def read_bids(
    path: str | Path,
    *,
    encoding: str | None = None,
    decimal: str | None = None,
    bid_column: str | None = None,
    name_column: str | None = None,
    where: Sequence[str] = (),
    skip: Sequence[str] = (),
    keep: Sequence[str] = (),
) -> Reading:
    """Read a CSV or .xlsx file, with the options of `vickrey demo`."""
    with located(path):
        data = text.read_bytes(path)
        if data.startswith(text.ZIP_MARK):
            table, sheet, has_more = read_sheet(data)
            warnings = [f"only the sheet in front, {quoted(sheet)}, was read"] if has_more else []
            path, delimiter = f"{path}, front sheet {quoted(sheet)}", ""
        else:
            is_1252 = not encoding and text.is_windows_1252(data)
            warnings = ["read as Windows-1252. If it is not, pass --encoding"] if is_1252 else []
            content = text.decode(data, "cp1252" if is_1252 else encoding)
            table, delimiter = split_table(content, bid_columns.is_header)
    with located(path):
        header = bid_columns.find_header(table, folded(bid_column) if bid_column else None)
        table = [row for row in table if row.cells != header.cells]
        body = [row for row in table if row.line > header.line and not row.is_comment]
        left_out, settled = bid_columns.select(where, header, body)
        body = [row for row in body if row not in left_out]
        bid = column_named(header, bid_column) if bid_column else find_bids(header, body)
        name = column_named(header, name_column) if name_column else find_names(header, body, bid)
        left_out |= dict.fromkeys(bid_rows.named(skip, table, name), "named by --skip")
        kept = bid_rows.named(keep, table, name)
        for row in sorted(set(table) - set(left_out) - kept):
            if why := bid_rows.why_no_bid(row, header, name, bid):
                left_out[row] = why
        rows = [row for row in table if row not in left_out]
        figures = rows + [row for row in table if left_out.get(row) == "a total"]
        units = [at for r in rows for at in r.filled if at != name and folded(r[at]) in WEI]
        others = [at for at in header.filled if at not in (name, bid, *units[:1], *settled)]
        for at in others:
            warnings += bid_columns.check(header, rows, at, name, bid)
        _check_count(len(rows))
        _check_cells(rows, header, name, bid, delimiter)
        cells = {row.place: row[bid] for row in figures}
        if units:
            cells = {row.place: f"{row[bid]} {row[units[0]] or '(no unit)'}" for row in figures}
        amounts = dict(zip(figures, read_figures(cells, decimal), strict=True))
        warnings += bid_rows.check(amounts, rows, kept, name)
    return Reading(
        [NamedBid(shown(row[name]), amounts[row]) for row in rows],
        shown(header[name]),
        shown(header[bid]),
        [shown(header[at]) for at in others],
        [LeftOut(row.line, shown(row.label(name)), left_out[row]) for row in sorted(left_out)],
        warnings,
    )


def parse_bid_list(typed: str) -> list[NamedBid]:
    """The bids in "143,124,217", named "1", "2" and so on."""
    cells = {f"bid {n}": cell.strip() for n, cell in enumerate(typed.split(","), 1)}
    _check_count(len(cells))
    for place, cell in cells.items():
        if re.search(r"^0[0-9]|[0-9]\s+[0-9]", cell):  # "1,000" or "143 124"
            raise BadInput(f"{place}: {quoted(cell)} is unclear. Write bids like 1000,1250.50,900.")
    return [NamedBid(str(n), amount) for n, amount in enumerate(read_figures(cells, "."), 1)]


def _check_count(count: int) -> None:
    if not 0 < count <= MAX_BIDDERS:
        raise BadInput(f"there are {count or 'no'} bids. Give some, and at most {MAX_BIDDERS}.")


def _check_cells(rows: list[Row], header: Row, name: int, bid: int, delimiter: str) -> None:
    seen: dict[str, Row] = {}
    width = len(header.cells) if header.line else header.filled[-1] + 1
    # An unquoted 1,250 falls into two cells, and must not be read as 1.
    is_loose = not header[bid + 1] or any(r[bid] and len(r.cells) != width for r in rows)
    for row in rows:
        if is_loose and delimiter == "," and row[bid][-1:].isdigit() and row[bid + 1][:1].isdigit():
            fault = "this could be one bid or two cells. Quote a bid that has a comma"
        elif delimiter and row.filled[-1] >= width:
            fault = "there are more cells than titles. Give each column one"
        elif not row[bid] or not row[name]:
            fault = f"the {'name' if row[bid] else 'bid'} is missing. Fill it in"
        elif not re.search(r"\d", row[bid]):
            fault = f"{quoted(row[bid])} is not a number. Write it in digits"
        elif len(row[name]) > MAX_NAME_LENGTH:
            fault = f"the name is over {MAX_NAME_LENGTH} characters. Shorten it"
        elif (first := seen.setdefault(folded(row[name]), row)) is not row:
            fault = f"this name already bids in {first.place}. Use --where or --name-column"
        else:
            continue
        raise BadInput(f'{row.place}: {fault}, or pass --skip "{row.place}".')
