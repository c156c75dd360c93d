"""What each column of a table holds."""

import re
from collections.abc import Iterator, Sequence
from itertools import groupby

from vickrey_chain.errors import BadInput
from vickrey_chain.inputs.figures import CURRENCY, SAME_CURRENCY, looks_numeric
from vickrey_chain.inputs.table import HEADER_WITHIN, Row, folded, heading
from vickrey_chain.inputs.text import listed, quoted

_NAMES = (
    "(bidder|buyer|company|contractor|supplier|vendor|firma?|participant|tenderer|user|full)s?"
    "( ?name| id| no| number| code)?|names?|who|person|bieter|enchérisseur|soumissionnaire|postor"
    "|licitador|offerente|bieder|nom|nombre|nome|naam|имя|名前|姓名"
)
MONEY = (
    "((bid|offer|amount|price|value|quote)s?|total|extension|gebot|angebot(ssumme)?|betrag|preis"
    "|bod|offre|montant|prix|oferta|puja|importe|precio|offerta|bedrag|lance|valor|ставка|цена"
    f"|入札額|出价)( (in )?{CURRENCY})?"
)
# "Corrected bid" could be the bids and "Bid bond" could not. "Final bid" says that it is.
_COULD_BE_BIDS = f"(.* )?{MONEY}"
_BIDS = f"((max|maximum|highest|sealed|final|my|player|base|unit) )?({MONEY} ?)+"
_GIVES_WAY = "(.* private )?value|bids|(base|previous|deposit|bond) .*"
_DIVIDES = (
    "(subsession )?(auction|tender|project|contract|lot|item|round|group|(.* )?currency|unit)"
    "( (id|no|number|code|name)( in subsession)?)?"
)
VOID = r"\b(withdrawn|retracted|rejected|disqualified|excluded|no bid|no[nt].?responsive)\b"
_MARKS = rf"(\w+ )?(statu[st]|estado|responsive|valid|{VOID})"
_STANDING = {"", "responsive", "valid", "ok", "accepted", "awarded", "won", "lost", "outbid"}


def _titled(row: Row, titles: str) -> set[int]:
    words = [heading(re.sub("[#№]", " no ", cell)) for cell in row.cells]
    return {at for at in row.filled if re.fullmatch(titles, words[at])}


def is_header(row: Row) -> bool:
    return bool(_titled(row, _NAMES) and _titled(row, _COULD_BE_BIDS))


def find_header(table: list[Row], title: str | None) -> Row:
    """The row of titles, or else a row 0 that numbers the columns."""
    top = [row for row in table[:HEADER_WITHIN] if len(row.filled) > 1]
    wordy = [row for row in top if not any(map(looks_numeric, row.cells))]
    known = [row for row in wordy if _titled(row, _BIDS) or title in [*map(folded, row.cells)]]
    if found := [*filter(is_header, top), *known]:
        return found[0]
    first = next((row for row in table if not row.is_comment), Row(1, ()))
    widest = max(top, key=lambda row: row.filled[-1], default=first)
    if title and widest in wordy and not any(re.match(r"\W*\d", cell) for cell in widest.cells):
        return widest
    if len(first.filled) < 2:
        fault = f"{first.place}: there is only one cell" if first.cells else "there are no bids"
        raise BadInput(f'{fault}. Give two columns, or add the header "name,bid".')
    if not title and sorted(looks_numeric(first[at]) for at in first.filled) != [False, True]:
        raise _unclear(first, first.filled, "bid")
    return Row(0, tuple(str(at + 1) if cell else "" for at, cell in enumerate(first.cells)))


def column_named(header: Row, title: str) -> int:
    found = [at for at in header.filled if folded(header[at]) == folded(title)]
    found = found or [at for at in header.filled if str(at + 1) == title]
    if len(found) != 1:
        raise BadInput(f"{quoted(title)} is not one of {listed(header.cells)}, or its number.")
    return found[0]


