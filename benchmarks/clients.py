"""Whole auctions with a process for each bidder, on Anvil and NATS."""

import asyncio
import json
import os
import subprocess
import sys
import threading
import time
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path
from statistics import mean
from tempfile import TemporaryDirectory

from benchmarks.common import bids_of, require_right, stage
from vickrey_chain.devnet import clock
from vickrey_chain.processes import LOOPBACK
from vickrey_chain.relay.server import RelayServer


@dataclass(frozen=True)
class Run:
    cpu: float  # the mean over the bidders
    megabytes: float  # the most of any
    wall: float
    gas: int
    audit_seconds: float


def run(bidders: int, *, round_trip: float = 0, hashes_only: bool = False) -> Run:
    bids = bids_of(bidders)
    with ExitStack() as stack:
        place, state = stack.enter_context(stage()), stack.enter_context(TemporaryDirectory())
        relay = stack.enter_context(RelayServer())
        port = (
            stack.enter_context(delayed(relay.port, round_trip / 2)) if round_trip else relay.port
        )
        seller, wallets = place.wallet(), [place.wallet() for _ in bids]
        first_block = place.node.block().number
        auction = place.open(seller, f"nats://{LOOPBACK}:{port}", hashes_only)
        environment = os.environ | {"VICKREY_RPC": place.url}
        for wallet, bid in zip(wallets, bids, strict=True):
            auction.bid(wallet, f"{bid} gwei", state=Path(state))
        clients = []
        for wallet in wallets:
            command = [sys.executable, "-m", "benchmarks.client", auction.name, state]
            own = environment | {"VICKREY_KEY": wallet.private_key.hex()}
            clients.append(
                stack.enter_context(subprocess.Popen(command, env=own, stdout=subprocess.PIPE))
            )
            stack.callback(clients[-1].kill)
            if len(clients) > 1:  # two start at a time
                _await_line(clients[-2])
        _await_line(clients[-1])

        began = time.monotonic()
        clock.skip_to(place.node, auction.status().terms["closes_at"])
        reports = [json.loads(_await_line(client)) for client in clients]
        wall, stored = time.monotonic() - began, auction._escrowed.stored()
        addresses = [wallet.address for wallet in wallets]
        require_right(bids, addresses.index(stored.winner), stored.price // 10**9)
        for wallet in (seller, *wallets):
            auction.withdraw(wallet)
        audit = [sys.executable, "-m", "vickrey_chain", "audit", auction.name]
        return Run(
            cpu=mean(report["cpu"] for report in reports),
            megabytes=max(report["megabytes"] for report in reports),
            wall=wall,
            gas=place.gas_since(first_block),
            audit_seconds=0 if hashes_only else seconds_of(audit, environment),
        )


def seconds_of(command: list[str], environment: dict[str, str] | None = None) -> float:
    began = time.monotonic()
    subprocess.run(command, env=environment, check=True, capture_output=True)
    return time.monotonic() - began


def _await_line(client: "subprocess.Popen[bytes]") -> bytes:
    line = client.stdout.readline() if client.stdout else b""
    if not line:
        raise SystemExit("a client failed")
    return line


@contextmanager
def delayed(port: int, seconds: float) -> Iterator[int]:
    """A port on loopback that leads to `port`, and holds all bytes back, each way."""
    loop = asyncio.new_event_loop()

    async def carry(reader: asyncio.StreamReader, writer: asyncio.StreamWriter) -> None:
        with suppress(ConnectionError):
            while data := await reader.read(2**16):
                loop.call_later(seconds, write, writer, data)
        loop.call_later(seconds, writer.close)

    def write(writer: asyncio.StreamWriter, data: bytes) -> None:
        if not writer.is_closing():
            writer.write(data)

    async def join(reader: asyncio.StreamReader, writer: asyncio.StreamWriter) -> None:
        far_reader, far_writer = await asyncio.open_connection(LOOPBACK, port)
        await asyncio.gather(carry(reader, far_writer), carry(far_reader, writer))

    server = loop.run_until_complete(asyncio.start_server(join, LOOPBACK, 0))
    threading.Thread(target=loop.run_forever, daemon=True).start()
    try:
        yield server.sockets[0].getsockname()[1]
    finally:
        loop.call_soon_threadsafe(server.close)
