"""Nodes that prune, that limit log queries, and that are slow."""

import socket
import threading
import time
from contextlib import suppress

import pytest

from tests.bidder.test_node_faults import turn_back
from tests.hazards.support import (
    against_a_rival,
    game_of,
    log_queries,
    mine_and_wait_until_read,
    rival_forces,
    wait_for_post,
    wait_for_words,
)
from tests.support.clients import wait_for
from tests.support.tally import TallyGame
from vickrey_chain import VickreyError, connect
from vickrey_chain.chain import transport
from vickrey_chain.escrow.bidder.news import News


@pytest.mark.parametrize("silent", [False, True], ids=["refusing", "silent"])
def test_a_pruning_node_a_reorganisation_and_a_restart_cost_no_bond(behind, gather, silent):
    stage = behind("reth", log_history=20, body_history=20, silent_pruning=silent)
    crowd, bidder = against_a_rival(gather, stage, bits=2)
    chain = stage.world.node
    bidder.start()
    wait_for(lambda: bidder.told(News.AWAITS_CLOSE))
    for _ in range(3):
        mine_and_wait_until_read(stage, 10)
    before = chain.request("evm_snapshot", [])
    mine_and_wait_until_read(stage, 1)
    turn_back(chain, before)
    stage.mine(2, seconds=7)
    crowd.sale.close()
    rival_forces(crowd.sale)
    wait_for_post(crowd.sale)

    bidder.kill()
    game_of(crowd).post(1)
    rival_forces(crowd.sale)
    stage.node.requests.clear()
    bidder.start()
    wait_for_post(crowd.sale)
    assert min(first for first, _ in log_queries(stage.node)) > crowd.sale.snapshot().bids[-1].block
    assert not any(m == "eth_getBlockByNumber" and p[1] for m, p in stage.node.requests)


@pytest.mark.parametrize("silent", [False, True], ids=["refusing", "silent"])
def test_history_that_is_really_gone_is_named_as_pruning(behind, vickrey, silent):
    stage = behind("reth", log_history=20, silent_pruning=silent)
    sale = stage.world.closed([3, 4])
    stage.mine(30)
    for command in ("status", "audit"):
        assert "pruned its old history" in vickrey(command, sale.auction.name, code=1).err


def test_an_audit_is_not_failed_for_events_that_the_node_has_pruned(behind):
    stage = behind("reth", log_history=20)
    sale = stage.world.closed([3, 4])
    auction = connect().auction(sale.auction.name)
    TallyGame(sale).settle()
    auction.status()
    sale.auction.withdraw(sale.wallets[0])
    stage.mine(30)
    assert auction.status().phase == "settled"
    assert auction.audit().verdict == "incomplete"


def test_money_can_be_withdrawn_with_no_logs_at_all(behind, vickrey, use_key):
    stage = behind("reth", log_history=20)
    sale = stage.world.closed([3, 4])
    TallyGame(sale).settle()
    stage.mine(30)
    use_key(sale.seller)
    assert vickrey("withdraw", sale.auction.name).out == "Collected 3 ETH.\n"


def test_a_scan_that_fails_midway_keeps_and_shows_its_progress(behind, vickrey):
    stage = behind("hosted", requests_per_second=None)
    sale = stage.world.closed([3, 4])
    stage.mine(600)
    fails_at = stage.world.node.block().number - 100

    def slow_and_then_broken(method, params):
        if method == "eth_getLogs":
            time.sleep(0.05)
            if int(params[0]["fromBlock"], 16) > fails_at:
                return 200, {"error": {"code": -32603, "message": "internal error"}}
        return None

    stage.node.before = slow_and_then_broken
    assert "Reading the chain's logs: " in vickrey("status", sale.auction.name, code=1).err
    stage.node.before = None
    stage.node.requests.clear()
    assert len(vickrey("status", sale.auction.name, "--json").json["bidders"]) == 2
    assert min(first for first, _ in log_queries(stage.node)) > fails_at


def test_a_query_that_times_out_is_narrowed(behind):
    stage = behind("hosted", requests_per_second=None, wide_logs_time_out=True)
    sale = stage.world.closed([3, 4])
    stage.mine(500)
    assert len(connect().auction(sale.auction.name).status().bidders) == 2
    assert 0 < stage.node.refusals["log range"] < 15


def test_a_damaged_or_unwritable_memory_of_the_chain_is_done_without(behind, tmp_path):
    sale = behind("geth").world.closed([3, 4])
    connect().auction(sale.auction.name).status()
    (file,) = (tmp_path / "state" / "history").glob("*.sqlite")
    file.write_bytes(b"not a database" * 1000)
    for state in (tmp_path / "state", file / "impossible"):
        assert len(connect(state=state).auction(sale.auction.name).status().bidders) == 2


