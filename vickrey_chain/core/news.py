"""What a command that keeps running tells of its own start and stop."""

from vickrey_chain.messages import Kind
from vickrey_chain.model.progress import Danger


class Service(Kind):
    RUNNING = "agent {agent} is running"
    RUNNING_FOR = "agent {agent} is running, for {contract} on chain {chain}"
    SEALED = (
        "sealed a bid for {owner}. Once its wallet sends it, the bid stands even if this stops, so "
        "keep this running until the auction ends"
    )
    STOPPED = "stopped, with no seat unfinished"


class ServiceRisk(Danger):
    PUBLIC_KEY = (
        "Everyone knows the key of {address}, which is a devnet account. On chain {chain} anyone "
        "can take its money and read its bids."
    )
    AGENT_LEFT_SEATS = "stopped, with seats in {names}. Their bonds are at risk until it is back"
    SITE_LEFT_SEATS = (
        "stopped, with seats in auctions {numbers}. Their bonds are at risk until this or "
        "`vickrey agent` runs again"
    )
    LEFT_SEALED_BIDS = (
        "stopped, after sealing bids for auctions {numbers}. If a wallet has sent one, or still "
        "does, that bid stands with no agent and can be ejected. Run this or `vickrey agent` "
        "again, with the same key, before bidding closes"
    )
