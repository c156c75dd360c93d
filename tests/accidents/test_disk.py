"""A disk that fills or turns read-only costs gas at most."""

import os
import resource
import subprocess
import threading
from contextlib import contextmanager

import pytest

from tests.bidder.test_node_faults import SteppedSeat, post_as_other
from tests.cli.conftest import spawn
from tests.support.clients import wait_for
from tests.support.eavesdrop import assert_one_reveal_for_each_blinder
from tests.support.tally import TallyGame
from tests.support.told import times_told
from vickrey_chain.devnet import clock
from vickrey_chain.escrow.bidder.news import News
from vickrey_chain.escrow.play.driver import AWAIT_FINALITY
from vickrey_chain.storage.journal import Journal

UNLIMITED = resource.RLIM_INFINITY


class Command:
    """A command whose output goes to a pipe, so that only its own files meet a limit."""

    def __init__(self, world, wallet, state, *arguments, **options):
        environment = os.environ | {
            "VICKREY_RPC": world.url,
            "VICKREY_CONTRACT": world.contract,
            "VICKREY_KEY": wallet.private_key.hex(),
            "VICKREY_STATE": str(state),
            "PYTHONDONTWRITEBYTECODE": "1",
        }
        self.process = spawn(*arguments, env=environment, stderr=subprocess.STDOUT, **options)
        self.log = ""
        self._reader = threading.Thread(target=self._read)
        self._reader.start()

    def __enter__(self):
        return self

    def __exit__(self, *exception):
        self.process.kill()
        self._reader.join()
        self.process.communicate()
        print(self.log[-3000:])

    def says(self, news, times=1):
        def has_said():
            is_running = self._reader.is_alive()
            has_told = times_told(news, self.log) >= times
            assert is_running or has_told, "the command has ended"
            return has_told

        wait_for(has_said, f'"{news}"')

    def limit_files_to(self, size):
        resource.prlimit(self.process.pid, resource.RLIMIT_FSIZE, (size, UNLIMITED))

    def _read(self):
        for line in self.process.stdout:
            self.log += line


def full_disk():
    resource.setrlimit(resource.RLIMIT_FSIZE, (0, UNLIMITED))


