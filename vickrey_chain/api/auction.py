"""One auction: bid in it, take part, collect, and audit it."""

import asyncio
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from itertools import chain
from pathlib import Path

from vickrey_chain.api import costs, rehearsal, summary, unsigned, values, warnings
from vickrey_chain.api.batch import Batch
from vickrey_chain.api.offer import Plan
from vickrey_chain.api.status import AuctionStatus, status_of, view_in_play
from vickrey_chain.api.values import Address, Amount, Folder, Key, Relay
from vickrey_chain.audit import auditor, record_file
from vickrey_chain.audit.report import AuditReport
from vickrey_chain.bidder import journal, placing
from vickrey_chain.bidder.client import Client
from vickrey_chain.bidder.driver import Progress
from vickrey_chain.bidder.records import Records
from vickrey_chain.bidder.relay_line import relay_access
from vickrey_chain.boards.view import due_call
from vickrey_chain.chain import tokens, trust
from vickrey_chain.chain.abi import Call
from vickrey_chain.chain.escrow import EscrowedAuction
from vickrey_chain.chain.follower import Follower, Snapshot
from vickrey_chain.chain.reverts import Reverted
from vickrey_chain.chain.sender import Sender
from vickrey_chain.chain.spending import spend
from vickrey_chain.chain.terms import Status
from vickrey_chain.chain.transport import outlast
from vickrey_chain.chain.wallet import Wallet
from vickrey_chain.errors import BadInput, VickreyError
from vickrey_chain.inputs.text import printable
from vickrey_chain.relay.access import RelayAccess, endpoints

_Listener = Callable[[Progress], None]


@dataclass(frozen=True)
class Withdrawal:
    """What `withdraw` collected: a decimal amount, whether any of the lot, and its `units`."""

    amount: str
    lot: bool
    transactions: list[str]
    units: int = 0


