"""What users stored with each release still opens."""

import asyncio
import json
import shutil
from pathlib import Path

import pytest

from vickrey_chain import RelayAccess, Wallet, connect
from vickrey_chain.devnet.nodes import LocalNode

RELEASES = sorted(each.parent for each in Path(__file__).parent.glob("*/record.json"))
BIDDERS = [Wallet.devnet(1), Wallet.devnet(2)]


@pytest.fixture(params=RELEASES, ids=lambda folder: folder.name)
def release(request, tmp_path):
    """A settled auction and one that stopped midway, and a copy of the release's files."""
    folder = Path(shutil.copytree(request.param, tmp_path / "release"))
    with LocalNode() as node:
        state = (folder / "anvil-state.gz").read_bytes()
        chain = connect(node.url)
        chain._node.request("anvil_loadState", ["0x" + state.hex()])
        chain._node.request("evm_setTime", [chain._node.block().timestamp])  # it is not loaded
        contract = json.loads((folder / "record.json").read_text())["auction"].split("/")[0]
        midway, settled = chain.auctions(contract)
        yield settled, midway, folder


def test_the_record_audits_and_a_journal_gives_it_again(release):
    settled, _, folder = release
    report = settled.audit(record=folder / "record.json")
    assert (report.verdict, report.price, report.winner) == ("passed", "5", BIDDERS[0].address)
    exported = settled.export_record(BIDDERS[1].address, state=folder / "journals")
    assert (
        json.loads(exported)["seats"] == json.loads((folder / "record.json").read_text())["seats"]
    )


def test_an_auction_that_stopped_midway_resumes_from_its_journals(release, relay):
    _, midway, folder = release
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
