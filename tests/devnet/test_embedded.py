"""The embedded chain, as its clients meet it over HTTP."""

import http.client
import json
import subprocess
import time
from concurrent.futures import ThreadPoolExecutor
from urllib.parse import urlsplit

import pytest
from eth_account import Account
from web3 import HTTPProvider, Web3
from web3.exceptions import ContractCustomError, Web3RPCError

from tools.compile import ROOT
from vickrey_chain import VickreyError, Wallet, connect
from vickrey_chain.chain.sender import Sender
from vickrey_chain.devnet import evm
from vickrey_chain.devnet.in_process import InProcessChain
from vickrey_chain.devnet.server import MAX_BATCH, MAX_REQUEST_BYTES, EmbeddedNode
from vickrey_chain.devnet.tokens import deploy_tokens

pytestmark = pytest.mark.server

ACCOUNTS = [Wallet.devnet(index).address for index in range(4)]
CHAIN_ID = {"jsonrpc": "2.0", "id": 1, "method": "eth_chainId"}


@pytest.fixture(scope="module")
def url():
    with EmbeddedNode(accounts=len(ACCOUNTS)) as node:
        yield node.url


@pytest.fixture(scope="module")
def web3(url):
    return Web3(HTTPProvider(url))


@pytest.fixture(scope="module")
def token(url, web3):
    tokens = deploy_tokens(Sender(connect(url)._node, Wallet.devnet(0)), ACCOUNTS)
    compiled = json.loads((ROOT / "vickrey_chain/chain/compiled/devnet/DevToken.json").read_text())
    return web3.eth.contract(tokens.token, abi=compiled["abi"])


def post(url, body, headers=None, method="POST"):
    connection = http.client.HTTPConnection(urlsplit(url).netloc, timeout=60)
    try:
        encoded = body if isinstance(body, bytes) else json.dumps(body).encode()
        connection.request(method, "/", encoded, headers or {})
        response = connection.getresponse()
        return response, json.loads(response.read() or "null")
    finally:
        connection.close()


def test_web3_sends_and_reads_back(web3, token):
    news = token.events.Transfer.create_filter(from_block="latest")
    digest = token.functions.transfer(ACCOUNTS[2], 5).transact({"from": ACCOUNTS[1]})
    receipt = web3.eth.wait_for_transaction_receipt(digest)
    block = web3.eth.get_block(receipt.blockHash, full_transactions=True)
    assert (receipt.status, block.transactions) == (1, [web3.eth.get_transaction(digest)])
    assert receipt.gasUsed <= block.transactions[0].gas < 1.2 * receipt.gasUsed + 100_000
    assert [event.args.value for event in news.get_new_entries()] == [5]
    assert news.get_new_entries() == []
    sent = token.events.Transfer.get_logs({"from": ACCOUNTS[1]}, from_block=0)
    assert [event.transactionHash for event in sent] == [digest]
    balance = token.functions.balanceOf(ACCOUNTS[2]).call
    assert (balance(block_identifier=block.number - 1), balance()) == (10**12, 10**12 + 5)
    assert len(web3.eth.fee_history(2, "latest", [50]).baseFeePerGas) == 3


def test_a_revert_carries_its_data(token):
    with pytest.raises(ContractCustomError) as caught:
        token.functions.transfer(ACCOUNTS[0], 10**30).estimate_gas({"from": ACCOUNTS[3]})
    selector = Web3.keccak(text="ERC20InsufficientBalance(address,uint256,uint256)")[:4]
    assert caught.value.data.startswith(selector.to_0x_hex())


@pytest.mark.parametrize("how", [[], ["--legacy"]], ids=["type 2", "legacy"])
def test_cast_sends_and_reads_back(url, token, how):
    def cast(*arguments):
        program = next(ROOT.glob("node_modules/@foundry-rs/cast-*/bin/cast"))
        command = [program, *arguments, "--rpc-url", url]
        return subprocess.run(command, capture_output=True, text=True, check=True).stdout

    to, key = Wallet.random().address, Wallet.devnet(0).private_key.hex()
    transfer = token.address, "transfer(address,uint256)", to, "7"
    receipt = json.loads(cast("send", *transfer, *how, "--private-key", key, "--json"))
    assert cast("call", token.address, "balanceOf(address)(uint256)", to) == "7\n"
    assert receipt["transactionHash"] in cast("block", "--full")


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ({"nonce": 10**6}, "nonce too high"),
        ({"chainId": 1}, "invalid chain id"),
        ({"value": 10**30}, "insufficient funds"),
        ({"gas": 2**24 + 1}, "gas limit too high"),
        ({"gasPrice": 0}, "less than block base fee"),
    ],
)
def test_a_bad_transaction_is_rejected_and_mines_nothing(web3, change, words):
    nonce, height = web3.eth.get_transaction_count(ACCOUNTS[0]), web3.eth.block_number
    fields = {"to": ACCOUNTS[1], "nonce": nonce, "gas": 21000, "gasPrice": 10**10, "chainId": 31337}
    signed = Account.sign_transaction(fields | change, Wallet.devnet(0).private_key)
    with pytest.raises(Web3RPCError, match=words):
        web3.eth.send_raw_transaction(signed.raw_transaction)
    assert web3.eth.block_number == height


