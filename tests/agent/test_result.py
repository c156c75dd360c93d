"""An agent's last word on a seat names `withdraw` only if that would collect something."""

from tests.agent.test_agent import bid_through
from tests.support.tally import TallyGame


def test_an_owner_that_is_owed_nothing_is_not_sent_to_withdraw(world, agents):
    agent, sale = agents(), world.create()
    owner = bid_through(agent, sale, 9)
    for ticks in (5, 4):
        sale.bid(ticks)
    sale.close()
    game = TallyGame(sale)
    game.eject({0})
    game.settle()
    assert sale.escrowed.owed(owner.address) == 0
    agent.start().says("missed a deadline, and lost the bond of 15 ETH. ")
    assert "Nothing is left to collect" in agent.log and "withdraw" not in agent.log
