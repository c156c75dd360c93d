"""What can go wrong on a bidder's own machine."""

import re
import resource
import sqlite3
from contextlib import closing
from pathlib import Path

DAMAGES = ("a changed digit", "a deleted row", "truncation")


def fill_disk():
    """From now on this process can write to no file, and each try raises SIGXFSZ.

    Permissions would not stop root.
    """
    resource.setrlimit(resource.RLIMIT_FSIZE, (0, 0))


def leave_descriptors(spare):
    """This process can then open only so many more, and cannot raise its limit."""
    limit = len(list(Path("/dev/fd").iterdir())) - 1 + spare
    resource.setrlimit(resource.RLIMIT_NOFILE, (limit, limit))


def cached_logs(state):
    """The file, row and text of each log in a state folder's history."""
    for file in state.glob("history/*.sqlite"):
        with closing(sqlite3.connect(file, timeout=0.1)) as database:
            try:
                rows = database.execute("SELECT rowid, log FROM logs").fetchall()
            except sqlite3.DatabaseError:  # it is busy, not yet made, or damaged before
                continue
        yield from ((file, *row) for row in rows)


def damage_history(state, how, chance):
    """Of a client that is not running. False if it has nothing to damage."""
    if not (logs := list(cached_logs(state))):
        return False
    file, row, text = chance.choice(logs)
    with closing(sqlite3.connect(file)) as database, database:
        if how == "a deleted row":
            database.execute("DELETE FROM logs WHERE rowid = ?", (row,))
        elif how == "a changed digit":
            digits = re.search(r'"data": ?"0x(\w+)"', text) or re.search(r'"0x(\w{64})"', text)
            at = chance.randrange(*digits.span(1))
            changed = f"{text[:at]}{int(text[at], 16) ^ chance.randint(1, 15):x}{text[at + 1 :]}"
            database.execute("UPDATE logs SET log = ? WHERE rowid = ?", (changed, row))
    if how == "truncation":  # closing it has moved the write-ahead log into the file
        file.write_bytes(file.read_bytes()[: chance.randrange(1, file.stat().st_size)])
    return True
