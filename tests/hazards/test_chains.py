"""Chains that differ from Ethereum, and nodes that cap fees, lack finality or have pruned."""

import pytest

from tests.hazards.support import GWEI, squeezed, wait_for_words
from tests.hazards.test_fees import gas_figures
from tests.support.tally import TallyGame
from tests.support.world import DEFAULT_TERMS, ETH
from vickrey_chain import BadInput, Offer, connect

TERMS = ("--tick", "1", "--bits", "4", "--closes-in", "1d")
WIDE = DEFAULT_TERMS | {"bits": 32, "tick": "1 gwei", "relay": ""}
POLYGON, SCROLL, ARBITRUM = 137, 534352, 42161
SCROLL_ORACLE = "0x5300000000000000000000000000000000000002"


def error(message):
    return 200, {"error": {"code": -32000, "message": message}}


@pytest.mark.parametrize(
    ("chain_id", "coin"), [(POLYGON, "POL"), (100, "xDAI"), (56, "BNB"), (43114, "AVAX")]
)
def test_each_chain_has_its_own_coin(behind, vickrey, use_key, chain_id, coin):
    world = behind("geth", chain_id=chain_id, finality_lag=0).world
    use_key(world.wallet())
    name = world.create().auction.name
    assert f"with {coin}, gwei" in vickrey("bid", name, "3 ETH", "--yes", "--no-wait", code=2).err
    assert f"is {coin}, not ETH" in vickrey("create", *TERMS, "--currency", "ETH", code=2).err
    created = vickrey("create", *TERMS, "--currency", coin, "--reserve", f"1 {coin}", "--yes")
    placed = vickrey("bid", name, f"3 {coin}", "--yes", "--no-wait", "--json")
    assert placed.json["terms"]["currency"] == coin
    assert " ETH" not in created.err + placed.err


def test_a_token_cannot_pass_for_the_chains_coin(behind):
    world = behind("geth", chain_id=POLYGON).world
    sale = world.create(currency=world.deploy_mock("PolLookalike").address)
    assert sale.auction.status().terms["currency"] == "tokens"


def test_an_unknown_chain_says_what_is_assumed(behind):
    world = behind("geth", chain_id=5555, finality_lag=0).world
    summary = connect().auction(world.create().auction.name).preview_bid(world.wallet(), "3 ETH")
    assert any("may not be ether" in each for each in summary.warnings)


def test_a_post_that_would_not_fit_under_the_cap_is_found_before_the_bid(behind):
    stage = behind("geth", chain_id=POLYGON, finality_lag=0)
    world, chain = stage.world, connect()
    wallet, auction = world.wallet(), chain.auction(world.create(**WIDE).auction.name)
    assert "cap" not in " ".join(auction.preview_bid(wallet).warnings)
    stage.node.base_fee = 200 * GWEI
    assert "above the cap if gas gets twice" in " ".join(auction.preview_bid(wallet).warnings)
    stage.node.base_fee = 400 * GWEI
    with pytest.raises(BadInput, match=r"about 1\.2 POL .* above this node's cap"):
        auction.bid(wallet, "3")
    assert world.node.nonce(wallet.address, "latest") == 0
    offered = chain.preview(wallet, world.contract, Offer(**WIDE))
    assert "above the cap already" in " ".join(offered.warnings)


def test_a_running_client_warns_once_a_post_no_longer_fits(behind, gather):
    stage = behind("geth", chain_id=POLYGON, finality_lag=0)
    crowd = gather([1], rpc=stage.node.url, on=stage.world, **WIDE)
    stage.node.base_fee = 400 * GWEI
    crowd.bidders[0].start()
    wait_for_words(crowd.bidders[0], "above this node's cap on a fee")


