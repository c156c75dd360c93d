"""Closing a journal must not pull its file from under another thread."""

import subprocess
import sys

PROGRAM = """
import os, sys, threading
from pathlib import Path
from vickrey_chain import VickreyError
from vickrey_chain.storage.journal import Journal

def write(journal, writing, kept):
    try:
        while True:
            journal.keep([(f"{len(kept)}/{n}", os.urandom(100)) for n in range(200)])
            kept.append(True)
            writing.set()
    except VickreyError:
        pass

for number in range(40):
    path, writing, kept = Path(sys.argv[1]) / str(number), threading.Event(), []
    with Journal(path, "owner") as journal:
        writer = threading.Thread(target=write, args=(journal, writing, kept))
        writer.start()
        writing.wait()
    writer.join()
    with Journal(path, "owner") as journal:
        if len(journal.values("")) != 1 + 200 * len(kept):
            sys.exit("a write that returned is not on disk")
"""


def test_a_journal_can_be_closed_during_another_threads_write(tmp_path):
    ran = subprocess.run([sys.executable, "-c", PROGRAM, tmp_path], capture_output=True, text=True)
    assert (ran.returncode, ran.stderr) == (0, "")
