"""Plays one seat for an agent: to the end, through any failure, with nobody to ask."""

import asyncio
from dataclasses import replace
from pathlib import Path

from vickrey_chain import descriptors
from vickrey_chain.chain.node import Node
from vickrey_chain.chain.transport import NodeError
from vickrey_chain.core.interfaces import Player
from vickrey_chain.errors import VickreyError, safe_message
from vickrey_chain.escrow.agent.finder import Seat
from vickrey_chain.escrow.agent.news import AgentNews, AgentRisk, Payout, Result
from vickrey_chain.escrow.bidder import placing
from vickrey_chain.escrow.bidder.client import Client
from vickrey_chain.escrow.bidder.payout import due_payouts
from vickrey_chain.escrow.bidder.relay_line import relay_access
from vickrey_chain.escrow.bidder.worker import Worker
from vickrey_chain.escrow.ledger.auction import EscrowedAuction
from vickrey_chain.escrow.ledger.deployment import Deployment
from vickrey_chain.escrow.ledger.follower import Snapshot
from vickrey_chain.escrow.ledger.standing import Standing
from vickrey_chain.inputs.text import printable
from vickrey_chain.model.advice import Advice
from vickrey_chain.model.lot import describe_units
from vickrey_chain.model.outcome import Ending, Role
from vickrey_chain.model.progress import Progress
from vickrey_chain.storage import journal

_LONGEST_PAUSE = 30
_RESULT_TOLD = "result-told"


class SeatPlayer:
    def __init__(self, node: Node, deployment: Deployment, player: Player, seat: Seat) -> None:
        self.name = f"{deployment.escrow.address}/{seat.auction}"
        self.client: Client | None = None
        self._journal: journal.Journal | None = None
        self._is_first_journal = True
        self._node = node
        self._deployment = deployment
        self._player = player
        self._seat = seat

    async def play(self, watching_since: int) -> bool:
        """Returns whether nothing is left for a later start to do.

        `watching_since` is the chain's time from which the agent has run without a break.
        """
        worker, pause, told = Worker(), 0.5, None
        try:
            while True:
                try:
                    auction, place = await worker.run(self._find)
                    with self._open(*place) as opened:
                        self._journal = opened
                        # Found only now, but by an agent that would have known of any play.
                        if watching_since < auction.terms.closes_at and self._is_first_journal:
                            opened.mark_whole()
                        self._is_first_journal = False
                        return await self._play(auction, opened, worker)
                except Exception as error:  # one seat's trouble must not stop the others
                    cause = safe_message(error)
                    if descriptors.is_exhausted(error):
                        cause = descriptors.EXHAUSTED
                        descriptors.release_spare()
                    if told != (told := cause):
                        text = AgentNews.SEAT_STOPPED(owner=self._seat.owner, cause=cause)
                        self._report(Progress(text, is_warning=not isinstance(error, NodeError)))
                await asyncio.sleep(pause)
                pause = min(2 * pause, _LONGEST_PAUSE)
        finally:
            worker.close()

    def _find(self) -> tuple[EscrowedAuction, tuple[Path, str]]:
        auction = EscrowedAuction(self._node, self._deployment, self._seat.auction)
        return auction, placing.locate_journal(self._player.state, auction, self._seat.owner)

    def _open(self, path: Path, name: str) -> journal.Journal:
        try:
            return journal.Journal(path, name)
        except journal.Damaged:
            self._is_first_journal = False
            try:
                for file in path.parent.glob(f"{path.name}*"):  # with its write-ahead log
                    if not file.name.endswith("-reserve"):
                        file.replace(file.with_name(f"damaged-{file.name}"))
            except OSError:
                return journal.Journal(path, name, outlives_damage=True)
            raise VickreyError("its journal was damaged, and has been moved aside") from None

    async def _play(
        self, auction: EscrowedAuction, opened: journal.Journal, worker: Worker
    ) -> bool:
        if opened.get(_RESULT_TOLD):
            return True
        owner, given = self._seat.owner, self._player.relay
        access = relay_access(auction, given, self._report)
        self._report(Progress(AgentNews.PLAYING(owner=owner)))
        named = auction.listing.relay
        if given.urls and named and not set(given.urls) & set(named.split(",")):
            self._report(Progress(AgentRisk.OTHER_RELAY(relay=printable(named))))
        self.client = Client(auction, self._player.wallet, opened, access, self._report, owner)
        try:
            snapshot = await self.client.run()
        except placing.NotSeated:
            self.end_as_undone()
            return False
        finally:
            self.client = None
        unpaid = await worker.run(due_payouts, auction, owner, snapshot.head.number)
        result = await worker.run(_result, auction, snapshot, owner)
        self._report(Progress(result, is_result=True))
        if not unpaid:  # a payout that a token refused is tried again at the next start
            opened.keep([(_RESULT_TOLD, b"1")])
        return not unpaid

    def end_as_undone(self) -> None:
        if self._journal:
            self._journal.release()
        self._report(Progress(Result.UNDONE(owner=self._seat.owner), is_result=True))

    def _report(self, progress: Progress) -> None:
        self._player.listener(replace(progress, auction=self.name))


def _result(auction: EscrowedAuction, snapshot: Snapshot, owner: str) -> str:
    standing, money = Standing.of(auction, snapshot), _money(auction, snapshot, owner)
    match standing.part(owner).role:
        case Role.EJECTED:
            return Result.FORFEITED(owner=owner, forfeit=auction.describe_forfeit(), money=money)
        case Role.WINNER:
            price = auction.currency.format(standing.price)
            return Result.WON(owner=owner, price=price, money=money)
        case Role.DEFAULTER:
            return Result.DEFAULTED(owner=owner, money=money)
    if standing.ending is Ending.VOID:
        return Result.VOID(money=money)
    return Result.LOST(owner=owner, money=money)


def _money(auction: EscrowedAuction, snapshot: Snapshot, owner: str) -> str:
    own = [event for event in snapshot.events if event.args.get("account") == owner]
    show, lot = auction.currency.format, describe_units(1, auction.units)
    sent = " and ".join(show(e.args["amount"]) if e.name == "Withdrawn" else lot for e in own)
    if auction.owed(owner, snapshot.head.number) or auction.units_due(owner, snapshot.head.number):
        return Payout.PART(sent=sent, rest=Advice.COLLECT) if sent else Advice.COLLECT()
    return Payout.WHOLE(sent=sent) if sent else Payout.NOTHING()
