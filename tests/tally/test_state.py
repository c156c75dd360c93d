from dataclasses import replace

import pytest
from eth_account.messages import encode_typed_data
from eth_utils import keccak

from tests.support.tally import Players
from tests.tally.network import assert_right
from vickrey_chain.crypto.elgamal import PLAIN_ZERO
from vickrey_chain.errors import Cheated, VickreyError
from vickrey_chain.escrow.tally.protocol.messages import Opening
from vickrey_chain.escrow.tally.protocol.preimages import MissingPreimage, PreimageStore
from vickrey_chain.escrow.tally.protocol.prover import Prover
from vickrey_chain.escrow.tally.protocol.state import Checkpoint, Round, Slot, Venue
from vickrey_chain.escrow.tally.protocol.verifier import StepVerifier

BITS = 4
BIDS = [0b1010, 0b1100, 0b0111, 0b1001]
PLAYERS = Players.bidding(BIDS, BITS)
CHECKPOINTS = [replace(PLAYERS.first, attempt=2, epoch=7)]
for _ in range(BITS + 1):
    CHECKPOINTS.append(PLAYERS.play_step(CHECKPOINTS[-1]))
each_checkpoint = pytest.mark.parametrize("checkpoint", CHECKPOINTS, ids=lambda each: each.step)


@each_checkpoint
def test_a_checkpoints_digest_is_eth_accounts_eip_712_hash(checkpoint):
    place, (x, y) = PLAYERS.params.place, checkpoint.joint_key.coordinates
    fields = [
        ("uint256", "auction", place.auction),
        ("uint32", "attempt", checkpoint.attempt),
        ("uint32", "epoch", checkpoint.epoch),
        ("uint8", "step", checkpoint.step),
        ("uint64", "price", checkpoint.price),
        ("uint256", "keyX", x),
        ("uint256", "keyY", y),
        ("bytes32", "tallies", checkpoint.tallies),
        ("bytes32", "seats", checkpoint.seats_hash),
    ]
    domain = {"name": "Vickrey Chain tally", "version": "1", "chainId": place.chain_id}
    signable = encode_typed_data(
        domain | {"verifyingContract": place.board},
        {"Checkpoint": [{"type": kind, "name": name} for kind, name, _ in fields]},
        {name: value for _, name, value in fields},
    )
    assert checkpoint.digest(PLAYERS.params) == keccak(b"\x19" + b"".join(signable))


@each_checkpoint
def test_a_checkpoint_survives_its_encoding(checkpoint):
    assert Checkpoint.decode(bytes(checkpoint)) == checkpoint


@each_checkpoint
def test_a_seat_with_no_history_restores_its_holding_and_speaks(checkpoint):
    for prover in PLAYERS.provers:
        preimages, fresh = PreimageStore(), Prover(prover.bid, prover.seat, BITS)
        fresh.restore(preimages, checkpoint)
        own = StepVerifier(PLAYERS.params, preimages, checkpoint, Venue.CHAIN)
        public = PLAYERS.step(checkpoint, Venue.CHAIN)
        public.accept(prover.seat, fresh.message(own))
        assert own.holding(prover.seat) == public.holding(prover.seat)


def test_a_message_that_cannot_be_checked_for_want_of_history_blames_nobody():
    step = StepVerifier(PLAYERS.params, PreimageStore(), CHECKPOINTS[2], Venue.RELAY)
    with pytest.raises(MissingPreimage):
        step.accept(0, PLAYERS.provers[0].message(PLAYERS.step(CHECKPOINTS[2])))
    assert step.waiting == {0, 1, 2, 3}


def test_play_from_a_stale_checkpoint_ends_the_same_way():
    assert_right(PLAYERS.play_all(CHECKPOINTS[2]), dict(enumerate(BIDS)))


@pytest.mark.parametrize(("venue", "epoch"), [(Venue.RELAY, 7), (Venue.CHAIN, 8)])
def test_only_a_step_on_chain_begins_a_new_epoch(venue, epoch):
    step = PLAYERS.step(CHECKPOINTS[0], venue)
    PLAYERS.play_round(step)
    assert (step.result.attempt, step.result.epoch, step.result.step) == (2, epoch, 1)


def test_only_a_proof_needs_hints():
    setup, winner = PLAYERS.step(CHECKPOINTS[0]), PLAYERS.step(CHECKPOINTS[-1])
    assert len(setup.hints(0, PLAYERS.provers[0].message(setup))) == 6 * BITS
    assert winner.hints(0, PLAYERS.provers[0].message(winner)) == []


def test_a_seat_is_heard_once_a_round_and_an_ejected_one_never():
    step = PLAYERS.step(Checkpoint.first(PLAYERS.params, 1, 1, [0, 1]))
    step.accept(0, PLAYERS.provers[0].message(step))
    for seat in (0, 2):
        with pytest.raises(Cheated, match=f"seat {seat}, setup: no message of its is due"):
            step.accept(seat, PLAYERS.provers[seat].message(step))


def test_a_signed_state_in_which_nobody_bid_the_price_has_no_winner():
    last, preimages = CHECKPOINTS[-1], PLAYERS.preimages
    behind = preimages.holding(last.seats[0].holding)._replace(hi=PLAIN_ZERO, lo=PLAIN_ZERO)
    seats = (last.seats[0]._replace(holding=preimages.put(bytes(behind))),)
    step = PLAYERS.step(replace(last, seats=seats))
    step.accept(0, bytes(Opening(0, 0)))
    with pytest.raises(VickreyError, match="nobody bid the price"):
        step.accept(0, bytes(Opening(0, 0, PLAYERS.provers[0].bid.seed)))


def test_rounds_are_named_for_a_reader():
    assert [Slot(0, 0, Venue.RELAY, 3, round_).describe() for round_ in Round] == [
        "setup",
        "digit 3, round 1 (input)",
        "digit 3, round 2 (pair)",
        "digit 3, round 3 (blind)",
        "digit 3, round 4 (reveal)",
        "winner round 1",
        "winner round 2",
    ]
