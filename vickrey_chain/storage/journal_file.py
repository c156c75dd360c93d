"""A journal's place on disk: a locked SQLite file of keys and values, and room for it to grow."""

import os
import shutil
import sqlite3
import tempfile
from collections.abc import Iterator, Mapping
from contextlib import closing, contextmanager, suppress
from pathlib import Path

from vickrey_chain import descriptors
from vickrey_chain.crypto.hashing import digest
from vickrey_chain.errors import BadInput, VickreyError
from vickrey_chain.inputs.text import printable

VERSION = 1
_SLICE = 128 * 1024
_DAMAGE = ("SQLITE_CORRUPT", "SQLITE_NOTADB", "SQLITE_ERROR")
_START_OVER = (
    "Move it away and run again: the wallet key and the chain are enough to take part without it"
)


class Damaged(BadInput):
    """The file cannot be trusted, and play can go on without it."""


class InUse(BadInput):
    """Another process has the journal open."""


class Unwritable(VickreyError):
    """The file is sound as far as anyone knows, and the machine will not write it now."""

    @property
    def is_of_space(self) -> bool:
        return str(self) != descriptors.EXHAUSTED


class JournalFile:
    """For one thread at a time. It is locked while open, so a second client cannot start."""

    def __init__(self, path: Path, owner: str) -> None:
        self._path = path
        self._shown = printable(str(path))
        with _naming_the_cause(path):
            path.parent.mkdir(mode=0o700, parents=True, exist_ok=True)
            # Only if it is new: closing any descriptor of a file drops this process's locks on it.
            if not path.exists():
                path.touch(mode=0o600)
            self._database = sqlite3.connect(path, timeout=0, check_same_thread=False)
        try:
            self.notes = self._lock_and_read(owner)
            """What it held when it was opened, in the order of writing."""
        except BaseException:
            self.close()
            raise

    def write(self, notes: Mapping[str, bytes]) -> None:
        """All of the notes or none, on disk by the time that this returns."""
        rows = [(key, value, _checksum(key, value)) for key, value in notes.items()]
        with _naming_the_cause(self._path), self._database:
            self._database.executemany("INSERT OR REPLACE INTO notes VALUES (?, ?, ?)", rows)

    def close(self) -> None:
        self._database.close()

    def _lock_and_read(self, owner: str) -> dict[str, bytes]:
        with _naming_the_cause(self._path):
            try:
                self._lock(owner)
                notes = _checked_notes(self._database)
            except sqlite3.Error as error:
                kind = getattr(error, "sqlite_errorname", "SQLITE_ERROR")
                if kind == "SQLITE_BUSY":
                    raise InUse("another client is already running for this seat") from None
                if not kind.startswith(_DAMAGE):
                    raise
                notes = None
            if notes is None:
                raise Damaged(f"the journal {self._shown} is damaged. {_START_OVER}")
            if notes.get("owner") != owner.encode():
                raise Damaged(
                    f"the journal {self._shown} is of another auction or account. {_START_OVER}"
                )
            # One sync for each write, where the default mode takes three.
            self._database.execute("PRAGMA journal_mode = WAL")
            # A short log is soon written over, and a file that has not grown is quicker to sync.
            self._database.execute("PRAGMA wal_autocheckpoint = 64")
        return notes

    def _lock(self, owner: str) -> None:
        execute = self._database.execute
        execute("PRAGMA locking_mode = EXCLUSIVE")
        execute("BEGIN EXCLUSIVE")
        if not execute("SELECT 1 FROM sqlite_master").fetchone():
            execute("CREATE TABLE notes (key TEXT PRIMARY KEY, value BLOB, checksum BLOB)")
            row = ("owner", owner.encode(), _checksum("owner", owner.encode()))
            execute("INSERT INTO notes VALUES (?, ?, ?)", row)
            execute(f"PRAGMA user_version = {VERSION}")
        elif execute("PRAGMA user_version").fetchone()[0] > VERSION:
            raise BadInput(f"the journal {self._shown} is from a newer Vickrey Chain. Upgrade")
        self._database.commit()
        execute("PRAGMA synchronous = FULL")


class Ballast:
    """A file beside a journal that holds disk space, and gives it up when the disk is full."""

    def __init__(self, journal: Path) -> None:
        self._path = journal.with_name(f"{journal.name}-reserve")

    def fill(self, size: int) -> None:
        with _naming_the_cause(self._path):
            if (missing := size - self._size) > 0:
                flags = os.O_WRONLY | os.O_APPEND | os.O_CREAT
                with os.fdopen(os.open(self._path, flags, 0o600), "wb") as file:
                    file.write(os.urandom(missing))  # a file system can compress zeros away

    def give_up_some(self) -> bool:
        """A slice at a time, since whatever filled the disk would take the rest."""
        with suppress(OSError):
            if size := self._size:
                os.truncate(self._path, max(size - _SLICE, 0))
                return True
        return False

    def remove(self) -> None:
        with suppress(OSError):
            self._path.unlink()

    @property
    def _size(self) -> int:
        return self._path.stat().st_size if self._path.exists() else 0


def read_once(path: Path, owner: str) -> dict[str, bytes]:
    """The notes of a file that cannot be kept open. None are given if it cannot even be read."""
    with suppress(OSError, Unwritable, Damaged):
        if not path.exists():
            return {}
        with suppress(Unwritable), closing(JournalFile(path, owner)) as file:
            return file.notes
        # SQLite reads its write-ahead log only where it can write.
        with tempfile.TemporaryDirectory() as folder:
            for name in (path.name, f"{path.name}-wal"):
                with suppress(FileNotFoundError):
                    shutil.copyfile(path.with_name(name), Path(folder, name))
            with closing(JournalFile(Path(folder, path.name), owner)) as copy:
                return copy.notes
    return {}


def _checked_notes(database: sqlite3.Connection) -> dict[str, bytes] | None:
    with suppress(TypeError, AttributeError, UnicodeError):
        if database.execute("PRAGMA integrity_check").fetchone()[0] == "ok":
            rows = database.execute("SELECT * FROM notes ORDER BY rowid").fetchall()
            if all(_checksum(key, value) == checksum for key, value, checksum in rows):
                return {key: value for key, value, _ in rows}
    return None


@contextmanager
def _naming_the_cause(path: Path) -> Iterator[None]:
    """SQLite says "disk I/O error" of most things, so the system is asked for its own words."""
    try:
        try:
            yield
        except sqlite3.Error:
            with tempfile.TemporaryFile(dir=path.parent, buffering=0) as probe:
                probe.seek(path.stat().st_size)
                probe.write(b"?")
            raise
    except (OSError, sqlite3.Error) as error:
        if descriptors.is_exhausted(error):
            raise Unwritable(descriptors.EXHAUSTED) from None
        cause = str(getattr(error, "strerror", None) or error)
        raise Unwritable(cause[:1].lower() + cause[1:]) from None


def _checksum(key: str, value: bytes) -> bytes:
    return digest(key.encode(), b"\0", value)[:8]
