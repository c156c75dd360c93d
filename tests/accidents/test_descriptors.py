"""An agent with more seats than file descriptors loses none of them."""

import resource
import shutil

import pytest

from tests.accidents.test_disk import Command, force_until_settled
from vickrey_chain import descriptors
from vickrey_chain.escrow.bidder.news import News
from vickrey_chain.storage.journal import InUse, Journal


def limited_to(soft, hard):
    return {"preexec_fn": lambda: resource.setrlimit(resource.RLIMIT_NOFILE, (soft, hard))}


def seated(world, key, count, **terms):
    sale = world.create(bits=1, **terms)
    for seat in range(count):
        sale.bid(int(seat == 0), agent=key, payout=True)
    return sale


def test_it_raises_its_soft_limit(world, relay, tmp_path):
    key = world.wallet()
    sale = seated(world, key, 8, relay=relay.url)
    with Command(world, key, tmp_path, "agent", **limited_to(28, 1024)) as agent:
        agent.says(News.AWAITS_CLOSE, 8)
        sale.close()
        agent.says("Paid out", 8)
    assert "Warning" not in agent.log and "Traceback" not in agent.log
    assert not any(event.name == "StepForced" for event in sale.snapshot().events)


def test_under_a_hard_limit_it_posts_on_chain_and_names_the_cause(world, relay, tmp_path):
    key = world.wallet()
    sale = seated(world, key, 8, relay=relay.url)
    with Command(world, key, tmp_path, "agent", **limited_to(28, 28)) as agent:
        agent.says(News.AWAITS_CLOSE, 8)
        sale.close()
        force_until_settled(sale)
        agent.says("Paid out", 8)
    assert "run out of file descriptors" in agent.log and not sale.stored().ejected
    assert "Traceback" not in agent.log and "o node answers" not in agent.log


def test_finished_seats_are_not_taken_up_again(world, tmp_path):
    key = world.wallet()
    for sale in [seated(world, key, 1, relay="") for _ in range(3)]:
        sale.close()
    with Command(world, key, tmp_path, "agent") as agent:
        agent.says("Paid out", 3)
        seated(world, key, 1, relay="", closes_in="9d")
        agent.says(News.AWAITS_CLOSE)
        seated(world, key, 1, relay="", closes_in="9d")
        agent.says(News.AWAITS_CLOSE, 2)
    finished = [
        file for file in tmp_path.glob("31337-*.sqlite") if b"result-told" in file.read_bytes()
    ]
    assert len(finished) == 3
    for file in finished:
        file.unlink()
    with Command(world, key, tmp_path, "agent") as agent:
        agent.says(News.AWAITS_CLOSE, 2)
        seated(world, key, 1, relay="", closes_in="9d")
        agent.says(News.AWAITS_CLOSE, 3)
    assert agent.log.count("Playing the seat") == 3
    assert not any(file.exists() for file in finished)


def test_a_journal_that_is_not_kept_open_is_read_whole_and_never_overwritten(tmp_path, monkeypatch):
    path, killed = tmp_path / "j", tmp_path / "killed" / "j"
    with Journal(path, "j") as first:
        first.keep([("revealed", b"once")])
        shutil.copytree(tmp_path, killed.parent)  # with the note in the write-ahead log alone
        with monkeypatch.context() as patch:
            patch.setattr(descriptors, "can_afford", lambda count: False)
            with pytest.raises(InUse):
                Journal(path, "j")
            late = Journal(killed, "j")
            assert late.get("revealed") == b"once" and "file descriptors" in late.trouble
            late.keep([("letter", b"one")])
    with Journal(killed, "j") as other:
        other.keep([("letter", b"another")])
    with late:
        late.mend()
        assert "has not seen" in late.trouble
    with Journal(killed, "j") as again:
        assert again.get("letter") == b"another"
