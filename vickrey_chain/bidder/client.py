"""The loop that joins a protocol's driver to the chain and the relay.

It acts on what the chain shows, not on what it did before. So a restart, a lost transaction and a
reorganisation all take the same path as ordinary play.
"""

import asyncio
from collections.abc import Callable, Mapping
from contextlib import suppress

from vickrey_chain.bidder import placing
from vickrey_chain.bidder.driver import AWAIT_FINALITY, Driver, Move, Progress, Sitting
from vickrey_chain.bidder.journal import Journal
from vickrey_chain.bidder.mover import Mover
from vickrey_chain.bidder.relay_line import RelayLine
from vickrey_chain.bidder.ring import RingDriver
from vickrey_chain.bidder.tally import TallyDriver
from vickrey_chain.boards.view import due_call
from vickrey_chain.chain import tokens
from vickrey_chain.chain.abi import Call
from vickrey_chain.chain.escrow import EscrowedAuction
from vickrey_chain.chain.follower import Follower, Snapshot
from vickrey_chain.chain.node import Block
from vickrey_chain.chain.reverts import Reverted
from vickrey_chain.chain.sender import Sender
from vickrey_chain.chain.terms import Status
from vickrey_chain.chain.transport import NodeError
from vickrey_chain.chain.wallet import Wallet
from vickrey_chain.errors import BadInput, FailedCheck
from vickrey_chain.inputs.times import format_moment
from vickrey_chain.relay.access import RelayAccess
from vickrey_chain.seat.bid import SecretBid

DRIVERS: Mapping[str, Callable[[Sitting, Snapshot], Driver]] = {
    "tally": TallyDriver,
    "ring": RingDriver,
}
_SHORTEST_POLL = 0.02
_HISTORY_SECONDS = 2.0


