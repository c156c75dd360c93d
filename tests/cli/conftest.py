import json
import os
import subprocess
import sys
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path

import pytest

from tools.compile import ROOT
from vickrey_chain.cli import main

BIN = Path(sys.executable).parent


@dataclass
class Result:
    code: int
    out: str
    err: str

    @property
    def json(self):
        return json.loads(self.out)


@pytest.fixture
def vickrey(monkeypatch, capsys, tmp_path):
    """Runs a command in this process, which spares each one a second of imports."""

    def run(*arguments, stdin="", code=0):
        (tmp_path / "stdin").write_text(stdin)
        with (tmp_path / "stdin").open() as given, pytest.raises(SystemExit) as left:
            monkeypatch.setattr(sys, "argv", ["vickrey", *map(str, arguments)])
            monkeypatch.setattr(sys, "stdin", given)
            main()
        result = Result(left.value.code or 0, *capsys.readouterr())
        assert result.code == code, result
        return result

    return run


def spawn(*arguments, **options):
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
    return subprocess.Popen([BIN / "vickrey", *map(str, arguments)], **pipes | options)


@contextmanager
def devnet(kind="anvil"):
    """`vickrey devnet`, and the environment that it says to paste."""
    with spawn("devnet", "--node", kind, "--port", 0, "--json") as process:
        try:
            ready = json.loads(process.stdout.readline())
            pasted = {
                f"VICKREY_{name.upper()}": ready[name] for name in ("rpc", "contract", "relay")
            }
            pasted |= {f"DEV_{name.upper()}": ready[name] for name in ("token", "nft", "editions")}
            yield os.environ | pasted | {"PATH": f"{BIN}{os.pathsep}{os.environ['PATH']}"}
        finally:
            process.terminate()


def follow_guide(command, folder):
    """Runs a guide's code as its reader would, against the devnet that needs no Node.js."""
    with devnet("embedded") as environment:
        environment["PATH"] += f":{next(ROOT.glob('node_modules/@foundry-rs/cast-*/bin'))}"
        ran = subprocess.run(
            command, cwd=folder, env=environment, text=True, capture_output=True, timeout=600
        )
    assert ran.returncode == 0, ran.stderr[-3000:]
    return ran
