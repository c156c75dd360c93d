"""Compiles the contracts into the package, so that using it needs no compiler.

`python -m tools.compile` writes the copies, and with `--check` fails if one is stale.
"""

import argparse
import json
import sys
from collections.abc import Mapping
from glob import glob
from pathlib import Path
from typing import Any

import solcx

ROOT = Path(__file__).resolve().parent.parent
PACKAGED = ("Escrow", "TallyBoard", "TallyReferee", "TallyVerifier", "RingBoard")
DEVNET_TOKENS = ("devnet/DevToken", "devnet/DevNft", "devnet/DevEditions")
SETTINGS = {
    "evmVersion": "cancun",
    "viaIR": True,
    # More runs save little gas, and cost the tally board 3 kB of its room under the size limit.
    "optimizer": {"enabled": True, "runs": 200},
    # Without a hash of the source, a change to a comment leaves the code that clients check alone.
    "metadata": {"appendCBOR": False},
}


def sources_in(folder: str) -> dict[str, str]:
    # Unlike a path's, this glob skips hidden folders, such as the one where Ape keeps copies.
    names = glob(f"{folder}/**/*.sol", root_dir=ROOT, recursive=True)  # noqa: PTH207
    return {file.as_posix(): (ROOT / file).read_text() for file in sorted(map(Path, names))}


def compile_sources(sources: Mapping[str, str], only: str = "*") -> dict[str, dict[str, Any]]:
    """The ABI and creation code of each deployable contract in the sources, by name."""
    wanted = ["abi", "evm.bytecode.object"]
    request = {
        "language": "Solidity",
        "sources": {name: {"content": content} for name, content in sources.items()},
        "settings": SETTINGS | {"outputSelection": {name: {only: wanted} for name in sources}},
    }
    output = solcx.compile_standard(
        request, base_path=str(ROOT), solc_binary=ROOT / "tools" / "solc.js"
    )
    for problem in output.get("errors", []):
        print(problem["formattedMessage"], file=sys.stderr)
    return {
        name: {"abi": contract["abi"], "bytecode": contract["evm"]["bytecode"]["object"]}
        for contracts in output["contracts"].values()
        for name, contract in contracts.items()
        if contract["evm"]["bytecode"]["object"]
    }


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--check", action="store_true", help="write nothing; fail if stale")
    check = parser.parse_args().check
    # Apart, since even unused sources can change the optimiser's output, which clients check.
    tokens = sources_in("contracts/devnet")
    auction = {name: text for name, text in sources_in("contracts").items() if name not in tokens}
    compiled = compile_sources(auction) | compile_sources(tokens)
    stale = []
    for name in (*PACKAGED, *DEVNET_TOKENS):
        file = ROOT / "vickrey_chain" / "chain" / "compiled" / f"{name}.json"
        text = json.dumps(compiled[file.stem], indent=1, sort_keys=True) + "\n"
        if not check:
            file.write_text(text)
        elif not file.exists() or file.read_text() != text:
            stale.append(name)
    if stale:
        print(f"Stale: {', '.join(stale)}. Run `make contracts`.", file=sys.stderr)
    return 1 if stale else 0


if __name__ == "__main__":
    sys.exit(main())
