import pytest

from tests.support.cheats import BITS, CHEATS
from tests.support.tally import Players
from vickrey_chain.errors import Cheated


@pytest.mark.parametrize("cheat", CHEATS, ids=lambda cheat: cheat.name)
def test_a_cheat_is_caught_in_its_round_with_its_seat_named(cheat):
    players = Players.bidding([*cheat.others, cheat.ticks], BITS)
    *honest, cheater = players.provers
    step = players.step(players.play_until(cheat.step))
    while not cheat.is_due(step):
        players.play_round(step)
    for prover in honest:
        step.accept(prover.seat, prover.message(step))

    with pytest.raises(Cheated, match=cheat.caught_as) as caught:
        step.accept(cheater.seat, cheat.forge(cheater, step))

    assert (caught.value.seat, caught.value.where) == (cheater.seat, step.slot.describe())
    assert cheat.is_due(step) and step.waiting == {cheater.seat}
    step.accept(cheater.seat, cheater.message(step))  # the refusal changed nothing
