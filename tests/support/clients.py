"""Bidder clients in processes of their own, and a clock that runs fast only when it is safe to."""

import multiprocessing
import os
import shutil
import threading
import time

from tests.support import client_process
from tests.support.client_process import Mark, Setup
from vickrey_chain import Wallet
from vickrey_chain.devnet import clock
from vickrey_chain.escrow.bidder.news import News
from vickrey_chain.escrow.ledger.terms import Status

PATIENCE = 240  # only a hang takes this long

_PROCESSES = multiprocessing.get_context("forkserver")
_PROCESSES.set_forkserver_preload(
    [__name__, "vickrey_chain.api.chain", "vickrey_chain.relay.connection", "tests.support.frozen"]
)


def wait_for(condition, what="a condition", progress=lambda: None):
    """It gives up once `progress` has stood still for as long as only a hang takes."""
    give_up, reached = time.monotonic() + PATIENCE, progress()
    while not (result := condition()):
        if reached != (reached := progress()):
            give_up = time.monotonic() + PATIENCE
        if time.monotonic() > give_up:
            raise AssertionError(f"gave up waiting for {what}")
        time.sleep(0.02)
    return result


def require_best_won(bids, remaining, winners, price, units):
    """`remaining` is the bids of the seats that were not ejected, from the least."""
    assert sorted(bids[seat] for seat in winners) == remaining[-units:]
    assert price == [0, *remaining[:-units]][-1]


class Bidder:
    def __init__(self, setup):
        self.setup = setup
        self.process = None
        self.has_lost_journal = False
        self._copying_log = None

    def start(self, **changes):
        vars(self.setup).update(changes)
        self._finish_log()
        if self.has_met_full_disk:
            self.setup.disk_fills_at = 0
        # A process whose disk is full cannot write its own log.
        has_room = self.setup.disk_fills_at is None
        reader, writer = (None, None) if has_room else _PROCESSES.Pipe(duplex=False)
        arguments = self.setup, writer
        self.process = _PROCESSES.Process(target=client_process.run, args=arguments, daemon=True)
        self.process.start()
        if writer:
            writer.close()
            self._copying_log = threading.Thread(target=self._copy_log, args=(reader,), daemon=True)
            self._copying_log.start()

    def kill(self):
        if self.process is not None:
            self.process.kill()
            self.process.join()
            self._finish_log()

    def lose_journal(self, *, keep_history=False):
        self.has_lost_journal = True
        if keep_history:
            for file in self.setup.state.glob("*.sqlite*"):
                file.unlink()
        else:
            shutil.rmtree(self.setup.state, ignore_errors=True)

    def rests_at(self, head):
        file = self.setup.rest_file
        return not self.running or (file.exists() and file.read_text() == head.hash)

    @property
    def running(self):
        return self.process is not None and self.process.is_alive()

    @property
    def log(self):
        """For assertions on wording. To decide anything, ask `told`."""
        return "".join(f"{each['text']}\n" for each in self.setup.news())

    def told(self, kind):
        """The figures of each piece of news of that kind, in order."""
        return [each["figures"] for each in self.setup.news() if each["kind"] == str(kind)]

    @property
    def has_misbehaved(self):
        return bool(self.told(Mark.MISBEHAVED))

    @property
    def has_met_full_disk(self):
        return bool(self.told(Mark.WRITE_REFUSED))

    @property
    def has_told_result(self):
        return any(each["is_result"] for each in self.setup.news())

    @property
    def may_lack_journal(self):
        return self.has_lost_journal or self.has_met_full_disk or bool(self.setup.spare_descriptors)

    def _copy_log(self, reader):
        with reader, self.setup.log.open("ab", buffering=0) as log:
            while part := os.read(reader.fileno(), 65536):
                log.write(part)

    def _finish_log(self):
        if self._copying_log:
            self._copying_log.join()


