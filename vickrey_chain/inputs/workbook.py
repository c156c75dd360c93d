"""An .xlsx workbook's front sheet, as Excel would save it to CSV."""

import io
import warnings
import zipfile
from decimal import Decimal

from vickrey_chain.errors import BadInput
from vickrey_chain.inputs.table import MAX_COLUMNS, MAX_LINES, Row, trim
from vickrey_chain.inputs.text import quoted

MAX_UNPACKED_BYTES = 4 * 1024 * 1024


def read_sheet(data: bytes) -> tuple[list[Row], str, list[str]]:
    """The rows that are not blank, the sheet's name, and a notice if there are others."""
    from openpyxl import load_workbook  # type: ignore[import-untyped]  # slow to import

    try:
        with warnings.catch_warnings(action="ignore"):
            book = load_workbook(_unpacked(data), read_only=True, data_only=True)
            sheet = book.active
            sheet.reset_dimensions()  # some programs declare too few rows
            rows = []
            for line, values in enumerate(sheet.values, 1):
                if line > MAX_LINES or len(values) > MAX_COLUMNS:
                    raise BadInput(f"the sheet has over {MAX_LINES} rows or {MAX_COLUMNS} columns.")
                rows.append(Row(line, tuple(map(_text, values))))
    except BadInput:
        raise
    except Exception:  # a damaged file can raise nearly anything in zipfile or openpyxl
        raise BadInput("this zip file is not a sound .xlsx workbook. Save it as CSV.") from None
    notice = f"only the sheet in front, {quoted(sheet.title)}, was read"
    return [row for row in rows if row.filled], sheet.title, [notice] * (len(book.sheetnames) > 1)


def _unpacked(data: bytes) -> io.BytesIO:
    """A copy with no compression, since a part can unpack to far more than it declares."""
    copy = io.BytesIO()
    with zipfile.ZipFile(io.BytesIO(data)) as packed, zipfile.ZipFile(copy, "w") as plain:
        for part in packed.infolist():
            if part.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
                raise zipfile.BadZipFile  # zipfile cannot bound the other methods
            content = packed.open(part).read(MAX_UNPACKED_BYTES)
            plain.writestr(part.filename, content)
            if copy.tell() > MAX_UNPACKED_BYTES or b"<!ENTITY" in content.replace(b"\0", b""):
                raise BadInput("the workbook could unpack to over 4 MiB. Save the bids as CSV.")
    return copy


def _text(value: object) -> str:
    if not isinstance(value, float):
        return "" if value is None else trim(str(value)[:300])
    # Excel shows 15 digits, which hides binary noise. A fourth decimal marks the dot as decimal.
    digits = f"{Decimal(f'{value:.15g}'):f}"
    return digits + "0" * (digits[-4:-3] == ".")
