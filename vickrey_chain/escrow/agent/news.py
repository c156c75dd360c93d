"""What an agent tells, beside what the client of each seat does."""

from vickrey_chain.messages import Kind
from vickrey_chain.model.progress import Danger


class AgentNews(Kind):
    STARTED = "agent {agent}, for the contracts at {escrow}"
    NODE = "node: chain {chain}, at block {block:,}"
    CLOCK = "clock: that block is {gap} {side} this machine's time"
    GAS = "gas: {agent} has {balance}"
    OWN_RELAYS = "relay: each auction's own, which is checked when a seat is found"
    RELAY_ANSWERS = "relay: it answers"
    PLAYING = "playing the seat of {owner}"
    SEAT_STOPPED = "the seat of {owner} has stopped: {cause}. Trying again"


class AgentRisk(Danger):
    NODE_AWAY = "{error}. Until it is back, no seat can answer a deadline"
    CANNOT_SEARCH = "cannot look for new seats: {cause}. Trying again"
    BIDS_PRUNED = (
        "the node does not give all the bids of auction {number}, and has most likely pruned them. "
        "If one is this key's, use a node that keeps them"
    )
    SLOW_CLOCK = (
        "this machine's clock is {gap} behind the chain's. Deadlines go by the chain's, but set "
        "the clock, since TLS and the log depend on it"
    )
    OLD_BLOCK = (
        "the node's newest block is {age} old by this machine's clock. If the node has fallen "
        "behind, this agent cannot see a deadline come"
    )
    SHORT_OF_GAS = (
        "low on gas: {agent} has {balance}, and one attempt in each of its auctions can cost "
        "{needed} in all. A seat that cannot pay is ejected"
    )
    NO_GAS = "low on gas: {agent} has no {coin}, and needs some to take a seat"
    FEW_DESCRIPTORS = "{problem}. {cost}"
    BAD_DISK = "{trouble}. Put that right. {cost}"
    OTHER_RELAY = (
        "the terms name the relay {relay}, and this agent was given another. Unless they are one "
        "server, every step is forced, which costs gas"
    )


class Result(Kind):
    """A loser is not told the price, which may be its own bid."""

    WON = "{owner} won, at a price of {price}. {money}"
    LOST = "{owner} did not win. {money}"
    DEFAULTED = "{owner} won, did not pay in time, and lost its bond. {money}"
    FORFEITED = "{owner} missed a deadline, and lost {forfeit}. {money}"
    VOID = "the auction is void. {money}"
    UNDONE = (
        "the bid of {owner} was undone by a reorganisation, and holds no bond now. If it is mined "
        "again, this agent plays it"
    )


class Payout(Kind):
    WHOLE = "Paid out: {sent}"
    PART = "Paid out: {sent}. {rest}"
    NOTHING = "Nothing is left to collect"
