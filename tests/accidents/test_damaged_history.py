"""What was remembered of the chain is a hint, and never decides anything."""

import json
import sqlite3
from contextlib import closing

import pytest

from tests.hazards.support import log_queries
from tests.support.tally import TallyGame
from vickrey_chain import connect


def flipped(text, at):
    return text[:at] + ("1" if text[at] == "0" else "0") + text[at + 1 :]


def change_log(state, which, change):
    """Change one of the remembered logs in place, or delete it if `change` gives None."""
    (file,) = (state / "history").glob("*.sqlite")
    with closing(sqlite3.connect(file)) as database, database:
        rows = database.execute("SELECT rowid, log FROM logs").fetchall()
        logs = [(rowid, json.loads(text)) for rowid, text in rows]
        logs.sort(key=lambda row: (int(row[1]["blockNumber"], 16), int(row[1]["logIndex"], 16)))
        rowid, log = logs[which]
        if (log := change(log)) is None:
            database.execute("DELETE FROM logs WHERE rowid = ?", (rowid,))
        else:
            database.execute("UPDATE logs SET log = ? WHERE rowid = ?", (json.dumps(log), rowid))


def one_digit(log):
    return log | {"data": flipped(log["data"], 400)}


def as_in_0_2_0(change):
    return lambda log: {name: value for name, value in change(log).items() if name != "checksum"}


DAMAGE = {
    "a digit": one_digit,
    "a digit, with no checksum": as_in_0_2_0(one_digit),
    "a topic, with no checksum": as_in_0_2_0(lambda log: log | {"topics": ["0x" + "0" * 64]}),
    "a block, with no checksum": as_in_0_2_0(lambda log: log | {"blockNumber": "0x1"}),
    "a lost row": lambda log: None,
}
RIVALS_BID = -1


def test_a_digit_of_a_rivals_bid_costs_no_bond(gather, monkeypatch):
    crowd = gather([9, 5])
    victim = crowd.bidders[0].setup.state
    connect(crowd.rpc, state=victim).auction(crowd.sale.auction.name).status()
    change_log(victim, RIVALS_BID, one_digit)
    crowd.start()
    crowd.finish()
    assert (crowd.outcome(), crowd.count("StepForced")) == ((0, 5, set()), 0)


@pytest.mark.parametrize("damage", DAMAGE)
def test_the_node_is_asked_again_once_and_an_audit_blames_nobody(behind, tmp_path, damage):
    stage, state = behind("geth"), tmp_path / "reader"
    sale = stage.world.closed([3, 4], bits=3, full_record=True)
    connect(state=state).auction(sale.auction.name).status()
    change_log(state, RIVALS_BID, DAMAGE[damage])
    truth = sale.snapshot().events
    assert connect(state=state).auction(sale.auction.name)._core.follower.poll().events == truth
    stage.node.requests.clear()
    assert connect(state=state).auction(sale.auction.name)._core.follower.poll().events == truth
    assert log_queries(stage.node) == []

    change_log(state, RIVALS_BID, DAMAGE[damage])
    TallyGame(sale).settle()
    report = connect(state=state).auction(sale.auction.name).audit()
    assert report.to_json() == sale.auction.audit().to_json() and report.verdict != "failed"


def test_an_audit_takes_the_nodes_word_even_over_a_sound_history(behind, tmp_path):
    stage, state = behind("geth"), tmp_path / "reader"
    sale = stage.world.closed([3])
    connect(state=state).auction(sale.auction.name).status()
    stage.node.requests.clear()
    connect(state=state).auction(sale.auction.name).audit()
    created = sale.stored().created_in_block
    assert any(first <= created <= last for first, last in log_queries(stage.node))


def test_a_ruined_file_is_replaced(behind, tmp_path):
    stage, state = behind("geth"), tmp_path / "reader"
    name = stage.world.closed([3, 4]).auction.name
    (state / "history").mkdir(parents=True)
    (state / "history" / "31337.v1.sqlite").write_bytes(b"not a database" * 1000)
    connect(state=state).auction(name).status()
    stage.node.requests.clear()
    assert len(connect(state=state).auction(name).status().bidders) == 2
    assert log_queries(stage.node) == []


@pytest.mark.parametrize("damage", [name for name in DAMAGE if "a block" not in name])
def test_the_terms_are_never_taken_from_a_damaged_history(world, tmp_path, damage):
    state, name = tmp_path / "reader", world.create(full_record=True, title="Desk").auction.name
    truth = connect(world.url, state=state).auction(name)
    truth.status()
    change_log(state, 0, DAMAGE[damage])
    assert connect(world.url, state=state).auction(name).terms_hash == truth.terms_hash
