"""Runs code in a process that can be left with no file descriptors."""

import subprocess
import sys

_PRELUDE = """
import contextlib, os, resource, socket
socket.getaddrinfo("127.0.0.1", 1)  # which imports a codec
held = []

def starve(leave=0):
    resource.setrlimit(resource.RLIMIT_NOFILE, (64, 64))
    with contextlib.suppress(OSError):
        while True:
            held.append(os.open(os.devnull, os.O_RDONLY))
    feed(leave)

def feed(count):
    for _ in range(count):
        os.close(held.pop())
"""


def starved_lines(code, *arguments):
    """What the code prints. It can call `starve` and `feed`, and must write nothing to stderr."""
    command = [sys.executable, "-c", _PRELUDE + code, *map(str, arguments)]
    ran = subprocess.run(command, capture_output=True, text=True, timeout=120)
    assert (ran.returncode, ran.stderr) == (0, "")
    return ran.stdout.splitlines()
