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
from vickrey_chain.escrow.bidder import placing
from vickrey_chain.escrow.bidder.client import Client
from vickrey_chain.escrow.bidder.payout import due_payouts
from vickrey_chain.escrow.bidder.relay_line import relay_access
from vickrey_chain.escrow.bidder.worker import Worker
from vickrey_chain.escrow.ledger.auction import EscrowedAuction
from vickrey_chain.escrow.ledger.deployment import Deployment
from vickrey_chain.escrow.ledger.follower import Snapshot
from vickrey_chain.escrow.ledger.terms import Status
from vickrey_chain.inputs.text import printable
from vickrey_chain.model.lot import describe_units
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
        self._relay = player.relay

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
                        text = f"the seat of {self._seat.owner} has stopped: {cause}. Trying again"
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
        owner, access = self._seat.owner, relay_access(auction, self._relay, self._report)
        self._report(Progress(f"playing the seat of {owner}"))
        named = auction.listing.relay
        if self._relay.urls and named and not set(self._relay.urls) & set(named.split(",")):
            text = (
                f"the terms name the relay {printable(named)}, and this agent was given another. "
                "Unless they are one server, every step is forced, which costs gas"
            )
            self._report(Progress(text, is_warning=True))
        self.client = Client(auction, self._player.wallet, opened, access, self._report, owner)
        try:
            snapshot = await self.client.run()
        except placing.NotSeated:
            self.end_as_undone()
            return False
        finally:
            self.client = None
        unpaid = await worker.run(due_payouts, auction, owner, snapshot.head.number)
        self._report(Progress(_result(auction, snapshot, owner), is_result=True))
        if not unpaid:  # a payout that a token refused is tried again at the next start
            opened.keep([(_RESULT_TOLD, b"1")])
        return not unpaid

    def end_as_undone(self) -> None:
        if self._journal:
            self._journal.release()
        text = (
            f"the bid of {self._seat.owner} was undone by a reorganisation, and holds no bond now. "
            "If it is mined again, this agent plays it"
        )
        self._report(Progress(text, is_result=True))

    def _report(self, progress: Progress) -> None:
        self._player.listener(replace(progress, auction=self.name))


def _result(auction: EscrowedAuction, snapshot: Snapshot, owner: str) -> str:
    """A loser is not told the price, which may be its own bid."""
    stored, currency = snapshot.stored, auction.currency
    if snapshot.seat_of(owner) in stored.ejected:
        outcome = f"{owner} missed a deadline, and lost {auction.describe_forfeit()}"
    elif owner in snapshot.winners and stored.status is Status.SETTLED:
        outcome = f"{owner} won, at a price of {currency.format(stored.price)}"
    elif owner in snapshot.winners:
        outcome = f"{owner} won, did not pay in time, and lost its bond"
    else:
        outcome = f"{owner} did not win" if snapshot.winners else "the auction is void"
    own = [event for event in snapshot.events if event.args.get("account") == owner]
    lot = describe_units(1, auction.units)
    sent = [currency.format(e.args["amount"]) if e.name == "Withdrawn" else lot for e in own]
    return f"{outcome}. " + (
        f"Paid out: {' and '.join(sent)}" if sent else "`vickrey withdraw` collects what is due"
    )
