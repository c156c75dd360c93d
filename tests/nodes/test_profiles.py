"""The test node does what its profiles say. Everything here is raw JSON-RPC."""

import time
from contextlib import ExitStack
from dataclasses import replace

import pytest
import requests
from eth_abi import encode
from eth_account import Account
from eth_utils import function_signature_to_4byte_selector as selector
from eth_utils import to_checksum_address

from tests.nodes.profiles import ETH, PROFILES
from tests.nodes.proxy import ProfiledNode
from tests.nodes.rollup import ORACLE
from tests.nodes.server import HANG_UP
from tests.support.flaky import FlakyNode
from tests.support.upstream import ErrorAnswer, Upstream
from vickrey_chain.devnet.nodes import LocalNode

pytestmark = pytest.mark.server

GWEI = 10**9
LOGS_A_CALL = "0x5f5fa0"
WORKS_ONCE = "0x5f54600a5760015f55005b63deadbeef5f526004601cfd"  # then reverts with 0xdeadbeef
CLEARS_ONCE = "0x5f546008575f5ffd5b5f5f55"  # reverts once its first slot is 0

every_profile = pytest.mark.parametrize("name", PROFILES)


class Client(Upstream):
    """A node and a new account with 10 ETH."""

    def __init__(self, node):
        super().__init__(node.url)
        self.node = node
        self._account = Account.create()
        self.address = self._account.address
        self.set_balance(10 * ETH)

    def set_balance(self, wei):
        self("anvil_setBalance", self.address, hex(wei))

    def contract(self, code):
        address = Account.create().address
        self("anvil_setCode", address, code)
        return address

    def sign(self, nonce=0, max_fee=10 * GWEI, tip=GWEI, **fields):
        defaults = {"chainId": 31337, "nonce": nonce, "gas": 100_000, "to": self.address}
        fees = (
            {} if "gasPrice" in fields else {"maxFeePerGas": max_fee, "maxPriorityFeePerGas": tip}
        )
        return self._account.sign_transaction(defaults | fees | fields).raw_transaction

    def send(self, *arguments, **fields):
        return self("eth_sendRawTransaction", self.sign(*arguments, **fields).to_0x_hex())

    def receipt(self, digest):
        return self("eth_getTransactionReceipt", digest)

    def block(self, tag="latest"):
        return self("eth_getBlockByNumber", tag, False)

    def logs(self, first, last, **query):
        return self("eth_getLogs", {"fromBlock": hex(first), "toBlock": hex(last)} | query)

    def head(self):
        return self.number("eth_blockNumber")

    def pass_time(self, seconds):
        self("evm_increaseTime", seconds)
        self("evm_mine")


def refusal(request, *arguments, **fields):
    """The HTTP status, code and message."""
    with pytest.raises(ErrorAnswer) as caught:
        request(*arguments, **fields)
    error = caught.value.body["error"]
    return caught.value.status, error["code"], error["message"]


def message(request, *arguments, **fields):
    return refusal(request, *arguments, **fields)[2]


@pytest.fixture(scope="module")
def anvil():
    with LocalNode() as node:
        yield node


@pytest.fixture
def start(anvil):
    with ExitStack() as stack:

        def start(name="geth", **changes):
            node = stack.enter_context(ProfiledNode(anvil.url, replace(PROFILES[name], **changes)))
            client = Client(node)
            stack.callback(client.close)
            client("anvil_setNextBlockBaseFeePerGas", hex(GWEI))
            return node, client

        yield start


@every_profile
def test_a_good_transaction_is_mined_at_once(start, name):
    node, client = start(name)
    assert client.receipt(client.send())["status"] == "0x1"
    assert client.receipt(client.send(1, gasPrice=10 * GWEI))["status"] == "0x1"
    assert (node.pooled, node.refusals) == ([], {})
    assert node.requests[0] == ("eth_sendRawTransaction", [client.sign().to_0x_hex()])


@every_profile
def test_every_profile_has_words_for_every_refusal_of_its_pool(start, name):
    node, client = start(name, minimum_tip=2)
    client.send()
    node.paused = True
    client.send(1)
    refused = {
        "nonce too low": {"nonce": 0},
        "already known": {"nonce": 1},
        "replacement underpriced": {"nonce": 1, "value": 1},
        "fee cap": {"nonce": 2, "max_fee": 2 * ETH},
        "funds": {"nonce": 2, "value": 10 * ETH},
        "underpriced": {"nonce": 2, "tip": 1},
        "gas cap": {"nonce": 2, "gas": 2**24 + 1},
        "size": {"nonce": 2, "data": bytes(128 * 1024)},
    }
    for kind, fields in refused.items():
        _, code, text = refusal(client.send, **fields)
        words = node.profile.words[kind]
        assert code == words.code
        assert text.startswith(words.message.partition("{")[0])
    assert node.refusals == dict.fromkeys(refused, 1)


