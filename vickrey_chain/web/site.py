"""What a running site is made of. With no agent it is public, and can only be read."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING

from vickrey_chain.devnet.accounts import DevelopmentAccounts
from vickrey_chain.explorer.explorer import Explorer, Standing
from vickrey_chain.explorer.resident_agent import ResidentAgent
from vickrey_chain.model.phase import Phase

if TYPE_CHECKING:
    from vickrey_chain.devnet.demo_market import DemoMarket  # py-evm is slow to import


@dataclass(frozen=True)
class Site:
    explorer: Explorer
    agent: ResidentAgent | None = None
    accounts: DevelopmentAccounts | None = None
    demo_market: DemoMarket | None = None
    relay: str = ""
    """What the form for selling proposes."""

    def check(self) -> None:
        """Raise `VickreyError` if a part has stopped, so that nobody relies on it."""
        if self.agent:
            self.agent.check()
        if self.demo_market:
            self.demo_market.check()

    def unpaid_wins(self, account: str | None) -> list[Standing]:
        """Those of the agent's bids, and of the account's, for which the escrow awaits payment."""
        agent, catalogue = self.agent, self.explorer.catalogue
        if agent is None:
            return []

        def is_own_win(each: Standing) -> bool:
            winners = each.winners if each.awaits_payment else ()
            return any(won == account or agent.has_sealed(each, won) for won in winners)

        # An auction in play is checked too, in case the event of its award was missed.
        seated, now = agent.health().auctions, catalogue.now
        candidates = [
            each
            for each in catalogue.auctions.values()
            if is_own_win(each) or (each.number in seated and each.phase(now) is Phase.PLAYING)
        ]
        return list(filter(is_own_win, map(catalogue.checked, candidates)))

    @property
    def is_public(self) -> bool:
        return self.agent is None

    @property
    def labels(self) -> Mapping[str, str]:
        """Names for the simulated accounts."""
        return self.demo_market.labels if self.demo_market else {}
