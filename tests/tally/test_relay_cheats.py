"""Cheats with envelopes. The last of three seats cheats."""

from dataclasses import replace

import pytest

from tests.support.tally import Players
from tests.tally.network import Network
from vickrey_chain.escrow.tally.protocol.envelope import Inbox
from vickrey_chain.escrow.tally.protocol.state import Round

BIDS = {0: 2, 1: 3, 2: 1}
PLAYERS = Players.bidding(BIDS.values(), 2)
PARAMS, CHEATER = PLAYERS.params, PLAYERS.provers[2]
KEY = CHEATER.bid.signer


def run_with(round_, forge):
    """In each round of that kind, `forge(envelope, honest seat)` is what the seat gets instead."""
    network = Network(PLAYERS)

    def route(data, recipient):
        envelope = network.open(data)
        if (envelope.seat, envelope.slot.round) != (2, round_) or recipient == 2:
            return [data]
        return [bytes(forge(envelope, network.seats[recipient]).signed(PARAMS, KEY))]

    return network.run(route)


def assert_stalled_and_named(network, round_, reason):
    for seat in network.seats[:2]:
        step = seat.epoch.step
        assert step.slot.round is round_ and step.waiting == {2}
        assert [str(each) for each in seat.blamed] == [f"seat 2, {step.slot.describe()}: {reason}"]
        assert seat.epoch.settlement is None


@pytest.mark.parametrize("round_", list(Round)[:5], ids=lambda round_: round_.name)
def test_a_seat_that_tells_peers_different_things_is_named_and_no_honest_one_is(round_):
    def forge(envelope, seat):
        if seat.prover.seat == 0:
            return envelope
        return envelope._replace(message=CHEATER.message(seat.epoch.step))

    network = run_with(round_, forge)
    assert not any(network.blamed)  # until the views are compared, anyone could be the liar
    network.repeat()
    network.run()

    for seat in network.seats[:2]:
        assert {(each.seat, each.reason) for each in seat.blamed} == {
            (2, "it signed two different messages")
        }
        assert seat.epoch._last_closed.round is round_ and seat.epoch.settlement is None


FALSE_SIGNATURES = {
    "missing": lambda start: bytes(64),
    "by another seat": lambda start: PLAYERS.provers[0].bid.signer.sign(start.digest(PARAMS)),
    "over another price": lambda start: KEY.sign(replace(start, price=3).digest(PARAMS)),
}


@pytest.mark.parametrize("name", FALSE_SIGNATURES)
@pytest.mark.parametrize("round_", [Round.SETUP, Round.INPUT, Round.OPEN_LO], ids=lambda r: r.name)
def test_a_message_without_the_checkpoints_signature_counts_as_not_delivered(round_, name):
    def forge(envelope, seat):
        signature = FALSE_SIGNATURES[name](seat.epoch.step.start)
        return envelope._replace(checkpoint_signature=signature)

    network = run_with(round_, forge)
    assert_stalled_and_named(network, round_, "it did not sign the checkpoint")
    assert network.seats[0].epoch.agreed.checkpoint.step < 3


def test_an_envelope_with_the_checkpoints_signature_left_out_is_junk():
    network = run_with(Round.INPUT, lambda each, _: each._replace(checkpoint_signature=b""))
    assert [seat.epoch.step.waiting for seat in network.seats[:2]] == [{2}, {2}]
    assert network.seats[0].epoch.agreed.checkpoint.step == 0


def test_a_false_proof_stalls_the_round_and_its_seat_gets_no_second_try():
    network = run_with(
        Round.BLIND, lambda each, _: each._replace(message=each.message[:-32] + bytes(32))
    )
    assert_stalled_and_named(
        network, Round.BLIND, "its blinded term is not proved to be a multiple of P"
    )
    network.repeat()
    for seat in network.run().seats[:2]:
        assert seat.epoch.step.slot.round is Round.BLIND and seat.epoch.step.waiting == {2}
        assert [each.reason for each in seat.blamed[1:]] == ["it signed two different messages"]


@pytest.mark.parametrize("change", [{"auction": 2}, {"chain_id": 1}, {"board": bytes(20)}], ids=min)
def test_an_envelope_from_another_auction_or_chain_is_junk_even_with_the_same_keys(change):
    network = Network(PLAYERS)
    (data,) = network.seats[2].advance()
    elsewhere = replace(PARAMS, place=replace(PARAMS.place, **change))
    foreign = bytes(network.open(data).signed(elsewhere, KEY))
    assert Inbox(PARAMS).add(foreign) is None, "the cheat got through"
    assert Inbox(elsewhere).add(foreign) is not None
