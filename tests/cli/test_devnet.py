import os
import re
import subprocess

import pytest

from tests.cli.conftest import BIN, devnet
from tools.compile import ROOT
from vickrey_chain import Offer, Wallet, connect
from vickrey_chain.chain.abi import Contract, compiled
from vickrey_chain.chain.transport import HttpTransport
from vickrey_chain.devnet.nodes import LocalNode

pytestmark = pytest.mark.server


@pytest.fixture(scope="module", params=["anvil", "hardhat", "embedded"])
def pasted(request):
    with devnet(request.param) as environment:
        yield environment


def test_the_contract_keeps_its_address_and_each_account_has_tokens(pasted):
    node, last = connect(pasted["VICKREY_RPC"])._node, Wallet.devnet(9).address
    token, nft, editions = (
        Contract(compiled(f"Dev{name}", "compiled/devnet"), pasted[f"DEV_{name.upper()}"])
        for name in ("Token", "Nft", "Editions")
    )
    assert pasted["VICKREY_CONTRACT"] == "0x9fE46736679d2D9a65F0992F2272dE9f3c7fa6e0"
    assert (node.read(token, "decimals"), node.read(token, "balanceOf", last)) == (6, 10**12)
    assert (node.read(nft, "ownerOf", 9), node.read(editions, "balanceOf", last, 1)) == (last, 100)


def test_skip_moves_the_clock(pasted, vickrey):
    rpc = pasted["VICKREY_RPC"]
    chain = connect(rpc)
    offer = Offer(tick="1", bits=4, closes_in="3d")
    auction = chain.create(Wallet.devnet(0), pasted["VICKREY_CONTRACT"], offer)
    closes_at, before = auction.status().deadline, chain._node.block().timestamp
    skipped = vickrey("devnet", "skip", "1d", "--rpc", rpc, "--json").json["time"]
    assert (skipped - before) // 3600 == 24
    skipped = vickrey("devnet", "skip", "--to-close", auction.name, "--rpc", rpc, "--json")
    assert (skipped.json["time"] - closes_at) // 3600 == 0


def test_skip_refuses_a_chain_that_is_not_for_development(vickrey):
    with LocalNode() as node:
        HttpTransport(node.url)("anvil_setChainId", [11155111])
        refused = vickrey("devnet", "skip", "10m", "--rpc", node.url, code=2)
        assert "11155111 (Sepolia) is not for development" in refused.err
        assert connect(node.url)._node.block().number == 0


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["skip"], "give a duration"),
        (["skip", "10m", "--to-close", "1"], "give a duration"),
        (["skip", "10"], "unit"),
        (["--port", "1", "skip", "10m"], "--rpc"),
    ],
)
def test_skip_refuses_bad_input(vickrey, world, arguments, message):
    assert message in vickrey("devnet", *arguments, "--rpc", world.url, code=2).err


def test_completion_works_in_bash_as_the_docs_say():
    (line,) = re.findall(r"^eval .*bash_source.*", (ROOT / "docs/commands.md").read_text(), re.M)
    press_tab = "COMP_WORDS=(vickrey devnet sk) COMP_CWORD=2; _vickrey_completion vickrey"
    script = f'{line}\n{press_tab}\necho "${{COMPREPLY[@]}}"'
    environment = {"PATH": f"{BIN}{os.pathsep}{os.environ['PATH']}"}
    assert subprocess.check_output(["bash", "-c", script], env=environment, text=True) == "skip\n"
