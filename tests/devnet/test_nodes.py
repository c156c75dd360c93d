import tempfile

import pytest
import requests

from vickrey_chain.devnet import nodes
from vickrey_chain.devnet.nodes import LocalNode
from vickrey_chain.errors import BadInput, VickreyError

FIRST_ACCOUNT = "0xf39fd6e51aad88f6f4ce6ab8827279cfffb92266"
GAS_CAP = 16_777_216


def call(node, method, *params):
    with requests.Session() as session:
        session.trust_env = False
        request = {"jsonrpc": "2.0", "id": 1, "method": method, "params": params}
        return session.post(node.url, json=request, timeout=60).json()


@pytest.mark.server
@pytest.mark.parametrize("kind", ["anvil", "hardhat"])
def test_a_node_answers_from_any_folder_and_leaves_nothing(kind, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("HOME", str(tmp_path))
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path))
    with LocalNode(kind, accounts=3) as node:
        assert int(call(node, "eth_chainId")["result"], 16) == 31337
        accounts = call(node, "eth_accounts")["result"]
        assert (len(accounts), accounts[0].lower()) == (3, FIRST_ACCOUNT)
        transfer = {"from": accounts[0], "to": accounts[1]}
        assert "result" in call(node, "eth_sendTransaction", transfer | {"gas": hex(GAS_CAP)})
        assert "error" in call(node, "eth_sendTransaction", transfer | {"gas": hex(GAS_CAP + 1)})
    with pytest.raises(requests.ConnectionError):
        call(node, "eth_chainId")
    assert list(tmp_path.iterdir()) == []


@pytest.mark.server
def test_a_busy_port_is_named():
    with LocalNode() as node, pytest.raises(BadInput, match=f"{node.port}: address already in use"):
        LocalNode(port=node.port).start()


@pytest.mark.server
def test_a_node_that_dies_at_the_start_is_quoted():
    with pytest.raises(VickreyError, match="unexpected argument '--nonsense'"):
        LocalNode(extra_args=["--nonsense"]).start()


@pytest.mark.parametrize("kind", ["anvil", "hardhat"])
def test_a_missing_node_says_how_to_install_it(kind, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("PATH", "")
    monkeypatch.setattr(nodes, "_CHECKOUT", tmp_path)
    with pytest.raises(BadInput, match="npm install"):
        LocalNode(kind).start()
