"""Honest seats, and a relay that does its worst."""

from itertools import count
from random import Random

import pytest

from tests.crypto.damage import damage
from tests.support.tally import Players
from tests.tally.network import Journal, Network, Seat, assert_right
from vickrey_chain.crypto.signing import Signer
from vickrey_chain.escrow.tally.protocol.checkpoint_store import CheckpointStore
from vickrey_chain.escrow.tally.protocol.state import Certificate, Checkpoint, Round

BIDS = {0: 1, 1: 3, 2: 2}
TIE = {0: 2, 1: 2}


def network_of(bids):
    return Network(Players.bidding(bids.values(), 2))


def assert_one_envelope_a_slot(network):
    envelopes = {network.open(data) for data in network.sent}
    assert len({(each.slot, each.seat) for each in envelopes}) == len(envelopes)


@pytest.mark.parametrize("bids", [BIDS, TIE], ids=["win", "tie"])
def test_all_seats_reach_one_settlement_that_all_have_signed(bids):
    network = network_of(bids).run()
    last, params = network.settlement.last, network.params
    assert_right(network.settlement, bids)
    for member, signature in zip(params.members, last.signatures, strict=True):
        assert Signer(member.signer).signed(last.checkpoint.digest(params), signature)
    assert not any(network.blamed)
    assert not any(seat.advance() for seat in network.seats)


def test_the_remaining_seats_play_a_later_attempt_without_the_ejected():
    players = Players.bidding(BIDS.values(), 2)
    network = Network(players, Checkpoint.first(players.params, 1, 3, [0, 2])).run()
    assert_right(network.settlement, {0: 1, 2: 2})
    assert network.settlement.last.signatures[1] == bytes(64)


def test_junk_and_duplicates_change_nothing_and_blame_nobody():
    random, network = Random(0), network_of(BIDS)
    network.run(lambda data, _: [*(damage(random, data) for _ in range(8)), data, data, b""])
    assert_right(network.settlement, BIDS)
    assert not any(network.blamed)


@pytest.mark.parametrize("seed", range(5))
def test_the_order_of_delivery_does_not_matter(seed):
    random, network = Random(seed), network_of(BIDS)
    in_flight = [(to, data) for s in network.seats for data in s.advance() for to in network.seats]
    while in_flight:
        seat, data = in_flight.pop(random.randrange(len(in_flight)))
        seat.receive(data)
        in_flight += [(to, data) for data in seat.advance() for to in network.seats]
    assert_right(network.settlement, BIDS)
    assert not any(network.blamed)


@pytest.mark.parametrize("round_", list(Round), ids=lambda round_: round_.name)
def test_no_seat_goes_past_a_round_with_a_message_missing_and_a_repeat_mends_it(round_):
    network = network_of(TIE)

    def route(data, recipient):
        envelope = network.open(data)
        return [] if (envelope.seat, envelope.slot.round) == (1, round_) else [data]

    waiter = network.run(route).seats[0]
    spoken = [each.slot for each in map(network.open, network.sent) if each.seat == 0]
    assert spoken[-1].round is round_ and spoken[-1] == waiter.epoch.step.slot
    assert waiter.epoch.settlement is None

    network.repeat()
    assert_right(network.run().settlement, TIE)


def test_the_winners_opening_settles_nothing_until_all_have_signed():
    network = network_of(BIDS)

    def route(data, recipient):
        envelope = network.open(data)
        return [] if (envelope.seat, envelope.slot.round) == (2, Round.OPEN_LO) else [data]

    epoch = network.run(route).seats[0].epoch
    assert epoch.step.result.seat == 1
    assert epoch.settlement is None and epoch.agreed.checkpoint.step == 2


def test_a_listener_gets_the_settlement_from_the_relays_history_in_any_order():
    network = network_of(BIDS).run()
    listener = Seat(network.params, network.seats[0].held, network.seats[0].prover)
    listener.receive(*reversed(network.sent))
    assert listener.epoch.advance(None) == []
    assert listener.epoch.settlement == network.settlement


class Crash(Exception):
    pass


class FailingJournal(Journal):
    """Crashes once: before write n at point 2n, and after it at point 2n + 1."""

    def __init__(self, point):
        super().__init__()
        self.points_left = point

    def keep(self, items):
        self._pass_point()
        super().keep(items)
        self._pass_point()

    def _pass_point(self):
        self.points_left -= 1
        if self.points_left == -1:
            raise Crash


def test_a_seat_that_crashes_at_any_write_resumes_from_its_journal_and_peers_repeats():
    players = Players.bidding(TIE.values(), 2)
    for point in count():
        network = Network(players)
        crasher = network.seats[1]
        crasher.journal = FailingJournal(point)
        crasher.restart()
        try:
            network.run()
        except Crash:
            crasher.restart()
        else:
            break
        network.repeat()
        assert_right(network.run().settlement, TIE)
        assert_one_envelope_a_slot(network)
        assert not any(network.blamed)
        transcripts = [hashes.transcript for hashes in network.settlement.last.checkpoint.seats]
        assert [len(crasher.store.preimages.items(each)) for each in transcripts] == [9, 9]
    assert point == 2 * 11  # one write for each of its 11 messages


def test_seats_that_all_restart_before_every_turn_finish_from_the_relays_history():
    network = network_of(BIDS)
    for _ in range(11):
        for seat in network.seats:
            seat.restart()
            seat.receive(*network.sent)
            network.sent += seat.advance()
    assert_right(network.settlement, BIDS)
    assert_one_envelope_a_slot(network)


def test_a_checkpoint_that_a_seat_has_signed_is_whole_in_its_journal():
    network = network_of(BIDS)
    network.run(lambda data, _: [data] * (network.open(data).slot.step < 2))
    seat = network.seats[0]
    signed = seat.epoch.step.start
    seat.restart()
    preimages = seat.store.preimages
    assert signed.step == 2 and len(preimages.items(signed.tallies)) == 3
    assert [len(preimages.items(hashes.transcript)) for hashes in signed.seats] == [5] * 3


def test_a_seat_that_lacks_the_earlier_messages_stalls_in_silence():
    players = Players.bidding(BIDS.values(), 2)
    held = players.play_until(2)
    network = Network(players, held).run()
    assert network.sent == [] and not any(network.blamed)
    assert network.seats[0].epoch.agreed == Certificate(held)


def test_a_seat_can_check_a_little_at_a_time_and_waits_for_whole_rounds():
    network = network_of(BIDS).run()
    listener = Seat(network.params, network.seats[0].held, None)
    listener.receive(network.sent[0])
    assert not listener.epoch.has_whole_round
    listener.receive(*network.sent)
    assert listener.epoch.has_whole_round
    for calls in count(1):  # noqa: B007
        listener.epoch.advance(None, most_checks=2)
        if not listener.epoch.has_more:
            break
    assert calls == len(network.sent) // 2 + 1
    assert listener.epoch.settlement == network.settlement


def test_a_store_writes_only_when_it_has_something_new():
    journal, writes = Journal(), []
    journal.keep = writes.append
    store = CheckpointStore(journal)
    store.preimages.put(b"new")
    store.save()
    store.save()
    assert len(writes) == 1
