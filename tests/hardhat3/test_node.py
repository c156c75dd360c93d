import pytest

from tests.hardhat3.node import amsterdam_node
from vickrey_chain import Wallet, connect

CAP_UNDER_OSAKA = 2**24


@pytest.mark.server
def test_the_amsterdam_node_lifts_the_gas_cap_and_prices_state_higher():
    # PUSH1 1, PUSH1 slot, SSTORE. Under Osaka, these take 4.5M gas.
    fill_200_slots = "0x" + "".join(f"600160{slot:02x}55" for slot in range(200))
    creation = {"from": Wallet.devnet(0).address, "data": fill_200_slots, "gas": hex(30_000_000)}
    with amsterdam_node() as url:
        node = connect(url)._node
        assert node.chain_id == 31337
        sent = node.request("eth_sendTransaction", [creation])
        receipt = node.request("eth_getTransactionReceipt", [sent])
    assert receipt["status"] == "0x1" and int(receipt["gasUsed"], 16) > CAP_UNDER_OSAKA
