"""Stores what a user of this version would have: a chain, journals, a record and a short proof.

    python -m tests.released.make FOLDER

Run it once for a release that changes a format, into a new folder. Never rewrite an old one.
"""

import sqlite3
import sys
import tempfile
from contextlib import closing
from pathlib import Path

from tests.support.clients import Crowd, wait_for
from tests.support.world import World
from vickrey_chain import Wallet
from vickrey_chain.devnet.nodes import LocalNode
from vickrey_chain.relay.server import RelayServer


def crowd_of(world, scratch, journals, **terms):
    crowd = Crowd(world.create(bits=3, relay="", **terms), scratch)
    for account, amount in ((1, "6"), (2, "5")):
        crowd.sale.auction.bid(Wallet.devnet(account), amount, state=journals)
        crowd.seat(Wallet.devnet(account), journals)
    return crowd


def main(folder):
    journals = folder / "journals"
    with LocalNode() as node, RelayServer() as relay, tempfile.TemporaryDirectory() as scratch:
        world = World(node.url)
        for terms in ({}, {"hashes_only": True}):  # the first ends with a short proof on chain
            settled = crowd_of(world, Path(scratch), journals, **terms)
            for bidder in settled.bidders:
                bidder.setup.relay = relay.url
            settled.start()
            settled.finish()
        record = settled.sale.auction.export_record(Wallet.devnet(1).address, state=journals)
        (folder / "record.json").write_text(record)

        with crowd_of(world, Path(scratch), journals) as midway:
            for bidder in midway.bidders:
                bidder.setup.relay = relay.url
            midway.bidders[0].setup.dies_at = 18
            midway.start()
            wait_for(lambda: not midway.bidders[0].running)
        (folder / "anvil-state.gz").write_bytes(
            bytes.fromhex(world.node.request("anvil_dumpState", [])[2:])
        )
    for journal in journals.rglob("*.sqlite"):
        with closing(sqlite3.connect(journal)) as database:  # which takes in its write-ahead log
            database.execute("PRAGMA wal_checkpoint")


if __name__ == "__main__":
    main(Path(sys.argv[1]))
