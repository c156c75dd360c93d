"""Whether somebody is at the terminal to see a question and answer it."""

import os
import stat
import sys
from typing import TextIO

from vickrey_chain.errors import BadInput


def is_in_foreground(stream: TextIO) -> bool:
    """False in a background job, which a shell suspends as soon as it reads the terminal."""
    if sys.platform == "win32":
        return True
    try:
        return os.tcgetpgrp(stream.fileno()) == os.getpgrp()
    except OSError:  # not this process's controlling terminal, so job control does not apply
        return True


def require_someone_to_ask(remedy: str) -> None:
    """Raise `BadInput`, with the remedy, where a prompt would wait unseen."""
    if sys.stdin is None or not sys.stdin.isatty():
        raise BadInput(f"there is no terminal to ask on, so {remedy}")
    if not is_in_foreground(sys.stdin):
        raise BadInput(f"a background job cannot ask, so {remedy}")
    if not (sys.stderr and _may_be_seen(sys.stderr)):
        raise BadInput(f"a question would go unseen while stderr is redirected, so {remedy}")


def _may_be_seen(stream: TextIO) -> bool:
    """A pipe counts, since it may lead to `tee`."""
    return stream.isatty() or stat.S_ISFIFO(os.fstat(stream.fileno()).st_mode)
