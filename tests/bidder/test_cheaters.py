"""Whatever one seat does, it is ejected and the rest finish at the right price."""

import pytest

from tests.support.cheats import CHEATS, HONEST_BIDS, TIED_BIDS, WINNER_STEP
from tests.support.eavesdrop import assert_one_reveal_for_each_blinder
from tests.support.rogues import Cheater, Quitter, Rewinder
from tests.support.world import ETH, TIMEOUT
from vickrey_chain.escrow.seat.bid import SecretBid
from vickrey_chain.escrow.seat.entry import draw
from vickrey_chain.escrow.tally.protocol import prover, relations
from vickrey_chain.escrow.tally.protocol.state import Round


def assert_the_rest_finish(crowd, others):
    winner, price, ejected = crowd.outcome()
    assert (others[winner], price, ejected) == (max(others), min(others), {2})
    bond = crowd.sale.terms.bond
    assert crowd.sale.escrowed.owed(crowd.sale.wallets[1 - winner].address) == bond + bond // 4


@pytest.mark.parametrize("cheat", CHEATS, ids=lambda cheat: cheat.name)
def test_a_cheater_is_ejected(gather, cheat):
    crowd = gather(cheat.others)
    crowd.join(cheat.ticks, rogue=Cheater(cheat.name))
    crowd.start()
    crowd.finish(hurry=crowd.misbehaved)
    assert_the_rest_finish(crowd, cheat.others)


QUITTERS = {
    **{f"silent in {r.name}": Quitter(2, r) for r in Round if Round.INPUT <= r <= Round.REVEAL},
    "silent in the setup": Quitter(0, Round.SETUP),
    "withholds the last reveal": Quitter(WINNER_STEP - 1, Round.REVEAL),
    "silent in winner round 1": Quitter(WINNER_STEP, Round.OPEN_LO),
    "silent in winner round 2": Quitter(WINNER_STEP, Round.OPEN_HI),
    "withholds the last signature": Quitter(WINNER_STEP, Round.OPEN_LO, "no checkpoint signature"),
    "tells peers apart": Quitter(2, Round.BLIND, "two messages"),
}


@pytest.mark.parametrize("name", QUITTERS)
def test_a_seat_that_leaves_is_ejected(gather, relay, name):
    quitter = QUITTERS[name]
    others = TIED_BIDS if quitter.round is Round.OPEN_HI else HONEST_BIDS
    crowd = gather(others)
    crowd.join(3, rogue=quitter)
    crowd.start()
    crowd.finish(hurry=crowd.misbehaved)
    assert_the_rest_finish(crowd, others)
    assert_one_reveal_for_each_blinder(crowd.sale, relay.url, {0, 1})
    if quitter.last_words != "none":
        assert "refused a message from seat 2" in crowd.bidders[0].log


def test_two_seats_leave_in_turn(gather):
    crowd = gather([5, 7])
    crowd.join(15, rogue=Quitter(3, Round.PAIR))
    crowd.join(9, rogue=Quitter(2, Round.INPUT, attempt=1))
    crowd.start()
    crowd.finish(hurry=crowd.misbehaved)
    assert crowd.outcome() == (1, 5, {2, 3})
    report = crowd.sale.auction.audit()
    assert ([each.seats for each in report.ejections], report.burnt) == ([[2], [3]], "15")
    assert crowd.sale.escrowed.owed(crowd.sale.wallets[0].address) == 22_500 * ETH // 1000


def test_a_seat_that_copied_a_commitment_is_ejected(gather, world):
    crowd = gather(HONEST_BIDS)
    sale, copier = crowd.sale, world.wallet()
    bid = SecretBid.new(copier.private_key, sale.escrowed.place, 0)
    vars(bid.member)["commitment"] = sale.snapshot().entry(0).member.commitment
    entry = prover.make_entry(bid)
    world.send(sale.escrowed.bid(bytes(entry), entry.hints(relations.knows_key)), copier)
    crowd.start()
    crowd.finish(gone={2}, hurry=lambda: True)
    assert_the_rest_finish(crowd, HONEST_BIDS)


@pytest.mark.parametrize("withholds", [True, False], ids=["a stale checkpoint", "a race to settle"])
def test_a_rewind_costs_no_bond_leaks_nothing_and_does_not_reroll_a_tie(
    gather, relay, world, withholds
):
    crowd = gather([9, 9])
    crowd.join(9, rogue=Rewinder(withholds))
    sale = crowd.sale
    world.skip_to(sale.terms.closes_at + TIMEOUT)
    crowd.start()
    crowd.finish()
    sale_entries = map(sale.snapshot().entry, range(3))
    seeds = [
        SecretBid.recover(wallet.private_key, sale.escrowed.place, entry).seed
        for wallet, entry in zip(sale.wallets, sale_entries, strict=True)
    ]
    crowd.bidders[2].process.join(60)
    assert crowd.outcome() == (draw([0, 1, 2], seeds), 9, set())
    assert_one_reveal_for_each_blinder(sale, relay.url, {0, 1})
    if withholds:
        # The stale step is replaced by the last, or played if no replacement is there yet.
        assert crowd.count("StepCompleted") + crowd.count("StepDropped") == 1
