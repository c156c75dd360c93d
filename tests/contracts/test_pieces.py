"""The board takes one piece of the short proof for each remaining seat, under its own key."""

from dataclasses import replace

import pytest

from tests.contracts.forcing import game_of
from tests.contracts.sales import board_call, create_call, refusal
from vickrey_chain.crypto.hashing import ZERO_HASH
from vickrey_chain.escrow.tally import abi
from vickrey_chain.escrow.tally.protocol.short_proof.piece import largest_piece


@pytest.fixture
def game(world):
    """Settled, with seat 0 ejected."""
    game = game_of(world, [1, 1, 0, 0], bits=1)
    game.eject([0])
    game.settle()
    return game


def call(game, *envelopes, hashes=None, member=None):
    members = game.params.members
    signed = [
        (e.seat, abi.member(member or members[e.seat]), abi.signature(e.signature), e.piece)
        for e in envelopes
    ]
    return board_call(game.sale, "publishPieces", hashes or [m.hash for m in members], signed)


def published(game):
    return {seat: event.args["piece"] for seat, event in game.view.pieces.items()}


def test_a_stranger_who_publishes_part_of_a_batch_first_does_no_harm(world, game):
    batch = [game.piece(seat, bytes([seat])) for seat in (1, 2, 3)]
    world.send(call(game, batch[1]))
    world.send(call(game, *batch, game.piece(3, b"again")))
    assert published(game) == {1: b"\1", 2: b"\2", 3: b"\3"}
    assert sum(event.name == "PiecePublished" for event in game.sale.snapshot().events) == 3
    assert game.view.matches_storage(world.node.block().number)
    assert refusal(world, call(game, game.piece(1, b"other"))) == "NoNewPiece"


def test_a_seat_that_has_withdrawn_can_still_give_its_piece(world, game):
    game.sale.auction.withdraw(game.sale.wallets[2])
    game.publish_pieces([2])
    assert published(game).keys() == {2}


def test_no_seat_can_give_anothers_piece_and_an_ejected_one_can_give_none(world, game):
    true, members = game.piece(2, b"piece"), game.params.members
    forged = true.signed(game.params, game.provers[1].bid.signer)
    stale = true._replace(seats_hash=ZERO_HASH).signed(game.params, game.provers[2].bid.signer)
    longest = largest_piece(replace(game.params, bits=64, units=16))
    for refused, error in [
        (call(game, true._replace(piece=b"Piece")), "WrongSignature"),
        (call(game, forged), "WrongSignature"),
        (call(game, stale), "WrongSignature"),
        (call(game, forged, member=members[1]), "WrongPreimage"),
        (call(game, forged, member=members[1], hashes=[members[1].hash] * 4), "WrongPreimage"),
        (call(game, game.piece(2, bytes(longest + 1))), "PieceTooLong"),
        (call(game, game.piece(2, bytes(longest))), None),
        (call(game, game.piece(0, b"piece")), "NotARemainingSeat"),
        (call(game, true._replace(seat=200), member=members[2]), "NotARemainingSeat"),
    ]:
        assert refusal(world, refused) == error


def test_none_is_taken_before_settlement(world):
    assert refusal(world, call(game_of(world, [1, 0], bits=1))) == "NotSettled"


@pytest.mark.parametrize("terms", [{"protocol": "ring"}, {"hashes_only": True}], ids=str)
def test_terms_cannot_ask_for_a_short_proof_that_nobody_would_publish(world, terms):
    assert refusal(world, create_call(world, short_proof=True, **terms)) == "InvalidTerm"
