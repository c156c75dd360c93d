"""A call with a deadline gets mined, whatever the node says and whatever a receipt seemed to."""

from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from itertools import count
from types import SimpleNamespace

import pytest

from tests.bidder.test_node_faults import turn_back
from tests.hazards.support import GWEI, against_a_rival, rival_forces, wait_for_post
from tests.nodes.stuck import delegate, send_cheap
from tests.nodes.transaction import Transaction
from tests.support.clients import wait_for
from tests.support.world import ETH
from vickrey_chain import BadInput, Wallet, connect
from vickrey_chain.chain.abi import Call
from vickrey_chain.chain.node import Node
from vickrey_chain.chain.sender import Sender
from vickrey_chain.chain.transaction import OutOfFunds, Refused
from vickrey_chain.escrow.bidder import move_sender
from vickrey_chain.escrow.play.driver import Move
from vickrey_chain.inputs.amounts import ETHER

UNKNOWN = "computer says no"
MOST_OFFERS = 400  # after which a test gives up on a sender


def payment(purpose="pay"):
    """It asks for 325,200 gas, and needs 21,000."""
    return Call(Wallet.random().address, b"", purpose, value=1, spare_gas=300_000)


def offers(stage):
    sent = (params for method, params in list(stage.node.requests) if "sendRaw" in method)
    return [params[0] for params in sent]


def pursue_until(is_done, stage, wallet, call):
    """As a client does, in an auction with a short timeout."""
    moving = move_sender.MoveSender(Sender(connect()._node, wallet), 4, lambda news: None)
    snapshot = SimpleNamespace(events=(), head=None, stored=SimpleNamespace(seats=2))

    def step():
        if is_done():
            return True
        assert len(offers(stage)) < MOST_OFFERS, "the node refuses all that is offered"
        return moving.make_one([Move(call)], snapshot, 0)

    wait_for(step)


def pursue(stage, wallet):
    call = payment()
    pursue_until(lambda: stage.world.node.balance(call.to), stage, wallet, call)
    return Transaction.decode(offers(stage)[-1])


def test_a_post_takes_the_place_of_a_delegated_accounts_stuck_transaction(behind, gather):
    stage = behind("geth")
    crowd, bidder = against_a_rival(gather, stage, bits=2)
    crowd.sale.close()
    rival_forces(crowd.sale)
    stage.node.base_fee, wallet = 10 * GWEI, crowd.sale.wallets[0]
    delegate(stage.world.node, wallet)
    send_cheap(connect()._node, wallet, GWEI, GWEI)
    bidder.start()
    wait_for(lambda: not stage.node.pooled or len(offers(stage)) > 120)
    assert not stage.node.pooled and stage.node.refusals["second of delegated"]
    wait_for_post(crowd.sale)


def test_a_nonce_that_leaves_a_gap_is_given_up(behind):
    stage = behind("geth")
    delegate(stage.world.node, wallet := stage.world.wallet())
    stage.node.before = lambda method, params: (
        (200, {"result": "0x3"}) if params == [wallet.address, "pending"] else None
    )
    assert pursue(stage, wallet).nonce == 0 and stage.node.refusals["gap of delegated"]


@pytest.mark.parametrize(
    ("kind", "rule"),
    [
        ("underpriced", {"minimum_tip": 30 * GWEI}),
        ("fee cap", {"fee_cap": 21_000 * 12 * GWEI}),
        ("gas cap", {"gas_cap": 22_000}),
        ("underpriced", {"minimum_tip": 30 * GWEI, "fee_cap": 21_000 * 36 * GWEI}),
    ],
    ids=["tip", "fee cap", "gas", "tip and fee cap"],
)
def test_a_rule_in_unknown_words_is_met(behind, kind, rule):
    stage = behind("geth", pool_words=UNKNOWN, **rule)
    stage.node.base_fee = 10 * GWEI
    mined = pursue(stage, stage.world.wallet())
    assert stage.node.refusals[kind] and mined.tip < 60 * GWEI