class Auction:
    """Get one from `Chain.create` or `Chain.auction`.

    `state` is the folder for a bidder's journals. It defaults to `$VICKREY_STATE`, or else to
    `vickrey` in the user's XDG state folder.
    """

    def __init__(self, escrowed: EscrowedAuction) -> None:
        self._escrowed = escrowed
        self._follower = Follower(escrowed)
        self._relay_warnings: dict[RelayAccess, list[str]] = {}

    @property
    def name(self) -> str:
        """`CONTRACT/ID`."""
        return self._escrowed.name

    @property
    def terms_hash(self) -> str:
        """In hexadecimal. A bid from this object is placed on these terms, or not at all."""
        return "0x" + self._escrowed.terms_hash.hex()

    def status(self, account: Address | None = None) -> AuctionStatus:
        """Where the auction stands, and with an address, what that account is owed."""
        address = None if account is None else values.address(account)
        return status_of(self._escrowed, self._follower.read(), address)

    def preview_bid(
        self,
        wallet: Key,
        amount: Amount | None = None,
        *,
        relay: Relay | None = None,
        owner: Address | None = None,
    ) -> summary.Summary:
        """What bidding commits the wallet to. Raises `BadInput` if it cannot bid, or not that.

        With `owner`, the wallet is that account's agent, as in `bid_unsigned`. It tries the relay
        that `take_part` would use, so as to warn if that does not answer.
        """
        wallet = values.wallet(wallet)
        auction, node, snapshot = self._escrowed, self._escrowed.node, self._follower.read()
        bidder = self._bidder(wallet, owner)
        self._require_can_bid(snapshot, bidder, wallet.address)
        ticks = 0 if amount is None else self._ticks(amount)
        plan, cost = Plan.of(auction), placing.attempt_cost(auction, snapshot)
        access = relay_access(auction, values.relay(relay), lambda progress: None)
        if access not in self._relay_warnings:
            self._relay_warnings[access] = list(warnings.of_relay(access, node))
        found = [
            *warnings.of_terms(plan, node, cost),
            *self._relay_warnings[access],
            *warnings.of_key(wallet, node),
            *warnings.of_chain(node),
            *rehearsal.warnings_for_bidder(plan, node, snapshot.stored.seats),
            *warnings.of_owner(plan, node, bidder, bidder != wallet.address),
            *warnings.of_price(plan, node, bidder, ticks, cost * (bidder == wallet.address)),
        ]
        offer = summary.for_bidder(plan, node.coin, cost, found, wallet.address if owner else None)
        return summary.signed_by(bidder, auction, offer, costs.of_bid(plan, node))

    def bid(self, wallet: Key, amount: Amount, *, state: Folder | None = None) -> None:
        """Seal a bid such as "1.5 ETH", and lock the bond. `take_part` must follow in time.

        It returns once the bid is mined, and raises a `VickreyError` only if it never will be.
        """
        wallet = values.wallet(wallet)
        auction, sender, ticks = self._escrowed, self._sender(wallet), self._ticks(amount)
        snapshot, account = self._follower.read(), wallet.address
        self._require_can_bid(snapshot, account, account)
        if not (auction.version.checks_terms or snapshot.is_final(auction.creation)):
            snapshot = placing.await_creation(auction, self._follower, sender)
            self._require_can_bid(snapshot, account, account)
        with self._journal(account, state) as opened:
            placing.place(auction, sender, opened, ticks)
        with suppress(VickreyError):
            self._follower.poll()  # so that the bid is remembered before a node can prune it

    def bid_unsigned(
        self, agent: Key, owner: Address, amount: Amount, *, state: Folder | None = None
    ) -> Batch:
        """Seal a bid with the agent's key, for `owner` to send with the bond.

        An `Agent` with that key must run from the close. It has the owner paid out in the end.
        """
        agent = values.wallet(agent)
        auction, bidder, ticks = self._escrowed, self._bidder(agent, owner), self._ticks(amount)
        self._require_can_bid(self._follower.read(), bidder, agent.address)
        batch = unsigned.bid(auction, bidder, placing.seal(auction, agent, bidder, ticks))
        # So that an agent that starts only after the close can still play on the relay.
        with suppress(journal.InUse), self._journal(bidder, state) as opened:
            placing.prepare(auction, opened)
        return batch

    def take_part(
        self,
        wallet: Key,
        *,
        relay: Relay | None = None,
        state: Folder | None = None,
        on_progress: _Listener | None = None,
        owner: Address | None = None,
    ) -> AuctionStatus:
        """Play the wallet's seat to the end, or resume it, and pay if it wins. This blocks.

        With `owner`, it plays that account's seat, as its agent.
        """
        return asyncio.run(
            self.take_part_async(
                wallet, relay=relay, state=state, on_progress=on_progress, owner=owner
            )
        )

    async def take_part_async(
        self,
        wallet: Key,
        *,
        relay: Relay | None = None,
        state: Folder | None = None,
        on_progress: _Listener | None = None,
        owner: Address | None = None,
    ) -> AuctionStatus:
        """`take_part`, for an event loop. Cancelling it is as safe as a crash."""
        wallet = values.wallet(wallet)
        listener = on_progress or (lambda progress: None)
        access, bidder = (
            relay_access(self._escrowed, values.relay(relay), listener),
            self._bidder(wallet, owner),
        )
        endpoints(access)
        if owner is None and self._escrowed.deployment.needs_trust:  # an agent never pays a price
            await asyncio.to_thread(self._require_own_bid, bidder, state)
        with self._journal(bidder, state) as opened:
            await Client(self._escrowed, wallet, opened, access, listener, bidder).run()
        return await asyncio.to_thread(self._status_at_last, bidder)

    def pay(self, wallet: Key) -> str:
        """Pay what the winner's bond does not cover of the price, and return that amount."""
        wallet = values.wallet(wallet)
        auction, amount = self._escrowed, self._amount_due(wallet.address)[0]
        paid = auction.currency.number(amount)
        spend(auction, self._sender(wallet), amount, auction.pay(amount))
        return paid

    def pay_unsigned(self, owner: Address) -> Batch:
        """What the winner must send to pay."""
        winner = values.address(owner)
        return unsigned.pay(self._escrowed, winner, *self._amount_due(winner))

    def preview_withdrawal(self, account: Address, to: Address) -> summary.Summary:
        """What `withdraw` would send, and where. Raises `BadInput` for a recipient as it would."""
        return summary.for_withdrawal(self._escrowed, values.address(account), self._recipient(to))

    def withdraw(self, wallet: Key, *, to: Address | None = None) -> Withdrawal:
        """Collect the money and the lot that are due, first ending an auction that is overdue.

        It refuses to send them `to` a token, or to one of the auction's own contracts.
        """
        wallet = values.wallet(wallet)
        auction, sender = self._escrowed, self._sender(wallet)
        recipient = self._recipient(to) if to else wallet.address
        if not auction.stored().status.has_ended:
            self._advance(sender, rescue=False)  # which needs the logs, as nothing else here does
        amount, units = auction.owed(wallet.address), auction.units_due(wallet.address)
        collected = auction.currency.number(amount)  # now, so that nothing can fail once it is sent
        calls = [auction.withdraw(recipient)] * bool(amount)
        calls += [auction.claim_lot(recipient)] * bool(units)
        transactions, refusals = [], []
        for call in calls:  # a token that refuses one must not hold up the other
            try:
                transactions.append(sender.send(call).transaction)
            except Reverted as error:
                refusals.append(error)
        if refusals and transactions:
            auction.node.report(f"collected all but one thing, in transaction {transactions[0]}")
        if refusals:
            raise refusals[0]
        return Withdrawal(collected, bool(units), transactions, units)

    def withdraw_unsigned(self, owner: Address, *, to: Address | None = None) -> Batch:
        """What the account must send to collect. The batch is empty if nothing is due."""
        auction, account, overdue = self._escrowed, values.address(owner), None
        if not auction.stored().status.has_ended:
            snapshot = self._follower.read()
            overdue = due_call(auction, snapshot, view_in_play(auction, snapshot))
        return unsigned.withdraw(auction, account, self._recipient(to) if to else account, overdue)

    def cancel(self, wallet: Key) -> None:
        """Call the auction off. Only the seller can, and only before the first bid."""
        wallet = values.wallet(wallet)
        self._sender(wallet).send(self._escrowed.cancel())

    def cancel_unsigned(self, owner: Address) -> Batch:
        """What the seller must send to call the auction off, and take any lot back."""
        return unsigned.cancel(self._escrowed, values.address(owner))

    def advance(self, wallet: Key) -> list[str]:
        """Make the calls that deadlines have opened to anyone, and say what they were."""
        wallet = values.wallet(wallet)
        return self._advance(self._sender(wallet), rescue=True)

    def advance_unsigned(self, owner: Address) -> Batch:
        """The next such call, for any account to send. The batch is empty if there is none."""
        call = self._open_call(self._follower.read(), rescue=True)
        return unsigned.advance(self._escrowed, values.address(owner), call)

    def audit(
        self, *, record: str | Path | None = None, on_progress: _Listener | None = None
    ) -> AuditReport:
        """Check the auction from the chain, and from a record file if only hashes are there."""
        records: dict[int, bytes] = {}
        if record is not None:
            records = record_file.read(self._chain_id, self.name, record, self._escrowed.units)

        def checked(digits: int) -> None:
            if on_progress:
                on_progress(Progress("checking the price", digits, self._escrowed.terms.bits))

        report = auditor.audit(self._escrowed, self._follower.read_from_node(), records, checked)
        if report.verdict == "failed":  # a gap in the node's logs must not condemn an auction
            self._follower.doubt_everything()
            report = auditor.audit(self._escrowed, self._follower.read(), records)
            if report.verdict == "failed" and self._follower.has_gaps:
                raise self._follower.lacks_events()
        return report

    def export_record(self, account: Address, *, state: Folder | None = None) -> str:
        """The text of a record file with every seat's messages, from one bidder's journal."""
        records = self._records(values.address(account), state)
        return record_file.encode(self._chain_id, self.name, records.by_seat)

    def publish_records(
        self, wallet: Key, *, state: Folder | None = None, owner: Address | None = None
    ) -> list[int]:
        """Put on chain the records that other seats did not, and return those seats."""
        wallet = values.wallet(wallet)
        calls, sender = (
            self._records(self._bidder(wallet, owner), state).publications(),
            self._sender(wallet),
        )
        for call in chain.from_iterable(calls.values()):
            sender.send(call)
        return list(calls)

    def __repr__(self) -> str:
        return f"Auction({self.name})"

    @property
    def _chain_id(self) -> int:
        return self._escrowed.node.chain_id

    def _sender(self, wallet: Wallet) -> Sender:
        return Sender(self._escrowed.node, wallet)

    def _status_at_last(self, account: str | None) -> AuctionStatus:
        """For when the work is done, and an error would suggest that it was not."""
        auction, follower = self._escrowed, self._follower
        return outlast(lambda: status_of(auction, follower.read(120), account), auction.node.report)

    def _bidder(self, wallet: Wallet, owner: Address | None) -> str:
        if owner is None:
            return wallet.address
        placing.require_takes_agents(self._escrowed)
        return values.address(owner)

    def _require_can_bid(self, snapshot: Snapshot, bidder: str, payer: str) -> None:
        if bidder not in snapshot.bidders:  # which is told to go on with `run`
            trust.require_trusted(self._escrowed.deployment)
        placing.require_can_bid(self._escrowed, snapshot, bidder, payer)
        rehearsal.require_for_bidder(self._escrowed, snapshot, bidder)

    def _require_own_bid(self, account: str, state: Folder | None = None) -> None:
        auction = self._escrowed
        # A journal shows that this machine has got past these checks before.
        if not journal.locate(values.folder(state), auction, account)[0].exists():
            outlast(
                lambda: trust.require_own_bid(auction, self._follower.read(), account),
                auction.node.report,
            )

    def _amount_due(self, account: str) -> tuple[int, int]:
        """What the winner owes, and by when."""
        auction = self._escrowed
        stored = auction.stored()
        if stored.status is not Status.AWAITING_PAYMENT:
            raise BadInput(f"no payment is due: the auction is {stored.status.label}")
        if account != stored.winner:
            raise BadInput(f"only the winner, {stored.winner}, can pay")
        if auction.deployment.needs_trust:
            self._require_own_bid(account)
        amount = stored.price - stored.terms.bond
        tokens.require_funds(auction.node, auction.currency, account, amount)
        return amount, stored.pay_by

    def _recipient(self, to: Address) -> str:
        auction, recipient = self._escrowed, values.address(to)
        if what := auction.describe_dead_end(recipient):
            raise BadInput(f"{recipient} is {what}, and whatever is sent there is lost for good")
        return recipient

    def _ticks(self, amount: Amount) -> int:
        currency = self._escrowed.currency
        return self._escrowed.terms.ticks_of(values.amount(amount, currency), currency)

    def _journal(self, account: str, state: Folder | None) -> journal.Journal:
        return journal.Journal(*journal.locate(values.folder(state), self._escrowed, account))

    def _records(self, account: str, state: Folder | None) -> Records:
        path, owner = journal.locate(values.folder(state), self._escrowed, account)
        if not path.exists():
            raise BadInput(
                f"{printable(str(path.parent))} has no journal of {account} in this auction"
            )
        with journal.Journal(path, owner) as opened:
            return Records(self._escrowed, opened)

    def _advance(self, sender: Sender, rescue: bool) -> list[str]:
        done: list[str] = []
        while True:
            snapshot = outlast(self._follower.read, self._escrowed.node.report)
            call = self._open_call(snapshot, rescue)
            if call is None or call.purpose in done:
                return done
            sender.send(call)
            done.append(call.purpose)

    def _open_call(self, snapshot: Snapshot, rescue: bool) -> Call | None:
        view = view_in_play(self._escrowed, snapshot)
        call = due_call(self._escrowed, snapshot, view)
        way_out = view.rescue() if view and rescue else None
        return way_out[1] if call is None and way_out and snapshot.now >= way_out[0] else call
