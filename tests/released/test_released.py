"""What users stored with each release still opens."""

import asyncio
import json
import shutil
from pathlib import Path
from typing import NamedTuple

import pytest

from vickrey_chain import Auction, RelayAccess, Wallet, connect
from vickrey_chain.devnet.nodes import LocalNode

RELEASES = sorted(each.parent for each in Path(__file__).parent.glob("*/record.json"))
BIDDERS = [Wallet.devnet(1), Wallet.devnet(2)]


class Release(NamedTuple):
    settled: Auction
    midway: Auction
    proved: list[Auction]
    folder: Path


@pytest.fixture(params=RELEASES, ids=lambda folder: folder.name)
def release(request, tmp_path):
    """Its auctions, and a copy of its files."""
    folder = Path(shutil.copytree(request.param, tmp_path / request.param.name))
    with LocalNode() as node:
        state = (folder / "anvil-state.gz").read_bytes()
        chain = connect(node.url)
        chain._node.request("anvil_loadState", ["0x" + state.hex()])
        chain._node.request("evm_setTime", [chain._node.block().timestamp])  # it is not loaded
        contract = json.loads((folder / "record.json").read_text())["auction"].split("/")[0]
        midway, settled, *proved = chain.auctions(contract)
        yield Release(settled, midway, proved, folder)


@pytest.mark.server
def test_the_record_audits_and_a_journal_gives_it_again(release):
    settled, folder = release.settled, release.folder
    report = settled.audit(record=folder / "record.json")
    assert (report.verdict, report.price, report.winner) == ("passed", "5", BIDDERS[0].address)
    exported = settled.export_record(BIDDERS[1].address, state=folder / "journals")
    assert (
        json.loads(exported)["seats"] == json.loads((folder / "record.json").read_text())["seats"]
    )


@pytest.mark.server
def test_a_short_proof_on_chain_still_passes(release):
    reports = [auction.audit() for auction in release.proved]
    expected = [("passed", "short proof", "5")] * (release.folder.name != "0.1.0")
    assert [(each.verdict, each.evidence, each.price) for each in reports] == expected


def test_an_auction_that_stopped_midway_resumes_from_its_journals(release, relay):
    midway, folder = release.midway, release.folder
    digits = []

    async def resume():
        options = {"relay": RelayAccess((relay.url,)), "state": folder / "journals"}
        options["on_progress"] = lambda news: digits.append(news.digits)
        async with asyncio.timeout(240):
            await asyncio.gather(*(midway.take_part_async(each, **options) for each in BIDDERS))

    asyncio.run(resume())
    report = midway.audit()
    assert (report.verdict, report.price, report.winner) == ("passed", "5", BIDDERS[0].address)
    assert 0 not in digits, "the setup was played again"
    assert not any(digit.on_chain for digit in report.digits)
