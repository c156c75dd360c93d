"""One auction in the escrow, as the API sees it."""

import asyncio
from contextlib import suppress
from dataclasses import replace
from itertools import chain
from pathlib import Path

from vickrey_chain.chain import tokens
from vickrey_chain.chain.abi import Call
from vickrey_chain.chain.sender import Sender
from vickrey_chain.chain.transport import outlast
from vickrey_chain.chain.wallet import Wallet
from vickrey_chain.core import warnings as common_warnings
from vickrey_chain.core.action import Action
from vickrey_chain.core.interfaces import Auction, Player
from vickrey_chain.errors import BadInput, VickreyError
from vickrey_chain.escrow import actions
from vickrey_chain.escrow.audit import auditor, record_file
from vickrey_chain.escrow.bidder import placing
from vickrey_chain.escrow.bidder.client import Client
from vickrey_chain.escrow.bidder.relay_line import relay_access
from vickrey_chain.escrow.ledger import trust
from vickrey_chain.escrow.ledger.auction import EscrowedAuction
from vickrey_chain.escrow.ledger.follower import Follower, Snapshot
from vickrey_chain.escrow.ledger.terms import Status
from vickrey_chain.escrow.offer import costs, rehearsal, summary, warnings
from vickrey_chain.escrow.play.protocol import Records
from vickrey_chain.escrow.protocols import protocol_of
from vickrey_chain.escrow.status import Situation
from vickrey_chain.inputs.amounts import Currency
from vickrey_chain.inputs.text import printable
from vickrey_chain.model import values
from vickrey_chain.model.progress import Listener, Price, Progress
from vickrey_chain.model.report import AuditReport
from vickrey_chain.model.status import AuctionStatus
from vickrey_chain.model.summary import Summary
from vickrey_chain.model.values import Amount
from vickrey_chain.relay.access import RelayAccess, endpoints
from vickrey_chain.storage.journal import InUse, Journal


