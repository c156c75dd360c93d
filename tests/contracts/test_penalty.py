"""With a penalty, an ejected seat loses just that, and nobody gains it."""

import pytest

from tests.contracts.forcing import game_of
from tests.contracts.sales import (
    BOND,
    RESERVE,
    SMALL_BOND,
    create_call,
    escrow_holds,
    open_sale,
    payouts,
    price_at,
    refusal,
    terms_of,
    withdraw,
)
from vickrey_chain.errors import BadInput
from vickrey_chain.escrow.ledger.auction import creation_call
from vickrey_chain.escrow.ledger.terms import Extras, Listing

PENALTY = 201


@pytest.mark.parametrize(
    ("terms", "error"),
    [
        ({"penalty": 1}, None),
        ({"penalty": BOND}, None),
        ({"penalty": BOND + 1}, "InvalidTerm"),
        ({"penalty": 1, "protocol": "ring"}, "InvalidTerm"),
        ({"penalty": 0, "protocol": "ring"}, None),
        ({"penalty": 1, "tick": 0}, "InvalidTerm"),
    ],
    ids=str,
)
def test_a_penalty_is_at_most_the_bond_and_for_tally_alone(world, terms, error):
    assert refusal(world, create_call(world, **terms)) == error


def test_the_client_refuses_a_penalty_of_0_which_the_escrow_would_read_as_none():
    with pytest.raises(BadInput, match="above 0"):
        Extras(penalty=0)


def test_the_penalty_is_announced_stored_and_described(world):
    creation = creation_call(world.deployment, terms_of(world), Listing(), Extras(penalty=PENALTY))
    auction = world.escrow.created_by(world.send(creation)).escrowed
    assert auction.penalty == PENALTY
    assert auction.plan.describe(auction.seller)["penalty"] == auction.currency.number(PENALTY)
    assert auction.describe_forfeit().startswith("the penalty of")

    events = open_sale(world, penalty=PENALTY).snapshot().events
    assert [event.name for event in events] == ["Created", "ExtrasSet"]
    assert Extras.from_abi(events[1].args["extras"]) == Extras(penalty=PENALTY)
    plain = open_sale(world)
    assert (plain.escrowed.penalty, plain.auction.status().terms["penalty"]) == (None, None)
    assert [event.name for event in plain.snapshot().events] == ["Created"]


def test_the_creation_call_can_be_sent_by_any_wallet(world):
    seller, lot = world.wallet(), world.deploy_mock("Collectible")
    world.send(lot.call("mint", seller.address, 5))
    terms = terms_of(world, lot_token=lot.address, lot_id=5)
    world.send(lot.call("approve", world.contract, 5), seller)
    world.send(creation_call(world.deployment, terms, Listing("A desk"), Extras(PENALTY)), seller)
    assert world.node.read(lot, "ownerOf", 5) == world.contract


@pytest.mark.parametrize("penalty", [1, PENALTY, BOND])
def test_the_penalty_is_burnt_whole_and_the_rest_goes_back(world, penalty):
    held = escrow_holds(world)
    game = game_of(world, [3, 9, 5, 7], penalty=penalty)
    game.eject([3])
    game.eject([0])
    game.settle()

    left = BOND - penalty
    assert payouts(game.sale) == (price_at(5), [left, BOND - price_at(5), BOND, left])
    assert escrow_holds(world) - held == 2 * penalty


def test_extras_of_zero_keep_the_rule_of_half_a_bond_to_the_rest(world):
    game = game_of(world, [3, 9], penalty=0)
    game.eject([0])
    world.send(game.sale.escrowed.conclude(game.sale.wallets[1].address))
    assert payouts(game.sale) == (RESERVE, [0, BOND - RESERVE + BOND // 2])


def test_an_ejected_seat_collects_at_once_and_only_once_and_stays_out(world):
    game = game_of(world, [3, 9, 5], penalty=PENALTY)
    sale, ejected = game.sale, game.sale.wallets[1]
    game.eject([1])
    assert payouts(sale) == (0, [0, BOND - PENALTY, 0])

    assert refusal(world, sale.bid_call(ejected, 9)[1], ejected) == "BiddingClosed"
    game.settle()
    assert payouts(sale) == (price_at(3), [BOND, 0, BOND - price_at(3)])


def test_a_stranger_is_not_taken_for_an_ejected_seat_0(world):
    game = game_of(world, [3, 9, 5], penalty=PENALTY)
    game.eject([0])
    assert withdraw(game.sale, world.anyone) == 0


def test_a_winner_that_does_not_pay_still_loses_its_whole_bond(world):
    game = game_of(world, [3, 9], bond=SMALL_BOND, penalty=1)
    game.settle()
    world.skip_to(game.sale.stored().pay_by)
    world.send(game.sale.escrowed.declare_default())
    assert payouts(game.sale) == (SMALL_BOND, [SMALL_BOND, 0])
