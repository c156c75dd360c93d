"""Sealed-bid, second-price auctions with no auctioneer.

The names exported here are the public API. All else in the package may change.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from vickrey_chain.errors import BadInput, VickreyError

if TYPE_CHECKING:
    from vickrey_chain.api.auction import Auction, Withdrawal
    from vickrey_chain.api.chain import Chain, connect
    from vickrey_chain.chain.wallet import Wallet
    from vickrey_chain.core.batch import Batch, UnsignedTransaction
    from vickrey_chain.core.interfaces import Agent
    from vickrey_chain.model.offer import Offer
    from vickrey_chain.model.progress import Progress
    from vickrey_chain.model.report import AuditReport
    from vickrey_chain.model.status import AccountStatus, AuctionStatus
    from vickrey_chain.model.summary import Summary
    from vickrey_chain.relay.access import RelayAccess

__all__ = [
    "AccountStatus",
    "Agent",
    "Auction",
    "AuctionStatus",
    "AuditReport",
    "BadInput",
    "Batch",
    "Chain",
    "Offer",
    "Progress",
    "RelayAccess",
    "Summary",
    "UnsignedTransaction",
    "VickreyError",
    "Wallet",
    "Withdrawal",
    "connect",
]

# Loaded on first use: web3 takes a second to import, and `vickrey --help` should not.
_HOMES = {
    "api.auction": ("Auction", "Withdrawal"),
    "api.chain": ("Chain", "connect"),
    "chain.wallet": ("Wallet",),
    "core.batch": ("Batch", "UnsignedTransaction"),
    "core.interfaces": ("Agent",),
    "model.offer": ("Offer",),
    "model.progress": ("Progress",),
    "model.report": ("AuditReport",),
    "model.status": ("AccountStatus", "AuctionStatus"),
    "model.summary": ("Summary",),
    "relay.access": ("RelayAccess",),
}

if not TYPE_CHECKING:

    def __getattr__(name: str) -> Any:
        for home, names in _HOMES.items():
            if name in names:
                return getattr(import_module(f"{__name__}.{home}"), name)
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
