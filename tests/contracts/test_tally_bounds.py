"""An attempt ends within `longest_attempt`, whatever the seats do or sign."""

from dataclasses import dataclass, replace
from random import Random

import pytest

from tests.contracts.forcing import force_call, game_of, leap, post_call
from tests.contracts.quick import quick_world
from tests.contracts.sales import LOT, mine, next_block_at, now, refusal
from tests.support.world import TIMEOUT
from vickrey_chain.crypto.hashing import digest
from vickrey_chain.errors import FailedCheck
from vickrey_chain.escrow.ledger.terms import Status
from vickrey_chain.escrow.tally.protocol.epoch import Settlement
from vickrey_chain.escrow.tally.protocol.state import Certificate, Checkpoint, Round, Venue
from vickrey_chain.escrow.tally.protocol.verifier import StepVerifier
from vickrey_chain.escrow.tally.timetable import longest_attempt

HONEST, ROGUE = 0, 1


def send_at(game, moment, call, seat=None):
    next_block_at(game.world, moment)
    mine(game.world, call, None if seat is None else game.sale.wallets[seat])


def drag_out_rounds(game, leave_at=None):
    """The rogue posts a second before each deadline, or in one round not at all."""
    while (view := game.view).forced and view.settled is None:
        step, deadline = view.forced, view.deadline
        send_at(game, now(game.world) + 1, post_call(game, step, HONEST), HONEST)
        if step.slot.round is leave_at:
            return send_at(game, deadline, view.on_timeout())
        send_at(game, deadline - 1, post_call(game, step, ROGUE), ROGUE)
    return None


def elapsed(game):
    return now(game.world) - game.sale.terms.closes_at


def tie(world, bits):
    """So that there are two winner rounds."""
    return game_of(world, [1, 1], bits=bits)


@pytest.mark.parametrize("bits", [1, 3])
@pytest.mark.parametrize("who_forces", ["an honest seat", "the seller"])
def test_the_slowest_attempt_comes_within_a_second_a_round_of_the_bound(world, bits, who_forces):
    game, bound = tie(world, bits), longest_attempt(bits, TIMEOUT)
    for _ in range(bits + 2):
        view = game.view
        if who_forces == "the seller":
            send_at(game, *view.rescue())
        else:
            send_at(game, view.forceable_from, view.force(Certificate(view.held[-1])), HONEST)
        drag_out_rounds(game, leave_at=Round.OPEN_HI)

    assert game.sale.stored().ejected == {ROGUE}
    longest = bound.with_none if who_forces == "the seller" else bound.with_an_honest_seat
    assert elapsed(game) == longest - (4 * bits + 2)


def test_the_bounds_in_timeouts_and_the_time_to_mine():
    assert longest_attempt(32, 1) == (5 * 33, 14 * 32 + 23)
    assert longest_attempt(32, 0, delay=1) == (35, 35)


def play_against(game, choose):
    """The honest seat forces a timeout after its agreed step last rose, and replaces when it can.

    The rogue chooses how far play gets on the relay, each step just in time. It then withholds its
    signature on the next checkpoint, and chooses which step is forced, and what replaces that.
    """
    last = game.params.bits + 1
    while (view := game.view).settled is None:
        held = view.held[-1]
        agreed = choose("agreed", range(held.step, last + 1))
        known, checkpoint = {held.step: Certificate(held)}, held
        while checkpoint.step < min(agreed + 1, last):
            checkpoint = game.play_step(checkpoint)
            known[checkpoint.step] = game.certify(checkpoint)
        due = view.forceable_from + (agreed - held.step) * (TIMEOUT - 1)
        forced = choose("forced", list(known))
        send_at(game, due, view.force(known[forced]), HONEST if forced == agreed else ROGUE)
        while True:
            view, moment = game.view, now(game.world) + TIMEOUT // 2
            later = [step for step in known if view.can_replace(known[step], moment)]
            replacement = choose("replacement", [None, *later])
            if agreed in later:
                send_at(game, moment, view.replace(known[replacement or agreed]))
            elif replacement:
                send_at(game, view.deadline - 1, view.replace(known[replacement]))
            else:
                break
        drag_out_rounds(game)


def rewind_each_time(what, options):
    """Play to the end on the relay, and then force the checkpoint that the board holds."""
    return options[-1] if what == "agreed" else options[0]


def test_rewinding_each_time_outlasts_the_bound_only_on_version_1(world):
    bound = longest_attempt(4, TIMEOUT).with_an_honest_seat
    with quick_world(version=1) as old_world:
        old = tie(old_world, 4)
        play_against(old, rewind_each_time)
        assert elapsed(old) > bound
    game = tie(world, 4)
    play_against(game, rewind_each_time)
    assert elapsed(game) <= bound


