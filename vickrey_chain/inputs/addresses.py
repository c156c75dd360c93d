"""Ethereum addresses, alone or in a list."""

import re
from pathlib import Path

from vickrey_chain.errors import BadInput
from vickrey_chain.inputs.table import HEADER_WITHIN, Row, heading, split_table
from vickrey_chain.inputs.text import located, quoted, read_text

MAX_ADDRESSES = 256

_ADDRESS = re.compile(r"0[xX]([0-9a-fA-F]{40})")
_ROUNDED = r"[0-9](?:[.,][0-9]+)?[eE]\+?[34][0-9]"
# Whatever was meant as an address, sound or not. "0xAlice" is only a nickname.
_ATTEMPT = re.compile(
    rf"\b(?:[0oO][xX\u00d7](?:[0-9a-fA-F]{{3}}|\w{{20}})[\w.…]*(?<!\.)|\w*?[0-9a-fA-F]{{30}}\w*"
    rf"|{_ROUNDED}\b)"
)
_ENS_NAME = re.compile(r"\w\.eth\b", re.IGNORECASE)
_TRAILING_COMMENT = re.compile(
    r"(0[xX][0-9a-fA-F]{40}[ \t]*+)(?:#|//)[^\n\",;]{0,1000}+$", re.MULTILINE
)
_COLUMN_TITLE = re.compile(
    "((eth|ethereum|evm|wallet|bidder|account) )?(address(es)?|addr|adresse|wallets?|accounts?)"
)
_TITLE_WORD = re.compile("addr|adres|direcci|wallet|account|bidders|allow|whitelist|invite")
_MAX_CELL_LENGTH = 1000


def parse_address(text: str) -> str:
    """The address with its EIP-55 checksum. One in mixed case must already have it."""
    text = text.strip()
    match = _ADDRESS.fullmatch(text)
    if not match:
        raise BadInput(_why_not_an_address(text))
    digits = match[1]
    if int(digits, 16) == 0:
        raise BadInput("the zero address belongs to nobody. Give a real address.")
    address = _with_checksum(digits.lower())
    if digits not in (digits.lower(), digits.upper(), address[2:]):
        raise BadInput(f"{quoted(text)} fails its checksum, so it has a typo. Copy it again.")
    return address


def read_addresses(path: str | Path, *, encoding: str | None = None) -> list[str]:
    """The distinct addresses in a list or a CSV file, in order."""
    # Addresses are ASCII, so the code page of the names beside them does not matter.
    text = read_text(path, encoding=encoding, lossy=True)
    with located(path):
        table, _ = split_table(_TRAILING_COMMENT.sub(r"\1", text), _is_header)
        header, rows = _split_header([row for row in table if not row.is_comment])
        column = _address_column(header, rows)
        addresses: dict[str, None] = {}
        for row in rows:
            with located(row.place):
                addresses[_address_in(row.cells if column is None else (row[column],))] = None
                if len(addresses) > MAX_ADDRESSES:
                    raise BadInput(f"too many addresses. List at most {MAX_ADDRESSES}.")
        if not addresses:
            raise BadInput("there are no addresses. Put one on each line.")
    return list(addresses)


def _with_checksum(digits: str) -> str:
    # Imported late, to keep it out of the start-up time of every command.
    from vickrey_chain.crypto.hashing import keccak256

    nibbles = keccak256(digits.encode()).hex()
    return "0x" + "".join(d.upper() if nibbles[i] >= "8" else d for i, d in enumerate(digits))


def _why_not_an_address(text: str) -> str:
    if re.search("[0-9a-fA-F]{56}", text):
        return "this is too long for an address, and could be a private key. Give the address."
    if re.fullmatch(_ROUNDED, text):
        return (
            f"{quoted(text)} is what a spreadsheet leaves of an address that it took for a "
            "number. Format the column as text and paste the address again."
        )
    if re.fullmatch("[0-9a-fA-F]{40}", text):
        return f"{quoted(text)} does not start with 0x. Put that in front."
    if _ENS_NAME.search(text):
        return f"{quoted(text)} is an ENS name, which is not looked up. Give its address."
    return f"{quoted(text)} is not an address. Give 0x and 40 hexadecimal digits."


def _attempts(cell: str) -> list[str]:
    return _ATTEMPT.findall(cell[:_MAX_CELL_LENGTH])


def _is_header(row: Row) -> bool:
    return any(_COLUMN_TITLE.fullmatch(heading(cell)) for cell in row.cells)


def _split_header(rows: list[Row]) -> tuple[Row | None, list[Row]]:
    """The header and the rows below it. Only a title may come before it."""
    start = 0
    for index, row in enumerate(rows[:HEADER_WITHIN]):
        if any(_attempts(cell) or _ENS_NAME.search(cell) for cell in row.cells):
            break
        if _is_header(row):
            return row, [each for each in rows[index:] if each.cells != row.cells]
        # "Account 2," is a row that lacks its address, not a title.
        if not start and any(_TITLE_WORD.search(heading(cell)) for cell in row.cells):
            is_entry = all(re.fullmatch(r"\w+ ?[0-9]+|", cell) for cell in row.cells)
            start = 0 if is_entry else index + 1
    return None, rows[start:]


def _address_column(header: Row | None, rows: list[Row]) -> int | None:
    """The column that the header picks, if more than one holds addresses."""
    if header is None or len(header.filled) < 2:
        return None
    used = {column for row in rows for column in row.filled if _attempts(row[column])}
    if len(used) < 2:
        return None
    titled = [column for column in used if _COLUMN_TITLE.fullmatch(heading(header[column]))]
    if len(titled) != 1:
        raise BadInput(
            f'{header.place}: several columns hold addresses. Title only one of them "address".'
        )
    return titled[0]


def _address_in(cells: tuple[str, ...]) -> str:
    if any(len(cell) > _MAX_CELL_LENGTH for cell in cells):
        raise BadInput(f"a cell is over {_MAX_CELL_LENGTH} characters. Put one address on a line.")
    found = {parse_address(attempt) for cell in cells for attempt in _attempts(cell)}
    if len(found) > 1:
        raise BadInput(
            'there are several addresses. Put one on each line, or title a column "address".'
        )
    if found:
        return found.pop()
    if name := next((cell for cell in cells if _ENS_NAME.search(cell)), None):
        raise BadInput(_why_not_an_address(name))
    # The row is not quoted: a file given by mistake may hold a password or a seed phrase.
    raise BadInput(
        "there is no address. Give 0x and 40 hexadecimal digits, or start the line with # "
        "to make it a comment."
    )
