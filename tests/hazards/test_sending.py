"""No command reports a failure while its transaction can still land."""

import signal
import time
from concurrent.futures import ThreadPoolExecutor

import pytest
from eth_account import Account

from tests.bidder.test_node_faults import turn_back
from tests.cli.conftest import spawn
from tests.hazards.support import GWEI, meanwhile
from tests.support.clients import PATIENCE, wait_for
from tests.support.world import ETH
from vickrey_chain import BadInput, Offer, VickreyError, connect
from vickrey_chain.chain.abi import Call
from vickrey_chain.chain.sender import Sender

TERMS = ("--tick", "1", "--bits", "4", "--closes-in", "1h", "--yes")


def after_sending(node, seconds, kind):
    sent = []

    def before(method, params):
        if sent == [True]:
            sent.append(True)
            node.refuse_for(seconds, kind)
        if method == "eth_sendRawTransaction" and not sent:
            sent.append(True)

    node.before = before


@pytest.mark.parametrize("kind", ["rate limit", "indexing"])
def test_a_bid_outlasts_a_node_that_stops_answering(behind, vickrey, use_key, kind):
    stage = behind("hosted")
    sale, wallet = stage.world.create(), use_key(stage.world.wallet())
    after_sending(stage.node, 10, kind)
    result = vickrey("bid", sale.auction.name, "3", "--yes", "--no-wait", "--json")
    assert result.json["bidders"] == [wallet.address] and stage.node.refusals[kind] > 0
    assert stage.world.node.nonce(wallet.address, "latest") == 1


def test_a_bid_outlasts_logs_that_lag_and_a_node_with_no_index_of_transactions(
    behind, vickrey, use_key
):
    stage = behind("geth")
    sale, wallet = stage.world.create(), use_key(stage.world.wallet())
    sent_at = []

    def before(method, params):
        if method == "eth_sendRawTransaction":
            sent_at.append(time.monotonic())
        lags = method == "eth_getLogs" and sent_at and time.monotonic() < sent_at[0] + 7
        if lags or method == "eth_getTransactionReceipt":
            return 200, {"result": [] if lags else None}
        return None

    stage.node.before = before
    result = vickrey("bid", sale.auction.name, "3", "--yes", "--no-wait", "--json")
    assert result.json["bidders"] == [wallet.address]


def test_a_creation_outlasts_it_too_and_takes_effect_once(behind, vickrey, use_key):
    stage = behind("hosted")
    use_key(stage.world.wallet())
    after_sending(stage.node, 10, "rate limit")
    assert vickrey("create", *TERMS).out.endswith("/1\n")
    assert len(stage.world.chain.auctions(stage.world.contract)) == 1


def send_underpriced(stage, wallet):
    stage.node.base_fee = 10 * GWEI
    fields = {"chainId": 31337, "nonce": 0, "gas": 21000, "to": wallet.address}
    fields |= {"maxFeePerGas": GWEI, "maxPriorityFeePerGas": GWEI}
    raw = Account.sign_transaction(fields, wallet.private_key).raw_transaction.to_0x_hex()
    connect()._node.request("eth_sendRawTransaction", [raw])


def read_until(process, words):
    lines = iter(process.stderr.readline, "")
    assert any(words in line for line in lines), f'it ended without saying "{words}"'


@pytest.fixture
def blocked_bid(behind, use_key):
    """A `bid` whose transaction waits behind an older one that pays too little."""
    stage = behind("geth")
    sale, wallet = stage.world.create(), use_key(stage.world.wallet())
    send_underpriced(stage, wallet)
    with spawn("bid", sale.auction.name, "3", "--yes", "--no-wait") as client:
        try:
            read_until(client, f"waits behind nonce 0 of {wallet.address}")
            yield stage, sale, client
        finally:
            client.kill()


def test_a_bid_behind_a_stuck_transaction_names_it_and_waits(blocked_bid):
    stage, sale, client = blocked_bid
    stage.node.base_fee = GWEI // 2
    assert (client.wait(PATIENCE), sale.stored().seats) == (0, 1)


