"""A real Hardhat 3 node, on the Node.js that `make setup` installs beside it."""

import json
import os
from contextlib import contextmanager
from pathlib import Path
from tempfile import TemporaryDirectory

from vickrey_chain.chain.wallet import DEVNET_MNEMONIC
from vickrey_chain.devnet.nodes import CHAIN_ID
from vickrey_chain.processes import LOOPBACK, Child, free_port

MODULES = Path(__file__).resolve().parent / "node_modules"
HARDHAT = MODULES / "hardhat"


def new_nodejs():
    found = list(MODULES.glob("node-*/bin/node"))
    assert found, "Hardhat 3 and its Node.js are missing: run `make setup`"
    return found[0]


@contextmanager
def amsterdam_node(**settings):
    """The URL of a chain that lifts the gas cap and prices state higher.

    `settings` go into Hardhat's configuration of the network, such as `blockGasLimit`.
    """
    network = {
        "type": "edr-simulated",
        "hardfork": "amsterdam",
        "transactionGasCap": False,  # Hardhat would keep the cap of Osaka, too low to deploy in
        "chainId": CHAIN_ID,
        "accounts": {"mnemonic": DEVNET_MNEMONIC},
    }
    with TemporaryDirectory(prefix="vickrey-hardhat3-") as name:
        folder, port = Path(name), free_port()
        (folder / "package.json").write_text('{"type": "module"}')
        (folder / "node_modules").symlink_to(MODULES)
        config = json.dumps({"networks": {"node": network | settings}})
        (folder / "hardhat.config.js").write_text(f"export default {config};")
        # CI turns off telemetry, the banner that it would fetch, and questions.
        env = os.environ | {"CI": "true", "TMPDIR": name}
        env |= {f"XDG_{kind}_HOME": name for kind in ("CACHE", "CONFIG", "DATA")}
        program = [new_nodejs(), HARDHAT / "dist/src/cli.js"]
        command = [*program, "node", "--hostname", LOOPBACK, "--port", str(port)]
        with Child("hardhat", command, cwd=folder, env=env) as child:
            child.wait_for_port(port)
            yield f"http://{LOOPBACK}:{port}"