class Crowd:
    """The bidders of one `Sale`, each with a folder for its journal."""

    def __init__(self, sale, folder, rpc=None):
        self.sale = sale
        self.folder = folder
        self.rpc = rpc or sale.world.url
        self.bidders = []
        self.has_ended = False
        self._has_given_up = False

    def __enter__(self):
        return self

    def __exit__(self, kind, error, traceback):
        for seat, bidder in enumerate(self.bidders):
            bidder.kill()
            if error is not None:
                error.add_note(f"Seat {seat}:\n{bidder.log[-1500:]}")

    def join(self, ticks, **options):
        wallet = self.sale.world.wallet()
        state = options.pop("state", self.folder / wallet.address)
        amount = self.sale.escrowed.currency.number(self.sale.terms.price_at(ticks))
        self.sale.auction.bid(wallet, amount, state=state)
        return self.seat(wallet, state, **options)

    def join_by_agent(self, ticks, **options):
        bidder = self.seat_for_agent(**options)
        self.bid_by_agent(bidder, ticks)
        return bidder

    def seat_for_agent(self, **options):
        owner, agent = self.sale.world.wallet(), self.sale.world.wallet()
        bidder = self.seat(owner, self.folder / agent.address, owner=owner.address, **options)
        bidder.setup.key = agent.private_key
        return bidder

    def bid_by_agent(self, bidder, ticks):
        sale, setup = self.sale, bidder.setup
        amount = sale.escrowed.currency.number(sale.terms.price_at(ticks))
        batch = sale.auction.bid_unsigned(Wallet(setup.key), setup.owner, amount, state=setup.state)
        sale.world.send_batch(batch, sale.wallets[self.bidders.index(bidder)])

    def seat(self, wallet, state, **options):
        self.sale.wallets.append(wallet)
        log = self.folder / f"{wallet.address}.log"
        setup = Setup(self.rpc, self.sale.auction.name, wallet.private_key, state, log, **options)
        self.bidders.append(Bidder(setup))
        return self.bidders[-1]

    def start(self):
        """Close the bidding, and start each client that is not running."""
        self.sale.close()
        for bidder in self.bidders:
            if bidder.process is None:
                bidder.start()

    def finish(self, *, gone=(), hurry=lambda: False, each_turn=lambda: None):
        """Wait for the end. While `hurry()` holds, stalls are cut short by moving the clock."""
        seen, quiet_since, events = None, 0, 0

        def has_ended():
            nonlocal seen, quiet_since, events
            each_turn()
            for bidder in self._honest(gone):
                assert bidder.process.exitcode in (None, 0, -9), "a client failed"
            snapshot = self.sale.snapshot()
            events = len(snapshot.events)
            if snapshot.stored.status is not Status.OPEN or not snapshot.stored.active:
                return True
            if snapshot.head.hash != seen:
                seen, quiet_since = snapshot.head.hash, time.monotonic()
            elif time.monotonic() > quiet_since + 0.25 and snapshot.in_play and hurry():
                self._cut_stall_short(gone, snapshot)
            return False

        def all_have_left():
            each_turn()
            self._give_up_on_pieces(gone)
            return not any(bidder.running for bidder in self._honest(gone))

        wait_for(has_ended, "the auction to end", lambda: events)
        self.has_ended = True
        wait_for(all_have_left, "the clients to exit")
        assert [bidder.process.exitcode for bidder in self._honest(gone)] == [0] * len(
            self._honest(gone)
        )
        return self.sale.auction.status()

    def misbehaved(self):
        return any(bidder.has_misbehaved for bidder in self.bidders)

    def outcome(self):
        """The winner's seat, the price in ticks, and the ejected seats, by an audit that passes."""
        (winner,), ticks, ejected = self.outcome_of_several()
        return winner, ticks, ejected

    def outcome_of_several(self):
        report = self.sale.auction.audit()
        assert report.passed, report.failure
        stored = self.sale.stored()
        addresses = [wallet.address for wallet in self.sale.wallets]
        ticks = abs(stored.price - self.sale.terms.reserve) // self.sale.terms.tick
        return [addresses.index(each) for each in report.winners], ticks, set(stored.ejected)

    def count(self, name):
        return sum(event.name == name for event in self.sale.snapshot().events)

    def _cut_stall_short(self, gone, snapshot):
        view = self.sale.shared_view(snapshot)
        stuck = set(self._stuck(view)) - set(gone)
        if view.awaited and view.awaited & stuck and view.awaited <= {*gone, *stuck}:
            # A forgery can happen to hold. Its author may then post as the clock moves, and the
            # round that this opens must survive the jump.
            halfway = snapshot.now + self.sale.terms.timeout // 2
            clock.skip_to(self.sale.world.node, min(halfway, view.deadline))
        else:
            clock.skip_waiting_for(gone, snapshot, view)

    def _give_up_on_pieces(self, gone):
        """Skip to when records are due, if the short proof waits only for seats that won't help."""
        running = [bidder for bidder in self._honest(gone) if bidder.running]
        waits = [bidder.told(News.AWAITS_EVIDENCE) for bidder in running]
        if not waits or not all(waits) or self._has_given_up:
            return
        awaited = {int(seat) for each in waits for seat in each[-1]["seats"]["bidders"]}
        published = self.sale.shared_view().pieces
        awaited = [self.bidders[seat] for seat in awaited - set(gone) - published.keys()]
        if all(each.setup.rogue or each.may_lack_journal or not each.running for each in awaited):
            self._has_given_up = True
            clock.skip(self.sale.world.node, 2 * self.sale.terms.timeout)

    def _honest(self, gone):
        seats = enumerate(self.bidders)
        return [bidder for seat, bidder in seats if seat not in gone and not bidder.setup.rogue]

    def _stuck(self, view):
        """The rogues that will never make the post that is due."""
        for seat, bidder in enumerate(self.bidders):
            rogue = bidder.setup.rogue
            if (
                rogue
                and view.forced
                and (not bidder.running or rogue.cannot_post(view.forced, bidder.has_misbehaved))
            ):
                yield seat
