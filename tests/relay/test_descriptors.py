"""A process with no file descriptors left does not blame the relay, and prints no traceback."""

import pytest

from tests.support.starved import starved_lines

PROBE = """
import gc, sys
from vickrey_chain.relay import access, probe
{before}
for leave in range(4):
    starve(leave)
    print(probe.unreachable(access.RelayAccess((sys.argv[1],))))
    gc.collect()
feed(20)
print(probe.unreachable(access.RelayAccess((sys.argv[1],))))
"""
OVERTAKEN = "from vickrey_chain import descriptors; descriptors.can_afford = lambda count: True"

CLIENT = """
import asyncio, pathlib, sys
from vickrey_chain.relay.access import RelayAccess
from vickrey_chain.relay.client import Relay

def on_status(sentence):
    print(sentence)
    if len(held) > 20:
        feed(len(held))

async def main():
    starve(int(sys.argv[2]))
    access = RelayAccess((sys.argv[1],), *map(pathlib.Path, sys.argv[3:]))
    async with Relay(access, "starved", lambda data: None, on_status) as relay:
        relay.publish(b"kept meanwhile")
        print(await relay.flush(60))

asyncio.run(main())
"""


@pytest.mark.parametrize("before", ["", OVERTAKEN], ids=["foreseen", "taken by another thread"])
def test_the_probe_names_the_cause(relay, before):
    *starved, fed = starved_lines(PROBE.format(before=before), relay.url)
    assert len(starved) == 4 and all("out of file descriptors" in line for line in starved)
    assert fed == "None"


@pytest.mark.parametrize(
    ("leave", "has_login"), [(0, False), (2, False), (0, True)], ids=["none", "few", "a file"]
)
def test_a_client_names_the_cause_and_connects_when_it_can(relay, tmp_path, leave, has_login):
    (tmp_path / "login").write_text("bidder:")
    files = [tmp_path / "login"] if has_login else []
    first, *rest = starved_lines(CLIENT, relay.url, leave, *files)
    assert "out of file descriptors" in first
    assert rest == [f"Connected to the relay at {relay.url}.", "True"]
