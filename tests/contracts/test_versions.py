"""Version 2 takes nothing from version 1, and the client works with both."""

import json
from dataclasses import astuple
from importlib.resources import files

import pytest

from tests.contracts.forcing import force_call, game_of, post_call
from tests.contracts.quick import quick_world
from tests.contracts.sales import BOND, open_sale, payouts, price_at, terms_of
from vickrey_chain.errors import BadInput
from vickrey_chain.escrow.ledger.auction import creation_call
from vickrey_chain.escrow.ledger.deployment import find
from vickrey_chain.escrow.ledger.terms import Extras, Listing
from vickrey_chain.escrow.ledger.versions import LATEST, VERSIONS
from vickrey_chain.escrow.tally.protocol.state import Certificate


@pytest.fixture(scope="module")
def old_world():
    with quick_world(version=1) as started:
        yield started


def abi_of(version, contract):
    """With names, outputs, mutability and what is indexed, but not the source's type names."""
    text = (files("vickrey_chain.chain") / version.folder / f"{contract}.json").read_text()
    return json.loads(
        text, object_hook=lambda item: {k: v for k, v in item.items() if k != "internalType"}
    )["abi"]


@pytest.mark.parametrize("contract", ["Escrow", "TallyBoard", "TallyVerifier", "RingBoard"])
def test_the_abi_has_all_of_version_1_and_no_overloads(contract):
    old, new = abi_of(VERSIONS[1], contract), abi_of(LATEST, contract)
    assert [item for item in old if item not in new] == []
    names = [item.get("name") for item in new]
    assert len(names) == len(set(names))


def test_either_version_is_recognised(world, old_world):
    for each, number in [(world, 2), (old_world, 1)]:
        assert find(each.node, each.contract).version is VERSIONS[number]
        assert each.node.read(each.deployment.escrow, "VERSION") == number
        assert open_sale(each).escrowed.version.number == number


@pytest.mark.server
def test_on_version_1_the_client_sends_the_calls_of_version_1(old_world):
    escrow, terms, listing = old_world.deployment.escrow, terms_of(old_world), Listing("A desk")
    create = creation_call(old_world.deployment, terms, listing)
    assert create.data == escrow.call("create", terms.to_abi(), astuple(listing)).data

    game = game_of(old_world, [3, 9, 5])
    escrowed, start = game.sale.escrowed, Certificate(game.first)
    assert escrowed.bid(b"entry", []).data == escrow.call("bid", escrowed.number, b"entry", []).data
    assert game.view.force(start).data == force_call(game, start).data
    game.force()
    step = game.view.forced
    message = game.provers[0].message(step)
    assert game.view.post(0, message).data == post_call(game, step, 0, message).data

    game.eject([0])
    game.settle()
    share = BOND // 4
    assert payouts(game.sale) == (price_at(5), [0, BOND - price_at(5) + share, BOND + share])


@pytest.mark.server
def test_version_1_refuses_each_new_thing_by_name(old_world):
    game = game_of(old_world, [3, 9])
    later = game.certify(game.play_until(1))
    game.force()
    escrowed, view, key = game.sale.escrowed, game.view, game.sale.bids[0].signer
    bidder, message = game.sale.wallets[0].address, game.provers[0].message(view.forced)
    attempts = [
        (
            "`penalty`",
            lambda: creation_call(old_world.deployment, view.terms, Listing(), Extras(1)),
        ),
        ("payouts", lambda: escrowed.bid(b"", [], payout=True)),
        ("payouts", lambda: escrowed.pay_out(bidder)),
        ("payouts", lambda: escrowed.deliver_lot(bidder)),
        ("agents", lambda: view.force(later, 0, key)),
        ("agents", lambda: view.post(0, message, key)),
        ("replacing", lambda: view.replace(later)),
    ]
    for what, attempt in attempts:
        with pytest.raises(BadInput, match=f"version 1.*{what}.*vickrey deploy"):
            attempt()
    assert not view.can_replace(later, 0)
    assert (escrowed.penalty, escrowed.asks_for_payout(bidder)) == (None, False)


@pytest.mark.server
def test_on_version_1_the_way_out_replays_the_steps_that_were_forced(old_world):
    game = game_of(old_world, [3, 9])
    game.force_step()
    timetable = game.sale.protocol.timetable(game.sale.escrowed, game.sale.snapshot())
    assert timetable.rescue() == game.view.rescue()
