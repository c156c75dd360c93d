"""One auction: bid in it, take part, collect, and audit it."""

import asyncio
from collections.abc import Callable
from dataclasses import dataclass, replace
from pathlib import Path

from vickrey_chain.api import summary
from vickrey_chain.api.offer import Plan
from vickrey_chain.api.status import AuctionStatus, status_of, view_in_play
from vickrey_chain.audit import auditor, record_file
from vickrey_chain.audit.report import AuditReport
from vickrey_chain.bidder import journal, placing
from vickrey_chain.bidder.client import Client
from vickrey_chain.bidder.driver import Progress
from vickrey_chain.bidder.records import Records
from vickrey_chain.boards.view import due_call
from vickrey_chain.chain.escrow import EscrowedAuction
from vickrey_chain.chain.follower import Follower
from vickrey_chain.chain.sender import Sender
from vickrey_chain.chain.wallet import Wallet
from vickrey_chain.errors import BadInput
from vickrey_chain.inputs.addresses import parse_address
from vickrey_chain.inputs.text import printable
from vickrey_chain.relay.access import RelayAccess, endpoints, parse_urls

_Listener = Callable[[Progress], None]


@dataclass(frozen=True)
class Withdrawal:
    """What `withdraw` collected: a decimal amount, and whether the lot."""

    amount: str
    lot: bool
    transactions: list[str]


