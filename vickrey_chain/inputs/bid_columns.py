"""Where in a table the header, the names and the bids are."""

import re

from vickrey_chain.errors import BadInput
from vickrey_chain.inputs.figures import CURRENCY, looks_numeric
from vickrey_chain.inputs.table import HEADER_WITHIN, Row, folded, heading
from vickrey_chain.inputs.text import listed, quoted

_NAMES = re.compile(
    "(bidder|buyer|company|contractor|supplier|vendor|firma?|participant|tenderer|user|full)s?"
    "( ?name| id| no| number| code)?|names?|who|person|bieter|enchérisseur|soumissionnaire|postor"
    "|licitador|offerente|bieder|nom|nombre|nome|naam|имя|名前|姓名"
)
_MONEY = (
    "((bid|offer|amount|price|value|quote)s?|total|extension|gebot|angebot(ssumme)?|betrag|preis"
    "|bod|offre|montant|prix|oferta|puja|importe|precio|offerta|bedrag|lance|valor|ставка|цена"
    f"|入札額|出价)( (in )?{CURRENCY})?"
)
# "Corrected bid" could be the bids and "Bid bond" could not. "Final bid" says that it is.
_COULD_BE_BIDS = re.compile(f"(.* )?{_MONEY}")
_BIDS = re.compile(f"((max|maximum|highest|sealed|final|my|player|base|unit) )?({_MONEY} ?)+")
_GIVES_WAY = re.compile("(.* private )?value|bids|(base|previous|deposit|bond) .*")


def is_header(row: Row) -> bool:
    return bool(_titled(row, _NAMES) and _titled(row, _COULD_BE_BIDS))


def find_header(table: list[Row], bid_title: str | None) -> Row:
    """The row of titles. A table with none gets a row 0 that numbers its columns."""
    top = [row for row in table[:HEADER_WITHIN] if len(row.filled) > 1]
    wordy = [row for row in top if not any(map(looks_numeric, row.cells))]
    titled = [row for row in wordy if _titled(row, _BIDS) or _matching(row, bid_title or "")]
    if found := [*filter(is_header, top), *titled]:
        return found[0]
    first = next((row for row in table if not row.is_comment), Row(1, ()))
    if not first.cells:
        raise BadInput("there are no bids. Give a name and a bid in each row.")
    if len(first.filled) == 1:
        fix = 'Give a name and a bid in each row, or add the header "name,bid" below a title'
        raise BadInput(f"{first.place}: there is only one cell. {fix}.")
    if not bid_title and sorted(looks_numeric(first[at]) for at in first.filled) != [False, True]:
        raise _unclear(first, first.filled, "bid")
    return Row(0, tuple(str(at + 1) if cell else "" for at, cell in enumerate(first.cells)))


def column_named(header: Row, title: str) -> int:
    found = _matching(header, title) or [at for at in header.filled if str(at + 1) == title]
    if len(found) != 1:
        raise BadInput(f"{quoted(title)} is not one of {listed(header.cells)}, or its number.")
    return found[0]


def find_bids(header: Row, rows: list[Row], title: str | None) -> int:
    """The one column that can hold the bids. Columns that agree in every row count as one."""
    if title:
        return column_named(header, title)
    cells = {at: tuple(row[at] for row in rows) for at in header.filled}
    counting = tuple(str(number + 1) for number in range(max(len(rows), 3)))
    rivals = {at for at in cells if any(map(looks_numeric, set(cells[at])))}
    if sure := {at for at in _titled(header, _BIDS) if cells[at] != counting}:
        # A column that never varies, such as a reserve price, is no rival to these.
        varied = {at for at in _titled(header, _COULD_BE_BIDS) if len(set(cells[at])) > 1}
        lesser = set(_titled(header, _GIVES_WAY))
        rivals = (sure | rivals & varied) - (lesser if sure - lesser else set())
    if len({cells[at] for at in rivals}) != 1:
        raise _unclear(header, sorted(rivals), "bid")
    return min(rivals)


def find_names(header: Row, rows: list[Row], title: str | None, bid: int) -> int:
    """The first column so titled whose cells vary, or else the only one of text."""
    if title:
        return column_named(header, title)
    others = [at for at in header.filled if at != bid]
    text = [at for at in others if not all(looks_numeric(row[at]) for row in rows)] or others
    if titled := _titled(header, _NAMES):
        return max(titled, key=lambda at: (len({row[at] for row in rows}) > 1, at in text))
    if len(text) != 1:
        raise _unclear(header, text, "name")
    return text[0]


def find_unit(rows: list[Row], name: int) -> int | None:
    """A column that says in which part of an ether each bid is."""
    units = (at for row in rows for at in row.filled if folded(row[at]) in ("gwei", "wei"))
    return next((at for at in units if at != name), None)


def _titled(row: Row, titles: re.Pattern[str]) -> list[int]:
    return [at for at in row.filled if titles.fullmatch(heading(re.sub("[#№]", " no ", row[at])))]


def _matching(row: Row, title: str) -> list[int]:
    return [at for at in row.filled if folded(row[at]) == folded(title)]


def _unclear(header: Row, columns: list[int], what: str) -> BadInput:
    titles = listed(header[at] for at in columns or header.filled)
    return BadInput(
        f"row {header.line or 1}: it is not clear which of {titles} holds the {what}s. "
        f'Pass --{what}-column with a title or a number, or add the header "name,bid".'
    )