def test_a_node_with_no_word_on_finality_is_refused_with_the_remedy(behind):
    stage = behind("geth", chain_id=5555)
    name = stage.world.create().auction.name
    refusal = 200, {"error": {"code": -32000, "message": "finalized block not found"}}
    stage.node.before = lambda method, params: refusal if params[:1] == ["finalized"] else None
    with pytest.raises(VickreyError, match="Give --confirmations"):
        connect().auction(name).bid(stage.world.wallet(), "3")


def test_without_a_word_on_finality_a_client_still_posts(behind, gather):
    stage = behind("geth", chain_id=5555)
    crowd, bidder = against_a_rival(gather, stage, bits=2)
    refusal = 200, {"error": {"code": -32000, "message": "finalized block not found"}}
    stage.node.before = lambda method, params: refusal if params[:1] == ["finalized"] else None
    crowd.sale.close()
    rival_forces(crowd.sale)
    bidder.start()
    wait_for_post(crowd.sale)
    wait_for_words(bidder, "the node has not said which block is final")


def test_logs_of_an_abandoned_branch_are_not_believed(behind):
    stage = behind("geth")
    chain, sale = stage.world.node, stage.world.create()
    auction = connect().auction(sale.auction.name)
    auction.status()
    before = chain.request("evm_snapshot", [])
    orphaned = sale.bid(3).logs
    turn_back(chain, before)
    sale.bid(4)
    answers = [(200, {"result": orphaned})]
    stage.node.before = lambda method, _: (
        answers.pop() if method == "eth_getLogs" and answers else None
    )
    with pytest.raises(VickreyError, match="no longer on the chain"):
        auction.status()
    assert auction.status().bidders == [sale.wallets[1].address]


def test_what_one_node_gave_serves_a_reader_whose_node_has_pruned_it(behind):
    stage = behind("reth", log_history=20)
    sale = stage.world.create()
    pruned = connect().auction(sale.auction.name)
    pruned.status()
    sale.bid(3)
    stage.mine(30)
    with pytest.raises(VickreyError, match="pruned"):
        pruned.status()
    connect(stage.world.url).auction(sale.auction.name).status()
    assert len(pruned.status().bidders) == 1


def test_null_answers_do_not_stop_a_client(behind, gather):
    stage = behind("geth")
    crowd, bidder = against_a_rival(gather, stage, bits=2)
    bidder.start()
    wait_for(lambda: bidder.told(News.AWAITS_CLOSE))
    seen = set()

    def null_the_first_of_each(method, params):
        is_first = method not in seen and method != "eth_sendRawTransaction"
        seen.add(method)
        return (200, {"result": None}) if is_first else None

    stage.node.before = null_the_first_of_each
    crowd.sale.close()
    rival_forces(crowd.sale)
    wait_for_post(crowd.sale)
    wait_for_words(bidder, "on chain: post setup")


@pytest.mark.server
def test_an_answer_that_trickles_is_given_up():
    def trickle(server):
        with suppress(OSError), server.accept()[0] as link:
            link.sendall(b"HTTP/1.1 200 OK\r\nContent-Length: 600\r\n\r\n")
            for _ in range(600):
                link.sendall(b" ")
                time.sleep(0.05)

    with socket.create_server(("127.0.0.1", 0)) as server:
        threading.Thread(target=trickle, args=(server,), daemon=True).start()
        ask = transport.HttpTransport(f"http://127.0.0.1:{server.getsockname()[1]}")
        with transport.time_limit(0.5), pytest.raises(VickreyError, match="slow to answer"):
            ask("eth_getLogs", [])


def test_queries_that_hang_do_not_keep_a_post_waiting(behind, gather):
    stage = behind("geth")
    crowd, bidder = against_a_rival(gather, stage, bits=2, timeout="60s")
    bidder.start()
    wait_for(lambda: bidder.told(News.AWAITS_CLOSE))
    board = crowd.sale.escrowed.board.address

    def hang_all_that_a_post_can_do_without(method, params):
        reads_board = method == "eth_call" and params[0]["to"] == board
        if reads_board or method == "eth_gasPrice" or params[:1] == ["pending"]:
            time.sleep(100)

    stage.node.before = hang_all_that_a_post_can_do_without
    crowd.sale.close()
    rival_forces(crowd.sale)
    wait_for_post(crowd.sale)  # which the contract takes only before the deadline
    assert not crowd.sale.stored().ejected