def force_until_settled(sale, each_turn=lambda: None):
    """Move the clock whenever play waits for a step to be forced, and never past a deadline."""

    def has_ended():
        each_turn()
        if sale.stored().status.has_ended:
            return True
        if sale.shared_view().deadline is None and sale.snapshot().is_coherent:
            clock.skip(sale.world.node, sale.terms.timeout // 4)
        return False

    wait_for(has_ended, "the auction to end")


@pytest.mark.parametrize("when", ["while it runs", "before it starts"])
def test_a_seat_with_a_full_disk_posts_on_chain_and_keeps_its_bond(gather, relay, when):
    crowd = gather([3, 1], bits=2)
    sale, (victim, rival) = crowd.sale, crowd.bidders
    options = {"preexec_fn": full_disk} if when == "before it starts" else {}
    run = "run", sale.auction.name
    with Command(sale.world, sale.wallets[0], victim.setup.state, *run, **options) as client:
        client.says(News.AWAITS_CLOSE)
        client.limit_files_to(0)
        rival.start()
        sale.close()
        client.says("file too large. Until that is put right, this seat only posts on chain")
        crowd.finish(gone={0}, hurry=lambda: sale.shared_view().deadline is None)
        assert client.process.wait() == 0
    assert "damaged" not in client.log and "Traceback" not in client.log
    assert crowd.outcome() == (0, 1, set())
    assert crowd.count("StepForced") > 1, "nothing that is not on disk goes to the relay"


def test_a_ring_with_a_full_disk_is_void_and_refunds_everyone(gather):
    crowd = gather([3, 1], bits=2, protocol="ring")
    sale, (victim, rival) = crowd.sale, crowd.bidders
    with Command(sale.world, sale.wallets[0], victim.setup.state, "run", sale.auction.name) as run:
        run.says(News.AWAITS_CLOSE)
        run.limit_files_to(0)
        rival.start()
        sale.close()
        run.says("this seat cannot play")
        assert crowd.finish(gone={0}, hurry=lambda: True).phase == "void"
    assert {sale.auction.withdraw(wallet).amount for wallet in sale.wallets} == {"3"}


def test_a_seat_goes_back_to_the_relay_once_there_is_room(gather, relay):
    crowd = gather([3, 1], bits=2)
    sale, (victim, rival) = crowd.sale, crowd.bidders
    with Command(sale.world, sale.wallets[0], victim.setup.state, "run", sale.auction.name) as run:
        run.says(News.AWAITS_CLOSE)
        run.limit_files_to(0)
        rival.start()
        sale.close()
        run.says("cannot keep a journal")
        run.limit_files_to(UNLIMITED)
        crowd.finish(gone={0})
        assert run.process.wait() == 0
    assert (crowd.outcome(), crowd.count("StepForced")) == ((0, 1, set()), 0)
    assert_one_reveal_for_each_blinder(sale, relay.url, {0, 1})
    assert not list(victim.setup.state.glob("*-reserve"))


@pytest.mark.parametrize("trouble", ["full", "not a folder"])
def test_an_agent_that_cannot_write_at_all_plays_and_names_the_cause(world, tmp_path, trouble):
    key, sale, state = world.wallet(), world.create(bits=1, relay=""), tmp_path / "agent"
    for ticks in (1, 0):
        sale.bid(ticks, agent=key, payout=True)
    options = {"preexec_fn": full_disk}
    if trouble == "not a folder":  # which stops root too, as a read-only mount does
        (tmp_path / "file").touch()
        state, options = tmp_path / "file" / "agent", {}
    with Command(world, key, state, "agent", **options) as agent:
        agent.says(News.AWAITS_CLOSE, 2)
        sale.close()
        force_until_settled(sale)
        agent.says("Paid out", 2)
    assert {"full": "file too large", "not a folder": "not a directory"}[trouble] in agent.log
    assert "damaged" not in agent.log and not sale.stored().ejected


def test_a_bid_is_refused_while_that_is_free_if_there_is_no_room(world, tmp_path):
    sale, wallet = world.create(), world.wallet()

    def little_room():
        resource.setrlimit(resource.RLIMIT_FSIZE, (200_000, UNLIMITED))

    bid = "bid", sale.auction.name, "3", "--yes", "--no-wait"
    with Command(world, wallet, tmp_path, *bid, preexec_fn=little_room) as command:
        assert command.process.wait() == 2
    assert "cannot reserve" in command.log and sale.stored().seats == 0


@contextmanager
def on_a_small_disk(journal, monkeypatch, size):
    """Writes fail once the journal's folder holds more than so many bytes."""
    write = journal._file.write

    def write_if_there_is_room(notes):
        used = sum(file.stat().st_size for file in journal.path.parent.iterdir())
        if used + sum(map(len, notes.values())) > size:
            journal._file._database.execute("PRAGMA query_only = ON")
        try:
            write(notes)
        finally:
            journal._file._database.execute("PRAGMA query_only = OFF")

    with monkeypatch.context() as patch:
        patch.setattr(journal._file, "write", write_if_there_is_room)
        yield


def test_the_reserve_is_spent_before_a_note_is_held_back(tmp_path, monkeypatch):
    with Journal(tmp_path / "j", "j") as journal:
        journal.reserve(10**6)
        with on_a_small_disk(journal, monkeypatch, 10**6):
            journal.keep([("fits", bytes(300_000))])
            assert journal.trouble is None
            journal.keep([("waits", bytes(10**6))])
            assert journal.trouble and journal.get("waits")
        journal.mend()
        assert journal.trouble is None
    with Journal(tmp_path / "j", "j") as journal:
        assert journal.get("fits") and journal.get("waits")


def test_a_reveal_that_the_disk_refuses_waits_for_finality(world, tmp_path, monkeypatch):
    sale = world.closed([2, 3], bits=2)
    game, seat = TallyGame(sale), SteppedSeat(sale, tmp_path / "seat")
    game.force_step()
    game.force()
    for _ in range(3):
        seat.post()
        post_as_other(sale)
    world.skip_to(sale.view().deadline - sale.terms.timeout // 4)
    with on_a_small_disk(seat.driver._participant.journal, monkeypatch, 0):
        assert seat.moves() == [AWAIT_FINALITY]
        world.node.request("hardhat_mine", ["0x2"])
        seat.post()
    post_as_other(sale)
    assert sale.view().held[-1].step == 2
