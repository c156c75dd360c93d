"""The write-ahead journal of one account in one auction: a SQLite file of keys and values."""

import os
import sqlite3
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Self

from vickrey_chain.chain.escrow import EscrowedAuction
from vickrey_chain.crypto.hashing import digest
from vickrey_chain.errors import BadInput, VickreyError
from vickrey_chain.inputs.text import printable

VERSION = 1
_START_OVER = (
    "Move it away and run again: the wallet key and the chain are enough to take part without it"
)


class Damaged(BadInput):
    """The file cannot be trusted, and play can go on without it."""


class InUse(BadInput):
    """Another process has the journal open."""


def default_folder() -> Path:
    if chosen := os.environ.get("VICKREY_STATE"):
        return Path(chosen)
    return Path(os.environ.get("XDG_STATE_HOME") or Path.home() / ".local" / "state") / "vickrey"


def locate(folder: Path | None, auction: EscrowedAuction, account: str) -> tuple[Path, str]:
    """The journal's path, and the name that it must bear inside."""
    # A restarted development chain reuses addresses, but not the hash of the auction's block.
    parts = (auction.node.chain_id, auction.escrow.address, auction.number, account)
    owner = "-".join(map(str, (*parts, auction.creation.block_hash[2:18])))
    return (folder or default_folder()) / f"{owner}.sqlite", owner


class Journal:
    """It is locked while open, so a second client for the seat cannot start."""

    def __init__(self, path: Path, owner: str) -> None:
        self.path = path
        self._shown = printable(str(path))
        try:
            path.parent.mkdir(mode=0o700, parents=True, exist_ok=True)
            # Only if it is new: closing any descriptor of a file drops this process's locks on it.
            if not path.exists():
                path.touch(mode=0o600)
            self._database = sqlite3.connect(path, timeout=0, check_same_thread=False)
        except (OSError, sqlite3.Error) as error:
            cause = getattr(error, "strerror", None) or error
            raise BadInput(f"cannot keep a journal at {self._shown}: {cause}") from None
        try:
            self._open(owner)
        except BaseException:
            self._database.close()
            raise

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self._database.close()

    def get(self, key: str) -> bytes | None:
        with self._explained():
            row = self._database.execute("SELECT value FROM notes WHERE key = ?", (key,)).fetchone()
        return None if row is None else bytes(row[0])

    def values(self, prefix: str) -> list[bytes]:
        query = "SELECT value FROM notes WHERE substr(key, 1, ?) = ? ORDER BY rowid"
        with self._explained():
            return [row[0] for row in self._database.execute(query, (len(prefix), prefix))]

    def keep(self, items: Sequence[tuple[str, bytes]]) -> None:
        """All of the items or none, on disk by the time that this returns."""
        rows = [(key, value, _checksum(key, value)) for key, value in items]
        with self._explained(), self._database:
            self._database.executemany("INSERT OR REPLACE INTO notes VALUES (?, ?, ?)", rows)

    def _open(self, owner: str) -> None:
        execute = self._database.execute
        try:
            execute("PRAGMA locking_mode = EXCLUSIVE")
            execute("BEGIN EXCLUSIVE")
            version = execute("PRAGMA user_version").fetchone()[0]
            if not execute("SELECT 1 FROM sqlite_master").fetchone():
                execute("CREATE TABLE notes (key TEXT PRIMARY KEY, value BLOB, checksum BLOB)")
                row = ("owner", owner.encode(), _checksum("owner", owner.encode()))
                execute("INSERT INTO notes VALUES (?, ?, ?)", row)
                execute(f"PRAGMA user_version = {VERSION}")
            elif version > VERSION:
                raise BadInput(f"the journal {self._shown} is from a newer Vickrey Chain. Upgrade")
            self._database.commit()
            execute("PRAGMA synchronous = FULL")
            whole = execute("PRAGMA integrity_check").fetchone()[0] == "ok" and all(
                _checksum(key, value) == checksum
                for key, value, checksum in execute("SELECT * FROM notes")
            )
        except (sqlite3.Error, TypeError, AttributeError, UnicodeError) as error:
            if getattr(error, "sqlite_errorname", "") == "SQLITE_BUSY":
                raise InUse("another client is already running for this seat") from None
            whole = False
        if not whole:
            raise Damaged(f"the journal {self._shown} is damaged. {_START_OVER}")
        if self.get("owner") != owner.encode():
            raise Damaged(
                f"the journal {self._shown} is of another auction or account. {_START_OVER}"
            )
        with self._explained():  # one sync for each write, where the default mode takes three
            execute("PRAGMA journal_mode = WAL")
            # A short log is soon written over, and a file that has not grown is quicker to sync.
            execute("PRAGMA wal_autocheckpoint = 64")

    @contextmanager
    def _explained(self) -> Iterator[None]:
        try:
            yield
        except sqlite3.Error as error:
            raise VickreyError(
                f"cannot use the journal {self._shown}: {error}. Put that right and run again"
            ) from None


def _checksum(key: str, value: bytes) -> bytes:
    return digest(key.encode(), b"\0", value)[:8]
