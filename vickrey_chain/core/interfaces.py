"""What the API needs of a kind of contract: a deployment, and an auction.

Accounts are checksummed addresses. Each method raises `BadInput` for what it cannot do.
"""

import asyncio
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Self

from vickrey_chain.chain.node import Node, Receipt
from vickrey_chain.chain.sender import Sender
from vickrey_chain.chain.wallet import Wallet
from vickrey_chain.core.action import Action
from vickrey_chain.inputs.amounts import Currency
from vickrey_chain.model.grid import PriceGrid
from vickrey_chain.model.offer import Offer
from vickrey_chain.model.progress import Listener
from vickrey_chain.model.report import AuditReport
from vickrey_chain.model.status import AuctionStatus
from vickrey_chain.model.summary import Summary
from vickrey_chain.model.values import Amount
from vickrey_chain.relay.access import RelayAccess


@dataclass(frozen=True)
class Player:
    """A key that acts for a bid, and where it works. With an `owner`, it is that one's agent."""

    wallet: Wallet
    owner: str | None
    relay: RelayAccess
    state: Path | None
    listener: Listener


class Agent(ABC):
    """Get one from `Chain.agent`. It plays every seat of its key on one deployment."""

    @property
    @abstractmethod
    def auctions(self) -> list[str]:
        """The names of those in which it has a seat that is not finished."""

    @property
    @abstractmethod
    def problems(self) -> list[str]:
        """What was wrong with its node, relay, clock, gas or disk at the last check."""

    def run(self) -> None:
        """Work until interrupted. To stop it, at any point, loses nothing if it is back in time."""
        asyncio.run(self.run_async())

    @abstractmethod
    async def run_async(self, on_ready: Callable[[], None] = lambda: None) -> None:
        """`run`, for an event loop. `on_ready` is called once the first checks are done."""


class Auction(ABC):
    """The public `Auction` says what each method is for."""

    node: Node
    name: str
    grid: PriceGrid
    units: int

    @property
    @abstractmethod
    def currency(self) -> Currency: ...
    @property
    @abstractmethod
    def terms_hash(self) -> bytes: ...
    @abstractmethod
    def status(self, account: str | None, key: Wallet | None, patience: float) -> AuctionStatus:
        """With the account's `key`, also for whom that is the agent. It waits for lagging logs."""

    @abstractmethod
    def audit(self, record: str | Path | None, listener: Listener) -> AuditReport: ...

    @abstractmethod
    def heading(self, account: str) -> dict[str, str]:
        """Where, and as whom, something will be signed."""

    @abstractmethod
    def preview_bid(self, player: Player, amount: Amount | None) -> Summary: ...
    @abstractmethod
    def preview_play(self) -> dict[str, str]: ...
    @abstractmethod
    def bid(self, player: Player, amount: Amount) -> None: ...
    @abstractmethod
    def bid_for_owner(self, player: Player, amount: Amount) -> Action: ...
    @abstractmethod
    async def take_part(self, player: Player) -> None: ...

    @abstractmethod
    def payment(self, account: str) -> Action: ...
    @abstractmethod
    def withdrawal(self, account: str, to: str | None) -> Action: ...
    @abstractmethod
    def cancellation(self, account: str) -> Action: ...
    @abstractmethod
    def advancement(self, account: str, *, restarts_play: bool) -> Action: ...

    @abstractmethod
    def export_record(self, account: str, state: Path | None) -> str: ...
    @abstractmethod
    def publish_records(self, player: Player) -> list[int]: ...


class Deployment(ABC):
    """The public `Chain` says what each method is for."""

    address: str

    @classmethod
    @abstractmethod
    def find(cls, node: Node, address: str, *, is_trusted: bool) -> Self | None:
        """None if the contract at the address is not of this kind."""

    @classmethod
    @abstractmethod
    def deploy(cls, sender: Sender) -> Self: ...
    @staticmethod
    @abstractmethod
    def cost_to_deploy(node: Node) -> int: ...

    @abstractmethod
    def preview(self, seller: str, offer: Offer) -> Summary: ...
    @abstractmethod
    def suggest_penalty(self, seller: str, offer: Offer) -> str | None: ...
    @abstractmethod
    def creation(self, seller: str, offer: Offer) -> Action: ...
    @abstractmethod
    def created_by(self, receipt: Receipt) -> Auction: ...

    @abstractmethod
    def auction(self, number: int) -> Auction: ...
    @abstractmethod
    def numbers(self, *, only_open: bool) -> Iterator[int]:
        """Of its auctions, or of those that take bids, the newest first."""

    @abstractmethod
    def agent(self, player: Player) -> Agent: ...
