"""Standard streams that cannot stop a command's work.

A write can block (Ctrl-S, a pipe that nobody reads), fail (a closed terminal or pipe, a full disk)
or suspend the process (`stty tostop`). So a thread does all the writing. It stands behind
`sys.stdout` and `sys.stderr` themselves, because libraries log to them too. For the same reason
this is where known secrets are filtered out.
"""

import errno
import io
import os
import signal
import sys
import threading
import time
from collections import defaultdict, deque
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, redirect_stderr, redirect_stdout, suppress
from dataclasses import dataclass
from typing import Any, TextIO

from vickrey_chain.errors import VickreyError
from vickrey_chain.redaction import redact, redact_keys

_BACKLOG_BYTES = 256 * 1024
_PARTING_SECONDS = 5
_GAP = b"\n[Some output was dropped here, because it was not being read.]\n"


class _Urgency:
    busy: int = 0
    """While above 0, stderr is not waited for."""
    expendable: bool = False
    """Neither stream is waited for, and neither can fail."""


_urgency = _Urgency()


@contextmanager
def standard_streams() -> Iterator[None]:
    """Spool stdout and stderr, and on leaving let them catch up."""
    spools: defaultdict[tuple[int, int], _Spool] = defaultdict(_Spool)
    with ExitStack() as redirections:
        for stream, redirect in ((sys.stderr, redirect_stderr), (sys.stdout, redirect_stdout)):
            if stream and (place := _destination(stream)):
                # One spool for each destination keeps the order under `2>&1`.
                file = _SpooledFile(stream, spools[place], is_stdout=redirect is redirect_stdout)
                text = io.TextIOWrapper(file, stream.encoding, stream.errors, write_through=True)
                redirections.enter_context(redirect(text))
        try:
            yield
        finally:
            patience = _PARTING_SECONDS if _urgency.expendable else None
            _urgency.expendable = False
            with suppress(KeyboardInterrupt):
                for spool in spools.values():
                    spool.catch_up(patience)


@contextmanager
def busy() -> Iterator[None]:
    """Do not wait for stderr. At other times a write waits, so that it comes before a prompt."""
    _urgency.busy += 1
    try:
        yield
    finally:
        _urgency.busy -= 1


def make_expendable() -> None:
    """From here to the command's end, lose output rather than wait for it or fail."""
    _urgency.expendable = True


@dataclass
class _Write:
    file: Any
    data: bytes
    error: OSError | None = None


class _Spool:
    """What is still to be written to one destination. Beyond a limit, the oldest is dropped."""

    def __init__(self) -> None:
        self._backlog: deque[_Write] = deque()
        self._size = 0
        self._has_gap = False
        self._is_writing = False
        self._changed = threading.Condition()
        threading.Thread(target=self._write_for_ever, daemon=True).start()

    def add(self, write: _Write) -> None:
        with self._changed:
            self._backlog.append(write)
            self._size += len(write.data)
            while self._size > _BACKLOG_BYTES and len(self._backlog) > 1:
                self._size -= len(self._backlog.popleft().data)
                self._has_gap = True
            self._changed.notify_all()

    def catch_up(self, timeout: float | None = None) -> None:
        with self._changed:
            self._changed.wait_for(lambda: not (self._backlog or self._is_writing), timeout)

    def _write_for_ever(self) -> None:
        if sys.platform != "win32":  # a thread that blocks this may write in spite of `tostop`
            signal.pthread_sigmask(signal.SIG_BLOCK, [signal.SIGTTOU])
        while True:
            with self._changed:
                self._is_writing = False
                self._changed.notify_all()
                self._changed.wait_for(lambda: self._backlog)
                write = self._backlog.popleft()
                self._size -= len(write.data)
                data = _GAP + write.data if self._has_gap else write.data
                self._is_writing, self._has_gap = True, False
            try:
                while data:
                    if (count := write.file.write(data)) is None:  # full, and set not to block
                        time.sleep(0.05)
                    data = data[count or 0 :]
            except OSError as error:
                write.error = error


class _SpooledFile(io.RawIOBase):
    def __init__(self, stream: TextIO, spool: _Spool, is_stdout: bool) -> None:
        self.name = stream.name
        # Beneath the buffer: Python aborts at exit if a stuck thread holds a buffer's lock.
        self._file = getattr(stream.buffer, "raw", stream.buffer)
        self._spool = spool
        self._is_stdout = is_stdout

    def writable(self) -> bool:
        return True

    def fileno(self) -> int:
        return self._file.fileno()

    def isatty(self) -> bool:
        return self._file.isatty()

    def write(self, data: Any) -> int:
        text = bytes(data).decode(errors="surrogateescape")
        if not text:
            return 0
        text = redact_keys(text) if self._is_stdout else redact(text)
        write = _Write(self._file, text.encode(errors="surrogateescape"))
        self._spool.add(write)
        if not _urgency.expendable and (self._is_stdout or not _urgency.busy):
            self._spool.catch_up()
            if self._is_stdout and write.error is not None:
                if write.error.errno == errno.EPIPE:  # click ends quietly, as `| head` expects
                    raise write.error
                raise VickreyError(
                    f"cannot print the result: {write.error.strerror}. "
                    "Whatever was sent to the chain stands"
                )
        return len(data)


def _destination(stream: TextIO) -> tuple[int, int] | None:
    """What tells one file, pipe or terminal from another. None if the stream has no such thing."""
    with suppress(OSError, ValueError):
        status = os.fstat(stream.fileno())
        return status.st_dev, status.st_ino
    return None
