"""Any sender can force and post for a seat, with its session key's signature."""

from dataclasses import replace

import pytest

from tests.contracts.forcing import forced_to, game_of
from tests.contracts.sales import (
    around,
    board_call,
    closed_sale,
    next_block_at,
    now,
    price_at,
    refusal,
    result,
    undone,
)
from tests.support.tally import TallyGame
from tests.support.world import TIMEOUT
from vickrey_chain.crypto.signing import SigningKey
from vickrey_chain.escrow.ledger.terms import Status
from vickrey_chain.escrow.tally import abi
from vickrey_chain.escrow.tally.protocol.state import Certificate, Round
from vickrey_chain.escrow.tally.signing import force_digest, post_digest

ROUNDS = [(0, Round.SETUP), (1, Round.INPUT), (1, Round.REVEAL), (2, Round.OPEN_HI)]


@pytest.fixture
def game(world):
    return game_of(world, [3, 9, 5])


def key_of(game, seat):
    return game.provers[seat].bid.signer


def with_signature(game, call, signature):
    """The same signed call, under another signature."""
    functions = game.sale.escrowed.board.interface.functions.values()
    function = next(each for each in functions if each.selector == call.data[:4])
    *arguments, _ = abi.unnamed(function.decode_inputs(call.data[4:]))
    return game.sale.escrowed.board.call(function.name, *arguments, abi.signature(signature))


def other_places(place):
    changes = {"chain_id": 1}, {"board": bytes(20)}, {"auction": place.auction + 1}
    return [replace(place, **change) for change in changes]


@pytest.mark.parametrize("bids", [[1, 2], [3, 3]], ids=["a win", "a tie"])
def test_a_stranger_can_send_a_whole_auction_and_the_bidder_wins(world, bids):
    game = TallyGame(closed_sale(world, bids, bits=2), sender=world.anyone)
    for _ in range(4):
        game.force_step()

    status, winner, price = result(game.sale)
    assert (status, bids[winner], price) == (Status.SETTLED, max(bids), price_at(min(bids)))
    assert winner == game.view.forced.result.seat


def test_a_signed_force_waits_one_timeout_as_a_seat_does(world, game):
    call = game.view.force(Certificate(game.first), 1, key_of(game, 1))
    assert around(world, game.sale.terms.closes_at + TIMEOUT, call) == ["TooEarly", None]


def test_a_force_needs_the_seats_own_signature_for_just_that(world, game):
    start, key, place = game.certify(game.play_until(1)), key_of(game, 0), game.params.place
    origin, call = start.checkpoint.digest(game.params), game.view.force(start, 0, key)
    world.skip_to(game.view.forceable_from)
    wrong = [
        start.signatures[0],  # which the relay has seen
        bytes(64),
        key_of(game, 1).sign(force_digest(place, 0, origin)),
        key.sign(force_digest(place, 1, origin)),
        key.sign(force_digest(place, 0, game.first.digest(game.params))),
        key.sign(post_digest(place, 0, origin, b"")),
        *(key.sign(force_digest(other, 0, origin)) for other in other_places(place)),
    ]
    assert {refusal(world, with_signature(game, call, each)) for each in wrong} == {
        "WrongSignature"
    }
    assert refusal(world, call) is None
    assert call == game.view.force(start, 0, key)


def test_a_force_cannot_bring_its_own_signer(world, game):
    stranger, members = SigningKey(5), game.params.members
    params = replace(
        game.params, members=(replace(members[0], signer=stranger.address), *members[1:])
    )
    signature = stranger.sign(force_digest(params.place, 0, game.first.digest(params)))
    arguments = abi.certificate(params, Certificate(game.first)), 0, abi.signature(signature)
    world.skip_to(game.view.forceable_from)
    assert refusal(world, board_call(game.sale, "forceSigned", *arguments)) == "WrongPreimage"