@pytest.mark.parametrize(
    ("profile", "cap", "gwei", "is_heard", "fits"),
    [
        ("geth", 5 * ETH, 400, True, True),
        ("reth", ETH // 10, 40, True, False),
        ("besu", ETH, 400, True, True),  # its cap is on the price of gas
        ("geth", ETH, 400, False, False),
        ("geth", ETH, 40, False, True),
    ],
)
def test_the_nodes_own_cap_counts_and_else_the_usual_one(
    behind, profile, cap, gwei, is_heard, fits
):
    stage = behind(profile, chain_id=POLYGON, finality_lag=0, fee_cap=cap)
    wallet, auction = (
        stage.world.wallet(),
        connect().auction(stage.world.create(**WIDE).auction.name),
    )
    stage.node.base_fee = gwei * GWEI
    if not is_heard:
        stage.node.before = lambda method, _: error("no") if "send" in method else None
    if fits:
        assert "Locked" in auction.preview_bid(wallet).facts
    else:
        with pytest.raises(BadInput, match="above this node's cap"):
            auction.preview_bid(wallet)


@pytest.mark.parametrize(("seats", "bits"), [(2, 32), (12, 1)])
def test_the_figure_for_the_dearest_call_is_just_enough(world, seats, bits):
    game = TallyGame(world.closed([1] * seats, bits=bits, tick="1 gwei"))
    dearest = max(each.gas_used for each in (game.force(), *game.post_round()))
    assert dearest < game.view.dearest_call_gas(bits, seats) < 1.15 * dearest


def test_scrolls_data_fee_is_counted_or_said_not_to_be(behind):
    stage = behind("geth", chain_id=SCROLL, finality_lag=0)
    wallet, auction = stage.world.wallet(), connect().auction(stage.world.create().auction.name)
    silent = auction.preview_bid(wallet)

    def quote(method, params):
        is_asked = method == "eth_call" and params[0].get("to") == SCROLL_ORACLE
        return (200, {"result": f"0x{ETH:064x}"}) if is_asked else None

    stage.node.before = quote
    quoted = auction.preview_bid(wallet)
    assert gas_figures(quoted)[0] > gas_figures(silent)[0] + 16 * ETH  # four posts a digit
    assert "not counted" in " ".join(silent.warnings)
    assert "not counted" not in " ".join(quoted.warnings)


@pytest.mark.parametrize(
    ("chain_id", "opcode", "answer", "words"),
    [
        (5555, "0x43", (200, {"result": f"0x{21_000_000:064x}"}), "is not that chain's own"),
        (ARBITRUM, "0x43", error("a call needs an address"), "is not that chain's own"),
        (5555, "0x5f", error("invalid opcode: TSTORE"), "lacks the Cancun opcodes"),
    ],
)
def test_deploy_spends_nothing_on_a_chain_that_cannot_serve(
    behind, vickrey, use_key, chain_id, opcode, answer, words
):
    stage = behind("geth", chain_id=chain_id)
    wallet = use_key(stage.world.wallet())
    stage.node.before = lambda method, params: (
        answer if method == "eth_call" and params[0]["data"].startswith(opcode) else None
    )
    assert words in squeezed(vickrey("deploy", code=2).err)
    with pytest.raises(BadInput, match=words):
        connect().deploy(wallet)
    assert stage.world.node.nonce(wallet.address, "latest") == 0


def test_a_null_finalized_block_stops_no_seller_and_tells_a_bidder_what_to_do(
    behind, vickrey, use_key
):
    stage = behind("geth", chain_id=11155111)
    stage.node.before = lambda _, params: (200, {"result": None}) if "finalized" in params else None
    use_key(stage.world.wallet())
    name = vickrey("create", *TERMS, "--yes").out.strip()
    use_key(stage.world.wallet())
    assert "Give --confirmations" in vickrey("bid", name, "3", "--yes", code=2).err
    vickrey("bid", name, "3", "--yes", "--no-wait", "--confirmations", 0)


@pytest.fixture
def pruned(behind, monkeypatch, tmp_path):
    """A node that lacks the deployment's blocks, and a machine that never saw them."""
    stage = behind("reth", body_history=40)
    stage.mine(50)
    monkeypatch.setenv("VICKREY_STATE", str(tmp_path / "new machine"))
    return stage


def test_a_bidder_goes_on_though_the_deployments_blocks_are_pruned(pruned, vickrey, use_key):
    sale = pruned.world.closed([3, 4], bond="2", relay="", hashes_only=True)
    name, (loser, winner) = sale.auction.name, sale.wallets
    TallyGame(sale).settle()
    use_key(loser)
    assert vickrey("withdraw", name, "--json").json["amount"] == "2"
    assert "Pay 1 ETH" in vickrey("pay", name, "--owner", winner.address, "--unsigned").out
    use_key(winner)
    assert vickrey("run", name, "--json").json["phase"] == "settled"
    report = vickrey("audit", name, "--json", code=1).json
    assert report["audit"] == "incomplete" and "pruned" in report["failure"]["reason"]


def test_new_money_goes_to_an_unproven_deployment_only_on_trust(pruned, vickrey, use_key):
    world = pruned.world
    wallet, name = use_key(world.wallet()), world.create().auction.name
    commands = [("create", *TERMS, "--yes"), ("bid", name, "3", "--yes", "--no-wait")]
    for command in (*commands, ("run", name)):
        for trust in ((), ("--trust-contract", wallet.address)):
            refusal = squeezed(vickrey(*command, *trust, code=2).err)
            assert f"give --trust-contract {world.contract}" in refusal
    assert world.node.nonce(wallet.address, "latest") == 0
    for command in commands:
        vickrey(*command, "--trust-contract", world.contract)
    assert world.node.nonce(wallet.address, "latest") == 2


def test_an_unproven_contracts_word_that_an_account_has_bid_is_not_enough(pruned, use_key):
    sale = pruned.world.closed([3], bond="1", reserve="5")
    (winner,), node = sale.wallets, pruned.world.node
    sale.auction.advance(winner)
    height = hex(sale.snapshot().bids[0].block)
    emptied = node.request("eth_getBlockByNumber", [height, True]) | {"transactions": []}
    pruned.node.before = lambda _, params: (
        (200, {"result": emptied}) if params == [height, True] else None
    )
    auction = connect().auction(sale.auction.name)
    for pay in (auction.pay, auction.take_part):
        with pytest.raises(BadInput, match="--trust-contract"):
            pay(winner)
    assert connect(trust_contract=pruned.world.contract).auction(auction.name).pay(winner) == "4"


def test_trust_never_outweighs_proof_that_a_contract_is_another(world):
    token = world.deploy_mock("PlainToken").address
    with pytest.raises(BadInput, match="was not deployed from"):
        connect(world.url, trust_contract=token).auctions(token)