def find_bids(header: Row, rows: list[Row]) -> int:
    cells = {at: tuple(row[at] for row in rows) for at in header.filled}
    counting = tuple(str(n + 1) for n in range(max(len(rows), 3)))
    rivals = {at for at in cells if any(map(looks_numeric, set(cells[at])))}
    if sure := {at for at in _titled(header, _BIDS) if cells[at] != counting}:
        # One sum in every row is a reserve or the price paid, unless it is titled "bid".
        varied = {at for at in cells if len({c for c in cells[at] if re.search("[1-9]", c)}) > 1}
        rivals = sure | rivals & varied & _titled(header, _COULD_BE_BIDS)
        lesser = _titled(header, _GIVES_WAY)
        firm = varied | _titled(header, "bid") if lesser & varied else sure
        if any("%" not in header[at] for at in sure & firm - lesser):
            rivals -= lesser
    if len({cells[at] for at in rivals}) != 1:  # columns that agree count as one
        raise _unclear(header, sorted(rivals) or header.filled, "bid")
    return min(rivals)


def find_names(header: Row, rows: list[Row], bid: int) -> int:
    others = [at for at in header.filled if at != bid]
    text = [at for at in others if not all(looks_numeric(row[at]) for row in rows)] or others
    if named := sorted(_titled(header, _NAMES)):
        return max(named, key=lambda at: (len({row[at] for row in rows}) > 1, at in text))
    if len(text) != 1:
        raise _unclear(header, text, "name")
    return text[0]


def select(where: Sequence[str], header: Row, rows: list[Row]) -> tuple[dict[Row, str], set[int]]:
    """The rows that --where leaves out, and the columns that it settles."""
    wanted: dict[int, set[str]] = {}
    for title, equals, value in (each.partition("=") for each in where):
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


def check(header: Row, rows: list[Row], at: int, name: int, bid: int) -> Iterator[str]:
    """Refuse a column that divides the rows. Warn of one that might."""
    title, cells = heading(header[at]), _classes(header, rows, at)
    values = {SAME_CURRENCY.get(cell, cell) for cell in cells}
    if len(values) < 2 or (re.fullmatch(_MARKS, title) and set(map(heading, values)) <= _STANDING):
        return
    codes = [row[at] for row in rows if not re.fullmatch(CURRENCY, folded(row[at]))]
    divides = len(codes) < len(rows) and all(re.fullmatch("[A-Z]{3}", code) for code in codes)
    divides |= bool(re.fullmatch(f"{_DIVIDES}|{_MARKS}", title))
    counts = all(cell == str(n) for n, cell in enumerate(dict.fromkeys(cells), 1))
    repeats = len(values) < len(rows)
    might = "" in values or (repeats and (counts or not all(map(looks_numeric, cells))))
    divides |= might and not is_header(header)  # no word would tell us
    if at < min(name, bid) and not re.fullmatch(_NAMES, title):
        # Lots come in blocks, or count from 1 and hold several bids.
        divides |= all(len(list(run)) > 1 for _, run in groupby(cells))
        divides |= counts and len({(row[at], row[bid]) for row in rows}) > len(values)
        # A list of results has a lot in each row, which is no rank, date or email.
        is_key = all(re.fullmatch(r"(?!\d{4}-\d\d-)[^:@/]{3,}", cell) for cell in cells)
        divides |= is_key and not repeats and bid < name and bid not in _titled(header, _BIDS)
        divides |= "winn" in folded(header[name] + header[bid])
    odd = next(row for row, cell in zip(rows, cells, strict=True) if cell != cells[0])
    differs = f"{odd.place}: the rows differ in {quoted(header[at])}: {listed(cells)}"
    one, every = (f"--where {quoted(f'{header[at]}={each}', 300)}" for each in (rows[0][at], "*"))
    if divides:
        raise BadInput(f"{differs}. Pick one auction with {one}, or all rows with {every}.")
    if might:
        yield f"{differs}. To read only some, pass {one}"


def _classes(header: Row, rows: list[Row], at: int) -> list[str]:
    cells = [folded(row[at]) for row in rows]
    if re.fullmatch(_DIVIDES, heading(header[at])):  # a lot may be named only once
        for n in range(1, len(cells)):
            cells[n] = cells[n] or cells[n - 1]
    return cells


def _unclear(header: Row, columns: list[int], what: str) -> BadInput:
    which = f"which of {listed(header[at] for at in columns)} holds the {what}s"
    return BadInput(f"row {header.line or 1}: it is not clear {which}. Pass --{what}-column.")
