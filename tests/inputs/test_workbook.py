import re
import zipfile

import pytest
from openpyxl import Workbook

from vickrey_chain.errors import BadInput
from vickrey_chain.inputs.bids import read_bids
from vickrey_chain.inputs.workbook import MAX_UNPACKED_BYTES


@pytest.fixture
def book():
    book = Workbook()
    for row in [["Spring sale"], [], ["Name", "Bid"], ["Zoë", 1.234], ["Bo", 0.1 + 0.7], [7, 900]]:
        book.active.append(row)
    return book


@pytest.fixture
def path(tmp_path):
    return tmp_path / "bids.xlsx"


def test_numbers_are_read_as_excel_shows_them(book, path):
    book.save(path)
    reading = read_bids(path)
    assert reading.to_json()["bids"] == {"Zoë": "1.2340", "Bo": "0.8", "7": "900"}
    assert reading.warnings == []


def test_the_sheet_in_front_is_read_and_named(book, path):
    book.active = book.create_sheet("Lot 2")
    book.active.append(["Ann", 1.234])
    book.save(path)
    reading = read_bids(path)
    assert reading.to_json()["bids"] == {"Ann": "1.2340"}
    assert reading.warnings == ['only the sheet in front, "Lot 2", was read']


@pytest.mark.parametrize(
    ("cell", "value", "message"),
    [
        ("XFD1048576", 1, "over 10000 rows"),
        ("XFD1", 1, "256 columns"),
        ("B5", "=1+1", 'sheet "Sheet": row 5: the bid is missing'),
        ("B5", "#REF!", "row 5: .*not a number"),
    ],
)
def test_bad_cells_are_refused(book, path, cell, value, message):
    book.active[cell] = value
    book.save(path)
    with pytest.raises(BadInput, match=message):
        read_bids(path)


@pytest.mark.parametrize(
    "part", [b" " * MAX_UNPACKED_BYTES, '<!ENTITY a "b">'.encode("utf-16")], ids=["zip", "xml"]
)
def test_a_bomb_is_refused(book, path, part):
    book.save(path)
    with zipfile.ZipFile(path, "a", zipfile.ZIP_DEFLATED) as parts:
        parts.writestr("xl/more.xml", part)
    with pytest.raises(BadInput, match="over 4 MiB"):
        read_bids(path)


def test_a_damaged_workbook_is_refused(book, path):
    book.save(path)
    path.write_bytes(path.read_bytes()[:-100])
    with pytest.raises(BadInput, match=r"not a sound \.xlsx"):
        read_bids(path)


def rewrite(path, *edits):
    with zipfile.ZipFile(path) as parts:
        contents = {name: parts.read(name) for name in parts.namelist()}
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as parts:
        for name, content in contents.items():
            for pattern, replacement in edits:
                content = re.sub(pattern, replacement, content)
            parts.writestr(name, content)


def styles(count):
    return b"</cellXfs>", b"<xf/>" * count + b"</cellXfs>"


@pytest.mark.parametrize(
    "edits",
    [
        [styles(800_000)],
        [
            (b"<dimension [^>]*>", b""),
            (b"</sheetData>", b"<!---->" * 9000 + b"</sheetData>"),
            (b"<sheet [^>]*>", rb"\g<0>" * 60),
        ],
    ],
    ids=["styles", "one sheet under many names"],
)
def test_a_small_file_that_is_dear_to_load_is_refused(book, path, edits):
    book.save(path)
    rewrite(path, *edits)
    with pytest.raises(BadInput, match="too many styles or cells"):
        read_bids(path)


def test_thousands_of_styles_are_ordinary(book, path):
    book.save(path)
    rewrite(path, styles(3000))
    assert len(read_bids(path).bids) == 3
