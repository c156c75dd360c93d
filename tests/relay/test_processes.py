import asyncio
import signal
import subprocess
import sys
import threading

import pytest

from tests.relay.support import listening, until
from vickrey_chain.errors import BadInput, VickreyError
from vickrey_chain.processes import Child, claim_port, free_port

pytestmark = pytest.mark.server


def serving_grandchild(port):
    """A shell whose own child listens, and ignores SIGTERM."""
    code = f"""
import signal, socket
signal.signal(signal.SIGTERM, signal.SIG_IGN)
server = socket.create_server(("127.0.0.1", {port}))
while True:
    server.accept()
"""
    return ["/bin/sh", "-c", '"$0" -S -c "$1" & wait', sys.executable, code]


def closes(port):
    asyncio.run(until(lambda: not listening(port)))


def test_an_exception_stops_the_whole_group():
    port = free_port()
    with pytest.raises(ZeroDivisionError), Child("server", serving_grandchild(port)) as child:
        child.wait_for_port(port)
        raise ZeroDivisionError
    closes(port)


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM, signal.SIGKILL])
def test_the_group_ends_with_a_parent_that_never_stops_it(number):
    port = free_port()
    code = f"""
import time
from vickrey_chain.processes import Child
child = Child("server", {serving_grandchild(port)!r})
time.sleep(600)
"""
    with subprocess.Popen([sys.executable, "-c", code], stderr=subprocess.DEVNULL) as parent:
        try:
            asyncio.run(until(lambda: listening(port)))
        finally:
            parent.send_signal(number)
    closes(port)


def test_a_child_outlives_the_thread_that_started_it():
    port, started = free_port(), []
    thread = threading.Thread(target=lambda: started.append(Child("x", serving_grandchild(port))))
    thread.start()
    thread.join()
    with started[0] as child:
        child.wait_for_port(port)
        assert listening(port)


def test_a_failed_start_gives_its_cause(tmp_path):
    with pytest.raises(VickreyError, match="cannot start ghost: No such file"):
        Child("ghost", [tmp_path / "ghost"])
    with (
        Child("quitter", ["/bin/sh", "-c", "echo no disk >&2; exit 3"]) as child,
        pytest.raises(VickreyError, match="quitter ended with status 3:\nno disk"),
    ):
        child.wait_for_port(free_port())
    with Child("idler", ["sleep", "600"]) as child, pytest.raises(VickreyError, match="not open"):
        child.wait_for_port(free_port(), timeout=0.02)


@pytest.mark.parametrize("port", [-1, 65536])
def test_a_port_out_of_range_is_refused(port):
    with pytest.raises(BadInput, match="between"):
        claim_port(port)
