"""A record that is too long for one transaction goes on chain in parts, from its end."""

from dataclasses import replace

import pytest

from tests.contracts.forcing import collusion, game_of
from tests.contracts.sales import board_call, refusal
from vickrey_chain.crypto.hashing import ZERO_HASH, digest
from vickrey_chain.escrow.tally.protocol.messages import Frame
from vickrey_chain.escrow.tally.protocol.state import Venue
from vickrey_chain.escrow.tally.record_parts import FRAMES_IN_A_PART, parts_of

FRAMES = [bytes(Frame(number, Venue.RELAY, b"x")) for number in range(2 * FRAMES_IN_A_PART + 3)]
RECORD = b"".join(FRAMES)


def running_hash(frames):
    running = ZERO_HASH
    for frame in frames:
        running = digest(running, frame)
    return running


@pytest.fixture
def game(world):
    """Settled, with `RECORD` as seat 0's and an empty one as seat 1's."""
    game = game_of(world, [1, 1, 0], bits=1, units=2)
    settlement = collusion(game, [0, 1], 0)
    last = settlement.last.checkpoint
    seats = (last.seats[0]._replace(transcript=running_hash(FRAMES)), *last.seats[1:])
    game.settle(replace(settlement, last=game.certify(replace(last, seats=seats))))
    return game


def part_call(game, part, seat=0, seats=None):
    seats = list(seats or game.view.settled.seats)
    return board_call(game.sale, "publishRecordPart", seats, seat, *part)


def test_no_part_is_taken_before_settlement(world):
    game = game_of(world, [1, 1, 0], bits=1, units=2)
    early = part_call(game, parts_of(RECORD)[0], seats=game.first.seats)
    assert refusal(world, early) == "NotSettled"


def test_each_part_is_taken_once_and_in_turn_and_a_client_goes_on_from_anothers(world, game):
    assert world.node.read(game.sale.escrowed.board, "FRAMES_IN_A_PART") == FRAMES_IN_A_PART
    calls = [part_call(game, part) for part in parts_of(RECORD)]
    for turn, call in enumerate(calls):
        assert [refusal(world, each) for each in calls].count("WrongRecord") == 2
        assert game.view.published_record(0) is None
        due = game.view.record_publications(0, RECORD)
        assert [each.data for each in due] == [each.data for each in calls[turn:]]
        world.send(call)
    assert game.view.published_record(0) == RECORD
    assert {refusal(world, each) for each in calls} == {"AlreadyRecorded"}


def test_a_false_part_or_one_of_another_length_is_refused(world, game):
    true, seats = parts_of(RECORD)[0], game.view.settled.seats
    for call, error in [
        (part_call(game, true._replace(frames=true.frames[:-1] + b"y")), "WrongRecord"),
        (part_call(game, (running_hash(FRAMES[:-1]), FRAMES[-1])), "WrongRecord"),
        (part_call(game, (ZERO_HASH, b""), seat=1), "WrongRecord"),
        (part_call(game, true, seat=3), "WrongRecord"),
        (part_call(game, true, seat=1, seats=[seats[0]] * 3), "WrongPreimage"),
    ]:
        assert refusal(world, call) == error
