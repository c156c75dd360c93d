"""Rows and cells from delimited text, as spreadsheets save it."""

import csv
import io
import re
import unicodedata
from collections.abc import Callable
from dataclasses import dataclass

from vickrey_chain.errors import BadInput
from vickrey_chain.inputs.text import printable

MAX_LINES = 10_000
MAX_COLUMNS = 256
HEADER_WITHIN = 50

# Rarest in ordinary text first: a file split by semicolons is often full of commas.
_DELIMITERS = "\t;|,"
_DECLARED = re.compile(r'^"?sep=([^\w"\n])"?[,;\t ]*(?=\n|$)', re.IGNORECASE)
_INVISIBLE = dict.fromkeys(map(ord, "\ufeff\u200b\u200e\u200f\u2060\u202a\u202b\u202c"))
# Neither "#1", which names a bidder, nor a spreadsheet's error, such as "#N/A" or "#REF!".
_COMMENT = re.compile(r"//|#(?![0-9]|[A-Z/.¡¿0]++[!?]?$)")


@dataclass(frozen=True, order=True)
class Row:
    """A row that is not blank, with the line that it starts on."""

    line: int
    cells: tuple[str, ...]

    def __getitem__(self, column: int) -> str:
        return self.cells[column] if column < len(self.cells) else ""

    def label(self, column: int) -> str:
        """The cell in this column, or else the first that is filled."""
        return self[column] or self[self.filled[0]]

    @property
    def filled(self) -> list[int]:
        return [column for column, cell in enumerate(self.cells) if cell]

    @property
    def is_comment(self) -> bool:
        too_narrow = self[0].endswith("###") and len(self.filled) > 1  # how Excel shows such a cell
        return bool(_COMMENT.match(self[0])) and not too_narrow

    @property
    def place(self) -> str:
        return f"row {self.line}"


def split_table(text: str, is_header: Callable[[Row], bool]) -> tuple[list[Row], str]:
    """The rows, and the delimiter: the declared one, or that which best splits the text."""
    if text.count("\n") > MAX_LINES:
        raise BadInput(f"the file has over {MAX_LINES} lines. Keep only what this auction needs.")
    declared = _DECLARED.match(text)
    delimiter = declared[1] if declared else _choose_delimiter(text, is_header)
    return _split(_DECLARED.sub("", text), delimiter, strict=True), delimiter


def heading(cell: str) -> str:
    """A column's title cut down to its words: "Bid_Amount (€)" becomes "bid amount"."""
    bare = re.split(r"[(\[]", cell[:100])[0]
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", unicodedata.normalize("NFKC", bare))
    return " ".join(re.findall(r"[^\W_]+", spaced.lower()))


def shown(cell: str) -> str:
    """A cell on one line, and safe to print."""
    return printable(unicodedata.normalize("NFC", " ".join(cell[:1000].split())))


def folded(cell: str) -> str:
    return shown(cell).casefold()


def _choose_delimiter(text: str, is_header: Callable[[Row], bool]) -> str:
    rows_split = {}
    for delimiter in _DELIMITERS:
        rows = _split(text, delimiter, strict=False) if delimiter in text else []
        wide = [row for row in rows if len(row.filled) > 1]
        if any(map(is_header, wide[:HEADER_WITHIN])):
            return delimiter
        rows_split[delimiter] = sum(not row.is_comment for row in wide)
    most = max(rows_split.values())
    return next(each for each in _DELIMITERS if 2 * rows_split[each] > most) if most else ","


def _split(text: str, delimiter: str, *, strict: bool) -> list[Row]:
    # People pad quoted cells, which the csv module takes for a broken quote.
    lines = io.StringIO(re.sub(rf'" ++(?={re.escape(delimiter)}|\n|$)', '"', text))
    reader = csv.reader(lines, delimiter=delimiter, skipinitialspace=True, strict=strict)
    rows = []
    line = 1
    try:
        for cells in reader:
            if any(cells[MAX_COLUMNS:]):
                raise BadInput(f"row {line}: over {MAX_COLUMNS} columns. Delete the spare ones.")
            rows.append(Row(line, tuple(map(trim, cells[:MAX_COLUMNS]))))
            line = reader.line_num + 1
    except csv.Error:
        if strict:
            raise BadInput(f"row {line}: a quote is left open, or a cell is huge.") from None
    return [row for row in rows if row.filled]


def trim(cell: str) -> str:
    cell = cell.translate(_INVISIBLE).strip()
    # ="..." and a leading apostrophe are how a cell is kept as text in Excel.
    if cell.startswith('="') and cell.endswith('"'):
        return cell[2:-1].strip()
    return cell[1:] if re.match(r"'[0-9][^']*$", cell) else cell
