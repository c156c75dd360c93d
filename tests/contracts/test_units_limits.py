"""Every transaction fits on a public chain at the most seats, bits and units."""

from dataclasses import replace

import pytest
from eth_abi import encode

from tests.contracts.forcing import game_of, leap, post_round
from tests.contracts.sales import (
    board_call,
    create_call,
    editions_for,
    mine,
    open_sale,
    undone,
    winners,
)
from tests.contracts.test_limits import BITS, LARGEST, PRICE, SEATS, force, signed_post
from tests.support.tally import TallyGame
from tests.support.world import TIMEOUT
from vickrey_chain.crypto.hashing import ZERO_HASH, digest, keccak256
from vickrey_chain.escrow.ledger.terms import Listing
from vickrey_chain.escrow.tally.board import TallyView
from vickrey_chain.escrow.tally.protocol.epoch import Settlement
from vickrey_chain.escrow.tally.protocol.messages import Frame, message_size
from vickrey_chain.escrow.tally.protocol.short_proof.piece import largest_piece
from vickrey_chain.escrow.tally.protocol.state import MAX_UNITS, Certificate, Venue

STEPS_SLOT, POSTED_AT_BIT = 3, 64  # of `TallyBoard._steps`, and of `posted` in its first word


@pytest.fixture(scope="module")
def full_sale(world):
    """All seats tied, so that a draw is as long as it can be."""
    seller, closes_at = world.wallet(), world.node.now() + 300 * 86_400
    _, lot = editions_for(world, seller, MAX_UNITS)
    sale = open_sale(world, seller=seller, units=MAX_UNITS, closes_at=closes_at, **LARGEST, **lot)
    for _ in range(SEATS):
        wallet = world.wallet()
        bid, call = sale.bid_call(wallet, PRICE, payout=True)
        mine(world, call, wallet)
        sale.wallets.append(wallet)
        sale.bids.append(bid)
    return sale


@pytest.fixture
def game(world, full_sale):
    with undone(world):
        world.skip_to(full_sale.terms.closes_at + TIMEOUT)
        yield TallyGame(full_sale)


def excuse(game, step, seats):
    """Mark these seats as having posted, on the board and in the step."""
    node, escrowed = game.world.node, game.sale.escrowed
    place = keccak256(encode(["uint256", "uint256"], [escrowed.number, STEPS_SLOT]))
    slot, posted = [escrowed.board.address, "0x" + place.hex()], sum(1 << seat for seat in seats)
    word = int(node.request("eth_getStorageAt", [*slot, "latest"]), 16) | posted << POSTED_AT_BIT
    node.request("anvil_setStorageAt", [*slot, f"0x{word:064x}"])
    assert node.read(escrowed.board, "lastForced", escrowed.number)["posted"] & posted == posted
    step.waiting -= set(seats)


def dearest_posts(game, start):
    """Of each round of a forced digit.

    A round's first post fills storage and its last closes it. Those between do neither, so they are
    left out, and the sums are of two seats.
    """
    _, step = force(game, game.certify(start))
    costs, last = {}, len(game.provers) - 1
    for round_ in game.params.digit_rounds:
        first = signed_post(game, step, 0)
        excuse(game, step, range(1, last))
        costs[round_] = max(first, signed_post(game, step, last))
    return costs


def assert_later_pair_rounds_are_in_the_budget(costs, seats):
    later = [cost for round_, cost in costs.items() if round_.pair_number > 1]
    gas, size = (
        most(1, seats, units=len(later) + 1) - most(1, seats)
        for most in (TallyView.most_gas, TallyView.most_bytes)
    )
    assert sum(cost.gas for cost in later) <= gas
    assert sum(cost.size for cost in later) <= size


def test_every_round_of_a_forced_digit_fits_and_is_in_the_budget(game, fits):
    costs = dearest_posts(game, leap(game, BITS, PRICE >> 1))
    fits("post", *costs.values())
    assert_later_pair_rounds_are_in_the_budget(costs, SEATS)


