"""What has been read from one chain, kept on disk so that no node is asked for it again.

It holds only public data, and every command and client that uses the state folder shares it.
Each part is tied to a block's hash, by which a reader notices a reorganisation. It is a cache: if
it cannot be read or written, the node is asked. Each log has a checksum, and each scan a seal over
its marks and its logs' keys. Where one is wrong, or missing as in files of 0.2.0, the node is
asked again.
"""

import json
import sqlite3
import threading
from collections.abc import Iterable, Iterator, Sequence
from contextlib import closing, contextmanager, suppress
from pathlib import Path
from typing import NamedTuple

from vickrey_chain.chain.logs import Log, position
from vickrey_chain.crypto.hashing import digest

VERSION = 1
_LOCK_SECONDS = 0.25
_CHECKSUM = "checksum"
_RUINED = ("SQLITE_CORRUPT", "SQLITE_NOTADB")
_UNREADABLE = ValueError, TypeError, KeyError, AttributeError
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


class Remembered(NamedTuple):
    marks: list[Mark]
    logs: list[Log]
    is_intact: bool
    """If not, there are no marks, and the logs may have gaps or errors."""

    @property
    def sound_logs(self) -> list[Log]:
        """Those that their own checksums vouch for."""
        return [log for log in self.logs if _CHECKSUM in log]


class History:
    """Any thread may use it. With no folder, it lasts as long as the process."""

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

    def load(self, scan: str) -> Remembered:
        with self._opened() as database, database:
            database.execute("BEGIN")
            rows = database.execute("SELECT key, log FROM logs WHERE scan = ?", (scan,)).fetchall()
            logs = sorted(filter(None, (_decode(*row) for row in rows)), key=position)
            marks = _note(database, scan) or "[]"
            is_sealed = _note(database, f"seal/{scan}") == _seal(marks, map(_key, logs))
            if is_sealed and all(_CHECKSUM in log for log in logs):
                return Remembered([Mark(*each) for each in json.loads(marks)], logs, True)
            return Remembered([], logs, not rows)
        return Remembered([], [], False)

    def save(
        self,
        scan: str,
        marks: Sequence[Mark],
        logs: Sequence[Log],
        orphans: Sequence[Log] = (),
        overwrite: bool = False,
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
            rows = database.execute("SELECT key, rowid FROM logs WHERE scan = ?", (scan,))
            kept = dict(rows.fetchall())
            others = list(_sound_logs(database, [kept[key] for key in kept.keys() - given.keys()]))
            if unchecked := [log for log in others if position(log)[0] <= read_to]:
                return unchecked
            new = given.keys() if overwrite else given.keys() - kept.keys()
            encoded = [(scan, key, _encode(given[key])) for key in new]
            database.executemany("REPLACE INTO logs VALUES (?, ?, ?)", encoded)
            text = json.dumps(marks)
            notes = (scan, text), (f"seal/{scan}", _seal(text, [*given, *map(_key, others)]))
            database.executemany("REPLACE INTO notes VALUES (?, ?)", notes)
        return []

    @contextmanager
    def _opened(self) -> Iterator[sqlite3.Connection]:
        with self._lock, suppress(*_UNREADABLE):
            try:
                if database := self._connect():
                    yield database
                else:  # a file that was busy is tried again next time
                    with closing(_open(":memory:")) as nowhere:
                        yield nowhere
            except sqlite3.Error as error:
                self._discard_if_ruined(error)

    def _connect(self) -> sqlite3.Connection | None:
        if self._database is None:
            try:
                if self.path is not None:
                    self.path.parent.parent.mkdir(mode=0o700, parents=True, exist_ok=True)
                    self.path.parent.mkdir(mode=0o700, exist_ok=True)
                self._database = _open(self.path or ":memory:")
            except (OSError, sqlite3.Error) as error:
                self._discard_if_ruined(error)
        return self._database

    def _discard_if_ruined(self, error: Exception) -> None:
        if self.path is None or not getattr(error, "sqlite_errorname", "").startswith(_RUINED):
            return
        if self._database is not None:
            self._database.close()
            self._database = None
        for suffix in ("-wal", "-shm", ""):
            with suppress(OSError):
                self.path.with_name(self.path.name + suffix).unlink()


def _open(path: Path | str) -> sqlite3.Connection:
    database = sqlite3.connect(path, timeout=_LOCK_SECONDS, check_same_thread=False)
    database.text_factory = lambda text: text.decode(errors="replace")
    try:
        database.executescript(_TABLES)
    except sqlite3.Error:
        database.close()
        raise
    return database


def _note(database: sqlite3.Connection, key: str) -> str | None:
    row = database.execute("SELECT value FROM notes WHERE key = ?", (key,)).fetchone()
    return None if row is None else str(row[0])


def _sound_logs(database: sqlite3.Connection, rowids: Iterable[int]) -> Iterator[Log]:
    """The damaged among them are deleted."""
    for rowid in rowids:
        row = database.execute("SELECT key, log FROM logs WHERE rowid = ?", (rowid,)).fetchone()
        if log := _decode(*row):
            yield log
        else:
            database.execute("DELETE FROM logs WHERE rowid = ?", (rowid,))


def _encode(log: Log) -> str:
    return json.dumps({**log, _CHECKSUM: _checksum(log)})


def _decode(key: str, text: str) -> Log | None:
    """None if the row is known to be damaged."""
    with suppress(*_UNREADABLE):
        log: Log = json.loads(text)
        if key == _key(log) and log.get(_CHECKSUM) in (None, _checksum(log)):
            return log
    return None


def _checksum(log: Log) -> str:
    fields = {name: value for name, value in log.items() if name != _CHECKSUM}
    return digest(json.dumps(fields, sort_keys=True).encode())[:8].hex()


def _seal(marks: str, keys: Iterable[str]) -> str:
    return digest(json.dumps([marks, sorted(keys)]).encode())[:8].hex()


def _key(log: Log) -> str:
    return f"{log['blockHash']}/{position(log)[1]}"