def test_the_fee_cap_is_on_the_whole_fee_except_in_besu(start):
    dear = {"gas": 4_000_000, "max_fee": 320 * GWEI}
    geth, reth, besu = (start(name)[1] for name in ("geth", "reth", "besu"))
    assert (
        message(geth.send, **dear) == "tx fee (1.28 ether) exceeds the configured cap (1.00 ether)"
    )
    assert message(reth.send, **dear).startswith("tx fee (1280000000000000000 wei) exceeds")
    assert besu.receipt(besu.send(**dear))
    assert geth.receipt(geth.send(gas=4_000_000, max_fee=250 * GWEI))


def test_geth_counts_the_cost_of_the_senders_queue(start):
    node, client = start()
    node.paused = True
    client.send(value=6 * ETH)
    assert f"queued cost {6 * ETH + 10**15}, tx cost" in message(client.send, 1, value=6 * ETH)
    client.send(1, value=3 * ETH)
    assert "tx bumped" in message(client.send, 1, 20 * GWEI, 2 * GWEI, value=5 * ETH)
    assert node.refusals == {"funds": 2}


def test_reth_holds_what_the_balance_no_longer_covers(start):
    node, client = start("reth")
    node.paused = True
    payment = {"value": 6 * ETH, "to": Account.create().address}
    first, second = client.send(0, **payment), client.send(1, **payment)
    node.paused = False
    assert client.receipt(first)
    assert [each.hash for each in node.pooled] == [second]