def test_ctrl_c_says_that_the_bid_may_stand_and_run_sees_it_through(blocked_bid, vickrey):
    _, sale, client = blocked_bid
    client.send_signal(signal.SIGINT)
    assert "The bid may stand" in client.communicate(timeout=PATIENCE)[1]
    assert client.returncode == 130
    assert "may still be on its way" in vickrey("bid", sale.auction.name, "4", "-y", code=2).err
    with meanwhile(lambda: sale.stored().seats and sale.close()):
        assert vickrey("run", sale.auction.name, "--json").json["account"]["won"]


def test_a_bid_that_is_still_stuck_at_the_close_is_given_up(blocked_bid):
    _, sale, client = blocked_bid
    sale.close()
    assert "can no longer take effect" in client.communicate(timeout=PATIENCE)[1]
    assert client.returncode == 2


def test_a_call_that_the_node_will_never_take_fails_with_its_words(behind):
    stage = behind("geth")
    auction = connect().auction(stage.world.create().auction.name)
    refusal = 200, {"error": {"code": -32000, "message": "only allowed senders"}}
    stage.node.before = lambda method, _: refusal if method == "eth_sendRawTransaction" else None
    with pytest.raises(VickreyError, match="cannot bid: the node refused: only allowed senders"):
        auction.bid(wallet := stage.world.wallet(), "3")
    with pytest.raises(BadInput, match="has no bid"):
        auction.take_part(wallet)


def test_a_gap_that_a_dropped_transaction_leaves_is_filled(behind):
    stage = behind("geth")
    wallet, recipient = stage.world.wallet(), stage.world.wallet(0).address
    stale = [(200, {"result": "0x1"})]

    def count_one_that_was_dropped(method, params):
        if stale and method == "eth_getTransactionCount" and params[1] == "pending":
            return stale.pop()
        return None

    stage.node.before = count_one_that_was_dropped
    Sender(connect()._node, wallet).send(Call(recipient, b"", "pay", value=ETH))
    assert stage.world.node.balance(recipient) == ETH


@pytest.mark.parametrize("profile", ["geth", "besu"])
def test_processes_that_share_a_wallet_each_take_effect_once(behind, use_key, profile):
    stage = behind(profile)
    use_key(stage.world.wallet())
    stage.node.paused = True
    # Each reads the same nonce, as on a node that is slow to show its pool.
    stage.node.before = lambda method, params: (
        (200, {"result": "0x0"})
        if stage.node.paused and (method, params[1:]) == ("eth_getTransactionCount", ["pending"])
        else None
    )
    sellers = [spawn("create", *TERMS, "--title", number) for number in range(3)]
    wait_for(lambda: len(stage.node.pooled) == 3 or any(each.poll() for each in sellers))
    stage.node.paused = False
    outputs = [each.communicate(timeout=PATIENCE) for each in sellers]
    assert [each.returncode for each in sellers] == [0] * 3, outputs
    titles = [each.status().title for each in stage.world.chain.auctions(stage.world.contract)]
    assert sorted(titles) == ["0", "1", "2"]


@pytest.mark.parametrize(
    ("version", "words"), [(1, "now names an auction with other terms"), (2, "(WrongTerms)")]
)
def test_no_reorganisation_moves_a_bid_to_another_auction(behind, version, words):
    stage = behind("geth", chain_id=5555, version=version, finality_lag=60)
    world, wallet = stage.world, stage.world.wallet()
    seller = world.wallet()
    stage.mine(3, seconds=60)
    before = world.node.request("evm_snapshot", [])
    auction = connect().auction(world.create(seller).auction.name)
    with ThreadPoolExecutor() as pool:
        stage.node.paused = True
        bidding = pool.submit(auction.bid, wallet, "2")
        wait_for(lambda: stage.node.pooled or len(stage.node.requests) > 60)
        turn_back(world.node, before)
        offer = Offer(tick="0.01", reserve="14", bits=4, bond="15", closes_in="1h", timeout="1h")
        other = world.chain.create(seller, world.contract, offer)
        stage.node.paused = False
        with meanwhile(lambda: stage.mine(seconds=30)):
            error = bidding.exception(PATIENCE)
    assert (other.name, other.status().bidders) == (auction.name, [])
    assert words in str(error)
