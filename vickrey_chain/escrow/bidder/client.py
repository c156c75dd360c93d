"""The loop that joins a protocol's driver to the chain and the relay.

It acts on what the chain shows, not on what it did before. So a restart, a lost transaction and a
reorganisation all take the same path as ordinary play.

The chain's deadline comes first. The relay runs beside this loop, on a budget, and the loop never
waits for it. Each request to the node has a small share of the timeout, and whatever a post does
not need is asked after the post, or done without.
"""

import asyncio
import time
from contextlib import suppress
from dataclasses import InitVar, dataclass

from vickrey_chain import descriptors
from vickrey_chain.chain import tokens
from vickrey_chain.chain.abi import Call, Purpose
from vickrey_chain.chain.news import Sending
from vickrey_chain.chain.node import Block
from vickrey_chain.chain.reverts import Reverted
from vickrey_chain.chain.sender import Sender
from vickrey_chain.chain.transport import LONGEST_REQUEST, NodeError, outlast, time_limit
from vickrey_chain.chain.wallet import Wallet
from vickrey_chain.errors import BadInput, FailedCheck
from vickrey_chain.escrow.bidder import placing
from vickrey_chain.escrow.bidder.move_sender import MoveSender
from vickrey_chain.escrow.bidder.news import News, Risk
from vickrey_chain.escrow.bidder.payout import payout_moves
from vickrey_chain.escrow.bidder.placing import NotSeated
from vickrey_chain.escrow.bidder.polling import Pace
from vickrey_chain.escrow.bidder.relay_line import RelayLine
from vickrey_chain.escrow.bidder.risk_monitor import RiskMonitor
from vickrey_chain.escrow.bidder.wait_reporter import WaitReporter
from vickrey_chain.escrow.bidder.worker import Worker
from vickrey_chain.escrow.ledger.auction import EscrowedAuction
from vickrey_chain.escrow.ledger.follower import Follower, Snapshot
from vickrey_chain.escrow.ledger.terms import Status, Stored
from vickrey_chain.escrow.play.board import BoardView, due_call
from vickrey_chain.escrow.play.driver import AWAIT_FINALITY, WAIT, Driver, Move, Participant
from vickrey_chain.escrow.protocols import protocol_of
from vickrey_chain.escrow.seat.bid import SecretBid
from vickrey_chain.model.advice import Advice
from vickrey_chain.model.progress import Listener, Moment, Progress, Repeats
from vickrey_chain.relay.access import RelayAccess
from vickrey_chain.storage.journal import Journal

_HISTORY_SECONDS = 2.0
_LAGGING_LOGS_SECONDS = 10


