"""What a thief can do with an agent's key, and so with the session key of its owner's seat."""

from dataclasses import replace

import pytest

from tests.contracts.sales import BOND, LOT, open_sale, payouts, price_at, refusal, result
from tests.support.tally import TallyGame
from tools.compile import ROOT
from vickrey_chain.escrow.seat.bid import SecretBid

OWNER, THIEF, HONEST = range(3)
PENALTY = 200


def robbed(world, **terms):
    """The thief has the agent's key, and a seat of its own. The owner bids the most."""
    agent, sale = world.wallet(), open_sale(world, **terms)
    sale.bid(9, agent=agent, payout=True)
    sale.bid(3)
    sale.bid(5)
    sale.close()
    sale.bids[OWNER] = SecretBid.recover(
        agent.private_key, sale.escrowed.place, sale.snapshot().entry(OWNER)
    )
    return TallyGame(sale, sender=agent)


def accepted_orders(game):
    """Every function that changes the escrow, sent by the agent and naming the agent."""
    world, escrowed, agent = game.world, game.sale.escrowed, game.sender
    values = {
        "uint256": escrowed.number,
        "address": agent.address,
        "uint128": 1 << HONEST,
        "uint64": 15,
    }
    names = (
        "withdraw claimLot payOut deliverLot pay cancel conclude declareDefault eject award annul"
    )
    calls = {
        name: escrowed.escrow.call(
            name,
            *(values[each["type"]] for each in escrowed.escrow.interface.functions[name].inputs),
        )
        for name in names.split()
    }
    return [name for name, call in calls.items() if refusal(world, call, agent) is None]


def test_the_agent_can_send_the_money_and_the_lot_only_to_the_owner(world):
    lot = world.deploy_mock("Collectible")
    game = robbed(world, lot=lot)
    sale, owner = game.sale, game.sale.wallets[OWNER].address
    assert accepted_orders(game) == []
    game.force_step(game.certify(game.play_until(5)))
    assert (sale.stored().winner, accepted_orders(game)) == (owner, [])

    before = world.node.balance(owner)
    world.send(sale.escrowed.pay_out(owner), game.sender)
    world.send(sale.escrowed.deliver_lot(owner), game.sender)
    assert world.node.balance(owner) - before == BOND - price_at(5)
    assert world.node.read(lot, "ownerOf", LOT) == owner


@pytest.mark.parametrize(
    ("offset", "winner", "price"),
    [(None, OWNER, 2), (-1, OWNER, 13), (1, 2, 14)],
    ids=["no thief", "a tick below", "a tick above"],
)
def test_a_thief_that_reads_the_bid_can_set_the_price_or_take_the_win(world, offset, winner, price):
    agent, sale = world.wallet(), open_sale(world, penalty=PENALTY)
    sale.bid(14, agent=agent)
    sale.bid(2)
    if offset is not None:
        read = SecretBid.recover(
            agent.private_key, sale.escrowed.place, sale.snapshot().entry(OWNER)
        )
        sale.bid(read.ticks + offset)
    sale.close()
    TallyGame(sale).settle()
    assert result(sale)[1:] == (winner, price_at(price))
    refunds = [BOND] * len(sale.wallets)
    refunds[winner] -= price_at(price)
    assert payouts(sale) == (price_at(price), refunds)


def test_the_docs_say_that_a_thief_can_set_the_price():
    assert "A bid of 14 against 2 pays 13" in (ROOT / "docs/contracts.md").read_text()
    assert "make you pay nearly all that you bid" in (ROOT / "docs/agent.md").read_text()


def test_the_agent_cannot_raise_the_price_without_the_honest_seat(world):
    game = robbed(world)
    true = game.play_all()
    false = game.with_price(true, 15)
    signatures = (*false.last.signatures[:HONEST], true.last.signatures[HONEST])
    last = replace(false.last, signatures=signatures)
    world.skip_to(game.view.forceable_from)
    for call in (
        game.view.settle(replace(false, last=last)),
        game.view.force(last, OWNER, game.sale.bids[OWNER].signer),
    ):
        assert refusal(world, call, game.sender) == "NotSignedBy"


@pytest.mark.parametrize(
    ("penalty", "kept", "gain"),
    [(PENALTY, BOND - PENALTY, 0), (None, 0, BOND // 4)],
    ids=["a penalty", "none"],
)
def test_an_ejection_pays_the_thiefs_own_seat_only_if_there_is_no_penalty(
    world, penalty, kept, gain
):
    game = robbed(world, penalty=penalty)
    game.eject([OWNER])
    assert accepted_orders(game) == []
    game.settle()
    assert accepted_orders(game) == []
    assert payouts(game.sale) == (price_at(3), [kept, BOND + gain, BOND - price_at(3) + gain])