def test_concurrent_clients_each_get_mined(url, web3):
    to = Wallet.random().address

    def pay(sender):
        fields = {"from": sender, "to": to, "value": "0x1"}
        return post(url, CHAIN_ID | {"method": "eth_sendTransaction", "params": [fields]})[1]

    with ThreadPoolExecutor(8) as pool:
        assert len({answer["result"] for answer in pool.map(pay, ACCOUNTS * 3)}) == 12
    assert web3.eth.get_balance(to) == 12


def test_the_clock_follows_real_time_after_a_skip(monkeypatch):
    now = int(time.time()) + 100
    chain = evm.Evm([bytes(20)], 0)
    monkeypatch.setattr(evm.time, "time", lambda: now)
    chain.skip(600)
    chain.mine()
    now += 45
    assert chain.pending().header.timestamp == chain.blocks[-1].header.timestamp + 45 == now + 600


def test_a_batch_is_answered_in_order_without_its_notifications(url):
    batch = [CHAIN_ID, {"method": "eth_chainId"}, CHAIN_ID | {"id": "b", "method": "nope"}, 7]
    first, *errors = post(url, batch)[1]
    assert first == {"jsonrpc": "2.0", "id": 1, "result": "0x7a69"}
    assert [(each["id"], each["error"]["code"]) for each in errors] == [
        ("b", -32601),
        (None, -32600),
    ]


@pytest.mark.parametrize(
    ("body", "code"),
    [
        (b"{", -32700),
        (b"\xff\xfe\xfd", -32700),
        pytest.param(b"[" * 9_999, -32700, id="deep"),
        pytest.param(b"[" * 10**6, -32600, id="too deep"),
        ([], -32600),
        ([1] * (MAX_BATCH + 1), -32600),
        (CHAIN_ID | {"params": {"a": 1}}, -32600),
        (CHAIN_ID | {"params": [1]}, -32602),
        (CHAIN_ID | {"method": "eth_getBalance", "params": ["0x12"]}, -32602),
        (CHAIN_ID | {"method": "eth_call", "params": [None]}, -32602),
        (CHAIN_ID | {"method": "eth_getCode", "params": [ACCOUNTS[0], "0xffffff"]}, -32000),
        (CHAIN_ID | {"method": "evm_increaseTime", "params": [-1]}, -32602),
        (CHAIN_ID | {"method": "eth_sendRawTransaction", "params": ["0x02ff"]}, -32000),
    ],
)
def test_a_malformed_request_gets_its_error(url, body, code):
    assert post(url, body)[1]["error"]["code"] == code


@pytest.mark.parametrize(
    ("headers", "status"),
    [
        ({"Content-Length": str(MAX_REQUEST_BYTES + 1)}, 413),
        ({"Content-Length": "-1"}, 411),
        ({"Host": "rebound.example:8545"}, 403),
        ({"Host": "localhost.example"}, 403),
        ({"Origin": "https://site.example"}, 403),
        ({"Origin": "http://127.0.0.1.example"}, 403),
        ({"Origin": "null"}, 403),
    ],
    ids=str,
)
def test_a_request_is_refused_by_its_headers(url, headers, status):
    response, _ = post(url, b"", headers)
    assert (response.status, response.getheader("Access-Control-Allow-Origin")) == (status, None)


@pytest.mark.parametrize("origin", ["chrome-extension://abcdef", "http://localhost:3000"])
@pytest.mark.parametrize("method", ["OPTIONS", "POST"])
def test_a_wallet_or_a_local_page_is_let_in(url, origin, method):
    response, _ = post(url, CHAIN_ID if method == "POST" else b"", {"Origin": origin}, method)
    assert (response.status, response.getheader("Access-Control-Allow-Origin")) == (200, origin)


@pytest.mark.parametrize("method", ["anvil_mine", "hardhat_mine"])
def test_blocks_are_mined_as_viem_asks(method):
    chain = InProcessChain([], 0)
    for parameters, height in (([], 1), (["0x2", "0x0"], 3), (["0x0"], 3), (["0x2", "0xe10"], 5)):
        assert chain(method, parameters) is None
        assert int(chain("eth_blockNumber", []), 16) == height
    blocks = (chain("eth_getBlockByNumber", [at, False]) for at in ("0x3", "0x4", "0x5"))
    first, second, third = (int(block["timestamp"], 16) for block in blocks)
    assert 3600 <= second - first < 3700 and 3600 <= third - second < 3700
    for parameters, words in ((["0x3e9"], "at most 1000 blocks"), ([1, -1], "not a quantity")):
        with pytest.raises(VickreyError, match=words):
            chain(method, parameters)
    assert chain("eth_blockNumber", []) == "0x5"
