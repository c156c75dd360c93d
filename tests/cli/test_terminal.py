"""Commands under a real shell with job control, and with output that fails or blocks."""

import fcntl
import json
import os
import pty
import re
import select
import signal
import subprocess
import sys
import termios
from contextlib import suppress
from pathlib import Path

import pytest
from eth_account import Account

from tests.cli.conftest import BIN, spawn
from tests.support.clients import PATIENCE, Crowd, wait_for

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="needs /proc and /dev/full")

# Ignores a hang-up itself, so as to record how its child ended when the shell is gone.
RECORD_EXIT = """
import os, pathlib, signal, subprocess, sys
child = subprocess.Popen(sys.argv[1:])
signal.signal(signal.SIGHUP, signal.SIG_IGN)
pathlib.Path("code.new").write_text(str(child.wait()))
os.rename("code.new", "code")
"""


class Shell:
    """An interactive bash in a terminal of its own."""

    def __init__(self, folder):
        self.folder, self.screen, self.job = folder, "", None
        (folder / "record_exit.py").write_text(RECORD_EXIT)
        self.keyboard, terminal = pty.openpty()
        environment = {"PATH": f"{BIN}:{os.environ['PATH']}", "TERM": "xterm", "HISTFILE": ""}
        self.bash = subprocess.Popen(
            ["setsid", "--ctty", "bash", "--norc", "--noediting", "-i"],
            cwd=folder,
            env=os.environ | environment,
            **dict.fromkeys(("stdin", "stdout", "stderr"), terminal),
        )
        os.close(terminal)

    def type(self, keys):
        os.write(self.keyboard, keys.encode())

    def start(self, command):
        """Run a command, in the background if it ends with `&`."""
        self.type(f"sh -c 'echo $$ > job; exec python record_exit.py \"$@\"' - {command}\n")
        file = self.folder / "job"
        self.job = int(wait_for(lambda: file.exists() and file.read_text(), "the job"))

    def shows(self, text):
        while self.keyboard is not None and select.select([self.keyboard], [], [], 0)[0]:
            self.screen += os.read(self.keyboard, 65536).decode(errors="replace")
        return text in self.screen

    def wait_to_see(self, text):
        wait_for(lambda: self._has_ended() | self.shows(text), text)
        assert text in self.screen

    def exit_code(self):
        wait_for(lambda: self.shows("") and self._has_ended(), "the job to end")
        return int((self.folder / "code").read_text())

    def hang_up(self):
        keyboard, self.keyboard = self.keyboard, None
        if keyboard is not None:
            os.close(keyboard)
        self.bash.wait(PATIENCE)

    def close(self):
        if self.job is not None and not (self.folder / "code").exists():
            with suppress(ProcessLookupError):
                os.killpg(self.job, signal.SIGKILL)
        self.bash.kill()
        self.hang_up()

    def _has_ended(self):
        with suppress(FileNotFoundError, ProcessLookupError):
            state = Path(f"/proc/{self.job}/stat").read_text().rpartition(")")[2].split()[0]
            assert state != "T", "the job was suspended"
        return (self.folder / "code").exists()


@pytest.fixture
def me(world, monkeypatch):
    wallet = world.wallet()
    monkeypatch.setenv("VICKREY_RPC", world.url)
    monkeypatch.setenv("VICKREY_KEY", wallet.private_key.hex())
    monkeypatch.delenv("PYTHONUNBUFFERED", raising=False)
    return wallet


@pytest.fixture
def shell(me, tmp_path):
    keystore = Account.encrypt(me.private_key, "pass word", kdf="pbkdf2", iterations=2)
    (tmp_path / "k.json").write_text(json.dumps(keystore))
    shell = Shell(tmp_path)
    yield shell
    shell.close()


@pytest.fixture
def sale(world, relay):
    return world.create(relay=relay.url, bits=2)


@pytest.fixture
def crowd(sale, me, tmp_path):
    """My winning bid, and a rival who takes part once bidding is closed."""
    sale.auction.bid(me, "3")
    with Crowd(sale, tmp_path) as crowd:
        crowd.join(1)
        yield crowd


def assert_won(sale, me):
    status = sale.auction.status()
    assert (status.winner, list(status.ejected)) == (me.address, [])


def assert_refused_in_the_background(shell, command, remedy):
    shell.start(f"vickrey {command} > log 2>&1 &")
    assert shell.exit_code() == 2
    error = (shell.folder / "log").read_text().splitlines()[-1]
    assert "background job" in error and remedy in error


def test_a_background_job_does_not_ask_for_the_password(shell, sale):
    command = f"run {sale.auction.name} --keystore k.json"
    assert_refused_in_the_background(shell, command, "--password-file")


def test_a_background_job_does_not_ask_for_a_yes(shell, sale):
    assert_refused_in_the_background(shell, f"bid {sale.auction.name} 1", "--yes")
    assert sale.stored().seats == 0


def test_a_background_job_does_not_ask_for_the_amount(shell, sale):
    assert_refused_in_the_background(shell, f"bid {sale.auction.name} --yes", "stdin")
    assert sale.stored().seats == 0


def test_a_question_is_not_put_to_a_log(shell, sale):
    shell.start(f"vickrey bid {sale.auction.name} 1 > log 2>&1")
    log = shell.folder / "log"
    assert "[y/N]" not in wait_for(lambda: re.search(r"Error: .*|\[y/N]", log.read_text()))[0]
    assert shell.exit_code() == 2 and "--yes" in log.read_text()