def test_a_refusal_that_sounds_like_an_outage_is_met_too(behind):
    stage = behind("geth", pool_words="please try again")
    stage.node.base_fee, wallet = 10 * GWEI, stage.world.wallet()
    delegate(stage.world.node, wallet)
    send_cheap(connect()._node, wallet, GWEI, GWEI)
    assert pursue(stage, wallet).nonce == 0


def test_a_balance_that_the_pool_holds_is_freed_in_unknown_words(behind):
    stage = behind("geth", pool_words=UNKNOWN)
    stage.node.base_fee, wallet = 10 * GWEI, stage.world.wallet(30_000 * 10 * GWEI)
    send_cheap(connect()._node, wallet, 9 * GWEI, 1)
    assert pursue(stage, wallet).nonce == 0 and stage.node.refusals["funds"]


def test_a_stuck_price_just_below_a_high_base_fee_is_outbid(behind):
    stage = behind("geth", pool_words=UNKNOWN)
    stage.node.base_fee, wallet = 400 * GWEI, stage.world.wallet()
    delegate(stage.world.node, wallet)
    send_cheap(connect()._node, wallet, 390 * GWEI, 390 * GWEI)
    assert pursue(stage, wallet).nonce == 0


def test_a_fee_is_raised_under_a_cap_in_unknown_words(behind):
    stage = behind("geth", pool_words=UNKNOWN, fee_cap=325_200 * 22 * GWEI)
    stage.node.base_fee = 10 * GWEI
    stage.node.mining_tip = (connect()._node.gas_price() - 10 * GWEI) * 11 // 10
    pursue(stage, stage.world.wallet())
    assert stage.node.refusals["fee cap"]


def test_seats_that_share_a_delegated_account_all_get_mined_at_the_usual_tip(behind):
    stage = behind("geth")
    stage.node.base_fee, wallet = 10 * GWEI, stage.world.wallet(ETH)
    delegate(stage.world.node, wallet)
    send_cheap(connect()._node, wallet, 1, 1)
    with ThreadPoolExecutor() as seats:
        list(seats.map(lambda _: pursue(stage, wallet), range(4)))
    assert stage.world.node.nonce(wallet.address, "latest") == 4
    assert ETH - stage.world.node.balance(wallet.address) < 4 * 21_000 * 13 * GWEI


def test_a_seat_does_not_outbid_another_of_its_process(behind):
    stage = behind("geth")
    delegate(stage.world.node, wallet := stage.world.wallet())
    stage.node.paused, first = True, payment()
    ahead = Sender(connect()._node, wallet)

    def is_long_refused():
        ahead.pursue(first)
        assert [each.to for each in stage.node.pooled] == [first.to.lower()]
        return stage.node.refusals["second of delegated"] > 70

    pursue_until(is_long_refused, stage, wallet, payment())


def test_a_node_that_refuses_everything_is_offered_a_bounded_tip(behind):
    stage = behind("geth", pool_words=UNKNOWN, size_limit=0)
    stage.node.base_fee = 10 * GWEI
    pursue_until(lambda: len(offers(stage)) > 150, stage, stage.world.wallet(), payment())
    assert 100 * GWEI < max(Transaction.decode(raw).tip for raw in offers(stage)) < 113 * GWEI


def test_a_call_that_keeps_changing_does_not_keep_raising_the_tip(behind):
    stage = behind("geth")
    stage.node.paused, sender = True, Sender(connect()._node, stage.world.wallet())
    for _ in range(50):
        sender.pursue(payment())
    assert max(each.tip for each in stage.node.pooled) < 113 * GWEI


