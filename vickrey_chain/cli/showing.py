"""What commands show of an auction, before they sign and when they are done."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

from vickrey_chain.cli import output
from vickrey_chain.cli.status_text import status_text
from vickrey_chain.model.summary import Summary

if TYPE_CHECKING:
    from vickrey_chain.api.auction import Auction
    from vickrey_chain.model.status import AuctionStatus


def signer(auction: Auction, account: str, facts: dict[str, str] | None = None) -> None:
    """For a command with no summary of its own. Each transaction says what it costs."""
    from vickrey_chain.api.auction import core_of

    output.show_summary(Summary(core_of(auction).heading(account) | (facts or {}), []))


def status(as_json: bool, found: AuctionStatus, **more_fields: Any) -> None:
    output.result(as_json, found.to_json() | more_fields, status_text(found))


def last_status(as_json: bool, auction: Auction, account: str, **more_fields: Any) -> None:
    from vickrey_chain.api.auction import status_at_last

    status(as_json, status_at_last(auction, account), **more_fields)