class EscrowAuction(Auction):
    def __init__(self, escrowed: EscrowedAuction) -> None:
        self.escrowed = escrowed
        self.follower = Follower(escrowed)
        self.node, self.name = escrowed.node, escrowed.name
        self.grid, self.units = escrowed.terms, escrowed.units
        self._relay_warnings: dict[RelayAccess, list[str]] = {}

    @property
    def currency(self) -> Currency:
        return self.escrowed.currency

    @property
    def terms_hash(self) -> bytes:
        return self.escrowed.terms_hash

    def status(self, account: str | None, key: Wallet | None, patience: float) -> AuctionStatus:
        situation = Situation.of(self.escrowed, self.follower.read(patience))
        standing, place = situation.standing, self.escrowed.place
        others = (each for each in standing.bidders if each != account)
        owners = [each for each in others if key and standing.is_sealed_by(key, place, each)]
        return situation.status(account, owners)

    def audit(self, record: str | Path | None, listener: Listener) -> AuditReport:
        auction, follower, records = self.escrowed, self.follower, {}
        if record is not None:
            records = record_file.read(self.node.chain_id, self.name, record, auction.units)

        def checked(digits: int) -> None:
            listener(Progress(Price.CHECKING(), digits, self.grid.bits))

        report = auditor.audit(auction, follower.read_from_node(), records, checked)
        if report.verdict == "failed":  # a gap in the node's logs must not condemn an auction
            follower.doubt_everything()
            report = auditor.audit(auction, follower.read(), records)
            if report.verdict == "failed" and follower.has_gaps:
                raise follower.lacks_events()
        return report

    def heading(self, account: str) -> dict[str, str]:
        opener = {"Buyer" if self.grid.lowest_wins else "Seller": self.escrowed.seller}
        return {"Chain": self.node.name, "Account": account, "Auction": self.name, **opener}

    def preview_bid(self, player: Player, amount: Amount | None) -> Summary:
        auction, node, snapshot = self.escrowed, self.node, self.follower.read()
        bidder, payer = self._require_can_bid(player, snapshot), player.wallet.address
        ticks = 0 if amount is None else self._ticks(amount)
        plan, cost = auction.plan, placing.attempt_cost(auction, snapshot)
        access = relay_access(auction, player.relay, player.listener)
        if access not in self._relay_warnings:
            self._relay_warnings[access] = list(warnings.of_relay(access, node))
        found = [
            *warnings.of_terms(plan, node, cost),
            *self._relay_warnings[access],
            *common_warnings.of_key(player.wallet, node),
            *common_warnings.of_chain(node),
            *rehearsal.warnings_for_bidder(plan, node, snapshot.stored.seats),
            *warnings.of_owner(plan, node, bidder, bidder != payer),
            *warnings.of_price(plan, node, bidder, ticks, cost if bidder == payer else 0),
        ]
        facts = summary.for_bidder(plan, node.coin, cost, payer if player.owner else None)
        price = common_warnings.cost(node, costs.of_bid(plan, node))
        return Summary(self.heading(bidder) | facts | price, found)

    def preview_play(self) -> dict[str, str]:
        seats = max(self.escrowed.stored().seats, self.escrowed.units + 1)
        most = self.node.coin.format(placing.attempt_cost_among(self.escrowed, seats))
        return {"Gas": f"at worst about {most} for each attempt, with {seats} bidders"}

    def bid(self, player: Player, amount: Amount) -> None:
        auction, sender, ticks = (
            self.escrowed,
            Sender(self.node, player.wallet),
            self._ticks(amount),
        )
        account = self._require_can_bid(player, snapshot := self.follower.read())
        if not (auction.version.checks_terms or snapshot.is_final(auction.creation)):
            self._require_can_bid(player, placing.await_creation(auction, self.follower, sender))
        with self._journal(account, player.state) as opened:
            placing.place(auction, sender, opened, ticks)
        with suppress(VickreyError):
            self.follower.poll()  # so that the bid is remembered before a node can prune it

    def bid_for_owner(self, player: Player, amount: Amount) -> Action:
        auction, owner, ticks = self.escrowed, self._bidder(player), self._ticks(amount)
        self._require_can_bid(player, self.follower.read())
        # So that an agent that starts only after the close can still play on the relay.
        with suppress(InUse), self._journal(owner, player.state) as opened:
            placing.prepare(auction, opened)
        return actions.bid(auction, owner, placing.seal(auction, player.wallet, owner, ticks))

    async def take_part(self, player: Player) -> None:
        auction, listener = self.escrowed, player.listener
        access, bidder = relay_access(auction, player.relay, listener), self._bidder(player)
        endpoints(access)
        if player.owner is None and auction.deployment.needs_trust:  # an agent never pays a price
            await asyncio.to_thread(self._require_own_bid, bidder, player.state)
        with self._journal(bidder, player.state) as opened:
            await Client(auction, player.wallet, opened, access, listener, bidder).run()

    def payment(self, account: str) -> Action:
        auction, stored = self.escrowed, self.escrowed.stored()
        if stored.status is not Status.AWAITING_PAYMENT:
            raise BadInput(f"no payment is due: the auction is {stored.status.label}")
        if account != stored.winner:
            raise BadInput(f"only the winner, {stored.winner}, can pay")
        if auction.deployment.needs_trust:
            self._require_own_bid(account, None)
        amount = stored.price - stored.terms.bond
        tokens.require_funds(self.node, auction.currency, account, amount)
        action = actions.pay(auction, account, amount, stored.pay_by)
        return replace(action, cost=costs.of_payment(auction.currency, self.node))

    def withdrawal(self, account: str, to: str | None) -> Action:
        """If nothing is due yet, it first ends an auction that is overdue."""
        auction, recipient = self.escrowed, to or account
        if to and (what := auction.describe_dead_end(to)):
            raise BadInput(f"{to} is {what}, and whatever is sent there is lost for good")
        due = auction.owed(account), auction.units_due(account)
        if any(due) or auction.stored().status.has_ended:
            return actions.withdraw(auction, account, recipient, *due)
        calls, after = self._situation().open_calls(restarts_play=False)
        if after and after.has_ended and after.may_owe(account):
            due = after.part(account).gets_out, after.part(account).units
        then = actions.withdraw(auction, account, recipient, *due)
        return actions.preceded_by(actions.advance(auction, account, calls), then)

    def cancellation(self, account: str) -> Action:
        return actions.cancel(self.escrowed, account)

    def advancement(self, account: str, *, restarts_play: bool) -> Action:
        calls: list[Call] = []
        if not self.escrowed.stored().status.has_ended:  # so that a withdrawal then needs no logs
            calls, _ = self._situation().open_calls(restarts_play=restarts_play)
        return actions.advance(self.escrowed, account, calls)

    def export_record(self, account: str, state: Path | None) -> str:
        by_seat = self._records(account, state).by_seat
        return record_file.encode(self.node.chain_id, self.name, by_seat)

    def publish_records(self, player: Player) -> list[int]:
        calls = self._records(self._bidder(player), player.state).publications
        sender = Sender(self.node, player.wallet)
        for call in chain.from_iterable(calls.values()):
            sender.send(call)
        return list(calls)

    def _situation(self) -> Situation:
        return Situation.of(self.escrowed, self.follower.read())

    def _bidder(self, player: Player) -> str:
        if player.owner is None:
            return player.wallet.address
        placing.require_takes_agents(self.escrowed)
        return player.owner

    def _require_can_bid(self, player: Player, snapshot: Snapshot) -> str:
        """Returns whose bid it would be."""
        if (bidder := self._bidder(player)) not in snapshot.bidders:  # which is told to go on
            trust.require_trusted(self.escrowed.deployment)
        placing.require_can_bid(self.escrowed, snapshot, bidder, player.wallet.address)
        rehearsal.require_for_bidder(self.escrowed, snapshot, bidder)
        return bidder

    def _require_own_bid(self, account: str, state: Path | None) -> None:
        # A journal shows that this machine has got past these checks before.
        if not placing.locate_journal(state, self.escrowed, account)[0].exists():
            outlast(
                lambda: trust.require_own_bid(self.escrowed, self.follower.read(), account),
                self.node.report,
            )

    def _ticks(self, amount: Amount) -> int:
        return self.grid.ticks_of(values.amount(amount, self.currency), self.currency)

    def _journal(self, account: str, state: Path | None) -> Journal:
        return Journal(*placing.locate_journal(state, self.escrowed, account))

    def _records(self, account: str, state: Path | None) -> Records:
        path, owner = placing.locate_journal(state, self.escrowed, account)
        if not path.exists():
            folder = printable(str(path.parent))
            raise BadInput(f"{folder} has no journal of {account} in this auction")
        with Journal(path, owner) as opened:
            return protocol_of(self.escrowed.terms).records(self.escrowed, opened)