@dataclass(eq=False, repr=False)
class Client:
    """One seat's part in one auction, from its bid to the end.

    The seat is the wallet's own, or that of an `owner` for whom the wallet is the agent.
    """

    _auction: EscrowedAuction
    _wallet: Wallet
    _journal: Journal
    _access: RelayAccess
    _on_progress: Listener
    owner: InitVar[str | None] = None

    def __post_init__(self, owner: str | None) -> None:
        auction, wallet, access, journal = self._auction, self._wallet, self._access, self._journal
        self._owner = owner or wallet.address
        self._is_agent = self._owner != wallet.address
        self._protocol = protocol_of(auction.terms)
        self._follower = Follower(auction, self._tell)
        self._sender = Sender(auction.node, wallet, self._tell)
        self._move_sender = MoveSender(self._sender, auction.terms.timeout, self._tell)
        self._risk_monitor = RiskMonitor(auction, wallet.address, access, journal, self._tell)
        self._wait_reporter = WaitReporter(auction, self._tell)
        self._worker = Worker()
        self._repeats = Repeats(most=8)
        self._driver: Driver | None = None
        self._roster: list[object] = []
        self._line: RelayLine | None = None
        self._look_at_chain = asyncio.Event()
        self._checked_head: Block | None = None
        self._coherent_at = time.monotonic()
        self._was_seated = False
        self._awaited_as_final = ""
        self._digit_done_at = -1.0

    @property
    def attempt_cost(self) -> int:
        return self._risk_monitor.attempt_cost

    async def run(self) -> Snapshot:
        """Return the auction once there is nothing left for this seat to do."""
        pace = Pace(self._auction.node.is_development, self._auction.terms.timeout)
        pause = shortest = pace.shortest
        seen: object = None
        worked_at = time.monotonic()
        patience = shortest_patience = max(self._auction.terms.timeout / 30, 2)
        descriptors.reserve()
        try:
            # Warnings name amounts, and must not wait for the node when they are due.
            await self._worker.run(outlast, lambda: self._auction.currency, self._tell)
            while True:
                self._look_at_chain.clear()
                try:
                    with time_limit(min(patience, LONGEST_REQUEST)):
                        snapshot = await self._worker.run(self._follower.poll)
                        if not await self._act(snapshot):
                            self._sender.tell_what_is_pending()
                            self._journal.release()
                            return snapshot
                    # A public chain's head always moves, and its node counts requests.
                    news = snapshot.head if pace.is_development else len(snapshot.events)
                    pause = self._longer(pace, pause, snapshot) if news == seen else shortest
                    seen, worked_at = news, time.monotonic()
                    patience = max(patience * 0.9, shortest_patience)
                except (NodeError, Reverted) as error:
                    self._tell(Sending.TRYING_AGAIN(error=error))
                    self._risk_monitor.note_outage(time.monotonic() - worked_at, error)
                    # A node that is always slow must get through in the end.
                    pause, patience = 1, min(patience * 1.5, LONGEST_REQUEST)
                except OSError as error:  # such as from reading a contract's ABI
                    if not descriptors.is_exhausted(error):
                        raise
                    self._tell(Risk.NO_DESCRIPTORS(problem=descriptors.EXHAUSTED))
                    pause = shortest if descriptors.release_spare() else 1
                with suppress(TimeoutError):
                    async with asyncio.timeout(pause):
                        await self._look_at_chain.wait()
                    pause = shortest
                if self._line:
                    self._line.check()
        finally:
            self._worker.close()
            await self._leave_relay()

    def _longer(self, pace: Pace, pause: float, snapshot: Snapshot) -> float:
        return pace.longer(
            pause,
            seats=snapshot.stored.seats,
            until_close=snapshot.stored.terms.closes_at - snapshot.now,
            since_digit=time.monotonic() - self._digit_done_at,
        )

    async def _act(self, snapshot: Snapshot) -> bool:
        """Make whichever move is due. False when the seat is done."""
        if not snapshot.is_coherent:
            raise self._doubt("the node's logs do not match its state")
        seat, stored = snapshot.seat_of(self._owner), snapshot.stored
        whole = placing.journal_is_whole(self._journal, snapshot)
        if seat is None:
            moves = await self._worker.run(self._place_again, snapshot)
        else:
            self._was_seated = True
            if stored.seats > snapshot.units and self._protocol.can_begin(snapshot):
                try:
                    await self._join(snapshot, seat, whole)
                except FailedCheck as error:
                    # The contract enforces all this, so the node must have left an event out.
                    self._driver = None
                    raise self._doubt(f"the node's logs do not add up ({error})") from None
            moves = await self._moves(snapshot, seat)
            self._wait_reporter.tell(snapshot, seat, self._driver)
        if moves or self._sender.has_pending:
            due = [move for move in moves if move != WAIT]
            await self._worker.run(self._move_sender.make_one, due, snapshot, seat or 0)
        is_playing = stored.status is Status.OPEN and seat not in stored.ejected
        if is_playing:
            await self._worker.run(self._risk_monitor.check, snapshot)
        is_whole = self._driver is None or await self._view_is_whole(self._driver.view, snapshot)
        if is_whole:
            self._coherent_at = time.monotonic()
        return bool(moves) or is_playing

    async def _view_is_whole(self, view: BoardView, snapshot: Snapshot) -> bool:
        if snapshot.head != self._checked_head:
            if not await self._worker.run(view.matches_storage, snapshot.head.number):
                self._doubt("the node's logs do not match the board")
                return False
            self._checked_head = snapshot.head
        return True

    def _doubt(self, reason: str) -> NodeError:
        self._follower.doubt()
        if time.monotonic() > self._coherent_at + _LAGGING_LOGS_SECONDS:
            self._tell(Risk.LOST_EVENTS(refusal=self._follower.lacks_events()))
        return NodeError(reason)

    async def _moves(self, snapshot: Snapshot, seat: int) -> list[Move]:
        stored, driver = snapshot.stored, self._driver
        moves = []
        must_pay = stored.status is Status.AWAITING_PAYMENT and snapshot.now < stored.pay_by
        is_winner = stored.winner == self._owner
        if must_pay and is_winner:
            moves.append(await self._worker.run(self._pay, stored))
        if seat not in stored.ejected:
            if driver:
                await self._worker.run(driver.fetch, snapshot)
                moves += driver.moves(snapshot)
            due = due_call(self._auction, snapshot, driver.view if driver else None)
            # An agent's owner is paid its share only once the default is declared.
            if due and (stored.status is Status.OPEN or (self._is_agent and is_winner)):
                moves.append(Move(due, stored.active.index(seat)))
        if stored.status is not Status.OPEN or seat in stored.ejected:
            ending = [e for e in snapshot.events if e.name in ("Ejected", "Awarded", "Ended")]
            if snapshot.is_final(ending[-1]):
                paying = self._auction, snapshot, self._owner, self._wallet.address
                tried = self._move_sender.times_mined
                moves += await self._worker.run(payout_moves, *paying, tried, self._tell)
            else:
                self._await_finality("the result", snapshot)
                moves.append(AWAIT_FINALITY)
        elif snapshot.now < stored.terms.closes_at:
            self._tell(News.AWAITS_CLOSE(seat=seat, until=Moment(stored.terms.closes_at)))
        elif not snapshot.roster_is_final:
            self._await_finality("the close of bidding", snapshot)
            moves.append(AWAIT_FINALITY)
        return moves

    def _await_finality(self, what: str, snapshot: Snapshot) -> None:
        if what != self._awaited_as_final and self._auction.node.confirmations != 0:
            self._awaited_as_final = what
            lag = snapshot.head.timestamp - snapshot.final.timestamp
            when = f", at about {Moment(snapshot.now + lag)}" if snapshot.final.timestamp else ""
            self._tell(News.AWAITS_FINALITY(what=what, when=when))

    def _place_again(self, snapshot: Snapshot) -> list[Move]:
        account, terms = self._owner, self._auction.terms
        is_too_late = snapshot.head.timestamp >= terms.closes_at
        if self._is_agent:  # only the owner can place it
            if snapshot.roster_is_final or snapshot.stored.status is not Status.OPEN:
                raise NotSeated(f"{account} has no bid in this auction")
            self._tell(News.AWAITS_BID(owner=account))
            return []
        call = placing.unplaced_bid(self._auction, self._journal, account)
        if self._was_seated and (call is None or is_too_late):
            self._was_seated = not snapshot.roster_is_final
            raise NodeError("the node no longer shows this account's bid")
        if call is None:
            raise NotSeated(f"{account} has no bid in this auction. `vickrey bid` places one")
        if snapshot.stored.status is not Status.OPEN or is_too_late:
            raise NotSeated(
                "the bid did not reach the chain before bidding closed. No bond was taken"
            )
        return [self._spending(terms.bond, call)]

    def _pay(self, stored: Stored) -> Move:
        auction, amount = self._auction, stored.price - stored.terms.bond
        if self._is_agent:
            owner, rest = self._owner, auction.currency.format(amount)
            debt = f"{owner} won, and must pay {rest} by {Moment(stored.pay_by)} or lose its bond"
            demand = Advice.PAY_NOW(debt=debt, auction=auction.name, owner=owner)
            self._tell(Risk.MUST_PAY(demand=demand))
            return WAIT
        try:
            tokens.require_funds(auction.node, auction.currency, self._owner, amount)
        except BadInput as error:
            self._tell(Risk.CANNOT_PAY(error=error))
        return self._spending(amount, auction.pay(amount))

    def _spending(self, amount: int, call: Call) -> Move:
        approval = self._auction.next_approval(self._wallet.address, amount)
        # An allowance that is in the way is most likely another client's, and about to be used.
        must_wait = approval is not None and approval.kind is Purpose.CLEAR_APPROVAL
        return Move(approval or call, 2 if must_wait else 0)

    async def _join(self, snapshot: Snapshot, seat: int, journal_is_whole: bool) -> None:
        roster: list[object] = [bid.args for bid in snapshot.bids]
        if self._driver is None or roster != self._roster:
            await self._leave_relay()
            auction, key = self._auction, self._wallet.private_key
            bid = SecretBid.recover(key, auction.place, snapshot.entry(seat))
            participant = Participant(
                auction,
                seat,
                bid,
                self._journal,
                journal_is_whole,
                self._report,
                self._is_agent,
                self._move_sender.times_mined,
            )
            self._driver, self._roster = self._protocol.driver(participant, snapshot), roster
            self._tell(News.CLOSED(bidders=len(roster)))
        self._driver.observe(snapshot)
        if self._line is None:
            if self._access.urls and not descriptors.can_afford(1):
                self._tell(Risk.OFF_RELAY(problem=descriptors.EXHAUSTED))
                return
            self._line = RelayLine(
                self._driver, len(roster), self._access, self._look_at_chain, self._report
            )
            if not journal_is_whole and self._access.urls:  # let the relay's history come in
                await asyncio.sleep(min(_HISTORY_SECONDS, self._auction.terms.timeout / 10))
        self._line.wake()

    async def _leave_relay(self) -> None:
        line, self._line = self._line, None
        if line is not None:
            await line.close()

    def _tell(self, text: str) -> None:
        self._report(Progress(text))

    def _report(self, progress: Progress) -> None:
        if progress.digits is not None:
            self._digit_done_at = time.monotonic()
        elif not self._repeats.is_due(progress):
            return
        self._on_progress(progress)
