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
_DELIMITERS = "\t;|,"  # rarest in ordinary text first
_DECLARED = re.compile(r'(?i)^"?sep=([^\w"\n])"?[,;\t ]*(?=\n|$)')
_INVISIBLE = dict.fromkeys(map(ord, "\ufeff\u200b\u200e\u200f\u2060\u202a\u202b\u202c"))
# Neither a bidder, "#1", nor a spreadsheet's error, "#N/A".
_COMMENT = re.compile(r"//|#(?![0-9]|[A-Z/.¡¿0]++[!?]?$)")


@dataclass(frozen=True, order=True)
class Row:
    line: int  # where it starts
    cells: tuple[str, ...]

    def __getitem__(self, column: int) -> str:
        return self.cells[column] if column < len(self.cells) else ""

    def label(self, column: int) -> str:
        return self[column] or self[self.filled[0]]

    @property
    def filled(self) -> list[int]:
        return [at for at, cell in enumerate(self.cells) if cell]

    @property
    def is_comment(self) -> bool:
        too_narrow = self[0].endswith("###") and len(self.filled) > 1  # as Excel shows it
        return bool(_COMMENT.match(self[0])) and not too_narrow

    @property
    def place(self) -> str:
        return f"row {self.line}"


def split_table(text: str, is_header: Callable[[Row], bool]) -> tuple[list[Row], str]:
    """The rows that are not blank, and their delimiter."""
    if text.count("\n") > MAX_LINES:
        raise BadInput(f"the file has over {MAX_LINES} lines. Shorten it.")
    delimiter = sep[1] if (sep := _DECLARED.match(text)) else _choose_delimiter(text, is_header)
    return _split(_DECLARED.sub("", text), delimiter, strict=True), delimiter


def heading(cell: str) -> str:
    """A title cut down to its words: "Bid_Amount (€)" becomes "bid amount"."""
    bare = re.split(r"[(\[]", unicodedata.normalize("NFKC", cell[:100]))[0]
    return " ".join(re.findall(r"[^\W_]+", re.sub("(?<=[a-z])(?=[A-Z])", " ", bare).lower()))


def shown(cell: str) -> str:
    return printable(unicodedata.normalize("NFC", " ".join(cell[:1000].split())))


def folded(cell: str) -> str:
    return shown(cell).casefold()


def _choose_delimiter(text: str, is_header: Callable[[Row], bool]) -> str:
    counts = {}
    for delimiter in _DELIMITERS:
        wide = [row for row in _split(text, delimiter, strict=False) if len(row.filled) > 1]
        if any(map(is_header, wide[:HEADER_WITHIN])):
            return delimiter
        counts[delimiter] = sum(not row.is_comment for row in wide)
    return next((each for each in counts if 2 * counts[each] > max(counts.values())), ",")


def _split(text: str, delimiter: str, *, strict: bool) -> list[Row]:
    # People pad quoted cells, which the csv module takes for a broken quote.
    lines = io.StringIO(re.sub(rf'" ++(?={re.escape(delimiter)}|\n|$)', '"', text))
    reader = csv.reader(lines, delimiter=delimiter, skipinitialspace=True, strict=strict)
    rows, line = [], 1
    try:
        for cells in reader:
            if any(cells[MAX_COLUMNS:]):
                raise BadInput(f"row {line}: over {MAX_COLUMNS} columns. Delete some.")
            rows.append(Row(line, tuple(map(trim, cells[:MAX_COLUMNS]))))
            line = reader.line_num + 1
    except csv.Error:
        if strict:
            raise BadInput(f"row {line}: a quote is left open, or a cell is huge.") from None
    return [row for row in rows if row.filled]


def trim(cell: str) -> str:
    # ="..." and a leading apostrophe are how a cell is kept as text in Excel.
    bare = cell.translate(_INVISIBLE).strip()
    return re.sub(r"""(?s)^="(.*)"$|^'([0-9][^']*)$""", r"\1\2", bare).strip()
