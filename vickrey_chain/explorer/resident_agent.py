"""An agent that runs beside other work in one process, and can be asked how it is doing."""

import threading
import time
from collections import deque
from concurrent.futures import wait
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple, Self

from vickrey_chain.api.chain import Chain, node_of
from vickrey_chain.chain.abi import address_bytes
from vickrey_chain.chain.transport import NodeError
from vickrey_chain.chain.wallet import Wallet
from vickrey_chain.core import warnings
from vickrey_chain.core.news import Service, ServiceRisk
from vickrey_chain.errors import VickreyError
from vickrey_chain.escrow.ledger.standing import Standing
from vickrey_chain.explorer.background import Background
from vickrey_chain.explorer.catalogue import contracts_at
from vickrey_chain.model.place import Place
from vickrey_chain.model.progress import Listener, Progress
from vickrey_chain.relay.access import RelayAccess

_MOST_NEWS = 20
_BALANCE_SECONDS = 5
_FINDING_SECONDS = 600  # after the close, by when a bid that was sent has been found


class Health(NamedTuple):
    is_running: bool
    gas: str | None
    """Its ether, as last read."""
    problems: tuple[str, ...]
    auctions: tuple[int, ...]
    """Those in which it has a seat that is not finished."""
    news: tuple[tuple[int, Progress], ...]
    """Its latest warnings and results with their times, the newest first."""

    @property
    def is_healthy(self) -> bool:
        return self.is_running and not self.problems


@dataclass(repr=False)
class ResidentAgent:
    """It runs inside its `with` block, on a thread and an event loop of its own.

    Give it a `Chain` that nothing else uses, so that it waits for no other's request or cache.
    """

    _chain: Chain
    wallet: Wallet
    _contract: str
    relay: RelayAccess
    state: Path | None
    _listener: Listener

    def __post_init__(self) -> None:
        self._node = node_of(self._chain)
        self._deployment = contracts_at(self._chain, self._contract)
        self._sealed_until: dict[int, float] = {}
        self._is_own: dict[tuple[int, bytes], bool] = {}
        self._news: deque[tuple[int, Progress]] = deque(maxlen=_MOST_NEWS)
        self._agent = self._chain.agent(
            self.wallet, self._contract, relay=self.relay, state=self.state, on_progress=self._tell
        )
        self._gas: str | None = None

    def __enter__(self) -> Self:
        for warning in warnings.of_key(self.wallet, self._node):
            self._tell(Progress(warning))
        self._read_gas()
        ready = threading.Event()
        self._background = Background("vickrey-agent")
        self._task = self._background.start(self._agent.run_async(ready.set))
        self._task.add_done_callback(lambda task: ready.set())
        try:
            ready.wait()
            self.check()
        except BaseException:
            self._background.stop()
            raise
        threading.Thread(target=self._keep_reading_gas, name="vickrey-gas", daemon=True).start()
        return self

    def __exit__(self, *exception: object) -> None:
        self._background.stop()

    def check(self) -> None:
        """Raise `VickreyError` if the agent has stopped."""
        if not self._task.done():
            return
        error = None if self._task.cancelled() else self._task.exception()
        if isinstance(error, VickreyError):
            raise error
        cause = f" ({type(error).__name__})" if error else ""
        raise VickreyError(f"the agent has stopped{cause}")

    def health(self) -> Health:
        """This never waits."""
        numbers = tuple(int(name.partition("/")[2]) for name in self._agent.auctions)
        problems, news = tuple(self._agent.problems), tuple(self._news.copy())[::-1]
        return Health(not self._task.done(), self._gas, problems, numbers, news)

    def has_sealed(self, listed: Standing, account: str) -> bool:
        """Whether the account's bid in the auction is this key's. It asks the node nothing."""
        if account not in listed.bidders:
            return False
        key = listed.number, listed.entries[listed.bidders.index(account)]
        if key not in self._is_own:
            board = self._deployment.boards[listed.terms.protocol].address
            place = Place(self._node.chain_id, address_bytes(board), listed.number)
            self._is_own[key] = listed.is_sealed_by(self.wallet, place, account)
        return self._is_own[key]

    def expect_bid(self, number: int, owner: str, seconds_to_close: int) -> None:
        """A wallet holds a bid that this key sealed, and can send it until the close."""
        self._sealed_until[number] = time.time() + seconds_to_close + _FINDING_SECONDS
        text = Service.SEALED(owner=owner)
        self._listener(Progress(text, auction=f"{self._deployment.escrow.address}/{number}"))

    def warn_of_stopping(self) -> None:
        seated, now = self.health().auctions, time.time()
        if numbers := ", ".join(map(str, seated)):
            self._listener(Progress(ServiceRisk.SITE_LEFT_SEATS(numbers=numbers)))
        sealed = sorted(each for each, until in self._sealed_until.copy().items() if now < until)
        if numbers := ", ".join(str(each) for each in sealed if each not in seated):
            self._listener(Progress(ServiceRisk.LEFT_SEALED_BIDS(numbers=numbers)))

    def _tell(self, progress: Progress) -> None:
        if progress.is_result and progress.auction:
            self._sealed_until.pop(int(progress.auction.partition("/")[2]), None)
        if progress.is_warning or progress.is_result:
            self._news.append((int(time.time()), progress))
        self._listener(progress)

    def _read_gas(self) -> None:
        with suppress(NodeError):
            wei = self._node.balance(self.wallet.address)
            self._gas = self._node.coin.format(wei - wei % 10**14 if wei >= 10**15 else wei)

    def _keep_reading_gas(self) -> None:
        while not wait([self._task], _BALANCE_SECONDS).done:
            self._read_gas()
