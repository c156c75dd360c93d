"""The contracts under `tests/contracts/mocks`, compiled once and kept in `.cache`."""

import hashlib
import json
from functools import cache

from filelock import FileLock

from tools.compile import ROOT, compile_sources, sources_in
from vickrey_chain.chain.abi import Interface


@cache
def _compiled():
    mocks = sources_in("tests/contracts/mocks")
    everything = json.dumps(mocks | sources_in("contracts")).encode()
    file = ROOT / ".cache" / f"mocks-{hashlib.sha256(everything).hexdigest()[:16]}.json"
    file.parent.mkdir(exist_ok=True)
    with FileLock(file.with_suffix(".lock")):
        if not file.exists():
            file.write_text(json.dumps(compile_sources(mocks)))
        return json.loads(file.read_text())


def mock(name):
    return Interface(**_compiled()[name])
