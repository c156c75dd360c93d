"""One auction: bid in it, take part, collect, and audit it."""

import asyncio
from collections.abc import Hashable
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path

from vickrey_chain.api import arguments
from vickrey_chain.api.arguments import Folder, Key, Relay
from vickrey_chain.chain.sender import Sender
from vickrey_chain.chain.transport import outlast
from vickrey_chain.core import interfaces
from vickrey_chain.core.batch import Batch
from vickrey_chain.model import values
from vickrey_chain.model.lot import describe_units
from vickrey_chain.model.progress import Listener, ignore
from vickrey_chain.model.report import AuditReport
from vickrey_chain.model.status import AuctionStatus
from vickrey_chain.model.summary import Summary
from vickrey_chain.model.values import Address, Amount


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

    def __init__(self, core: interfaces.Auction) -> None:
        self._core = core
        self._node = core.node

    @property
    def name(self) -> str:
        """`CONTRACT/ID`."""
        return self._core.name

    @property
    def terms_hash(self) -> str:
        """In hexadecimal. A bid from this object is placed on these terms, or not at all."""
        return "0x" + self._core.terms_hash.hex()

    def status(self, account: Address | None = None) -> AuctionStatus:
        """Where the auction stands, and with an address, what that account is owed.

        Given a key, it also says for whom that is the agent.
        """
        key = arguments.key_in(account)
        return self._core.status(None if account is None else values.address(account), key, 5)

    def preview_bid(
        self,
        wallet: Key,
        amount: Amount | None = None,
        *,
        relay: Relay | None = None,
        owner: Address | None = None,
    ) -> Summary:
        """What bidding commits the wallet to. Raises `BadInput` if it cannot bid, or not that.

        With `owner`, the wallet is that account's agent, as in `bid_unsigned`. It tries the relay
        that `take_part` would use, so as to warn if that does not answer.
        """
        return self._core.preview_bid(arguments.player(wallet, owner, relay), amount)

    def bid(self, wallet: Key, amount: Amount, *, state: Folder | None = None) -> None:
        """Seal a bid such as "1.5 ETH", and lock the bond. `take_part` must follow in time.

        It returns once the bid is mined, and raises a `VickreyError` only if it never will be.
        """
        self._core.bid(arguments.player(wallet, state=state), amount)

    def bid_unsigned(
        self, agent: Key, owner: Address, amount: Amount, *, state: Folder | None = None
    ) -> Batch:
        """Seal a bid with the agent's key, for `owner` to send with the bond.

        An `Agent` with that key must run from the close. It has the owner paid out in the end.
        """
        player = arguments.player(agent, owner, state=state)
        return self._core.bid_for_owner(player, amount).export(self._node)

    def take_part(
        self,
        wallet: Key,
        *,
        relay: Relay | None = None,
        state: Folder | None = None,
        on_progress: Listener | None = None,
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
        on_progress: Listener | None = None,
        owner: Address | None = None,
    ) -> AuctionStatus:
        """`take_part`, for an event loop. Cancelling it is as safe as a crash."""
        player = arguments.player(wallet, owner, relay, state, on_progress)
        await self._core.take_part(player)
        return await asyncio.to_thread(status_at_last, self, player.owner or player.wallet.address)

    def pay(self, wallet: Key) -> str:
        """Pay what the winner's bond does not cover of the price, and return that amount."""
        sender = self._sender(wallet)
        action = self._core.payment(sender.wallet.address)
        action.send(sender)
        return self._core.currency.number(action.amount)

    def pay_unsigned(self, owner: Address) -> Batch:
        """What the winner must send to pay."""
        return self._core.payment(values.address(owner)).export(self._node)

    def preview_withdrawal(self, account: Address, to: Address) -> Summary:
        """What `withdraw` would send, and where. Raises `BadInput` for a recipient as it would."""
        account, to = values.address(account), values.address(to)
        action = self._core.withdrawal(account, to)
        due = self._core.currency.format(action.amount)
        if action.units:
            due += f" and {describe_units(action.units, self._core.units)}"
        facts = self._core.heading(account) | {"Due now": due, "Recipient": to}
        warning = "The recipient is a contract. Unless it can pass on what it gets, that is lost."
        return Summary(facts, [warning] if to != account and self._node.has_code(to) else [])

    def withdraw(self, wallet: Key, *, to: Address | None = None) -> Withdrawal:
        """Collect the money and the lot that are due, first ending an auction that is overdue.

        It refuses to send them `to` a token, or to one of the auction's own contracts.
        """
        sender, recipient = self._sender(wallet), values.address(to) if to else None
        if recipient:
            self._core.withdrawal(sender.wallet.address, recipient)  # to refuse before any is sent
        self._advance(sender, restarts_play=False)
        action = self._core.withdrawal(sender.wallet.address, recipient)
        collected = self._core.currency.number(action.amount)  # nothing may fail once it is sent
        transactions = [receipt.transaction for receipt in action.send(sender)]
        return Withdrawal(collected, bool(action.units), transactions, action.units)

    def withdraw_unsigned(self, owner: Address, *, to: Address | None = None) -> Batch:
        """What the account must send to collect. The batch is empty if nothing is due."""
        recipient = values.address(to) if to else None
        return self._core.withdrawal(values.address(owner), recipient).export(self._node)

    def cancel(self, wallet: Key) -> None:
        """Call the auction off. Only the seller can, and only before the first bid."""
        sender = self._sender(wallet)
        action = self._core.cancellation(sender.wallet.address)
        replace(action, steps=action.steps[:1]).send(sender)  # `withdraw` collects the lot

    def cancel_unsigned(self, owner: Address) -> Batch:
        """What the seller must send to call the auction off, and take any lot back."""
        return self._core.cancellation(values.address(owner)).export(self._node)

    def advance(self, wallet: Key) -> list[str]:
        """Make the calls that deadlines have opened to anyone, and say what they were."""
        return self._advance(self._sender(wallet), restarts_play=True)

    def advance_unsigned(self, owner: Address) -> Batch:
        """Those calls, for any account to send. The batch is empty if there is none."""
        return self._core.advancement(values.address(owner), restarts_play=True).export(self._node)

    def audit(
        self, *, record: str | Path | None = None, on_progress: Listener | None = None
    ) -> AuditReport:
        """Check the auction from the chain, and from a record file if only hashes are there."""
        return self._core.audit(record, on_progress or ignore)

    def export_record(self, account: Address, *, state: Folder | None = None) -> str:
        """The text of a record file with every seat's messages, from one bidder's journal."""
        return self._core.export_record(values.address(account), arguments.folder(state))

    def publish_records(
        self, wallet: Key, *, state: Folder | None = None, owner: Address | None = None
    ) -> list[int]:
        """Put on chain the records that other seats did not, and return those seats."""
        return self._core.publish_records(arguments.player(wallet, owner, state=state))

    def __repr__(self) -> str:
        return f"Auction({self.name})"

    def _sender(self, wallet: Key) -> Sender:
        return Sender(self._node, arguments.wallet(wallet))

    def _advance(self, sender: Sender, *, restarts_play: bool) -> list[str]:
        done: dict[Hashable, str] = {}
        find = partial(self._core.advancement, sender.wallet.address, restarts_play=restarts_play)
        while True:
            action = outlast(find, self._node.report)
            if not action.steps or (call := action.steps[0].call).aim in done:
                return list(done.values())
            replace(action, steps=action.steps[:1]).send(sender)  # another may send the next
            done[call.aim] = str(call.purpose)


def core_of(auction: Auction) -> interfaces.Auction:
    """For this package's own front ends."""
    return auction._core  # noqa: SLF001


def status_at_last(auction: Auction, account: str | None) -> AuctionStatus:
    """For when the work is done, and an error would suggest that it was not."""
    core = core_of(auction)
    return outlast(lambda: core.status(account, None, 120), core.node.report)
