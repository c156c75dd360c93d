"""A seat never sends two messages for a slot, nor two reveals for one blinder."""

import pytest

from tests.support.tally import Players
from tests.tally.network import Journal, Network
from vickrey_chain.escrow.tally.protocol.journalled_prover import JournalledProver, MustNotSend
from vickrey_chain.escrow.tally.protocol.messages import Proved
from vickrey_chain.escrow.tally.protocol.state import Round, Venue

PLAYERS = Players.bidding([2, 3], 2)
OWN, OTHER = PLAYERS.provers
DIGIT = PLAYERS.play_until(1)
LATER_ROUNDS = [Round.PAIR, Round.BLIND, Round.REVEAL]


class Branch:
    """One history of a digit. Seat 0 speaks through its journal, restarting each time."""

    def __init__(self, journal, venue, others=()):
        self.journal, self.step = journal, PLAYERS.step(DIGIT, venue)
        self.others = list(others)
        self._replayed = iter(others)

    def speak(self):
        return JournalledProver(OWN, self.journal).message(self.step)

    def play_until(self, round_):
        """The other seat repeats what it was given, and then says new things."""
        while self.step.slot.round is not round_:
            other = next(self._replayed, None)
            if other is None:
                self.others.append(other := OTHER.message(self.step))
            self.step.accept(0, self.speak())
            self.step.accept(1, other)
        return self

    def fork(self, before):
        """The same history, in which the other seat sends another message in round `before`."""
        return Branch(self.journal, self.step.slot.venue, self.others[: before - Round.INPUT])

    def points(self):
        return Proved.decode(self.step.slot.round, 2, self.speak()).points


@pytest.mark.parametrize("venue", Venue, ids=lambda venue: venue.name)
@pytest.mark.parametrize("round_", [Round.INPUT, *LATER_ROUNDS], ids=lambda round_: round_.name)
def test_asked_again_a_seat_gives_the_message_that_it_wrote_down(venue, round_):
    branch = Branch(Journal(), venue).play_until(round_)
    assert branch.speak() == branch.speak()


def test_a_message_that_cannot_be_written_down_does_not_leave():
    class Full(Journal):
        def keep(self, items):
            raise OSError

    with pytest.raises(OSError):
        Branch(Full(), Venue.RELAY).speak()


@pytest.mark.parametrize("round_", LATER_ROUNDS, ids=lambda round_: round_.name)
def test_on_the_relay_a_slot_gets_no_second_message_after_another_history(round_):
    first = Branch(Journal(), Venue.RELAY).play_until(round_)
    first.speak()
    second = first.fork(before=round_ - 1).play_until(round_)
    with pytest.raises(MustNotSend, match="already spoke"):
        second.speak()


@pytest.mark.parametrize("journal", ["empty", "has another blinder"])
def test_on_the_relay_a_seat_reveals_only_for_a_blinder_that_it_wrote_down(journal):
    heard = Branch(Journal(), Venue.RELAY).play_until(Round.REVEAL)
    heard.journal = Journal()
    if journal != "empty":
        Branch(heard.journal, Venue.RELAY).play_until(Round.REVEAL)
    with pytest.raises(MustNotSend, match="does not have this seat's blinded term"):
        heard.speak()


def test_on_chain_a_changed_round_3_gets_no_second_reveal():
    first = Branch(Journal(), Venue.CHAIN).play_until(Round.REVEAL)
    reveal = first.speak()
    second = first.fork(before=Round.BLIND).play_until(Round.REVEAL)
    assert second.step.blinded[0] == first.step.blinded[0] and second.step.base != first.step.base
    with pytest.raises(MustNotSend, match="second reveal"):
        second.speak()
    assert first.speak() == reveal


def test_on_chain_a_changed_round_3_gets_its_reveal_if_none_was_made():
    first = Branch(Journal(), Venue.CHAIN).play_until(Round.REVEAL)
    second = first.fork(before=Round.BLIND).play_until(Round.REVEAL)
    second.step.accept(0, second.speak())
    with pytest.raises(MustNotSend, match="second reveal"):
        first.speak()


@pytest.mark.parametrize("changed", [Round.INPUT, Round.PAIR], ids=lambda round_: round_.name)
def test_on_chain_a_changed_earlier_round_gets_a_fresh_blinder_and_a_reveal(changed, monkeypatch):
    blinders, statement = [], OWN._statement

    def spy(step):
        points, witness = statement(step)
        blinders.extend(witness * (step.slot.round is Round.BLIND))
        return points, witness

    monkeypatch.setattr(OWN, "_statement", spy)
    first = Branch(Journal(), Venue.CHAIN).play_until(Round.REVEAL)
    first.speak()
    second = first.fork(before=changed).play_until(Round.REVEAL)
    second.step.accept(0, second.speak())
    assert len(set(blinders)) == 2


def test_a_digit_forced_after_the_relay_repeats_the_input_and_nothing_else():
    journal = Journal()
    branches = [Branch(journal, venue) for venue in Venue]
    repeated = [
        len({branch.play_until(round_).points() for branch in branches}) == 1
        for round_ in (Round.INPUT, *LATER_ROUNDS)
    ]
    assert repeated == [True, False, False, False]


def test_a_restarted_seat_that_is_shown_another_round_3_stalls_in_silence():
    network = Network(PLAYERS)
    network.run(lambda data, _: [data] * (network.open(data).slot.round < Round.REVEAL))
    victim, cheater = network.seats
    cheater.journal.items = {
        key: value for key, value in cheater.journal.items.items() if key < "sent/0/0/0/1/4"
    }
    victim.restart()
    cheater.restart()
    network.run()
    own = {each for each in map(network.open, network.sent) if each.seat == 0}
    assert victim.epoch.step.slot.round is Round.REVEAL and 0 in victim.epoch.step.waiting
    assert sorted(each.slot.round for each in own) == [Round.SETUP, Round.INPUT, *LATER_ROUNDS]
