"""Child processes that serve a port, and never outlive the program that started them."""

import os
import signal
import socket
import sys
import threading
import time
from collections import deque
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path
from subprocess import DEVNULL, PIPE, STDOUT, Popen, TimeoutExpired
from typing import Self

from vickrey_chain.errors import BadInput, VickreyError

LOOPBACK = "127.0.0.1"

_GRACE_SECONDS = 3

# The guard leads the child's process group and reads a pipe that only we hold. However we die, the
# pipe closes and the guard kills the group. Unlike PR_SET_PDEATHSIG, this runs no code between
# fork and exec, does not fire when the starting thread ends, and works on macOS.
_GUARD = ("/bin/sh", "-c", "trap '' TERM HUP; read _; kill -s KILL 0")

_recent_ports: deque[int] = deque(maxlen=64)


def free_port(host: str = LOOPBACK) -> int:
    """A port that nothing listens on, and that no recent call returned."""
    while (port := _bind(host, 0)) in _recent_ports:
        pass
    _recent_ports.append(port)
    return port


def claim_port(port: int, host: str = LOOPBACK) -> int:
    """This port if it can be listened on, or a free one for 0. Otherwise `BadInput`."""
    return _bind(host, port) if port else free_port(host)


def _bind(host: str, port: int) -> int:
    if not 0 <= port <= 65535:
        raise BadInput(f"a port is between 0 and 65535, not {port}")
    family = socket.AF_INET6 if ":" in host else socket.AF_INET
    try:
        with socket.socket(family) as probe:
            if sys.platform != "win32":  # as the servers do, so that a restart finds it free
                probe.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
            probe.bind((host, port))
            return int(probe.getsockname()[1])
    except (OSError, TypeError) as error:
        cause = getattr(error, "strerror", None) or str(error)
        raise BadInput(
            f"cannot listen on {host} port {port}: {cause.lower()}. Try another"
        ) from None


@contextmanager
def interrupt_on_sigterm() -> Iterator[None]:
    """Treat SIGTERM as Ctrl-C, so that `with` blocks clean up. For the main thread."""
    previous = signal.signal(signal.SIGTERM, signal.default_int_handler)
    try:
        yield
    finally:
        signal.signal(signal.SIGTERM, previous)


class Child:
    """A running program, with whatever it starts in turn. Its output is kept for error messages."""

    def __init__(
        self,
        name: str,
        command: Sequence[str | Path],
        cwd: Path | None = None,
        env: Mapping[str, str] | None = None,
    ) -> None:
        self.name = name
        self._output: deque[bytes] = deque(maxlen=8)
        self._guard: Popen[bytes] | None = None
        try:
            if sys.platform != "win32":
                self._guard = Popen(
                    _GUARD, stdin=PIPE, stdout=DEVNULL, stderr=DEVNULL, process_group=0
                )
            self._process = Popen(
                command,
                cwd=cwd,
                env=env,
                stdin=DEVNULL,
                stdout=PIPE,
                stderr=STDOUT,
                process_group=self._guard.pid if self._guard else None,
            )
        except OSError as error:
            self._kill_group()
            raise VickreyError(f"cannot start {name}: {error.strerror}") from None
        self._reader = threading.Thread(target=self._keep_output, daemon=True)
        self._reader.start()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        """Ask the program to end, and kill whatever is left of it."""
        try:
            self._process.terminate()
            with suppress(TimeoutExpired):
                self._process.wait(_GRACE_SECONDS)
        finally:
            self.kill()

    def check(self) -> None:
        """Raise `VickreyError`, with the program's last words, if it has ended."""
        if (status := self._process.poll()) is not None:
            self._reader.join(1)
            raise VickreyError(f"{self.name} ended with status {status}{self._last_words()}")

    def wait_for_port(self, port: int, host: str = LOOPBACK, timeout: float = 60) -> None:
        """Return once the port takes connections."""
        deadline = time.monotonic() + timeout
        while time.monotonic() < deadline:
            self.check()
            with suppress(OSError), socket.create_connection((host, port), timeout=1) as probe:
                # On loopback, a connection to a closed port can be answered by its own socket.
                if probe.getsockname() != probe.getpeername():
                    return
            time.sleep(0.005)
        raise VickreyError(
            f"{self.name} did not open port {port} in {timeout:g} s{self._last_words()}"
        )

    def kill(self) -> None:
        """End the program at once, as a crash would."""
        self._kill_group()
        self._process.kill()
        self._process.wait()

    def _kill_group(self) -> None:
        guard, self._guard = self._guard, None
        if guard is not None:
            # Until the guard is waited for, no other group can take its number.
            with suppress(ProcessLookupError, PermissionError):
                os.killpg(guard.pid, signal.SIGKILL)
            guard.communicate()

    def _keep_output(self) -> None:
        if (pipe := self._process.stdout) is not None:
            with pipe:
                while line := pipe.readline(500):
                    if line.strip():
                        self._output.append(line.strip())

    def _last_words(self) -> str:
        text = b"\n".join(self._output.copy()).decode(errors="replace")
        return f":\n{text}" if text else ""
