"""An .xlsx workbook's front sheet, as Excel would save it to CSV."""

import io
import warnings
import zipfile
from decimal import Decimal

from vickrey_chain.errors import BadInput
from vickrey_chain.inputs.table import MAX_COLUMNS, MAX_LINES, Row, trim

MAX_UNPACKED_BYTES = 4 * 1024 * 1024
MAX_TAGS = 500_000
MAX_TAGS_A_READ = 50_000  # cells are streamed, but all styles come in one read


class _Metered(io.BytesIO):
    """Stops openpyxl, whose time and memory grow with the tags that it reads."""

    tags = 0

    def read(self, size: int | None = -1) -> bytes:
        data = super().read(size)
        self.tags += data.count(b"<")
        if data.count(b"<") > MAX_TAGS_A_READ or self.tags > MAX_TAGS:
            raise BadInput("the workbook has too many styles or cells. Save it as CSV.")
        return data


def read_sheet(data: bytes) -> tuple[list[Row], str, bool]:
    """The rows, the sheet's name, and whether there are others."""
    from openpyxl import load_workbook  # type: ignore[import-untyped]  # slow to import

    rows = []
    try:
        with warnings.catch_warnings(action="ignore"):
            book = load_workbook(_unpacked(data), read_only=True, data_only=True)
            book.active.reset_dimensions()  # some programs declare too few rows
            for line, values in enumerate(book.active.values, 1):
                if line > MAX_LINES or len(values) > MAX_COLUMNS:
                    raise BadInput(f"the sheet has over {MAX_LINES} rows or {MAX_COLUMNS} columns.")
                rows.append(Row(line, tuple(map(_text, values))))
    except BadInput:
        raise
    except Exception:  # a damaged file can raise nearly anything
        raise BadInput("this zip file is not a sound .xlsx workbook. Save it as CSV.") from None
    return [row for row in rows if row.filled], book.active.title, len(book.sheetnames) > 1


def _unpacked(data: bytes) -> _Metered:
    """A copy with no compression, since a part can unpack to far more than it declares."""
    copy = _Metered()
    with zipfile.ZipFile(io.BytesIO(data)) as packed, zipfile.ZipFile(copy, "w") as plain:
        for part in packed.infolist():
            if part.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
                raise zipfile.BadZipFile  # zipfile cannot bound the other methods
            content = packed.open(part).read(MAX_UNPACKED_BYTES)
            plain.writestr(part.filename, content)
            if copy.tell() > MAX_UNPACKED_BYTES or b"<!ENTITY" in content.replace(b"\0", b""):
                raise BadInput("the workbook could unpack to over 4 MiB. Save it as CSV.")
    return copy


def _text(value: object) -> str:
    if not isinstance(value, float):
        return "" if value is None else trim(str(value)[:300])
    # Excel shows 15 digits, which hides binary noise. A fourth decimal marks the dot as decimal.
    digits = f"{Decimal(f'{value:.15g}'):f}"
    return f"{digits}0" if digits[-4:-3] == "." else digits
