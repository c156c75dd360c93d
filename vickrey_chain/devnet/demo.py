"""A whole auction and its audit, with real clients, a real relay and a real EVM."""

import asyncio
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from tempfile import TemporaryDirectory

from vickrey_chain.api.auction import Auction
from vickrey_chain.api.chain import Chain
from vickrey_chain.chain.news import Sending
from vickrey_chain.chain.node import Node
from vickrey_chain.chain.transport import HttpTransport
from vickrey_chain.chain.wallet import Wallet
from vickrey_chain.devnet import clock
from vickrey_chain.devnet.countdown import Countdown, Story
from vickrey_chain.errors import BadInput
from vickrey_chain.escrow.ledger.auction import EscrowedAuction
from vickrey_chain.escrow.ledger.follower import Follower
from vickrey_chain.escrow.protocols import PROTOCOLS
from vickrey_chain.escrow.status import view_in_play
from vickrey_chain.explorer.catalogue import contracts_at
from vickrey_chain.inputs.amounts import ETHER
from vickrey_chain.inputs.bids import NamedBid
from vickrey_chain.inputs.text import counted, listed, located, quoted
from vickrey_chain.model.offer import Offer
from vickrey_chain.model.progress import Listener, Progress
from vickrey_chain.model.report import AuditReport
from vickrey_chain.relay.server import RelayServer

_BALANCE = 2**130  # enough for any bond
_QUIET_SECONDS = 0.1


class _Dropped(Exception):
    """Ends the client of the bidder who was told to go silent."""


class Demo:
    """Amounts are in ether. Each bidder has its own wallet, journal and connection to the relay."""

    def __init__(self, bids: Sequence[NamedBid], offer: Offer, drop: str | None) -> None:
        self._amounts = {bid.name: f"{bid.amount:f}" for bid in bids}
        self._wei = {name: _in_wei(f"bidder {name}", each) for name, each in self._amounts.items()}
        if len(bids) > (most := PROTOCOLS[offer.protocol].max_seats):
            raise BadInput(f"the {offer.protocol} protocol takes at most {most} bidders")
        self._offer = _fit(offer, list(self._wei.values()))
        self._drop = None if drop is None else _bidder_to_drop(drop, list(self._amounts))
        if drop is not None and len(bids) <= offer.units:
            raise BadInput(f"to drop {quoted(drop)}, there must be more bidders than units")
        self._seller = Wallet.random()
        self._wallets = {name: Wallet.random() for name in self._amounts}
        self.names = {wallet.address: name for name, wallet in self._wallets.items()}
        self._has_dropped = False

    def run(self, rpc: str | None, tell: Listener) -> tuple[AuditReport, int]:
        """The audit, and the gas that the auction took."""
        node = self._start_chain(rpc)
        chain = Chain(node)
        with RelayServer() as relay, TemporaryDirectory(prefix="vickrey-demo-") as state:
            offer = replace(self._offer, relay=relay.url)
            contract = chain.deploy(self._seller)
            auction = chain.create(self._seller, contract, offer)
            escrowed = EscrowedAuction(node, contracts_at(chain, contract), 1)
            for name, amount in self._amounts.items():
                with located(f"bidder {name}"):
                    escrowed.terms.ticks_of(amount, ETHER)
            bits = counted(escrowed.terms.bits, "bit")
            tell(Progress(Story.OPENED(name=auction.name, protocol=offer.protocol, bits=bits)))
            for name, amount in self._amounts.items():
                auction.bid(self._wallets[name], amount, state=Path(state))
                tell(Progress(Story.SEALED(name=name, amount=ETHER.format(self._wei[name]))))
            clock.skip_to(node, escrowed.terms.closes_at)
            work = PROTOCOLS[offer.protocol].work(len(self.names), escrowed.terms.bits)
            with Countdown(work, escrowed.terms.bits, tell) as countdown:
                asyncio.run(self._play(auction, escrowed, Path(state), tell, countdown))
                report = auction.audit()
        receipts = (node.receipt(each.hash) for each in report.transactions)
        return report, sum(receipt.gas_used for receipt in receipts if receipt)

    def _start_chain(self, rpc: str | None) -> Node:
        accounts = [self._seller.address, *self.names]
        if rpc is None:
            from vickrey_chain.devnet.in_process import InProcessChain  # py-evm is slow to import

            return Node(InProcessChain(accounts, _BALANCE))
        node = Node(HttpTransport(rpc))
        if not node.is_development:
            raise BadInput("the demo mints ether and moves the clock, so it needs a devnet")
        for account in accounts:
            node.request("hardhat_setBalance", [account, hex(_BALANCE)])
        return node

    async def _play(
        self,
        auction: Auction,
        escrowed: EscrowedAuction,
        state: Path,
        tell: Listener,
        countdown: Countdown,
    ) -> None:
        narrator = next(name for name in self._wallets if name != self._drop)
        halfway = escrowed.terms.bits // 2

        async def take_part(name: str) -> None:
            def listen(progress: Progress) -> None:
                if progress.digits is None:
                    if self._has_dropped and progress.kind is Sending.MINED:
                        tell(Progress(Story.SENT(name=name, news=progress.text)))
                elif name == narrator:
                    countdown.count(progress.digits)
                    tell(progress)
                elif name == self._drop and progress.digits >= halfway:
                    self._has_dropped = True
                    tell(Progress(Story.SILENT(name=name)))
                    raise _Dropped

            with suppress(_Dropped):
                await auction.take_part_async(self._wallets[name], state=state, on_progress=listen)

        clients = asyncio.gather(*map(take_part, self._wallets))
        follower = Follower(escrowed)
        try:
            while not (await asyncio.wait([clients], timeout=_QUIET_SECONDS))[0]:
                if self._has_dropped:
                    self._pass_time(escrowed, follower)
        finally:
            clients.cancel()
            await clients

    def _pass_time(self, escrowed: EscrowedAuction, follower: Follower) -> None:
        snapshot = follower.poll()
        view = view_in_play(escrowed, snapshot)
        absent = {list(self._wallets).index(self._drop or "")} - snapshot.stored.ejected
        if view is not None and absent:
            clock.skip_waiting_for(absent, snapshot, view)