def test_a_call_that_can_repeat_never_takes_a_second_nonce(behind):
    stage = behind("geth")
    delegate(stage.world.node, wallet := stage.world.wallet())
    stage.node.base_fee, sender = 10 * GWEI, Sender(connect()._node, wallet)
    send_cheap(sender.node, wallet, 1, 1)
    call = replace(payment(), can_repeat=True)
    with pytest.raises(BadInput, match="could take effect twice"):
        sender.pursue(call)
    with pytest.raises(Refused, match="in-flight transaction limit"):
        sender.send(call)
    assert {Transaction.decode(raw).nonce for raw in offers(stage)[1:]} == {1}


def test_a_receipt_from_a_block_that_was_undone_is_not_believed(behind):
    stage = behind("geth")
    node, wallet, call, stale = stage.world.node, stage.world.wallet(), payment(), {}

    def undo_the_first(method, params):
        if method == "eth_sendRawTransaction" and not stale:
            before, digest = node.request("evm_snapshot", []), node.request(method, params)
            stale[digest] = wait_for(lambda: node.request("eth_getTransactionReceipt", [digest]))
            turn_back(node, before)
            stage.mine()
            return 200, {"result": digest}
        if method == "eth_getTransactionReceipt" and params[0] in stale:
            return 200, {"result": stale[params[0]]}
        return None

    stage.node.before = undo_the_first
    Sender(connect()._node, wallet).send(call)
    assert node.balance(call.to) == 1


def test_tries_that_were_undone_are_not_counted_against_a_call(behind):
    stage = behind("geth")
    node, sale, call = stage.world.node, stage.world.create(), replace(payment(), most_gas=10**6)
    moving = move_sender.MoveSender(Sender(node, stage.world.wallet()), 3600, lambda news: None)
    for blocks in (1, 2, 3):
        before = node.request("evm_snapshot", [])
        moving.make_one([Move(call)], sale.snapshot(), 0)
        assert moving.times_mined["pay"] == 0
        wait_for(lambda: moving.make_one([], sale.snapshot(), 0) or moving.times_mined["pay"])
        turn_back(node, before)
        stage.mine(blocks)


def test_a_call_that_is_still_needed_does_not_wait_for_a_receipt(behind):
    stage = behind("geth")
    wallet, looks = stage.world.wallet(), count()

    def lag(method, params):
        if "Receipt" not in method:
            return None
        next(looks)
        return 200, {"result": None}

    def was_sent_again():
        assert next(looks) < 1500, "it waits for the receipt"
        return stage.world.node.nonce(wallet.address, "latest") > 1

    stage.node.before = lag
    pursue_until(was_sent_again, stage, wallet, payment())


def test_a_want_of_funds_is_told_in_the_chains_coin(world, monkeypatch):
    monkeypatch.setattr(Node, "coin", replace(ETHER, symbol="POL"))
    with pytest.raises(OutOfFunds, match="too little POL"):
        world.send(replace(payment(), value=ETH), world.wallet(balance=ETH))


@pytest.mark.parametrize("keeps_changing", [False, True], ids=["one", "ever later checkpoints"])
@pytest.mark.parametrize(("seats", "timeout"), [(9, 60), (128, 60), (128, 400)])
def test_the_last_seat_replaces_a_stale_step_well_before_it_must_post_in_it(
    monkeypatch, seats, timeout, keeps_changing
):
    pursued, clock = [], SimpleNamespace(now=0)
    sender = SimpleNamespace(
        node=SimpleNamespace(is_development=False),
        wallet=Wallet.random(),
        tell_fates=list,
        pursue=lambda *arguments: pursued.append(clock.now),
    )
    snapshot = SimpleNamespace(
        events=(), head=None, is_idle=False, stored=SimpleNamespace(seats=seats)
    )
    monkeypatch.setattr(move_sender, "time", SimpleNamespace(monotonic=lambda: clock.now))
    moving = move_sender.MoveSender(sender, timeout, lambda news: None)
    for clock.now in range(timeout // 2):
        call = Call(sender.wallet.address, bytes(clock.now if keeps_changing else 0), "replace")
        moving.make_one([Move(call, seats - 1)], snapshot, seats - 1)
    assert pursued and 0 < pursued[0] <= timeout / 4