def test_forced_winner_rounds_fit(game, fits):
    _, step = force(game, game.certify(leap(game, BITS + 1, PRICE)))
    fits("winner round post", *post_round(game, step), *post_round(game, step))
    assert winners(game.sale)[0] == step.result.winners


def test_settling_a_draw_and_paying_out_fit(world, game, fits):
    last, escrowed = leap(game, BITS + 1, PRICE), game.sale.escrowed
    settlement = Settlement(game.certify(last), game.play_step(last))
    fits("settleDraw", mine(world, game._view.settle(settlement)))
    winner = game.sale.wallets[settlement.win.winners[-1]].address
    fits("payOut", mine(world, escrowed.pay_out(winner)))
    fits("deliverLot", mine(world, escrowed.deliver_lot(winner)))


def test_ejecting_all_but_the_winners_and_concluding_fit(world, game, fits):
    sale, (_, step) = game.sale, force(game, Certificate(game.first))
    excuse(game, step, range(SEATS - MAX_UNITS, SEATS))
    world.skip_to(world.node.block().timestamp + TIMEOUT)
    fits("eject", mine(world, board_call(sale, "eject")))
    remaining = [wallet.address for wallet in sale.wallets[-MAX_UNITS:]]
    fits("concludeSeveral", mine(world, sale.escrowed.conclude(*remaining)))


def with_longest_record(game, last):
    """The checkpoint, with the longest record as its last seat's, and that record."""
    params, transcript = game.params, ZERO_HASH
    rounds = [round_ for step in range(params.bits + 1) for round_ in params.rounds(step)]
    frames = [
        bytes(Frame(2**32 - 1 - n, Venue.CHAIN, b"\xff" * message_size(round_, params.bits)))
        for n, round_ in enumerate(rounds)
    ]
    for frame in frames:
        transcript = digest(transcript, frame)
    seats = (*last.seats[:-1], last.seats[-1]._replace(transcript=transcript))
    return replace(last, seats=seats), b"".join(frames)


def test_settling_and_publishing_a_record_in_parts_and_all_pieces_fit(world, game, fits):
    # At a price just below the bids, any seat can open a win.
    last, record = with_longest_record(game, leap(game, BITS + 1, PRICE - 1))
    step = game.step(last)
    for seat in range(SEATS - MAX_UNITS, SEATS):
        step.accept(seat, game.provers[seat].message(step))
    fits(
        "settleSeveral", mine(world, game.view.settle(Settlement(game.certify(last), step.result)))
    )

    while SEATS - 1 not in game.view.records:
        fits("publishRecordPart", mine(world, game.view.publish_record(SEATS - 1, record)))
    assert game.view.published_record(SEATS - 1) == record

    longest = b"\xff" * largest_piece(game.params)
    calls = game.view.piece_publications([game.piece(seat, longest) for seat in range(SEATS)])
    costs = [mine(world, call) for call in calls]
    fits("publishPieces", *costs)
    assert (len(calls) - 1) * 128 * 1024 < sum(cost.size for cost in costs) * 1.1
    assert len(game.view.pieces) == SEATS
    assert game.view.matches_storage(world.node.block().number)


def test_the_largest_offer_fits(world, fits):
    invited = tuple(f"0x{2**160 - 1 - n:040x}" for n in range(256))
    listing = Listing("x" * 200, "x" * 4000, "x" * 1000, invited)
    _, lot = editions_for(world, world.anyone, MAX_UNITS)
    fits("create", mine(world, create_call(world, listing, 1, units=MAX_UNITS, **LARGEST, **lot)))


@pytest.mark.parametrize("units", [2, MAX_UNITS])
def test_the_later_pair_rounds_are_in_the_budget_with_few_seats(world, units):
    with undone(world):
        game = game_of(world, [0b10] * (units + 1), bits=2, units=units)
        world.skip_to(game.view.forceable_from)
        assert_later_pair_rounds_are_in_the_budget(dearest_posts(game, leap(game, 2, 1)), units + 1)
