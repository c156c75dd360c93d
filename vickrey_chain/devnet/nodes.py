"""Anvil or Hardhat as a child process, on loopback, with the well-known test accounts."""

import json
import os
import platform
import re
import shutil
import subprocess
import sys
from collections.abc import Sequence
from contextlib import ExitStack, suppress
from dataclasses import dataclass
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Literal

from vickrey_chain.chain.wallet import DEVNET_MNEMONIC
from vickrey_chain.errors import BadInput
from vickrey_chain.processes import LOOPBACK, Child, claim_port

CHAIN_ID = 31337

_CHECKOUT = Path(__file__).resolve().parents[2]
_NODE_FOR_HARDHAT_3 = (22, 13)
_USE_HARDHAT_2 = "run `npm install hardhat@2`"


@dataclass(eq=False)
class LocalNode:
    """A fresh chain for each `start`. Port 0 takes a free port, and keeps it for a restart."""

    kind: Literal["anvil", "hardhat"] = "anvil"
    port: int = 0
    accounts: int = 10
    extra_args: Sequence[str] = ()

    def __post_init__(self) -> None:
        if self.kind not in ("anvil", "hardhat"):
            raise BadInput(f"a local node is anvil or hardhat, not {self.kind!r}")
        if self.accounts < 1:
            raise BadInput("a local node needs at least one account")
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
        flags = [
            f"--host={LOOPBACK}",
            f"--port={self.port}",
            f"--chain-id={CHAIN_ID}",
            f"--mnemonic={DEVNET_MNEMONIC}",
            f"--accounts={self.accounts}",
            "--hardfork=osaka",  # the fork that caps a transaction at 16,777,216 gas
            "--enable-tx-gas-limit",
            f"--cache-path={folder}",  # old states would pile up under ~/.foundry
        ]
        return Child("anvil", [_find_anvil(), *flags, "--quiet", *self.extra_args])

    def _hardhat(self, folder: Path) -> Child:
        program, package_3 = _find_hardhat()
        network = {
            "chainId": CHAIN_ID,
            "accounts": {"mnemonic": DEVNET_MNEMONIC, "count": self.accounts},
            "loggingEnabled": False,
        }
        config = folder / "hardhat.config.js"
        if package_3 is None:
            settings = {"networks": {"hardhat": network}}
            config.write_text(f"module.exports = {json.dumps(settings)};\n")
        else:
            settings = {"networks": {"node": network | {"type": "edr-simulated"}}}
            config.write_text(f"export default {json.dumps(settings)};\n")
            # Hardhat 3 runs only in a project of ES modules that has it installed.
            (folder / "package.json").write_text('{"type": "module"}\n')
            (folder / "node_modules").mkdir()
            (folder / "node_modules" / "hardhat").symlink_to(package_3, target_is_directory=True)
        env = os.environ | {
            "CI": "true",  # no telemetry, no banner to fetch and no questions
            "HARDHAT_DISABLE_TELEMETRY_PROMPT": "true",
            "HARDHAT_EXPERIMENTAL_ALLOW_NON_LOCAL_INSTALLATION": "true",
            "TSX_DISABLE_CACHE": "1",  # Hardhat 3 would leave one in the temporary folder
            **{f"XDG_{kind}_HOME": str(folder) for kind in ("CACHE", "CONFIG", "DATA")},
        }
        flags = ["--config", str(config), "node", "--hostname", LOOPBACK, "--port", str(self.port)]
        return Child("hardhat", [*program, *flags, *self.extra_args], cwd=folder, env=env)


def has_anvil() -> bool:
    with suppress(BadInput):
        return bool(_find_anvil())
    return False


def _find_anvil() -> Path | str:
    # The native binary: npm's wrapper needs Node and hides the exit status.
    machine = "arm64" if platform.machine().lower() in ("arm64", "aarch64") else "amd64"
    name = "anvil.exe" if sys.platform == "win32" else "anvil"
    native = _in_node_modules(f"@foundry-rs/anvil-{sys.platform}-{machine}/bin/{name}")
    if found := native or shutil.which("anvil"):
        return found
    raise BadInput("Anvil is missing: run `npm install @foundry-rs/anvil`, or install Foundry")


def _find_hardhat() -> tuple[list[str | Path], Path | None]:
    """The command, and if it is Hardhat 3, its package's folder."""
    node, on_path = shutil.which("node"), shutil.which("hardhat")
    if node and (script := _in_node_modules("hardhat/internal/cli/bootstrap.js")):
        return [node, script], None
    script = _in_node_modules("hardhat/dist/src/cli.js") or (Path(on_path) if on_path else None)
    if node and script and script.resolve().match("hardhat/dist/src/cli.js"):
        package = script.resolve().parents[2]
        node_version = _version_of(node)
        if tuple(map(int, re.findall(r"\d+", node_version))) < _NODE_FOR_HARDHAT_3:
            version = json.loads((package / "package.json").read_bytes())["version"]
            raise BadInput(
                f"Hardhat {version} needs Node.js {'.'.join(map(str, _NODE_FOR_HARDHAT_3))} or "
                f"later, and this one is {node_version}: upgrade Node.js, or {_USE_HARDHAT_2}"
            )
        return [node, script], package
    if on_path is None:
        raise BadInput(f"Hardhat is missing: install Node.js, then {_USE_HARDHAT_2}")
    # Behind a wrapper script there is no package to be found, and only Hardhat 2 does without.
    if not (version := _version_of(on_path)).startswith("2."):
        raise BadInput(
            f"the Hardhat on the PATH, whose version is {version}, cannot be run from outside its "
            f"project: change to the folder that has it in node_modules, or {_USE_HARDHAT_2}"
        )
    return [on_path], None


def _version_of(program: str) -> str:
    with suppress(OSError, subprocess.SubprocessError):
        ran = subprocess.run(
            [program, "--version"], stdin=subprocess.DEVNULL, capture_output=True, timeout=60
        )
        if found := re.search(rb"\d+\.\d+\.\d+", ran.stdout):
            return found[0].decode()
    return "unknown"


def _in_node_modules(name: str) -> Path | None:
    here = Path.cwd()
    paths = (folder / "node_modules" / name for folder in (here, *here.parents, _CHECKOUT))
    return next((path for path in paths if path.is_file()), None)