def test_only_a_remaining_seat_signs_a_force_and_for_one_epoch(world, game):
    used = game.view.force(Certificate(game.first), 0, key_of(game, 0))
    game.eject([2])
    held = Certificate(game.view.held[-1])
    world.skip_to(game.view.forceable_from)
    assert refusal(world, used) == "WrongEpoch"
    for seat in (2, 3, 255):
        assert refusal(world, game.view.force(held, seat, key_of(game, 2))) == "NotARemainingSeat"


def test_a_post_needs_the_seats_own_signature_for_just_that(world, game):
    step = forced_to(game, 1, Round.BLIND)
    key, place, context = key_of(game, 0), game.params.place, step.context(0)
    message = game.provers[0].message(step)
    call = game.view.post(0, message, key)
    wrong = [
        bytes(64),
        key_of(game, 1).sign(post_digest(place, 0, context, message)),
        key.sign(post_digest(place, 1, context, message)),
        key.sign(post_digest(place, 0, step.context(1), message)),
        key.sign(post_digest(place, 0, context, game.provers[0].message(step))),
        *(key.sign(post_digest(other, 0, context, message)) for other in other_places(place)),
    ]
    assert {refusal(world, with_signature(game, call, each)) for each in wrong} == {
        "WrongSignature"
    }
    assert refusal(world, call) is None
    assert call == game.view.post(0, message, key)


def test_nobody_can_blind_for_a_seat_under_a_signer_of_its_own(world, game):
    # This round's proof needs no secret of the seat's, so the signature is all that guards it.
    step, stranger = forced_to(game, 1, Round.BLIND), SigningKey(5)
    view, members = game.view, game.params.members
    message = game.provers[0].message(step)
    view.params = replace(
        view.params, members=(replace(members[0], signer=stranger.address), *members[1:])
    )
    assert refusal(world, view.post(0, message, stranger)) == "WrongPreimage"


def test_a_signed_post_is_due_once_before_the_deadline_and_not_after_an_ejection(world, game):
    game.force()
    view = game.view
    first, _, late = (
        view.post(seat, game.provers[seat].message(view.forced), key_of(game, seat))
        for seat in range(3)
    )
    assert around(world, view.deadline, late) == [None, "TooLate"]
    world.send(first)
    assert refusal(world, first) == "AlreadyPosted"

    game.eject([2])
    assert refusal(world, first) == "NoStepInProgress"
    game.force()
    assert [refusal(world, call) for call in (first, late)] == ["WrongSignature", "NotSeated"]


def copies(call):
    """The call with one bit changed, for each word of its arguments."""
    for at in range(4 + 31, len(call.data), 32):
        yield replace(call, data=call.data[:at] + bytes([call.data[at] ^ 1]) + call.data[at + 1 :])


def assert_copies_are_harmless(game, call):
    """A copy that the board takes leaves its storage, and the client's view, as the call would."""
    world, escrowed = game.world, game.sale.escrowed
    contracts = escrowed.board.address, world.deployment.helpers(world.node)["referee"]

    def storage():
        accounts = (world.node.request("eth_getAccount", [each, "latest"]) for each in contracts)
        return [account["storageRoot"] for account in accounts]

    def effect(sent):
        with undone(world):
            next_block_at(world, moment)
            world.send(sent)
            step = TallyGame(game.sale).view.forced
            return storage(), step.origin, step.waiting, step._transcripts

    moment = now(world) + 100
    expected = effect(call)
    assert expected[0] != storage()
    for copy in copies(call):
        assert refusal(world, copy) or effect(copy) == expected


@pytest.mark.parametrize(("number", "round_"), ROUNDS, ids=[each.name for _, each in ROUNDS])
def test_a_copied_post_with_any_word_altered_reverts_or_does_the_same(world, number, round_):
    game = game_of(world, [1, 1], bits=1)
    step = forced_to(game, number, round_)
    assert_copies_are_harmless(
        game, game.view.post(1, game.provers[1].message(step), key_of(game, 1))
    )


def test_a_copied_force_with_any_word_altered_reverts_or_does_the_same(world, game):
    game.eject([2])
    start = game.certify(game.play_until(1, game.view.held[-1]))
    world.skip_to(game.view.forceable_from)
    assert_copies_are_harmless(game, game.view.force(start, 1, key_of(game, 1)))
