"""An agent that runs beside other work in one process, and can be asked how it is doing."""

import threading
import time
from collections import deque
from collections.abc import Callable
from concurrent.futures import Future
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple, Self

from vickrey_chain.api import warnings
from vickrey_chain.api.background import Background
from vickrey_chain.api.chain import Chain
from vickrey_chain.bidder.driver import Progress
from vickrey_chain.chain.transport import NodeError
from vickrey_chain.chain.wallet import Wallet
from vickrey_chain.errors import VickreyError
from vickrey_chain.relay.access import RelayAccess

_MOST_NEWS = 20
_BALANCE_SECONDS = 5


class News(NamedTuple):
    moment: int
    progress: Progress


@dataclass(frozen=True)
class Health:
    is_running: bool
    gas: str | None
    """Its ether, as last read."""
    problems: tuple[str, ...]
    auctions: tuple[int, ...]
    """Those in which it has a seat that is not finished."""
    news: tuple[News, ...]
    """Its latest warnings and results, the newest first."""

    @property
    def is_healthy(self) -> bool:
        return self.is_running and not self.problems


class ResidentAgent:
    """It runs inside its `with` block, on a thread and an event loop of its own.

    Give it a `Chain` that nothing else uses, so that it waits for no other's request or cache.
    """

    def __init__(
        self,
        chain: Chain,
        wallet: Wallet,
        contract: str,
        relay: RelayAccess,
        state: Path | None,
        on_progress: Callable[[Progress], None],
    ) -> None:
        self.wallet = wallet
        self.relay = relay
        self.state = state
        self._node = chain._node
        self._listener = on_progress
        self._news: deque[News] = deque(maxlen=_MOST_NEWS)
        self._agent = chain.agent(
            wallet, contract, relay=relay, state=state, on_progress=self._tell
        )
        self._gas: str | None = None
        self._stopped = threading.Event()
        self._task: Future[None]

    def __enter__(self) -> Self:
        for warning in warnings.of_key(self.wallet, self._node):
            self._tell(Progress(warning, is_warning=True))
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
        self._stopped.set()
        self._background.stop()

    def check(self) -> None:
        """Raise `VickreyError` if the agent has stopped."""
        if not self._task.done():
            return
        error = None if self._task.cancelled() else self._task.exception()
        if isinstance(error, VickreyError):
            raise error
        raise VickreyError("the agent has stopped" + f" ({type(error).__name__})" * bool(error))

    def health(self) -> Health:
        """This never waits."""
        numbers = tuple(int(name.partition("/")[2]) for name in self._agent.auctions)
        problems, news = tuple(self._agent.problems), tuple(self._news.copy())[::-1]
        return Health(not self._task.done(), self._gas, problems, numbers, news)

    def _tell(self, progress: Progress) -> None:
        if progress.is_warning or progress.is_result:
            self._news.append(News(int(time.time()), progress))
        self._listener(progress)

    def _read_gas(self) -> None:
        with suppress(NodeError):
            wei = self._node.balance(self.wallet.address)
            self._gas = self._node.coin.format(wei - wei % 10**14 if wei >= 10**15 else wei)

    def _keep_reading_gas(self) -> None:
        while not self._stopped.wait(_BALANCE_SECONDS):
            self._read_gas()
