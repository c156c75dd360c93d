"""The agent's checks of its node, its clock, its gas and its machine."""

import time
from collections.abc import Iterable, Iterator

from vickrey_chain import descriptors
from vickrey_chain.chain.node import Node
from vickrey_chain.escrow.agent.news import AgentNews, AgentRisk
from vickrey_chain.model.progress import Seconds
from vickrey_chain.storage.journal import Journal

_SKEW_SECONDS = 120
_STALE_SECONDS = 600


def problems(node: Node, agent: str, attempt_costs: Iterable[int]) -> Iterator[tuple[str, str]]:
    """A topic and a sentence for each. A development chain's clock is meant to be moved."""
    ahead = node.block().timestamp - int(time.time())
    if ahead > _SKEW_SECONDS and not node.is_development:
        yield "clock", AgentRisk.SLOW_CLOCK(gap=Seconds(ahead))
    if -ahead > _STALE_SECONDS and not node.is_development:
        yield "node", AgentRisk.OLD_BLOCK(age=Seconds(-ahead))
    balance, needed, coin = node.balance(agent), sum(attempt_costs), node.coin
    if balance < needed:
        has, needs = coin.format(balance), coin.format(needed)
        yield "gas", AgentRisk.SHORT_OF_GAS(agent=agent, balance=has, needed=needs)
    elif not balance:
        yield "gas", AgentRisk.NO_GAS(agent=agent, coin=coin.label)


def of_machine(journal: Journal) -> Iterator[tuple[str, str]]:
    costs = "Until then its seats may only post on chain, which costs gas and needs timely finality"
    descriptors.reserve()
    journal.keep([("checked-at", str(int(time.time())).encode())])
    if not descriptors.can_afford(descriptors.TO_PROBE):
        yield "descriptors", AgentRisk.FEW_DESCRIPTORS(problem=descriptors.EXHAUSTED, cost=costs)
    elif journal.trouble:
        yield "disk", AgentRisk.BAD_DISK(trouble=journal.trouble, cost=costs)


def describe(node: Node, agent: str) -> Iterator[str]:
    head = node.block()
    ahead = head.timestamp - int(time.time())
    yield AgentNews.NODE(chain=node.chain_id, block=head.number)
    yield AgentNews.CLOCK(gap=Seconds(abs(ahead)), side="ahead of" if ahead > 0 else "behind")
    yield AgentNews.GAS(agent=agent, balance=node.coin.format(node.balance(agent)))
