"""The agent's checks of its node, its clock, its gas and its machine."""

import time
from collections.abc import Iterable, Iterator

from vickrey_chain import descriptors
from vickrey_chain.chain.node import Node
from vickrey_chain.inputs.times import format_duration
from vickrey_chain.storage.journal import Journal

_SKEW_SECONDS = 120
_STALE_SECONDS = 600


def problems(node: Node, agent: str, attempt_costs: Iterable[int]) -> Iterator[tuple[str, str]]:
    """A topic and a sentence for each. A development chain's clock is meant to be moved."""
    ahead = node.block().timestamp - int(time.time())
    if ahead > _SKEW_SECONDS and not node.is_development:
        yield (
            "clock",
            f"this machine's clock is {format_duration(ahead)} behind the chain's. Deadlines go by "
            "the chain's, but set the clock, since TLS and the log depend on it",
        )
    if -ahead > _STALE_SECONDS and not node.is_development:
        yield (
            "node",
            f"the node's newest block is {format_duration(-ahead)} old by this machine's clock. If "
            "the node has fallen behind, this agent cannot see a deadline come",
        )
    balance, needed, coin = node.balance(agent), sum(attempt_costs), node.coin
    if balance < needed:
        yield (
            "gas",
            f"low on gas: {agent} has {coin.format(balance)}, and one attempt in each of its "
            f"auctions can cost {coin.format(needed)} in all. A seat that cannot pay is ejected",
        )
    elif not balance:
        yield "gas", f"low on gas: {agent} has no {coin.label}, and needs some to take a seat"


def of_machine(journal: Journal) -> Iterator[tuple[str, str]]:
    costs = "Until then its seats may only post on chain, which costs gas and needs timely finality"
    descriptors.reserve()
    journal.keep([("checked-at", str(int(time.time())).encode())])
    if not descriptors.can_afford(descriptors.TO_PROBE):
        yield "descriptors", f"{descriptors.EXHAUSTED}. {costs}"
    elif journal.trouble:
        yield "disk", f"{journal.trouble}. Put that right. {costs}"


def describe(node: Node, agent: str) -> Iterator[str]:
    head = node.block()
    ahead = head.timestamp - int(time.time())
    side = "ahead of" if ahead > 0 else "behind"
    yield f"node: chain {node.chain_id}, at block {head.number:,}"
    yield f"clock: that block is {format_duration(abs(ahead))} {side} this machine's time"
    yield f"gas: {agent} has {node.coin.format(node.balance(agent))}"
