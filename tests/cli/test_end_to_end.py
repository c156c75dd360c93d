"""Whole auctions through the commands, with each bidder in a process of its own."""

import base64
import json
import re
import signal
import socket
import subprocess
from pathlib import Path
from urllib.parse import urlsplit

import pytest

from tests.cli.conftest import devnet, follow_guide, spawn
from tests.support.clients import PATIENCE, wait_for
from tests.support.world import ETH
from tools.compile import ROOT
from vickrey_chain import Wallet, connect
from vickrey_chain.crypto.hashing import derive_bytes
from vickrey_chain.devnet import clock
from vickrey_chain.escrow.seat.bid import SecretBid
from vickrey_chain.escrow.tally.protocol.prover import Prover
from vickrey_chain.relay.server import RelayConfig, RelayServer

pytestmark = pytest.mark.server


def fees_paid(node, since):
    fees = {}
    for number in range(since + 1, node.block().number + 1):
        for transaction in node.block(number, with_transactions=True).transactions:
            sender = transaction["from"].lower()
            fees[sender] = fees.get(sender, 0) + node.receipt(transaction["hash"]).fee
    return fees


def bid_in_processes(auction, amounts, **options):
    """Returns each client's output once the auction has ended."""
    clients = []
    try:
        for account, amount in enumerate(amounts, 1):
            arguments = ("bid", auction.name, "--account", account, "--yes", "--json")
            clients.append(spawn(*arguments, stdin=subprocess.PIPE, **options))
            clients[-1].stdin.write(f"{amount}\n")
            clients[-1].stdin.flush()
        wait_for(lambda: len(auction.status().bidders) == len(amounts))
        clock.skip_to(auction._core.escrowed.node, auction.status().deadline)
        outputs = [client.communicate(timeout=PATIENCE) for client in clients]
        assert [client.returncode for client in clients] == [0] * len(clients), outputs
        return outputs
    finally:
        for client in clients:
            client.kill()


@pytest.mark.parametrize("protocol", ["tally", "ring"])
@pytest.mark.parametrize("kind", ["anvil", "hardhat"])
def test_balances_are_right_to_the_wei(kind, protocol, vickrey, monkeypatch):
    with devnet(kind) as environment:
        for name in ("VICKREY_RPC", "VICKREY_CONTRACT", "VICKREY_RELAY"):
            monkeypatch.setenv(name, environment[name])
        node = connect()._node
        accounts = [Wallet.devnet(index).address for index in range(4)]
        start, before = node.block().number, [node.balance(each) for each in accounts]
        terms = (
            "--reserve",
            "0.5 ETH",
            "--max-price",
            "2 ETH",
            "--tick",
            "0.1 ETH",
            "--closes-in",
            "1h",
        )
        created = vickrey(
            "create", *terms, "--protocol", protocol, "--timeout", "1h", "--account", 0, "-y"
        )
        name = created.out.strip()
        assert ("can void the auction" in created.err) == (protocol == "ring")

        outputs = bid_in_processes(connect().auction(name), ["1.3", "1.9 ETH", "0.5"])

        results = [json.loads(out) for out, _ in outputs]
        assert {(each["price"], each["winner"]) for each in results} == {("1.3", accounts[2])}
        assert [each["account"]["withdrawable"] for each in results] == ["2", "0.7", "2"]
        for index in range(4):
            vickrey("withdraw", name, "--account", index)
        report = vickrey("audit", name, "--json").json
        assert (report["audit"], report["price"], report["winner"]) == (
            "passed",
            "1.3",
            accounts[2],
        )
        fees, price = fees_paid(node, start), 13 * ETH // 10
        changes = [
            node.balance(a) - b + fees[a.lower()] for a, b in zip(accounts, before, strict=True)
        ]
        assert changes == [price, 0, -price, 0]
        assert node.balance(environment["VICKREY_CONTRACT"]) == 0