class Client:
    """One account's part in one auction, from its bid to the end."""

    def __init__(
        self,
        auction: EscrowedAuction,
        wallet: Wallet,
        journal: Journal,
        access: RelayAccess,
        on_progress: Callable[[Progress], None],
    ) -> None:
        self._auction = auction
        self._wallet = wallet
        self._journal = journal
        self._access = access
        self._on_progress = on_progress
        self._new_driver = DRIVERS[auction.terms.protocol]
        self._follower = Follower(auction)
        self._mover = Mover(Sender(auction.node, wallet), auction.terms.timeout, self._report)
        self._recent_news: list[Progress] = []
        self._driver: Driver | None = None
        self._roster: list[object] = []
        self._line: RelayLine | None = None
        self._look_at_chain = asyncio.Event()
        self._checked_head: Block | None = None
        self._was_seated = False

    async def run(self) -> Snapshot:
        """Return the auction once there is nothing left for this seat to do."""
        pause, seen = _SHORTEST_POLL, None
        try:
            while True:
                self._look_at_chain.clear()
                try:
                    snapshot = await asyncio.to_thread(self._follower.poll)
                    if not await self._act(snapshot):
                        return snapshot
                    is_idle, seen = snapshot.head == seen, snapshot.head
                    pause = self._longer(pause, snapshot) if is_idle else _SHORTEST_POLL
                except (NodeError, Reverted) as error:
                    self._report(Progress(f"{error}; trying again"))
                    pause = 1
                with suppress(TimeoutError):
                    async with asyncio.timeout(pause):
                        await self._look_at_chain.wait()
                    pause = _SHORTEST_POLL
                if self._line:
                    self._line.check()
        finally:
            await self._leave_relay()

    def _longer(self, pause: float, snapshot: Snapshot) -> float:
        """Poll less while nothing happens, and less still when many share the node."""
        longest = 0.5 + 0.03 * snapshot.stored.seats if self._auction.node.is_development else 4
        return min(2 * pause, longest, self._auction.terms.timeout / 10)

    async def _act(self, snapshot: Snapshot) -> bool:
        """Make whichever move is due. False when the seat is done."""
        if not snapshot.is_coherent:
            raise NodeError("the node's logs do not match its state")
        seat, stored = snapshot.seat_of(self._wallet.address), snapshot.stored
        whole = placing.journal_is_whole(self._journal, snapshot)
        if seat is None:
            moves = [Move(await asyncio.to_thread(self._place_again, snapshot))]
        else:
            self._was_seated = True
            if snapshot.roster_is_final and stored.seats > 1:
                try:
                    await self._sit(snapshot, seat, whole)
                except FailedCheck as error:
                    # The contract enforces all this, so the node must have left an event out.
                    self._follower.forget()
                    self._driver = None
                    raise NodeError(f"the node's logs do not add up ({error})") from None
            moves = await self._moves(snapshot, seat)
        if moves:
            await asyncio.to_thread(self._mover.make_one, moves, snapshot, seat or 0)
        return bool(moves) or (stored.status is Status.OPEN and seat not in stored.ejected)

    async def _moves(self, snapshot: Snapshot, seat: int) -> list[Move]:
        stored, driver = snapshot.stored, self._driver
        moves = []
        must_pay = stored.status is Status.AWAITING_PAYMENT and snapshot.now < stored.pay_by
        if must_pay and stored.winner == self._wallet.address:
            moves.append(Move(await asyncio.to_thread(self._pay, stored.price - stored.terms.bond)))
        if seat not in stored.ejected:
            moves += driver.moves(snapshot) if driver else []
            due = due_call(self._auction, snapshot, driver.view if driver else None)
            if due and stored.status is Status.OPEN:
                moves.append(Move(due, stored.active.index(seat)))
        if stored.status is not Status.OPEN or seat in stored.ejected:
            ending = [e for e in snapshot.events if e.name in ("Ejected", "Awarded", "Ended")]
            moves += [] if snapshot.is_final(ending[-1]) else [AWAIT_FINALITY]
        elif snapshot.now < stored.terms.closes_at:
            closes = format_moment(stored.terms.closes_at)
            self._report(
                Progress(f"the bid has seat {seat}; waiting for bidding to close at {closes}")
            )
        elif not snapshot.roster_is_final:
            moves.append(AWAIT_FINALITY)
        return moves

    def _place_again(self, snapshot: Snapshot) -> Call:
        account, terms = self._wallet.address, self._auction.terms
        call = placing.unplaced_bid(self._auction, self._journal, account)
        if self._was_seated and (call is None or snapshot.head.timestamp >= terms.closes_at):
            self._was_seated = not snapshot.roster_is_final
            raise NodeError("the node no longer shows this account's bid")
        if call is None:
            raise BadInput(f"{account} has no bid in this auction. `vickrey bid` places one")
        if snapshot.stored.status is not Status.OPEN or snapshot.head.timestamp >= terms.closes_at:
            raise BadInput(
                "the bid did not reach the chain before bidding closed. No bond was taken"
            )
        return self._auction.next_approval(account, terms.bond) or call

    def _pay(self, amount: int) -> Call:
        auction, account = self._auction, self._wallet.address
        try:
            tokens.require_funds(auction.node, auction.currency, account, amount)
        except BadInput as error:
            self._report(Progress(f"this bid won, but {error} to pay; this client keeps trying"))
        return auction.next_approval(account, amount) or auction.pay(amount)

    async def _sit(self, snapshot: Snapshot, seat: int, journal_is_whole: bool) -> None:
        roster: list[object] = [bid.args for bid in snapshot.bids]
        if self._driver is None or roster != self._roster:
            await self._leave_relay()
            auction, key = self._auction, self._wallet.private_key
            bid = SecretBid.recover(key, auction.place, snapshot.entry(seat))
            sitting = Sitting(auction, seat, bid, self._journal, journal_is_whole, self._report)
            self._driver, self._roster = self._new_driver(sitting, snapshot), roster
            self._report(Progress(f"bidding has closed, with {len(roster)} bidders"))
        self._driver.observe(snapshot)
        if self._line is None:
            self._line = RelayLine(self._driver, self._access, self._look_at_chain, self._report)
            if not journal_is_whole and self._access.urls:  # let the relay's history come in
                await asyncio.sleep(min(_HISTORY_SECONDS, self._auction.terms.timeout / 10))
        self._line.wake()
        if snapshot.head != self._checked_head:
            if await asyncio.to_thread(self._driver.view.matches_storage, snapshot.head.number):
                self._checked_head = snapshot.head
            else:
                self._follower.forget()

    async def _leave_relay(self) -> None:
        line, self._line = self._line, None
        if line is not None:
            await line.close()

    def _report(self, progress: Progress) -> None:
        if progress.digits is not None or progress not in self._recent_news:
            self._recent_news = [*self._recent_news[-2:], progress]
            self._on_progress(progress)
