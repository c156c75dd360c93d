"""Where in a table the header, the names and the bids are."""

import re
from dataclasses import dataclass

from vickrey_chain.errors import BadInput
from vickrey_chain.inputs import bid_words as words
from vickrey_chain.inputs.figures import ETHER_UNITS, looks_numeric
from vickrey_chain.inputs.table import HEADER_WITHIN, Row, heading
from vickrey_chain.inputs.text import listed, quoted


@dataclass(frozen=True)
class Columns:
    """The header, and what each column is for."""

    header: Row
    name: int
    bid: int
    unit: int | None
    others: list[int]

    def label(self, row: Row) -> str:
        """A row's name, or else its first cell."""
        return (row[self.name] or row[row.filled[0]])[:200]

    def cite(self, row: Row) -> str:
        """A row as --skip and --keep take it."""
        return quoted(row[self.name] if 0 < len(row[self.name]) <= 60 else row.place)


def is_header(row: Row) -> bool:
    """Whether a row titles both the names and the bids."""
    titles = [heading(cell) for cell in row.cells]
    has_names = any(names.fullmatch(title) for names in words.NAMES for title in titles)
    return has_names and any(map(words.MONEY.search, titles))


def find_header(table: list[Row], bid_title: str | None) -> Row:
    """The row of titles. A table with none gets a row 0 that numbers its columns."""
    top = [row for row in table[:HEADER_WITHIN] if len(row.filled) > 1]
    titled = [row for row in top if any(words.BID.fullmatch(heading(cell)) for cell in row.cells)]
    # One title is enough in a row with no number, but "Buyer,n/a" only lacks its bid.
    half = [row for row in top if row in titled or row.find(bid_title or "")]
    half = [row for row in half if not any(map(looks_numeric, row.cells))]
    if found := [*filter(is_header, titled + top), *half]:
        return found[0]
    first = next((row for row in table if not row.is_comment), Row(1, ()))
    if (
        first.cells
        and not bid_title
        and sorted(looks_numeric(first[at]) for at in first.filled) != [0, 1]
    ):
        raise BadInput(
            f"{first.place}: {listed(first.cells)} is not a name and a bid, and as a header it is "
            'not clear. Add the header "name,bid", or pass --bid-column with a title or a number.'
        )
    return Row(0, tuple(str(at + 1) if cell else "" for at, cell in enumerate(first.cells)))


def find_columns(
    header: Row, rows: list[Row], name_title: str | None, bid_title: str | None, settled: set[int]
) -> Columns:
    """The columns that the options name, or else the only ones that fit."""
    rows = [row for row in rows if not row.is_comment]
    if not rows:
        raise BadInput("there are no bids. Give a name and a bid in each row.")
    bid = column_named(header, bid_title) if bid_title else _find_bids(header, rows)
    name = column_named(header, name_title) if name_title else _find_names(header, rows, bid)
    spare = [at for at in header.filled if at not in (name, bid)]
    bare = [row for row in rows if row[bid][-1:].isdigit()]
    unit = next((at for at in spare if any(row[at].lower() in ETHER_UNITS for row in bare)), None)
    return Columns(header, name, bid, unit, [at for at in spare if at not in {unit, *settled}])


def column_named(header: Row, title: str) -> int:
    """The column that an option means, by its title or its number."""
    found = header.find(title) or [at for at in range(len(header.cells)) if str(at + 1) == title]
    if len(found) != 1:
        raise BadInput(
            f"{quoted(title)} is not the title of one column. Give a column's number, "
            f"or one of {listed(header.cells)}."
        )
    return found[0]


def _find_bids(header: Row, rows: list[Row]) -> int:
    """The one column that can hold the bids. Columns that agree in every row count as one."""
    titles = [heading(re.sub("[#%№]", " no ", cell)) for cell in header.cells]
    plain = [at for at in header.filled if words.BID.fullmatch(titles[at])]
    numeric = [
        at
        for at in header.filled
        if any(re.search(r"\d", row[at]) if at in plain else looks_numeric(row[at]) for row in rows)
    ] or plain
    possible = [at for at in numeric if not words.NOT_BID.search(titles[at])]
    money = [at for at in possible if words.MONEY.search(titles[at])]
    best = [at for at in money if not words.LESSER.fullmatch(titles[at])] or money
    cells = {at: tuple(row[at] for row in rows) for at in possible}
    # A column that counts 1, 2, 3 may only number the bids, whatever its title.
    counting = tuple(str(number + 1) for number in range(max(len(rows), 3)))
    if not any(at in plain and cells[at] != counting for at in best):
        best = possible
    if len({cells[at] for at in best}) != 1 or (header.line and not money):
        raise _unclear(header, best or numeric, "bids", "--bid-column")
    return best[0]


def _find_names(header: Row, rows: list[Row], bid: int) -> int:
    """The column with the best title for names, or else the only one of text."""
    others = [at for at in header.filled if at != bid]
    varied = [at for at in others if len({row[at] for row in rows}) > 1] or others
    titled = [at for names in words.NAMES for at in others if names.fullmatch(heading(header[at]))]
    titled.sort(key=lambda at: at not in varied)  # one buyer in every row is not the bidder
    text = [at for at in varied if not all(looks_numeric(row[at]) for row in rows)] or varied
    if not titled and len(text) != 1:
        raise _unclear(header, text, "names", "--name-column")
    return (titled or text)[0]


def _unclear(header: Row, columns: list[int], what: str, option: str) -> BadInput:
    titles = listed(header[at] for at in columns or header.filled)
    place = f"{header.place}: " if header.line else ""
    return BadInput(f"{place}it is not clear which of {titles} holds the {what}. Pass {option}.")