def test_a_replacement_must_raise_both_fees_by_a_tenth(start):
    node, client = start()
    node.paused = True
    old = client.send()
    for fees in [(20 * GWEI, GWEI * 11 // 10 - 1), (11 * GWEI - 1, 2 * GWEI)]:
        assert message(client.send, 0, *fees) == "replacement transaction underpriced"
    new = client.send(0, 11 * GWEI, GWEI * 11 // 10)
    node.paused = False
    assert client.receipt(new)
    assert client("eth_getTransactionByHash", old) is None


@pytest.mark.parametrize(
    ("setting", "holding", "releasing"),
    [("base_fee", 11 * GWEI, GWEI), ("mining_tip", 2 * GWEI, GWEI), ("paused", True, False)],
)
def test_a_transaction_waits_in_the_pool_until_it_can_be_mined(start, setting, holding, releasing):
    node, client = start()
    setattr(node, setting, holding)
    digest = client.send()
    assert client.receipt(digest) is None
    found = client("eth_getTransactionByHash", digest)
    assert (found["blockNumber"], found["maxFeePerGas"]) == (None, hex(10 * GWEI))
    assert client("eth_getTransactionCount", client.address, "pending") == "0x1"
    assert client("eth_getTransactionCount", client.address, "latest") == "0x0"
    setattr(node, setting, releasing)
    assert client.receipt(digest)["status"] == "0x1"


def test_a_nonce_gap_holds_what_follows_it(start):
    _, client = start()
    later = client.send(1)
    assert client("eth_getTransactionCount", client.address, "pending") == "0x0"
    client.send(0)
    assert client.receipt(later)


def test_the_pool_is_mined_though_nobody_asks(start):
    node, client = start()
    node.paused = True
    client.send()
    node.paused = False
    for _ in range(600):
        if node.pooled:
            time.sleep(0.05)
    assert node.pooled == []


def test_what_only_anvil_finds_wrong_is_refused_in_its_words(start):
    node, client = start("op-stack")
    assert "gas too low" in message(client.send, gas=20_000)
    assert "cannot decode" in message(client, "eth_sendRawTransaction", "0x02")
    assert client.number("eth_getBalance", client.address, "latest") == 10 * ETH
    assert node.pooled == []


@pytest.mark.parametrize("method", ["eth_call", "eth_estimateGas"])
@pytest.mark.parametrize(("code", "slot"), [(WORKS_ONCE, 0), (CLEARS_ONCE, 1)])
def test_the_pending_state_includes_the_pool(start, method, code, slot):
    node, client = start()
    call = {"from": client.address, "to": client.contract(code)}
    client("anvil_setStorageAt", call["to"], "0x0", f"0x{slot:064x}")
    node.mining_tip = 2 * GWEI
    client.send(to=call["to"])
    assert "reverted" in message(client, method, call, "pending")
    assert client(method, call, "latest")
    node.base_fee = 11 * GWEI  # now no block could include it
    assert client(method, call, "pending")


@pytest.mark.parametrize("name", ["besu", "op-stack"])
def test_some_nodes_give_the_latest_block_as_pending(start, name):
    node, client = start(name)
    node.paused = True
    call = {"to": client.contract(WORKS_ONCE)}
    client.send(**call)
    assert client("eth_estimateGas", call, "pending")
    assert client.block("pending") == client.block("latest")


def test_a_node_may_have_no_pending_state(start):
    _, client = start(pending_state=False)
    call = {"to": client.address}
    assert message(client, "eth_estimateGas", call, "pending") == "pending state is not available"
    assert message(client.block, "pending") == "pending block is not available"
    assert client("eth_estimateGas", call, "latest") == hex(21_000)
    assert client("eth_getTransactionCount", client.address, "pending") == "0x0"


def test_a_pinned_base_fee_stays(start):
    node, client = start()
    node.base_fee = 160 * GWEI
    client("anvil_mine", 5)
    assert client.block()["baseFeePerGas"] == hex(160 * GWEI)
    assert client.number("eth_gasPrice") == 161 * GWEI
    for nonce in range(2):
        paid = client.receipt(client.send(nonce, 200 * GWEI))["effectiveGasPrice"]
        assert paid == hex(161 * GWEI)


def logged_twice(client):
    """Two receipts with a log each, 4 blocks old and new, and a query that spans both."""
    address = client.contract(LOGS_A_CALL)
    old = client.receipt(client.send(0, to=address))
    client("anvil_mine", 3)
    new = client.receipt(client.send(1, to=address))
    return old, new, {"fromBlock": old["blockNumber"], "address": address}


def test_old_logs_and_receipts_are_refused(start):
    _, client = start("reth", log_history=3)
    old, new, query = logged_twice(client)
    pruned = (200, 4444, "pruned history unavailable")
    assert refusal(client, "eth_getLogs", query) == pruned
    assert refusal(client, "eth_getLogs", {"blockHash": old["blockHash"]}) == pruned
    assert refusal(client.receipt, old["transactionHash"]) == pruned
    assert client.logs(client.head() - 3, client.head()) == new["logs"]
    assert client.block(old["blockNumber"])["hash"] == old["blockHash"]


def test_silent_pruning_leaves_them_out(start):
    node, client = start("reth", log_history=3, silent_pruning=True)
    old, new, query = logged_twice(client)
    assert client("eth_getLogs", query) == new["logs"]
    assert client.receipt(old["transactionHash"]) is None
    assert node.refusals == {"pruned history": 2}


def test_old_bodies_are_refused(start):
    _, client = start(body_history=3)
    old, new, query = logged_twice(client)
    assert refusal(client.block, old["blockNumber"])[1] == 4444
    assert refusal(client, "eth_getTransactionByHash", old["transactionHash"])[1] == 4444
    assert refusal(client, "eth_getLogs", query)[1] == 4444
    assert client.block(new["blockNumber"])["hash"] == new["blockHash"]


@pytest.mark.parametrize(
    ("name", "words"),
    [("geth", "missing trie node"), ("reth", "is pruned"), ("besu", "World state unavailable")],
)
def test_old_state_is_refused(start, name, words):
    _, client = start(name, state_history=2)
    client("anvil_mine", 3)
    call, gone = {"to": client.address}, client.block(hex(client.head() - 3))
    assert client("eth_call", call, hex(client.head() - 2)) == "0x"
    assert words in message(client, "eth_call", call, gone["number"])
    assert words in message(client, "eth_getCode", client.address, {"blockHash": gone["hash"]})


@pytest.mark.parametrize(
    ("name", "status", "code", "words"),
    [
        ("hosted", 400, -32600, "this block range should work: [0x1, 0xa]"),
        ("reth", 200, -32602, "query exceeds max block range 10"),
        ("besu", 200, -32005, "exceeds maximum RPC range limit"),
    ],
)
def test_a_wide_range_of_logs_is_refused(start, name, status, code, words):
    _, client = start(name, log_range=10)
    client("anvil_mine", 11)
    assert client.logs(1, 10, address=client.address) == []
    assert refusal(client.logs, 1, 11)[:2] == (status, code)
    assert words in message(client.logs, 1, 11)


def test_reth_refuses_logs_beyond_its_head(start):
    _, client = start("reth")
    assert "beyond current head" in message(client.logs, 0, client.head() + 1)


def test_the_rate_limit_spares_only_test_controls(start):
    node, client = start("hosted", requests_per_second=0.001, burst_seconds=3500)
    assert [client("eth_chainId") for _ in range(3)] == [hex(31337)] * 3
    assert refusal(client.head)[:2] == (429, 429)
    assert client("anvil_getAutomine") is True
    assert node.refusals == {"rate limit": 1}


def test_a_node_can_refuse_for_a_while(start):
    node, client = start()
    node.refuse_for(3600, "indexing")
    digest = client.send()
    assert message(client.receipt, digest) == "transaction indexing is in progress"
    node.refuse_for(0, "indexing")
    assert client.receipt(digest)
    node.refuse_for(3600, "rate limit")
    assert refusal(client.head)[0] == 429


def test_a_hook_can_answer_or_hang_up(start):
    node, client = start()
    answers = {"eth_gasPrice": (503, "busy"), "eth_blockNumber": HANG_UP}
    node.before = lambda method, params: answers.get(method)
    assert client.forward("eth_gasPrice", []) == (503, "busy")
    with pytest.raises(ConnectionError):
        client.head()
    assert client("eth_chainId") == hex(31337)


def test_finality_lags_and_never_goes_back(start):
    node, client = start(finality_lag=5000)
    client("evm_mine")
    first = client.block()
    client.pass_time(4000)
    second = client.block()
    client.pass_time(2000)
    assert client.block("finalized") == client.block("safe") == first
    node.finality_lag = 1000
    assert client.block("finalized") == second
    node.finality_lag = 5000
    assert client.block("finalized") == second


def test_finality_can_be_frozen(start):
    node, client = start(finality_lag=0)
    node.freeze_finality()
    frozen = client.block()
    client.send()
    assert client.block("finalized") == frozen
    assert client("eth_getTransactionCount", client.address, "finalized") == "0x0"
    node.thaw_finality()
    assert client.block("finalized") == client.block()


def test_a_rollup_quotes_its_data_fee(start):
    node, client = start("op-stack")
    node.l1_fee_per_byte = 7

    def quote(function, kind, argument):
        data = selector(f"{function}({kind})") + encode([kind], [argument])
        call = {"to": to_checksum_address(ORACLE), "data": "0x" + data.hex()}
        return client.number("eth_call", call, "latest")

    assert client("eth_getCode", ORACLE, "latest") != "0x"
    assert quote("getL1Fee", "bytes", bytes(100)) == 7 * 168
    assert quote("getL1FeeUpperBound", "uint256", 100) == 7 * 184
    assert quote("getOperatorFee", "uint256", 21_000) == 0
    assert start("geth")[1]("eth_getCode", ORACLE, "latest") == "0x"


def test_a_rollup_charges_its_data_fee(start):
    node, client = start("op-stack")
    data_fee = len(client.sign()) * node.l1_fee_per_byte
    cost = 100_000 * 10 * GWEI + data_fee
    client.set_balance(cost - 1)
    assert message(client.send).endswith("overshot 1")
    client.set_balance(cost)
    receipt = client.receipt(client.send())
    gas_fee = 21_000 * int(receipt["effectiveGasPrice"], 16)
    assert receipt["l1Fee"] == hex(data_fee)
    assert client.number("eth_getBalance", client.address, "latest") == cost - gas_fee - data_fee


def test_a_rollups_blocks_begin_with_a_deposit(start):
    _, client = start("op-stack")
    receipt = client.receipt(client.send(to=client.contract(LOGS_A_CALL)))
    deposit, own = client("eth_getBlockByNumber", "latest", True)["transactions"]
    assert deposit["type"] == "0x7e"
    assert client.block()["transactions"] == [deposit["hash"], receipt["transactionHash"]]
    assert own["transactionIndex"] == receipt["transactionIndex"] == "0x1"
    assert client.logs(client.head(), client.head()) == receipt["logs"]


def test_a_flaky_node_in_front_passes_on_a_time_out_and_a_rate_limit(start):
    node, client = start("hosted", wide_logs_time_out=True)
    client("anvil_mine", 11)
    with FlakyNode(node.url) as flaky:
        outer = Client(flaky)
        assert outer.receipt(outer.send())
        assert outer.forward("eth_getLogs", [{"fromBlock": "0x0"}]) == (504, "504 Gateway Time-out")
        node.refuse_for(3600, "rate limit")
        assert refusal(outer.head)[:2] == (429, 429)
        outer.close()


def test_a_stopped_proxy_does_not_answer_on_a_connection_that_was_open(anvil):
    request = {"jsonrpc": "2.0", "id": 7, "method": "eth_chainId", "params": []}
    with requests.Session() as session:
        with ProfiledNode(anvil.url, PROFILES["geth"]) as node:
            assert session.post(node.url, json=request).json()["id"] == 7
        with pytest.raises(requests.ConnectionError):
            session.post(node.url, json=request)


def test_geth_takes_one_transaction_of_a_delegated_account_and_its_replacement(start):
    node, client = start()
    node.paused = True
    client("anvil_setCode", client.address, "0xef0100" + "77" * 20)
    assert "gapped-nonce tx from delegated accounts" in message(client.send, 1)
    client.send(0)
    assert "in-flight transaction limit" in message(client.send, 1)
    replacement = client.send(0, 11 * GWEI, 2 * GWEI)
    assert [each.hash for each in node.pooled] == [replacement]