@pytest.mark.parametrize("protocol", ["tally", "ring"])
def test_no_bid_or_secret_is_anywhere_to_be_found(world, tmp_path, protocol):
    loser, price, winner = 0x5D3B91A7, 0x9E4C27F1, 0xC7A85E3D
    first_block = world.node.block().number
    with RelayServer(RelayConfig(store_dir=tmp_path / "store")) as relay:
        sale = world.create(protocol=protocol, relay=relay.url, tick="1 gwei", bits=32)
        amounts = [f"{ticks} gwei" for ticks in (loser, price, winner)]
        environment = {"VICKREY_RPC": world.url, "VICKREY_STATE": str(tmp_path / "journals")}
        outputs = bid_in_processes(sale.auction, amounts, env=environment)
    report, snapshot = sale.auction.audit(), sale.snapshot()
    blocks = [
        world.node.block(n, with_transactions=True)
        for n in range(first_block, snapshot.head.number + 1)
    ]
    span = {"fromBlock": hex(first_block), "toBlock": "latest"}
    places = {
        "transactions": str([block.transactions for block in blocks]).encode(),
        "logs": str(world.node.request("eth_getLogs", [span])).encode(),
        "output": str([outputs, report.to_json(), report.to_html()]).encode(),
        **{
            folder: b"".join(f.read_bytes() for f in (tmp_path / folder).rglob("*") if f.is_file())
            for folder in ("store", "journals")
        },
    }

    def found(*spellings):
        return {name for name, data in places.items() for each in spellings if each in data}

    def spelt(data):
        return data, data.hex().encode(), base64.b64encode(data).rstrip(b"=")

    def amount(ticks):
        number = sale.escrowed.currency.number(ticks * 10**9)
        as_bytes = (*spelt(ticks.to_bytes(5))[:2], *spelt((ticks * 10**9).to_bytes(8))[:2])
        return found(*as_bytes, str(ticks).encode(), number.encode())

    assert {"logs", "output"} <= amount(price), "the search must find what is public"
    assert len(places["store"]) > 50_000
    assert amount(loser) == amount(winner) == set()
    for seat, bidder in enumerate(snapshot.bidders):
        key = next(w.private_key for w in map(Wallet.devnet, (1, 2, 3)) if w.address == bidder)
        bid = SecretBid.recover(key, sale.escrowed.place, snapshot.entry(seat))
        scalars = [bid.key, bid.scalar("signer"), *Prover(bid, seat, 32)._blindings]
        secrets = [key, bid.secret, derive_bytes(key, "sealed-amount", bytes(bid.place))]
        if (protocol, bid.ticks) != ("ring", price):  # there, the price-setter opens its bid
            scalars, secrets = [*scalars, bid.blinding], [*secrets, bid.seed]
        for secret in (*secrets, *(scalar.to_bytes(32) for scalar in scalars)):
            assert found(*spelt(secret), str(int.from_bytes(secret)).encode()) == set()


def test_the_walk_throughs_in_the_docs_run_as_written(tmp_path):
    pages = ("selling", "bidding", "auditing", "tenders", "python-api", "agent", "devnet")
    text = "".join((ROOT / "docs" / f"{page}.md").read_text() for page in pages)
    script = "set -eo pipefail\n" + "".join(re.findall(r"^```sh\n(.*?)^```", text, re.S | re.M))
    (tmp_path / "scripts").symlink_to(ROOT / "scripts")
    ran = follow_guide(["bash", "-c", script], tmp_path)
    for promised in (
        "Collected the lot.",
        "Collected 16.87 ETH.",
        "Collected 4.1 ETH.",
        f"Audit passed. {Wallet.devnet(2).address} won, at a price of 4.1 ETH.",
        "641 ETH",
        "won, at a price of 1.5 ETH. Paid out: 1.6 ETH",
        "Bidder South wins and is awarded 641888 ETH.",
        f"{Wallet.devnet(8).address} won at 4.1",
    ):
        assert promised in ran.stdout
    assert "Audit passed" in (tmp_path / "audit.html").read_text()


def is_listening(url):
    with socket.socket() as probe:
        return probe.connect_ex(("127.0.0.1", urlsplit(url).port)) == 0


def test_ctrl_c_stops_all_that_devnet_started():
    with spawn("devnet", "--port", 0, "--json") as process:
        ready = json.loads(process.stdout.readline())
        assert is_listening(ready["rpc"]) and is_listening(ready["relay"])
        process.send_signal(signal.SIGINT)
        assert "Traceback" not in process.communicate(timeout=PATIENCE)[1]
    assert not is_listening(ready["rpc"]) and not is_listening(ready["relay"])


def test_ctrl_c_stops_the_demo_and_leaves_nothing(tmp_path):
    scratch = tmp_path / "scratch"
    scratch.mkdir()
    with spawn("demo", "--protocol", "ring", env={"TMPDIR": str(scratch)}) as process:
        while "Working out" not in process.stderr.readline():
            assert process.poll() is None
        assert list(scratch.iterdir())
        process.send_signal(signal.SIGINT)
        errors = process.communicate(timeout=PATIENCE)[1]
    assert (process.returncode, errors.strip(), list(scratch.iterdir())) == (130, "Stopped.", [])
    commands = [file.read_bytes() for file in Path("/proc").glob("[0-9]*/cmdline") if file.exists()]
    assert not any(str(scratch).encode() in command for command in commands)