class Auction:
    """Get one from `Chain.create` or `Chain.auction`.

    `state` is the folder for a bidder's journals. It defaults to `$VICKREY_STATE`, or else to
    `vickrey` in the user's XDG state folder.
    """

    def __init__(self, escrowed: EscrowedAuction) -> None:
        self._escrowed = escrowed
        self._follower = Follower(escrowed)

    @property
    def name(self) -> str:
        """`CONTRACT/ID`."""
        return self._escrowed.name

    def status(self, account: str | None = None) -> AuctionStatus:
        """Where the auction stands, and with an address, what that account is owed."""
        address = None if account is None else parse_address(account)
        return status_of(self._escrowed, self._follower.poll(), address)

    def preview_bid(self, wallet: Wallet, amount: str | None = None) -> summary.Summary:
        """What bidding commits the wallet to. Raises `BadInput` if it cannot bid, or not that."""
        auction = self._escrowed
        placing.require_can_bid(auction, wallet.address)
        if amount is not None:
            self._ticks(amount)
        plan = Plan(auction.terms, auction.listing, auction.currency)
        return summary.for_bidder(plan, auction.node)

    def bid(self, wallet: Wallet, amount: str, *, state: Path | None = None) -> None:
        """Seal a bid such as "1.5 ETH", and lock the bond. `take_part` must follow in time."""
        ticks = self._ticks(amount)
        placing.require_can_bid(self._escrowed, wallet.address)
        with self._journal(wallet.address, state) as opened:
            placing.place(self._escrowed, self._sender(wallet), opened, ticks)

    def take_part(
        self,
        wallet: Wallet,
        *,
        relay: RelayAccess | None = None,
        state: Path | None = None,
        on_progress: _Listener | None = None,
    ) -> AuctionStatus:
        """Play the wallet's seat to the end, or resume it, and pay if it wins. This blocks."""
        return asyncio.run(
            self.take_part_async(wallet, relay=relay, state=state, on_progress=on_progress)
        )

    async def take_part_async(
        self,
        wallet: Wallet,
        *,
        relay: RelayAccess | None = None,
        state: Path | None = None,
        on_progress: _Listener | None = None,
    ) -> AuctionStatus:
        """`take_part`, for an event loop. Cancelling it is as safe as a crash."""
        listener = on_progress or (lambda progress: None)
        access = self._relay_access(relay or RelayAccess(()), listener)
        endpoints(access)
        with self._journal(wallet.address, state) as opened:
            snapshot = await Client(self._escrowed, wallet, opened, access, listener).run()
        return status_of(self._escrowed, snapshot, wallet.address)

    def withdraw(self, wallet: Wallet, *, to: str | None = None) -> Withdrawal:
        """Collect the money and the lot that are due, first ending an auction that is overdue."""
        auction, sender = self._escrowed, self._sender(wallet)
        recipient = parse_address(to or wallet.address)
        self._advance(sender, rescue=False)
        amount, lot = auction.owed(wallet.address), auction.lot_due_to() == wallet.address
        calls = [auction.withdraw(recipient)] * bool(amount) + [auction.claim_lot(recipient)] * lot
        transactions = [sender.send(call).transaction for call in calls]
        return Withdrawal(auction.currency.number(amount), lot, transactions)

    def cancel(self, wallet: Wallet) -> None:
        """Call the auction off. Only the seller can, and only before the first bid."""
        self._sender(wallet).send(self._escrowed.cancel())

    def advance(self, wallet: Wallet) -> list[str]:
        """Make the calls that deadlines have opened to anyone, and say what they were."""
        return self._advance(self._sender(wallet), rescue=True)

    def audit(
        self, *, record: str | Path | None = None, on_progress: _Listener | None = None
    ) -> AuditReport:
        """Check the auction from the chain, and from a record file if only hashes are there."""
        records = {} if record is None else record_file.read(self._chain_id, self.name, record)

        def checked(digits: int) -> None:
            if on_progress:
                on_progress(Progress("checking the price", digits, self._escrowed.terms.bits))

        report = auditor.audit(self._escrowed, self._follower.poll(), records, checked)
        if report.verdict == "failed":  # a gap in the node's logs must not condemn an auction
            self._follower.forget()
            report = auditor.audit(self._escrowed, self._follower.poll(), records)
        return report

    def export_record(self, account: str, *, state: Path | None = None) -> str:
        """The text of a record file with every seat's messages, from one bidder's journal."""
        records = self._records(parse_address(account), state)
        return record_file.encode(self._chain_id, self.name, records.by_seat)

    def publish_records(self, wallet: Wallet, *, state: Path | None = None) -> list[int]:
        """Put on chain the records that other seats did not, and return those seats."""
        calls, sender = self._records(wallet.address, state).publications(), self._sender(wallet)
        for call in calls.values():
            sender.send(call)
        return list(calls)

    def __repr__(self) -> str:
        return f"Auction({self.name})"

    @property
    def _chain_id(self) -> int:
        return self._escrowed.node.chain_id

    def _sender(self, wallet: Wallet) -> Sender:
        return Sender(self._escrowed.node, wallet)

    def _ticks(self, amount: str) -> int:
        if not isinstance(amount, str):
            raise BadInput('give the amount as text, such as "1.5": a float cannot hold it exactly')
        return self._escrowed.terms.ticks_of(amount, self._escrowed.currency)

    def _journal(self, account: str, state: Path | None) -> journal.Journal:
        return journal.Journal(*journal.locate(state, self._escrowed, account))

    def _records(self, account: str, state: Path | None) -> Records:
        path, owner = journal.locate(state, self._escrowed, account)
        if not path.exists():
            raise BadInput(
                f"{printable(str(path.parent))} has no journal of {account} in this auction"
            )
        with journal.Journal(path, owner) as opened:
            return Records(self._escrowed, opened)

    def _advance(self, sender: Sender, rescue: bool) -> list[str]:
        done: list[str] = []
        while True:
            snapshot = self._follower.poll()
            view = view_in_play(self._escrowed, snapshot)
            call = due_call(self._escrowed, snapshot, view)
            way_out = view.rescue() if view and rescue else None
            if call is None and way_out and snapshot.now >= way_out[0]:
                call = way_out[1]
            if call is None or call.purpose in done:
                return done
            sender.send(call)
            done.append(call.purpose)

    def _relay_access(self, given: RelayAccess, listener: _Listener) -> RelayAccess:
        """The bidder's own addresses if there are any, and otherwise those in the terms."""
        if given.urls:
            return given
        try:
            urls = parse_urls(self._escrowed.listing.relay)
        except BadInput as error:
            listener(Progress(f"the relay in the terms cannot be used: {error}"))
            urls = ()
        return replace(given, urls=urls)
