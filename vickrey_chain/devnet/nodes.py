"""Anvil or Hardhat as a child process, on loopback, with the well-known test accounts."""

import json
import os
import platform
import shutil
import sys
from collections.abc import Sequence
from contextlib import ExitStack
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Literal

from vickrey_chain.chain.wallet import DEVNET_MNEMONIC
from vickrey_chain.errors import BadInput
from vickrey_chain.processes import LOOPBACK, Child, claim_port

CHAIN_ID = 31337

_CHECKOUT = Path(__file__).resolve().parents[2]


class LocalNode:
    """A fresh chain for each `start`. Port 0 takes a free port, and keeps it for a restart."""

    def __init__(
        self,
        kind: Literal["anvil", "hardhat"] = "anvil",
        port: int = 0,
        accounts: int = 10,
        extra_args: Sequence[str] = (),
    ) -> None:
        if kind not in ("anvil", "hardhat"):
            raise BadInput(f"a local node is anvil or hardhat, not {kind!r}")
        if accounts < 1:
            raise BadInput("a local node needs at least one account")
        self.kind = kind
        self.port = port
        self._accounts = accounts
        self._extra_args = tuple(extra_args)
        self._child: Child | None = None
        self._cleanup = ExitStack()

    def __enter__(self) -> "LocalNode":
        self.start()
        return self

    def __exit__(self, *exception: object) -> None:
        self.stop()

    @property
    def url(self) -> str:
        return f"http://{LOOPBACK}:{self.port}"

    def start(self) -> None:
        """Return once the node answers."""
        if self._child is not None:
            raise BadInput(f"{self.kind} is already running")
        self.port = claim_port(self.port)
        with ExitStack() as cleanup:
            folder = Path(cleanup.enter_context(TemporaryDirectory(prefix="vickrey-node-")))
            launch = self._anvil if self.kind == "anvil" else self._hardhat
            child = cleanup.enter_context(launch(folder))
            child.wait_for_port(self.port)
            self._child, self._cleanup = child, cleanup.pop_all()

    def check(self) -> None:
        """Raise `VickreyError` if the node has died."""
        if self._child is not None:
            self._child.check()

    def stop(self) -> None:
        self._child = None
        self._cleanup.close()

    def _anvil(self, folder: Path) -> Child:
        options = {
            "--host": LOOPBACK,
            "--port": self.port,
            "--chain-id": CHAIN_ID,
            "--mnemonic": DEVNET_MNEMONIC,
            "--accounts": self._accounts,
            "--hardfork": "osaka",  # the fork that caps a transaction at 16,777,216 gas
            "--cache-path": folder,  # old states would pile up under ~/.foundry
        }
        flags = [f"{name}={value}" for name, value in options.items()]
        return Child(
            "anvil", [_find_anvil(), *flags, "--enable-tx-gas-limit", "--quiet", *self._extra_args]
        )

    def _hardhat(self, folder: Path) -> Child:
        script = _in_node_modules("hardhat/internal/cli/bootstrap.js")
        node = shutil.which("node")
        if script is not None and node is not None:
            program: list[str | Path] = [node, script]
        elif installed := shutil.which("hardhat"):
            program = [installed]
        else:
            raise BadInput("Hardhat is missing: install Node.js, then run `npm install hardhat@2`")
        network = {
            "chainId": CHAIN_ID,
            "accounts": {"mnemonic": DEVNET_MNEMONIC, "count": self._accounts},
            "loggingEnabled": False,
        }
        config = folder / "hardhat.config.js"
        config.write_text(f"module.exports = {json.dumps({'networks': {'hardhat': network}})};\n")
        env = os.environ | {
            "CI": "true",  # no telemetry, no banner to fetch and no questions
            "HARDHAT_DISABLE_TELEMETRY_PROMPT": "true",
            "HARDHAT_EXPERIMENTAL_ALLOW_NON_LOCAL_INSTALLATION": "true",
            **{f"XDG_{kind}_HOME": str(folder) for kind in ("CACHE", "CONFIG", "DATA")},
        }
        flags = ["--config", str(config), "node", "--hostname", LOOPBACK, "--port", str(self.port)]
        return Child("hardhat", [*program, *flags, *self._extra_args], cwd=folder, env=env)


def _find_anvil() -> Path | str:
    # The native binary: npm's wrapper needs Node and hides the exit status.
    machine = "arm64" if platform.machine().lower() in ("arm64", "aarch64") else "amd64"
    name = "anvil.exe" if sys.platform == "win32" else "anvil"
    native = _in_node_modules(f"@foundry-rs/anvil-{sys.platform}-{machine}/bin/{name}")
    if found := native or shutil.which("anvil"):
        return found
    raise BadInput("Anvil is missing: run `npm install @foundry-rs/anvil`, or install Foundry")


def _in_node_modules(name: str) -> Path | None:
    here = Path.cwd()
    paths = (folder / "node_modules" / name for folder in (here, *here.parents, _CHECKOUT))
    return next((path for path in paths if path.is_file()), None)
