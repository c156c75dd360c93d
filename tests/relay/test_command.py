import json
import signal
import subprocess
import sys
from pathlib import Path

import pytest
from click.testing import CliRunner

from tests.relay.support import Bidder, in_event_loop, listening
from vickrey_chain.cli.relay import relay
from vickrey_chain.errors import BadInput

PROGRAM = """
from vickrey_chain.cli.relay import relay
relay()
"""


@in_event_loop
async def use(url, credentials):
    async with Bidder(url, credentials=credentials) as bidder:
        await bidder.store(b"hello")


@pytest.mark.server
@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM])
def test_it_serves_until_a_signal_and_leaves_nothing(tmp_path, number):
    login = tmp_path / "login"
    login.write_text("bidder:hunter2\n")
    flags = ["--port=0", "--json", "--retention=2h", "--max-store=5MB", f"--password-file={login}"]
    command = [sys.executable, "-c", PROGRAM, *flags]
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.PIPE) as process:
        try:
            facts = json.loads(process.stdout.readline())
            use(facts["url"], login)
        finally:
            process.send_signal(number)
        assert process.communicate() == (b"", b"")
    assert process.returncode == 0
    assert (facts["retention_seconds"], facts["max_store_bytes"]) == (7200, 5_000_000)
    assert facts["password_required"]
    assert not listening(facts["port"])
    assert not Path(facts["store"]).exists()


@pytest.mark.parametrize(
    "flag",
    ["--max-store=lots", "--retention=0s", "--port=70000", "--cluster=c", "--password-file=absent"],
)
def test_bad_flags_are_bad_input(flag):
    assert isinstance(CliRunner().invoke(relay, ["--port=0", flag]).exception, BadInput)