def test_a_foreground_job_asks_and_draws_its_bar(shell, crowd, sale, me):
    shell.start(f"vickrey run {sale.auction.name} --keystore k.json")
    shell.wait_to_see("Keystore password:")
    wait_for(lambda: not termios.tcgetattr(shell.keyboard)[3] & termios.ECHO)
    shell.type("pass word\n")
    crowd.start()
    assert shell.exit_code() == 0 and shell.shows("(this account)")
    assert "━" in shell.screen and "pass word" not in shell.screen
    assert shell.screen.rindex("\x1b[?25h") > shell.screen.rindex("\x1b[?25l"), "no cursor"


@pytest.mark.parametrize("ending", ["", "&"], ids=["foreground", "background"])
def test_a_client_outlives_its_terminal(shell, crowd, sale, me, ending):
    shell.start(f"vickrey run {sale.auction.name} {ending}")
    shell.wait_to_see("waiting for bidding to close")
    shell.hang_up()
    crowd.start()
    assert shell.exit_code() == 0
    assert_won(sale, me)


def test_a_command_with_nothing_at_stake_ends_with_its_terminal(shell, sale):
    shell.start(f"vickrey status {sale.auction.name} --watch &")
    shell.wait_to_see("Phase")
    shell.hang_up()
    assert shell.exit_code() == -signal.SIGHUP


def test_a_signal_that_the_test_run_ignores_still_reaches_its_commands():
    """As under `nohup`, or in a background job."""
    test = f"{__file__}::test_no_command_inherits_an_ignored_signal"
    ignoring = ["sh", "-c", "trap '' HUP INT QUIT TERM; exec \"$@\"", "-"]
    command = [sys.executable, "-m", "pytest", "-p", "no:ape_test", "-p", "no:cacheprovider", test]
    ran = subprocess.run([*ignoring, *command], capture_output=True, text=True)
    assert ran.returncode == 0, ran.stdout


def test_no_command_inherits_an_ignored_signal():
    status = subprocess.check_output(["cat", "/proc/self/status"], text=True)
    ignored = int(re.search(r"SigIgn:\s+(\w+)", status)[1], 16)
    names = ("SIGHUP", "SIGINT", "SIGQUIT", "SIGTERM")
    assert [name for name in names if ignored >> (signal.Signals[name] - 1) & 1] == []


def test_a_background_client_is_not_stopped_by_tostop(shell, crowd, sale, me):
    shell.type("stty tostop\n")
    shell.start(f"vickrey run {sale.auction.name} &")
    crowd.start()
    assert shell.exit_code() == 0 and shell.shows("(this account)")
    assert "━" not in shell.screen, "a bar would be drawn over the shell's prompt"


def test_a_client_plays_on_through_ctrl_s(shell, crowd, sale, me):
    shell.start(f"vickrey run {sale.auction.name}")
    shell.wait_to_see("waiting for bidding to close")
    shell.type("\x13")
    crowd.start()
    assert shell.exit_code() == 0 and not shell.shows("(this account)")
    assert_won(sale, me)


@pytest.fixture(params=["closed pipe", "full disk", "unread pipe"])
def bad_output(request):
    reader, writer = os.pipe()
    with os.fdopen(reader, "rb") as reading, os.fdopen(writer, "wb", buffering=0) as writing:
        if request.param == "closed pipe":
            reading.close()
        elif request.param == "unread pipe":
            writing.write(bytes(fcntl.fcntl(writer, fcntl.F_GETPIPE_SZ)))
        with Path("/dev/full").open("wb") as full:
            yield full if request.param == "full disk" else writing


def exit_code(*arguments, **streams):
    with spawn(*arguments, **streams) as process:
        try:
            return process.wait(PATIENCE)
        finally:
            process.kill()


def test_a_client_wins_whatever_becomes_of_its_output(crowd, sale, me, bad_output):
    crowd.start()
    assert exit_code("run", sale.auction.name, stdout=bad_output, stderr=bad_output) == 0
    assert_won(sale, me)


def test_an_error_keeps_its_exit_code_whatever_becomes_of_the_output(sale, me, bad_output):
    command = ("run", sale.auction.name, "--json")  # with no bid
    assert exit_code(*command, stdout=bad_output, stderr=bad_output) == 2


def test_a_result_that_is_all_a_command_is_for_is_not_lost_in_silence(sale, me):
    with Path("/dev/full").open("wb") as full:
        process = spawn("status", sale.auction.name, stdout=full)
        errors = process.communicate(timeout=PATIENCE)[1]
    assert process.returncode == 1 and "No space left" in errors and "Traceback" not in errors


FLOOD = """
import logging, sys, threading, click
from vickrey_chain import Progress
from vickrey_chain.cli import main, output, vickrey

@vickrey.command()
def flood():
    def shout():
        for _ in range(2000):
            listener(Progress("news " * 200))
            logging.error("from a library")
    with output.progress() as listener:
        threads = [threading.Thread(target=shout) for _ in range(4)]
        [thread.start() for thread in threads]
        [thread.join() for thread in threads]
        output.note("the last word")
        output.result(False, {}, "done")
main()
"""


def test_unread_news_from_many_threads_is_dropped_oldest_first():
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
    with subprocess.Popen([sys.executable, "-c", FLOOD, "flood"], **pipes) as process:
        try:
            wait_for(lambda: select.select([process.stdout], [], [], 0)[0], "the result")
            result, news = process.communicate(timeout=PATIENCE)
        finally:
            process.kill()
    assert (process.returncode, result) == (0, "done\n")
    assert len(news) < 2_000_000, "of 8 MB, only a pipeful and the backlog may be kept"
    assert "was dropped" in news and news.endswith("the last word\n")
