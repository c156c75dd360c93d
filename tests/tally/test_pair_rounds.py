"""Each pair round of several units is a round of its own, on the relay and in the journal."""

from dataclasses import replace

import pytest

from tests.support.cheats import proved, wrong_pair
from tests.tally.network import Journal, Network, assert_right, players_of
from tests.tally.test_cheats import await_last_seat, bytes_of, round_opened, shifted
from vickrey_chain.crypto.elgamal import times_bit
from vickrey_chain.errors import Cheated, Malformed
from vickrey_chain.escrow.tally.protocol.envelope import Envelope
from vickrey_chain.escrow.tally.protocol.journalled_prover import JournalledProver, MustNotSend
from vickrey_chain.escrow.tally.protocol.state import Round, Venue

UNITS = 3
BIDS = {0: 1, 1: 1, 2: 1, 3: 0}
PLAYERS = players_of(list(BIDS.values()), 1, UNITS)
CHEATER = PLAYERS.provers[3]
PAIR_ROUNDS = [Round.pair(number) for number in range(1, UNITS + 1)]
each_pair_round = pytest.mark.parametrize("round_", PAIR_ROUNDS, ids=lambda round_: round_.name)


def for_the_next_round(prover, step):
    """A true statement with a sound proof, made as the last to speak."""
    return round_opened(Round.pair(step.slot.round.pair_number + 1))(prover, step)


FORGERIES = {
    "the term of a 1": wrong_pair(0),
    "the term and the witness of a 1": wrong_pair(1),
    "a shifted first point": shifted(0),
    "a shifted second point": shifted(1),
    "its message of the round before": bytes_of(3),
    "another seat's message": bytes_of(0),
}


@each_pair_round
@pytest.mark.parametrize("name", FORGERIES)
def test_a_cheat_in_any_pair_round_is_caught_on_the_relay_with_its_seat_named(round_, name):
    network = Network(PLAYERS)

    def route(data, recipient):
        envelope = network.open(data)
        return [] if (envelope.seat, envelope.slot.round) == (3, round_) else [data]

    network.run(route)
    (honest,) = (
        e for e in map(network.open, network.sent) if (e.seat, e.slot.round) == (3, round_)
    )
    forged = honest._replace(message=FORGERIES[name](CHEATER, network.seats[0].epoch.step))
    for seat in network.seats[:3]:
        seat.receive(bytes(forged.signed(PLAYERS.params, CHEATER.bid.signer)))
        assert seat.advance() == []
        assert [str(each) for each in seat.blamed] == [
            f"seat 3, {honest.slot.describe()}: its pair term is not proved to match its input"
        ]
        assert seat.epoch.step.slot == honest.slot and seat.epoch.step.waiting == {3}


@each_pair_round
def test_a_proof_for_another_pair_round_is_caught(round_):
    step = await_last_seat(PLAYERS, 1, round_)
    with pytest.raises(Cheated, match=r"seat 3, .*pair term"):
        step.accept(3, for_the_next_round(CHEATER, step))


@pytest.mark.parametrize("round_", PAIR_ROUNDS[1:], ids=lambda round_: round_.name)
def test_a_term_on_the_base_of_the_round_before_is_caught(round_):
    prover, step = PLAYERS.provers[0], PLAYERS.step(PLAYERS.play_until(1))
    while step.slot.round is not round_:
        stale = step.base
        PLAYERS.play_round(step)
    _, (v, r, t) = prover._statement(step)
    term = times_bit(v, stale, step.start.joint_key, t)
    with pytest.raises(Cheated, match=r"seat 0, .*pair term"):
        step.accept(0, proved(prover, step, term, [v, r, t]))


def test_each_pair_round_has_a_fresh_mask():
    """The term of a 0 is its mask and nothing else."""
    network = Network(PLAYERS).run()
    own = [each for each in map(network.open, network.sent) if each.seat == 3]
    assert len({each.message[:66] for each in own if each.slot.round in PAIR_ROUNDS}) == UNITS


def test_each_pair_round_has_its_own_key_in_the_journal():
    journal = Network(PLAYERS).run().seats[0].journal
    keys = [key for key in journal.items if key.startswith("sent/0/0/0/1/")]
    assert keys == [f"sent/0/0/0/1/{number}" for number in (2, 3, 8, 9, 4, 5)]


@each_pair_round
def test_a_pair_round_gets_no_second_message_after_another_history(round_):
    journalled = JournalledProver(CHEATER, Journal())
    first = await_last_seat(PLAYERS, 1, round_)
    assert journalled.message(first) == journalled.message(first)
    with pytest.raises(MustNotSend, match="already spoke"):
        journalled.message(await_last_seat(PLAYERS, 1, round_))


def test_an_envelope_of_a_pair_round_that_the_auction_lacks_is_refused():
    network = Network(PLAYERS).run()
    data = next(data for data in network.sent if network.open(data).slot.round is Round.pair(3))
    with pytest.raises(Malformed, match="names no round"):
        Envelope.decode(replace(PLAYERS.params, units=2), data)


def test_a_forced_digit_has_hints_for_every_round_and_the_same_outcome():
    step, counts = PLAYERS.step(PLAYERS.play_until(1), Venue.CHAIN), []
    while step.result is None:
        counts.append(len(step.hints(3, CHEATER.message(step))))
        PLAYERS.play_round(step)
    assert len(counts) == UNITS + 3 and counts[1:4] == [10] * UNITS
    assert_right(PLAYERS.play_all(step.result), BIDS, UNITS)


@pytest.mark.parametrize("number", [1, 2])
def test_a_seat_that_restarts_gets_every_round_that_it_needs_from_its_peers_repeats(number):
    bids = {seat: 2 + seat % 2 for seat in range(8)}
    network = Network(players_of(list(bids.values()), 2, 7))
    lost = (number + 1, network.params.rounds(number + 1)[0])

    def route(data, recipient):
        """Seat 0 hears nothing of the next step, so it will begin this one again."""
        return [data] * (recipient != 0 or network.open(data).slot[3:] != lost)

    network.run(route).seats[0].restart()
    network.repeat()
    assert_right(network.run().settlement, bids, 7)
