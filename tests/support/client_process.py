"""What runs in a bidder's process: a real client or agent, with the accidents that it meets."""

import asyncio
import json
import os
import signal
from contextlib import suppress
from dataclasses import dataclass
from functools import cache, partial
from itertools import count
from pathlib import Path

from tests.support import accidents
from tests.support.rogues import RogueDriver, die
from vickrey_chain import Progress, RelayAccess, Wallet, connect
from vickrey_chain.escrow.bidder import client
from vickrey_chain.escrow.protocols import PROTOCOLS
from vickrey_chain.messages import Kind
from vickrey_chain.relay.access import parse_urls
from vickrey_chain.storage import journal


class Mark(Kind):
    """What the test's own code notes in the log."""

    MISBEHAVED = "misbehaved"
    WRITE_REFUSED = "the disk refused a write"
    RAISED = "raised {error}"


@dataclass
class Setup:
    rpc: str
    auction: str
    key: bytes
    state: Path
    log: Path
    relay: str | None = None
    confirmations: int | None = None
    rogue: object = None
    owner: str | None = None  # if the key is an agent's
    shows_rest: bool = False
    dies_at: int | None = None  # counts the moments just before and just after each journal write
    is_resident: bool = False  # an agent that finds the seat itself
    disk_fills_at: int | None = None  # counts journal writes
    spare_descriptors: int | None = None

    @property
    def rest_file(self):
        return self.log.with_suffix(".rest")

    def news(self):
        """A line of JSON for each `Progress`. What follows the last is still being written."""
        lines = self.log.read_text().split("\n")[:-1] if self.log.exists() else []
        return [json.loads(line) for line in lines]


def run(setup, pipe):
    """With a `pipe`, the log goes there. Neither way needs a new descriptor for each line."""
    if setup.is_resident and any(each["is_result"] for each in setup.news()):
        return  # it was killed as it stopped, and an agent tells a result only once
    log = pipe.fileno() if pipe else os.open(setup.log, os.O_WRONLY | os.O_APPEND | os.O_CREAT)

    def write(progress):
        line = vars(progress) | {"kind": str(progress.kind), "figures": progress.figures}
        os.write(log, f"{json.dumps(line, default=vars)}\n".encode())

    os.environ["VICKREY_STATE"] = str(setup.state)
    if setup.rogue:
        mark = partial(write, Progress(Mark.MISBEHAVED()))
        PROTOCOLS["tally"].driver = partial(RogueDriver, setup.rogue, mark)
    if setup.dies_at is not None:
        _die_at(setup.dies_at)
    if setup.shows_rest:
        _show_rest(setup.rest_file)
    if setup.disk_fills_at is not None:
        _fill_disk_at(setup.disk_fills_at, write)
    if setup.spare_descriptors is not None:
        accidents.leave_descriptors(setup.spare_descriptors)
    try:
        chain = connect(setup.rpc, confirmations=setup.confirmations)
        options = {"relay": RelayAccess(parse_urls(setup.relay or "")), "state": setup.state}
        (_run_agent if setup.is_resident else _take_part)(setup, chain, options, write)
    except Exception as error:
        write(Progress(Mark.RAISED(error=repr(error))))
        raise


def _take_part(setup, chain, options, write):
    auction, wallet = chain.auction(setup.auction), Wallet(setup.key)
    asyncio.run(auction.take_part_async(wallet, on_progress=write, owner=setup.owner, **options))


def _run_agent(setup, chain, options, write):
    """It is stopped as by Ctrl-C, once its one seat is done."""

    def listen(progress):
        write(progress)
        if progress.is_result:
            os.kill(os.getpid(), signal.SIGINT)

    signal.signal(signal.SIGINT, signal.default_int_handler)
    contract = setup.auction.partition("/")[0]
    with suppress(KeyboardInterrupt):
        chain.agent(Wallet(setup.key), contract, on_progress=listen, **options).run()


def _show_rest(file):
    """Keep in a file the latest block at which the client found nothing to do."""
    find_moves = client.Client._moves

    async def moves(self, snapshot, seat):
        found = await find_moves(self, snapshot, seat)
        file.write_text("" if found else snapshot.head.hash)
        return found

    client.Client._moves = moves


def _die_at(moment):
    keep, moments = journal.Journal.keep, count()

    def mortal_keep(self, items):
        if next(moments) == moment:
            die()
        keep(self, items)
        if next(moments) == moment:
            die()

    journal.Journal.keep = mortal_keep


def _fill_disk_at(moment, write):
    keep, writes = journal.Journal.keep, count()

    def keep_until_full(self, items):
        if next(writes) == moment:
            accidents.fill_disk()
        return keep(self, items)

    tell_once = cache(lambda: write(Progress(Mark.WRITE_REFUSED())))
    signal.signal(signal.SIGXFSZ, lambda *arguments: tell_once())
    journal.Journal.keep = keep_until_full
    if moment == 0:
        accidents.fill_disk()
