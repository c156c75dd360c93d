"""File descriptors. A few are kept back, so that a post can always reach the node."""

import errno
import os
import sys
import threading
from contextlib import suppress
from pathlib import Path

if sys.platform != "win32":
    import resource

EXHAUSTED = "this program has run out of file descriptors. Raise its limit, as with `ulimit -n`"
TO_PROBE = 4  # a relay, with an event loop of its own
_SPARES = 4
_LEFT_FREE = 6  # for connections to the node, which come before a journal or a relay
_AMPLE = 10_240  # the most that macOS grants

_spares: list[int] = []
_lock = threading.Lock()


def reserve() -> None:
    """Raise the soft limit, and open the spares that are missing."""
    if sys.platform == "win32":
        return
    soft, hard = resource.getrlimit(resource.RLIMIT_NOFILE)
    wanted = _AMPLE if hard == resource.RLIM_INFINITY else min(hard, _AMPLE)
    if soft != resource.RLIM_INFINITY and soft < wanted:
        with suppress(ValueError, OSError):
            resource.setrlimit(resource.RLIMIT_NOFILE, (wanted, hard))
    with _lock, suppress(OSError):
        while len(_spares) < _SPARES and can_afford(1):
            _spares.append(os.open(os.devnull, os.O_RDONLY))


def release_spare() -> bool:
    """Free one descriptor for the caller's next try. False if none is left."""
    with _lock:
        if not _spares:
            return False
        os.close(_spares.pop())
        return True


def can_afford(count: int) -> bool:
    """Whether so many can go to something that a post can do without."""
    if sys.platform == "win32":
        return True
    soft, _ = resource.getrlimit(resource.RLIMIT_NOFILE)
    try:
        in_use = len(list(Path("/dev/fd").iterdir())) - 1
    except OSError as error:
        return not is_exhausted(error)
    return soft == resource.RLIM_INFINITY or in_use + count + _LEFT_FREE <= soft


def is_exhausted(error: BaseException) -> bool:
    """Whether a lack of descriptors is behind this error, however libraries have wrapped it."""
    unseen, seen = [error], set[int]()
    while unseen:
        each = unseen.pop()
        if isinstance(each, OSError) and each.errno in (errno.EMFILE, errno.ENFILE):
            return True
        seen.add(id(each))
        behind = each.__cause__, each.__context__, getattr(each, "reason", None), *each.args
        unseen += [e for e in behind if isinstance(e, BaseException) and id(e) not in seen]
    return False