@pytest.mark.parametrize("seed", range(8))
def test_no_seeded_plan_outlasts_the_bound_or_ejects_the_honest_seat(world, seed):
    game, random = tie(world, 3), Random(seed)
    # Short runs on the relay leave more steps to force.
    play_against(
        game, lambda what, options: random.choice(options[:3] if what == "agreed" else options)
    )
    stored = game.sale.stored()
    assert (stored.status, stored.ejected) == (Status.SETTLED, frozenset())
    assert elapsed(game) <= longest_attempt(3, TIMEOUT).with_an_honest_seat


@dataclass(frozen=True)
class OffTheCurve:
    coordinates: tuple = (1, 1)
    xy: bytes = (1).to_bytes(32) * 2


def force_signed(game, checkpoint):
    game.world.skip_to(game.sale.terms.closes_at + TIMEOUT)
    signatures = tuple(bid.signer.sign(checkpoint.digest(game.params)) for bid in game.sale.bids)
    mine(game.world, force_call(game, Certificate(checkpoint, signatures)), game.sale.wallets[0])


def complete_setup(game, params, start):
    """The board takes every post, and so comes to hold whatever follows from `start`."""
    force_signed(game, start)
    game.params, step = params, StepVerifier(params, game.preimages, start, Venue.CHAIN)
    for seat, wallet in enumerate(game.sale.wallets):
        mine(game.world, post_call(game, step, seat), wallet)


def with_false_holdings(game, **changes):
    params = replace(game.params, members=tuple(replace(m, **changes) for m in game.params.members))
    complete_setup(game, params, Checkpoint.first(params, 0, 0, range(2)))


def hold_a_price_beyond_the_bits(game):
    complete_setup(game, game.params, replace(game.first, price=2**64 - 1))


def win_at_a_price_beyond_the_bits(game):
    true = leap(game, 3, 1)
    win, false = game.play_step(true), replace(true, price=4)
    settle = game.view.settle(Settlement(game.certify(false), win))
    assert refusal(game.world, settle) == "PriceOutOfRange"
    force_signed(game, false)
    opening = post_call(game, game.step(false, Venue.CHAIN), 1, bytes(win.lo[1]))
    assert refusal(game.world, opening, game.sale.wallets[1]) == "PriceOutOfRange"


def try_a_step(number):
    def sign(game):
        game.force_step()
        again = game.certify(replace(game.first, epoch=1, step=number))
        game.world.skip_to(game.view.forceable_from)
        assert (
            refusal(game.world, force_call(game, again), game.sale.wallets[0]) == "StepOutOfRange"
        )

    return sign


def with_hashes(holding):
    def sign(game):
        seats = tuple(each._replace(holding=holding) for each in game.first.seats)
        force_signed(game, replace(game.first, step=1, seats=seats))

    return sign


NONSENSE = {
    "the setup again": try_a_step(0),
    "a step beyond the last": try_a_step(4),
    "holdings that nobody knows": with_hashes(digest(b"nothing")),
    "holdings of ejected seats": with_hashes(bytes(32)),
    "a forced key off the curve": lambda game: force_signed(
        game, replace(game.first, step=1, joint_key=OffTheCurve())
    ),
    "a held key off the curve": lambda game: with_false_holdings(game, key=OffTheCurve()),
    "held holdings of other members": lambda game: with_false_holdings(game, seed_hash=bytes(32)),
    "a held price beyond the bits": hold_a_price_beyond_the_bits,
    "a win at a price beyond the bits": win_at_a_price_beyond_the_bits,
}


@pytest.mark.parametrize("name", NONSENSE)
def test_the_seller_gets_its_lot_back_whatever_all_the_seats_sign(world, name):
    lot = world.deploy_mock("Collectible")
    game = game_of(world, [1, 2], bits=2, lot=lot)
    auction, seller = game.sale.auction, game.sale.seller
    NONSENSE[name](game)

    bound = longest_attempt(2, TIMEOUT).with_none
    while not auction.status().has_ended:
        assert elapsed(game) <= bound
        world.skip_to(now(world) + TIMEOUT)
        auction.advance(seller)
    assert auction.withdraw(seller).lot
    assert world.node.read(lot, "ownerOf", LOT) == seller.address
    assert auction.audit().winner is None


def test_no_replay_accepts_a_held_key_off_the_curve(world):
    game = game_of(world, [1, 2], bits=2)
    with_false_holdings(game, key=OffTheCurve())
    with pytest.raises(FailedCheck):
        game.sale.view()


def test_the_highest_price_that_the_bits_allow_is_the_highest_awarded(world):
    sale = game_of(world, [1, 2], bits=2).sale
    escrowed, winner = sale.escrowed, sale.wallets[0].address
    awards = (escrowed.escrow.call("award", escrowed.number, winner, ticks) for ticks in (3, 4))
    assert [refusal(world, call, escrowed.board) for call in awards] == [None, "PriceOutOfRange"]
