"""The ring's board: real rings for the results, and scripted posts for the rules."""

import pytest

from tests.contracts.sales import (
    board_call,
    closed_sale,
    open_sale,
    price_at,
    refusal,
    result,
)
from tests.contracts.scripted_ring import (
    PROOF,
    ScriptedRing,
    answers,
    assert_void,
    expire,
    ring_sale,
    scripted,
    verdict,
)
from tests.support.ring import RingGame
from vickrey_chain.crypto.secp256k1 import G
from vickrey_chain.escrow.ledger.terms import Status
from vickrey_chain.escrow.ring.protocol.board import Phase

OFF_CURVE = b"\x02" + (5).to_bytes(32)
POSTING = [phase for phase in Phase if phase is not Phase.CLAIMS]
each_posting_phase = pytest.mark.parametrize("phase", POSTING, ids=lambda phase: phase.name)


def test_the_board_finds_the_sums_and_the_result_of_the_papers_example(world):
    sale = closed_sale(world, [143, 124, 217, 222, 86], protocol="ring", bits=8, bond=10**6)
    game = RingGame(sale)
    game.finish()

    assert result(sale) == (Status.SETTLED, 3, price_at(217))
    for j, digit in enumerate(game.board.digits):
        stored = world.node.read(sale.escrowed.board, "digits", sale.escrowed.number, j)
        sums = [(point["x"], point["y"]) for point in stored.values()]
        assert sums == [point.coordinates for point in (digit.inputs, digit.cubed, digit.check)]
    assert max(len(post.proof) for _, post in sale.view().posts) <= len(PROOF)


@pytest.mark.parametrize("bids", [[2, 1], [0, 1], [2, 2, 3], [1, 0, 1], [3, 3, 3]], ids=str)
def test_a_real_ring_ends_at_the_second_price(world, bids):
    sale = ring_sale(world, bids)
    RingGame(sale).finish()
    status, winner, price = result(sale)
    assert (status, bids[winner], price) == (Status.SETTLED, max(bids), price_at(sorted(bids)[-2]))


@each_posting_phase
def test_each_seat_makes_its_own_post_once_and_in_its_phase(world, phase):
    ring = scripted(world).play_until(phase)
    for other in set(POSTING) - {phase}:
        assert verdict(ring, ring.call(0, other), 0) == "WrongPhase"
    for seat, answer in enumerate(answers(ring)):
        assert verdict(ring, answer, seat) == "WrongPhase"
    assert refusal(world, ring.call(0)) == "NotSeated"
    for seat, sender in ((0, 1), (2, 0), (3, 0), (255, 0)):
        assert verdict(ring, ring.call(seat), sender) == "NotYourSeat"

    ring.post(0)
    assert verdict(ring, ring.call(0), 0) == "AlreadyPosted"


@each_posting_phase
def test_a_post_has_one_length_and_its_points_are_on_the_curve(world, phase):
    ring = scripted(world).play_until(phase)
    size = {Phase.CODES: 2 * 131 + 32, Phase.SUMS: 66}.get(phase, 33)
    values = (bytes(G) * 10)[: size + 1]
    assert verdict(ring, ring.call(0, values=values[:size]), 0) is None
    for wrong in (b"", values[: size - 1], values):
        assert verdict(ring, ring.call(0, values=wrong), 0) == "WrongLength"

    for at in range(0, size, 33) if phase is not Phase.CODES else ():
        for point in (OFF_CURVE, bytes(33), b"\x04" + bytes(G)[1:]):
            wrong = values[:at] + point + values[at + 33 : size]
            assert verdict(ring, ring.call(0, values=wrong), 0) == "NotOnCurve"


def test_a_commitment_comes_with_a_key_hash_for_each_digit(world):
    ring = scripted(world).play_until(Phase.COMMITMENTS)
    for count in (1, 3):
        assert verdict(ring, ring.call(0, key_hashes=[bytes(32)] * count), 0) == "WrongLength"


def test_nothing_is_posted_while_bidding_is_open(world):
    ring = ScriptedRing(open_sale(world, [1, 2], protocol="ring"))
    assert verdict(ring, ring.call(0), 0) == "BiddingOpen"


def test_a_board_takes_no_call_for_an_auction_of_the_other_protocol(world):
    tally = closed_sale(world, [1, 2])
    expiry = world.deployment.boards["ring"].call("expire", tally.escrowed.number)
    assert refusal(world, expiry) == "NotBoard"


def test_with_two_bidders_only_the_first_plays_the_third_seat_and_it_is_awaited(world):
    ring = scripted(world, [1, 2])
    assert verdict(ring, ring.call(2), 1) == "NotYourSeat"
    for seat in (1, 3):
        assert verdict(ring, ring.call(seat), 0) == "NotYourSeat"
    ring.post(0)
    ring.post(1)
    assert ring.sale.view().phase is Phase.CODES
    ring.post(2)
    assert ring.sale.view().phase is Phase.COMMITMENTS


@pytest.mark.parametrize(
    ("bids", "matches"), [([1, 2, 0], []), ([1, 2], [2])], ids=["no seat", "only the third seat"]
)
def test_a_price_that_matches_no_bid_voids_the_auction(world, bids, matches):
    assert_void(scripted(world, bids, 0, matches).play_until().sale)


@pytest.mark.parametrize("phase", Phase, ids=lambda phase: phase.name)
def test_a_stall_in_any_phase_refunds_everyone(world, phase):
    ring = scripted(world).play_until(phase)
    if phase is not Phase.CLAIMS:
        ring.post(0)
        ring.post(2)
    expire(ring.sale)
    assert_void(ring.sale)
    assert refusal(world, board_call(ring.sale, "expire")) == "WrongStatus"
