"""The write-ahead journal of one account in one auction.

A seat must post on chain whatever its disk does. So notes that cannot be written wait in memory,
and `trouble` says why. Whatever is safe only once it is on disk must wait until that has passed.
"""

import os
import threading
from collections.abc import Sequence
from pathlib import Path
from typing import Self

from vickrey_chain import descriptors
from vickrey_chain.errors import BadInput, VickreyError
from vickrey_chain.inputs.text import printable
from vickrey_chain.storage.journal_file import (
    Ballast,
    Damaged,
    InUse,
    JournalFile,
    Unwritable,
    read_once,
)

__all__ = ["Damaged", "InUse", "Journal", "default_folder"]

_WHOLE = "began-before-play"


def default_folder() -> Path:
    if chosen := os.environ.get("VICKREY_STATE"):
        return Path(chosen)
    return Path(os.environ.get("XDG_STATE_HOME") or Path.home() / ".local" / "state") / "vickrey"


class Journal:
    """Any thread may use it. It raises `InUse` for a seat that another client has."""

    def __init__(self, path: Path, owner: str, *, outlives_damage: bool = False) -> None:
        self.path = path
        self.trouble: str | None = None
        """Why some of what was kept is not on disk."""
        self._owner = owner
        self._lock = threading.Lock()
        self._ballast = Ballast(path)
        self._file: JournalFile | None = None
        self._notes: dict[str, bytes] = {}
        self._unsaved: dict[str, bytes] = {}
        self._as_read: dict[str, bytes] | None = None  # set if the file could not be kept open
        self._is_closed = False
        try:
            self._write()
        except (Unwritable, Damaged) as error:
            if isinstance(error, Damaged) and not outlives_damage:
                raise
            self._as_read = {"owner": owner.encode()} | read_once(path, owner)
            self._notes = {key: value for key, value in self._as_read.items() if key != _WHOLE}
            self._note_trouble(error)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        # SQLite crashes the process if a connection is closed during another thread's write.
        with self._lock:
            self._is_closed = True
            if self._file:
                self._file.close()

    @property
    def is_whole(self) -> bool:
        """Whether it holds all that its seat has sent."""
        return self.get(_WHOLE) is not None

    def mark_whole(self) -> None:
        """For a journal that is known to begin before its seat has sent anything."""
        if not self.is_whole:
            self.keep([(_WHOLE, b"1")])

    def get(self, key: str) -> bytes | None:
        with self._lock:
            return self._notes.get(key)

    def values(self, prefix: str) -> list[bytes]:
        with self._lock:
            return [value for key, value in self._notes.items() if key.startswith(prefix)]

    def keep(self, items: Sequence[tuple[str, bytes]]) -> None:
        """All of the items or none are on disk when this returns: all, unless there is trouble."""
        with self._lock:
            self._require_open()
            for key, value in items:
                self._notes.pop(key, None)  # so that the order is that of writing, as on disk
                self._notes[key] = self._unsaved[key] = value
            self._save()

    def mend(self) -> None:
        """Try the disk again, if there is trouble."""
        with self._lock:
            if self.trouble and not self._is_closed:
                self._save()

    def reserve(self, size: int) -> None:
        """Hold so many bytes of disk for it to grow into. Raises `BadInput` if it cannot."""
        with self._lock:
            self._require_open()
            if self.trouble:
                raise BadInput(self.trouble)
            try:
                self._ballast.fill(size)
            except Unwritable as error:
                raise BadInput(
                    f"cannot reserve {size / 10**6:.1f} MB for a journal in "
                    f"{printable(str(self.path.parent))}: {error}"
                ) from None

    def release(self) -> None:
        """Give back the disk that was reserved."""
        self._ballast.remove()

    def _save(self) -> None:
        try:
            self._write()
        except (Unwritable, BadInput) as error:
            self._note_trouble(error)
        else:
            self.trouble = None

    def _write(self) -> None:
        while True:
            try:
                self._file = self._file or self._open()
                if self._unsaved:
                    self._file.write(self._unsaved)
            except Unwritable as error:
                if not (error.is_of_space and self._ballast.give_up_some()):
                    raise
            else:
                self._unsaved = {}
                return

    def _open(self) -> JournalFile:
        if not descriptors.can_afford(2):
            raise Unwritable(descriptors.EXHAUSTED)
        file = JournalFile(self.path, self._owner)
        if self._as_read not in (None, file.notes):
            file.close()
            raise BadInput("it holds notes that this client has not seen, so start it again")
        self._notes = file.notes | self._unsaved
        return file

    def _note_trouble(self, error: VickreyError) -> None:
        cause = "it is damaged" if isinstance(error, Damaged) else error
        self.trouble = f"cannot keep a journal in {printable(str(self.path.parent))}: {cause}"

    def _require_open(self) -> None:
        if self._is_closed:
            raise VickreyError("the journal is closed")