def _bidder_to_drop(typed: str, names: list[str]) -> str:
    """The bidder meant by a name, alone or after "Bidder" as the demo prints it."""
    if len(names) < 2:
        raise BadInput(f"to drop {quoted(typed)}, it must be one of two or more bidders")
    spellings = {f"bidder {name}".casefold(): name for name in names}
    spellings |= {name.casefold(): name for name in names}
    if found := spellings.get(" ".join(typed.split()).casefold()):
        return found
    raise BadInput(
        f"there is no bidder {quoted(typed)} to drop. The bidders are {listed(names, len(names))}"
    )


def _in_wei(place: str, amount: object) -> int:
    with located(place):
        return ETHER.parse(str(amount))


def _fit(offer: Offer, bids: Sequence[int]) -> Offer:
    """Fill in whichever of the reserve, the tick and the bits were not given."""
    default = max(*bids, 10**18) if offer.lowest_wins else 0
    reserve = default if offer.reserve is None else _in_wei("reserve", offer.reserve)
    distances = [abs(bid - reserve) for bid in bids]
    tick = next(10**n for n in range(18, -1, -1) if not any(each % 10**n for each in distances))
    if offer.tick is not None:
        tick = _in_wei("tick", offer.tick)
    needed = max(max(distances) // max(tick, 1), 1).bit_length()
    if offer.bits is None and needed > 64:
        raise BadInput(
            f"these bids take {needed} bits, and the most is 64. Use a larger tick or smaller bids"
        )
    return replace(
        offer,
        reserve=ETHER.number(reserve),
        tick=ETHER.number(tick),
        bits=needed if offer.bits is None else offer.bits,
        title="Demo",
        closes_in="1h",
        timeout="1h",
    )
