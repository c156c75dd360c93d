"""Where in a table the names and the bids are."""

import re
from dataclasses import dataclass

from vickrey_chain.errors import BadInput
from vickrey_chain.inputs.figures import looks_numeric
from vickrey_chain.inputs.table import HEADER_WITHIN, Row, heading
from vickrey_chain.inputs.text import quoted

_BIDDER = re.compile(
    "(bidder|buyer|company|contractor|supplier|vendor|firm|participant|tenderer)s?( name)?"
    "|bieter|firma|enchérisseur|soumissionnaire|postor|licitador|offerente|bieder"
)
_NAME = re.compile(
    "(full |user ?)?names?|user|who|person|bidder (id|no|number)|nom|nombre|nome|naam|имя|名前|姓名"
)
_BID = re.compile(
    "((max|maximum|sealed|total|final) )?(bid|offer|amount|price|value|quote)s?"
    "( (amount|price|value|total))?( (in )?(usd|eur|gbp|chf|eth|usdc|usdt|dai))?"
    "|gebot|angebot|betrag|preis|offre|montant|prix|oferta|puja|importe|precio|offerta|bod|bedrag"
    "|lance|valor|ставка|цена|入札額|出价"
)
_ADD_HEADER = 'Put a header row above the bids, with the columns "name" and "bid".'


@dataclass(frozen=True)
class Columns:
    """The header, if there is one, and the columns that matter."""

    header: Row | None
    name: int
    bid: int


def is_header(row: Row) -> bool:
    """Whether a row titles the columns."""
    names, bids = _titled(row, _BIDDER) or _titled(row, _NAME), _titled(row, _BID)
    if names and bids:
        return True
    # One known title is enough in two columns, but "Buyer,n/a" is a row that lacks its bid.
    return bool(bids) and len(row.filled) == 2 and not re.search(r"\d", "".join(row.cells))


def find_columns(rows: list[Row]) -> Columns:
    """The columns that the header names, or else the one of text and the one of numbers."""
    header = next(filter(is_header, rows[:HEADER_WITHIN]), None)
    if header is None:
        return _by_content([row for row in rows if not row.is_comment])
    bid, *others = _titled(header, _BID)
    if others:
        raise BadInput(
            f"{header.place}: both {quoted(header[bid])} and {quoted(header[others[0]])} "
            "could hold the bids. Rename or delete one of these columns."
        )
    names = _titled(header, _BIDDER) or _titled(header, _NAME)
    name = (names or [column for column in header.filled if column != bid])[0]
    for row in rows[: rows.index(header)]:
        if row[name] and looks_numeric(row[bid]) and not (row.is_comment or row[name][-1] == ":"):
            raise BadInput(
                f"{row.place}: this looks like a bid, but is above the header in {header.place}. "
                "Move it below, or delete it."
            )
    return Columns(header, name, bid)


def _titled(row: Row, titles: re.Pattern[str]) -> list[int]:
    return [column for column in row.filled if titles.fullmatch(heading(row[column]))]


def _by_content(rows: list[Row]) -> Columns:
    if not rows:
        raise BadInput("there are no bids. Give a name and a bid in each row.")
    first = rows[0]
    numeric = [column for column in first.filled if looks_numeric(first[column])]
    if len(first.filled) == 1:
        raise BadInput(
            f"{first.place}: {quoted(first[first.filled[0]])} is not a name and a bid. Put a comma "
            'between the two, or if this is a title, put the header "name,bid" below it.'
        )
    if len(first.filled) != 2 or len(numeric) != 1:
        raise BadInput(
            f"{first.place}: it is not clear which of {quoted(' | '.join(first.cells))} "
            f"is the name and which the bid. {_ADD_HEADER}"
        )
    (name,) = set(first.filled) - set(numeric)
    return Columns(None, name, numeric[0])
