"""A chain, a relay and a few auctions with simulated rivals, for the demo in the browser.

The rivals are real clients that play over the real relay. Only their bids are made up.
"""

import asyncio
import secrets
import threading
import time
from contextlib import ExitStack
from dataclasses import replace
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Self

from vickrey_chain.api.auction import Auction, core_of
from vickrey_chain.api.chain import Chain, node_of
from vickrey_chain.chain.node import Node
from vickrey_chain.chain.wallet import Wallet
from vickrey_chain.devnet import clock
from vickrey_chain.devnet.in_process import InProcessChain
from vickrey_chain.errors import BadInput, VickreyError
from vickrey_chain.explorer.background import Background
from vickrey_chain.explorer.catalogue import Catalogue
from vickrey_chain.model.offer import Offer
from vickrey_chain.model.phase import Phase
from vickrey_chain.model.progress import Progress
from vickrey_chain.relay.server import RelayServer

ACCOUNTS = 3
_BALANCE = 1000 * 10**18
_DIGIT_SECONDS = 0.9  # a rival waits so long after each digit, so that the eye can follow
_EXHIBITS = (
    Offer(
        title="A brass desk lamp",
        description="A made-up item for the demo. Bid what it is worth to you: if you win, you "
        "pay only the second-highest bid.",
        reserve="0.1",
        tick="0.1",
        bits=6,
        penalty="1.2",
        closes_in="2h",
    ),
    Offer(
        title="Two places at a workshop",
        description="Made up for the demo. The two highest bids win, and both pay the third.",
        units=2,
        reserve="0.05",
        tick="0.05",
        bits=5,
        penalty="0.6",
        closes_in="1d",
    ),
    Offer(
        title="Tender: translate a manual",
        description="Made up for the demo. The lowest bid wins the work, at the second-lowest.",
        lowest_wins=True,
        reserve="4",
        tick="0.1",
        bits=5,
        penalty="0.8",
        closes_in="3d",
    ),
)


class DemoMarket:
    """It runs inside its `with` block, and leaves nothing behind."""

    def __init__(self) -> None:
        self.agent = Wallet.random()
        self._seller = Wallet.random()
        self._rivals = [Wallet.random() for _ in range(max(each.units for each in _EXHIBITS) + 1)]
        self.labels = {self._seller.address: "Simulated seller"} | {
            rival.address: f"Simulated rival {n}" for n, rival in enumerate(self._rivals, 1)
        }
        self._lock = threading.Lock()

    def __enter__(self) -> Self:
        with ExitStack() as cleanup:
            self.state = Path(cleanup.enter_context(TemporaryDirectory(prefix="vickrey-demo-")))
            self._relay_server = cleanup.enter_context(RelayServer())
            self.relay = self._relay_server.url
            visitors = [Wallet.devnet(number).address for number in range(ACCOUNTS)]
            funded = [*self.labels, self.agent.address, *visitors]
            self._transport = InProcessChain(funded, _BALANCE)
            self._chain = self.connect()
            self.contract = self._chain.deploy(self._seller)
            seated = dict(map(self._open, _EXHIBITS))
            background = Background("vickrey-rivals")
            cleanup.callback(background.stop)
            self._play_of_rivals = background.start(self._wake_rivals(seated))
            self._cleanup = cleanup.pop_all()
        return self

    def __exit__(self, *exception: object) -> None:
        self._cleanup.close()

    def check(self) -> None:
        """Raise `VickreyError` if the relay or the rivals have failed."""
        self._relay_server.check()
        if self._play_of_rivals.done() and self._play_of_rivals.exception():
            raise VickreyError("the simulated rivals have stopped. Start the demo again")

    def connect(self) -> Chain:
        return Chain(Node(self._transport))

    def close_bidding(self, catalogue: Catalogue, number: int) -> None:
        """Move the clock to the auction's close. Any that close sooner close with it."""
        with self._lock:
            node = node_of(self._chain)
            now, auctions = node.now(), catalogue.auctions
            if auctions[number].phase(now) is not Phase.BIDDING:
                raise BadInput("bidding has already closed")
            for other in auctions.values():
                # The jump could take a seat past a deadline.
                if other.phase(now) is Phase.PLAYING:
                    raise BadInput(f"auction {other.number} is being played. Let it finish first")
            clock.skip_to(node, auctions[number].terms.closes_at)

    def _open(self, exhibit: Offer) -> tuple[Auction, list[Wallet]]:
        """The auction, and the rivals who have bid in it: one more than can win."""
        offer = replace(exhibit, relay=self.relay, timeout="1h")
        auction = self._chain.create(self._seller, self.contract, offer)
        terms, currency = core_of(auction).grid, core_of(auction).currency
        quarter = 1 << (terms.bits - 2)
        rivals = self._rivals[: offer.units + 1]
        for rival in rivals:
            # In the middle half of the range, so that a newcomer can both win and lose.
            price = terms.price_at(quarter + secrets.randbelow(2 * quarter))
            auction.bid(rival, currency.number(price), state=self.state)
        return auction, rivals

    async def _wake_rivals(self, seated: dict[Auction, list[Wallet]]) -> None:
        """Each starts at the close, which spares the chain its polling until then."""
        closes = {auction: auction.status().terms["closes_at"] for auction in seated}
        async with asyncio.TaskGroup() as players:
            for auction in sorted(closes, key=closes.__getitem__):
                while node_of(self._chain).now() < closes[auction]:  # noqa: ASYNC110
                    await asyncio.sleep(0.25)
                for rival in seated[auction]:
                    players.create_task(self._play(auction.name, rival))

    async def _play(self, name: str, rival: Wallet) -> None:
        def dawdle(progress: Progress) -> None:
            if progress.digits is not None and rival is self._rivals[0]:
                time.sleep(_DIGIT_SECONDS)

        auction = self._chain.auction(name)
        await auction.take_part_async(rival, state=self.state, on_progress=dawdle)
        await asyncio.to_thread(auction.withdraw, rival)
