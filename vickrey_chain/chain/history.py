"""What has been read from one chain, kept on disk so that no node is asked for it again.

It holds only public data, and every command and client that uses the state folder shares it.
Each part is tied to a block's hash, by which a reader notices a reorganisation. It is a cache: if
it cannot be read or written, the node is asked.
"""

import json
import sqlite3
import threading
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import NamedTuple

from vickrey_chain.chain.logs import Log, position

VERSION = 1
_LOCK_SECONDS = 0.25
_TABLES = """
    PRAGMA journal_mode = WAL;
    PRAGMA synchronous = NORMAL;
    CREATE TABLE IF NOT EXISTS notes (key TEXT PRIMARY KEY, value TEXT);
    CREATE TABLE IF NOT EXISTS logs (scan TEXT, key TEXT, log TEXT, PRIMARY KEY (scan, key));
"""


class Mark(NamedTuple):
    """Logs have been read up to `read_to`, on the branch where block `anchor` has this hash."""

    read_to: int
    anchor: int
    anchor_hash: str


class History:
    """With no folder, it lasts as long as the process."""

    def __init__(self, folder: Path | None, chain_id: int) -> None:
        self.path = folder and folder / "history" / f"{chain_id}.v{VERSION}.sqlite"
        self._database: sqlite3.Connection | None = None
        self._lock = threading.Lock()

    def note(self, key: str) -> str | None:
        with self._opened() as database:
            return _note(database, key)
        return None

    def keep_note(self, key: str, value: str) -> None:
        with self._opened() as database, database:
            database.execute("INSERT OR REPLACE INTO notes VALUES (?, ?)", (key, value))

    def load(self, scan: str) -> tuple[list[Mark], list[Log]]:
        with self._opened() as database, database:
            database.execute("BEGIN")
            rows = database.execute("SELECT log FROM logs WHERE scan = ?", (scan,))
            return _marks(database, scan), sorted(
                (json.loads(row[0]) for row in rows), key=position
            )
        return [], []

    def save(
        self, scan: str, marks: Sequence[Mark], logs: Sequence[Log], orphans: Sequence[Log] = ()
    ) -> list[Log]:
        """Add the logs, delete the orphans, and take the marks.

        If another reader kept logs that the marks would cover, nothing is saved. Those logs are
        returned, for the caller to take in or find to be orphans.
        """
        given = {_key(log): log for log in logs}
        read_to = max((mark.read_to for mark in marks), default=-1)
        with self._opened() as database, database:
            database.execute("BEGIN IMMEDIATE")
            gone = [(scan, _key(log)) for log in orphans]
            database.executemany("DELETE FROM logs WHERE scan = ? AND key = ?", gone)
            rows = database.execute("SELECT key FROM logs WHERE scan = ?", (scan,))
            kept = {row[0] for row in rows}
            query = "SELECT log FROM logs WHERE scan = ? AND key = ?"
            others = (database.execute(query, (scan, k)).fetchone() for k in kept - given.keys())
            decoded = (json.loads(row[0]) for row in others)
            if unchecked := [log for log in decoded if position(log)[0] <= read_to]:
                return unchecked
            new = [(scan, key, json.dumps(given[key])) for key in given.keys() - kept]
            database.executemany("INSERT INTO logs VALUES (?, ?, ?)", new)
            database.execute("REPLACE INTO notes VALUES (?, ?)", (scan, json.dumps(marks)))
        return []

    @contextmanager
    def _opened(self) -> Iterator[sqlite3.Connection]:
        with self._lock, suppress(sqlite3.Error, ValueError, TypeError, KeyError):
            yield self._connect()

    def _connect(self) -> sqlite3.Connection:
        if self._database is None and self.path is not None:
            with suppress(OSError, sqlite3.Error):
                self.path.parent.parent.mkdir(mode=0o700, parents=True, exist_ok=True)
                self.path.parent.mkdir(mode=0o700, exist_ok=True)
                self._database = _open(self.path)
        # A file that was busy is tried again next time.
        if self.path is None:
            self._database = self._database or _open(":memory:")
        return self._database or _open(":memory:")


def _open(path: Path | str) -> sqlite3.Connection:
    database = sqlite3.connect(path, timeout=_LOCK_SECONDS, check_same_thread=False)
    database.executescript(_TABLES)
    return database


def _note(database: sqlite3.Connection, key: str) -> str | None:
    row = database.execute("SELECT value FROM notes WHERE key = ?", (key,)).fetchone()
    return None if row is None else str(row[0])


def _marks(database: sqlite3.Connection, scan: str) -> list[Mark]:
    return [Mark(*each) for each in json.loads(_note(database, scan) or "[]")]


def _key(log: Log) -> str:
    return f"{log['blockHash']}/{position(log)[1]}"
