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
from typing import Any

from benchmarks.common import Stage, bids_of, escrowed_of, require_right, stage
from tools.compile import ROOT
from vickrey_chain import Auction, Wallet
from vickrey_chain.devnet import clock
from vickrey_chain.escrow.audit import auditor
from vickrey_chain.escrow.ledger.follower import Follower
from vickrey_chain.escrow.ledger.versions import LATEST, VERSIONS, Version
from vickrey_chain.processes import LOOPBACK
from vickrey_chain.relay.server import RelayServer

RELEASE = "207b2ed"  # 0.1.0


@dataclass(frozen=True)
class Run:
    cpu: float  # the mean over the bidders
    parts: dict[str, float]  # of that
    megabytes: float  # the most of any
    wall: float
    gas: int
    audits: dict[str, tuple[float, float]]  # by evidence: the check's CPU, and the command's time


def run(bidders: int, *, profiled: bool = False, audited: bool = False, **terms: Any) -> Run:
    with _sale(bidders, LATEST, 0, terms) as sale:
        command = ["-m", "benchmarks.client", sale.auction.name, *["profile"] * profiled]
        wall, outputs = sale.play(command, ROOT)
        reports = [json.loads(each) for each in outputs]
        for wallet in (sale.seller, *sale.wallets):
            sale.auction.withdraw(wallet)
        gas, audits = sale.place.gas_since(sale.first_block), {}
        if audited:
            audits["short proof"] = _audit(sale.auction, "short proof", sale.environment)
            sale.auction.publish_records(sale.wallets[0], state=sale.state)
            audits["record"] = _audit(sale.auction, "record", sale.environment)
    return Run(
        cpu=mean(report["cpu"] for report in reports),
        parts={part: mean(each["parts"][part] for each in reports) for part in reports[0]["parts"]},
        megabytes=max(report["megabytes"] for report in reports),
        wall=wall,
        gas=gas,
        audits=audits,
    )


def wall_time(bidders: int, *, round_trip: float = 0, released: bool = False) -> float:
    """Of `vickrey run`. With `released`, it and the contracts are those of release 0.1.0."""
    with _sale(bidders, VERSIONS[1] if released else LATEST, round_trip, {}) as sale:
        package = _unpack_release(sale.state) if released else ROOT
        return sale.play(["-m", "vickrey_chain", "run", sale.auction.name], package)[0]


@dataclass(frozen=True)
class _Sale:
    place: Stage
    state: Path
    first_block: int
    auction: Auction
    seller: Wallet
    wallets: list[Wallet]

    @property
    def environment(self) -> dict[str, str]:
        return os.environ | {"VICKREY_RPC": self.place.url, "VICKREY_STATE": str(self.state)}

    def play(self, arguments: list[str], package: Path) -> tuple[float, list[bytes]]:
        """The time from the close to the last client's exit, and what each wrote meanwhile."""
        with ExitStack() as stack:
            clients = []
            for wallet in self.wallets:
                client = subprocess.Popen(
                    [sys.executable, *arguments],
                    cwd=package,
                    env=self.environment | {"VICKREY_KEY": wallet.private_key.hex()},
                    stdout=subprocess.PIPE,
                    stderr=subprocess.STDOUT,
                )
                clients.append(stack.enter_context(client))
                stack.callback(client.kill)
                if len(clients) > 1:  # two start at a time
                    _await_ready(clients[-2])
            _await_ready(clients[-1])
            began = time.monotonic()
            clock.skip_to(self.place.node, escrowed_of(self.auction).terms.closes_at)
            outputs = [client.communicate()[0] for client in clients]
            wall = time.monotonic() - began
            if any(client.returncode for client in clients):
                raise SystemExit("a client failed")
        stored, addresses = escrowed_of(self.auction).stored(), [w.address for w in self.wallets]
        require_right(
            bids_of(len(addresses)), addresses.index(stored.winner), stored.price // 10**9
        )
        return wall, outputs


@contextmanager
def _sale(
    bidders: int, version: Version, round_trip: float, terms: dict[str, Any]
) -> Iterator[_Sale]:
    with ExitStack() as stack:
        place, relay = stack.enter_context(stage(version)), stack.enter_context(RelayServer())
        state = Path(stack.enter_context(TemporaryDirectory()))
        port = (
            stack.enter_context(delayed(relay.port, round_trip / 2)) if round_trip else relay.port
        )
        seller, wallets = place.wallet(), [place.wallet() for _ in range(bidders)]
        first_block = place.node.block().number
        auction = place.open(seller, f"nats://{LOOPBACK}:{port}", **terms)
        for wallet, bid in zip(wallets, bids_of(bidders), strict=True):
            auction.bid(wallet, f"{bid} gwei", state=state)
        yield _Sale(place, state, first_block, auction, seller, wallets)


def _unpack_release(folder: Path) -> Path:
    packed = subprocess.check_output(["git", "-C", ROOT, "archive", RELEASE, "vickrey_chain"])
    subprocess.run(["tar", "-x", "-C", folder], input=packed, check=True)
    return folder


def _audit(auction: Auction, evidence: str, environment: dict[str, str]) -> tuple[float, float]:
    snapshot, began = Follower(escrowed_of(auction)).read(), time.process_time()
    report = auditor.audit(escrowed_of(auction), snapshot)
    cpu = time.process_time() - began
    if not report.passed or report.evidence != evidence:
        raise SystemExit(f"a benchmark's audit did not pass by the {evidence}")
    with TemporaryDirectory() as empty:  # so that the command reads the chain too
        command = [sys.executable, "-m", "vickrey_chain", "audit", auction.name]
        return cpu, seconds_of(command, environment | {"VICKREY_STATE": empty})


def seconds_of(command: list[str], environment: dict[str, str] | None = None) -> float:
    began = time.monotonic()
    subprocess.run(command, env=environment, check=True, capture_output=True)
    return time.monotonic() - began


def _await_ready(client: "subprocess.Popen[bytes]") -> None:
    if not any(b"aiting for bidding" in line for line in client.stdout or ()):
        raise SystemExit("a client failed")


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
