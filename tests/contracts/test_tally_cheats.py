"""The cheating suite, posted on chain."""

from dataclasses import replace

import pytest

from tests.contracts.forcing import forced_to, game_of, post, post_call
from tests.contracts.sales import open_sale, price_at, refusal, result
from tests.support.cheats import BITS, CHEATS
from tests.support.tally import TallyGame
from vickrey_chain.escrow.ledger.terms import Status
from vickrey_chain.escrow.tally.protocol.prover import make_entry
from vickrey_chain.escrow.tally.protocol.state import Round

ERRORS = {
    "do not add up": "DigitsDoNotAddUp",
    "opening is false": "WrongOpening",
    "neither 0 nor 1": "WrongOpening",
    "seed": "WrongSeed",
    "not on the curve": "NotOnCurve",
    "not below": "ScalarOutOfRange",
    "bytes": "WrongLength",
}


@pytest.mark.parametrize("cheat", CHEATS, ids=lambda cheat: cheat.name)
def test_a_cheat_is_refused_though_its_hints_are_true(world, cheat):
    game = game_of(world, [*cheat.others, cheat.ticks], bits=BITS)
    *honest, cheater = game.provers
    step, wallet = forced_to(game, cheat.step, cheat.round), game.sale.wallets[-1]
    for prover in honest:
        post(game, step, prover.seat)

    forged = post_call(game, step, cheater.seat, cheat.forge(cheater, step))
    assert refusal(world, forged, wallet) == ERRORS.get(cheat.caught_as, "InvalidProof")
    assert refusal(world, post_call(game, step, cheater.seat), wallet) is None


def test_a_copied_commitment_is_caught_at_the_forced_setup(world):
    sale, copier = open_sale(world, [9, 5]), world.wallet()
    bid, _ = sale.bid_call(copier, 9)
    bid.member = replace(bid.member, commitment=sale.bids[0].member.commitment)
    entry = make_entry(bid)
    world.send(sale.escrowed.bid(bytes(entry), entry.hints(sale.protocol.entry_relation)), copier)
    sale.wallets.append(copier)
    sale.bids.append(bid)
    sale.close()

    game = TallyGame(sale)
    step = forced_to(game, 0, Round.SETUP)
    copied = game.provers[0].message(step)
    assert refusal(world, post_call(game, step, 2), copier) == "DigitsDoNotAddUp"
    assert refusal(world, post_call(game, step, 2, copied), copier) == "InvalidProof"

    game.eject([2])
    game.settle()
    assert result(sale) == (Status.SETTLED, 0, price_at(5))
