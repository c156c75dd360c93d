"""Whichever Hardhat a user has, the node starts or the refusal names the version."""

import shutil

import pytest

from tests.hardhat3.node import HARDHAT, MODULES, new_nodejs
from vickrey_chain import Wallet, connect
from vickrey_chain.devnet import nodes
from vickrey_chain.devnet.nodes import LocalNode
from vickrey_chain.errors import BadInput

HARDHAT_2 = nodes._CHECKOUT / "node_modules/hardhat/internal/cli/bootstrap.js"
HARDHAT_3 = HARDHAT / "dist/src/cli.js"
USUAL_NODEJS = shutil.which("node")


@pytest.fixture
def programs(tmp_path, monkeypatch):
    """The only folder on the PATH, far from the checkout's own Hardhat."""
    folder = tmp_path / "bin"
    folder.mkdir()
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("PATH", str(folder))
    monkeypatch.setattr(nodes, "_CHECKOUT", tmp_path)
    return folder


@pytest.fixture(params=["on the PATH", "in node_modules"])
def hardhat_3(request, programs, tmp_path):
    if request.param == "on the PATH":
        (programs / "hardhat").symlink_to(HARDHAT_3)
    else:
        (tmp_path / "node_modules").symlink_to(MODULES)


def write_script(file, line):
    file.write_text(f"#!/bin/sh\n{line}\n")
    file.chmod(0o755)


@pytest.mark.server
def test_hardhat_3_serves_as_the_local_node(programs, hardhat_3):
    (programs / "node").symlink_to(new_nodejs())
    with LocalNode("hardhat", accounts=3) as node:
        chain = connect(node.url)
        assert chain.chain_id == 31337 and len(chain._node.request("eth_accounts", [])) == 3
        assert chain.auctions(chain.deploy(Wallet.devnet(0))) == []
    assert HARDHAT_3.exists(), "clearing up must not follow the link to the package"


def test_hardhat_3_on_an_old_nodejs_names_both_versions(programs, hardhat_3):
    write_script(programs / "node", "echo v20.11.1")
    with pytest.raises(BadInput, match=r"Hardhat 3\.\d+.* 22\.13 .* 20\.11\.1.*hardhat@2"):
        LocalNode("hardhat").start()


def test_hardhat_3_behind_a_wrapper_is_refused_by_its_version(programs):
    write_script(programs / "hardhat", f'exec "{new_nodejs()}" "{HARDHAT_3}" "$@"')
    with pytest.raises(BadInput, match=r"version is 3\.\d+.*hardhat@2"):
        LocalNode("hardhat").start()


@pytest.mark.server
def test_hardhat_2_on_the_path_still_serves(programs):
    (programs / "node").symlink_to(USUAL_NODEJS)
    (programs / "hardhat").symlink_to(HARDHAT_2)
    with LocalNode("hardhat") as node:
        assert connect(node.url).chain_id == 31337
