"""The agent's loop: look for seats, start a player for each, and keep an eye on its health."""

import asyncio
import time
from collections.abc import Callable
from contextlib import suppress

from vickrey_chain import descriptors
from vickrey_chain.chain.news import Reading
from vickrey_chain.chain.node import Node
from vickrey_chain.chain.reverts import Reverted
from vickrey_chain.chain.transport import NodeError
from vickrey_chain.core.interfaces import Agent, Player
from vickrey_chain.errors import BadInput, safe_message
from vickrey_chain.escrow.agent import health
from vickrey_chain.escrow.agent.finder import Seat, SeatFinder
from vickrey_chain.escrow.agent.news import AgentNews, AgentRisk
from vickrey_chain.escrow.agent.seats import SeatPlayer
from vickrey_chain.escrow.bidder.news import Risk
from vickrey_chain.escrow.bidder.worker import Worker
from vickrey_chain.escrow.ledger.deployment import Deployment
from vickrey_chain.model.progress import Progress, Repeats
from vickrey_chain.relay import probe
from vickrey_chain.storage import journal

_CHECK_SECONDS = 60
_REPEAT_SECONDS = 3600


class SeatAgent(Agent):
    def __init__(self, node: Node, deployment: Deployment, player: Player) -> None:
        self._node = node
        self._deployment = deployment
        self._player = player
        self._wallet, self._relay, self._listener = player.wallet, player.relay, player.listener
        self._players: dict[Seat, tuple[SeatPlayer, asyncio.Task[bool]]] = {}
        self._problems: dict[str, str] = {}
        self._repeats = Repeats(_REPEAT_SECONDS)

    @property
    def auctions(self) -> list[str]:
        playing = [player for player, task in list(self._players.values()) if not task.done()]
        return list(dict.fromkeys(player.name for player in playing))

    @property
    def problems(self) -> list[str]:
        return list(self._problems.values())

    async def run_async(self, on_ready: Callable[[], None] = lambda: None) -> None:
        descriptors.reserve()
        worker = Worker()
        try:
            with await worker.run(self._open_journal) as opened:
                finder = await worker.run(self._start, opened)
                on_ready()
                await self._keep_looking(finder, opened, worker)
        finally:
            worker.close()
            tasks = [task for _, task in self._players.values()]
            for task in tasks:
                task.cancel()
            await asyncio.gather(*tasks, return_exceptions=True)

    def _open_journal(self) -> journal.Journal:
        """Its lock keeps a second agent out. It holds nothing that cannot be found again."""
        parts = "agent", self._node.chain_id, self._deployment.escrow.address, self._wallet.address
        name = "-".join(map(str, parts))
        path = (self._player.state or journal.default_folder()) / f"{name}.sqlite"
        try:
            return journal.Journal(path, name)
        except journal.Damaged:
            with suppress(OSError):
                path.unlink()
            return journal.Journal(path, name, outlives_damage=True)
        except journal.InUse:
            raise BadInput("another agent is already running for this key and contract") from None

    def _start(self, opened: journal.Journal) -> SeatFinder:
        node, escrow = self._node, self._deployment.escrow.address
        self._tell(AgentNews.STARTED(agent=self._wallet.address, escrow=escrow))
        for line in health.describe(node, self._wallet.address):
            self._tell(line)
        self._check(opened, [])
        if not self._relay.urls:
            self._tell(AgentNews.OWN_RELAYS())
        elif "relay" not in self._problems:
            self._tell(AgentNews.RELAY_ANSWERS())
        return SeatFinder(node, self._deployment, self._wallet, opened, self._tell)

    async def _keep_looking(
        self, finder: SeatFinder, opened: journal.Journal, worker: Worker
    ) -> None:
        pause = 0.25 if self._node.is_development else 4
        answered_at = checked_at = time.monotonic()
        while True:
            try:
                found = await worker.run(finder.look)
                await self._retire_players(finder, found)
                for seat in found:
                    self._play(seat, finder.watching_since)
                answered_at = time.monotonic()
                if self._problems.pop("outage", None):
                    self._repeats.forget("outage")
                    self._tell(Reading.NODE_ANSWERS())
                if answered_at > checked_at + _CHECK_SECONDS:
                    clients = (player.client for player, _ in self._players.values())
                    costs = [each.attempt_cost for each in clients if each]
                    await worker.run(self._check, opened, costs)
                    checked_at = answered_at
                await asyncio.sleep(0 if finder.is_searching else pause)
            except (NodeError, Reverted) as error:
                if time.monotonic() > answered_at + 15 * pause:
                    self._note("outage", AgentRisk.NODE_AWAY(error=error))
                await asyncio.sleep(1)
            except Exception as error:  # the seats that are in play must go on
                is_exhausted = descriptors.is_exhausted(error)
                cause = descriptors.EXHAUSTED if is_exhausted else safe_message(error)
                self._note("search", AgentRisk.CANNOT_SEARCH(cause=cause))
                await asyncio.sleep(1)

    async def _retire_players(self, finder: SeatFinder, found: list[Seat]) -> None:
        """A seat that was undone starts afresh if it is found again: its auction may be another."""
        for seat in finder.take_undone():
            if seat in self._players:
                player, task = self._players.pop(seat)
                task.cancel()
                await asyncio.wait([task])
                if task.cancelled() and seat not in found:
                    player.end_as_undone()
        for seat, (_, task) in list(self._players.items()):
            if task.done():
                del self._players[seat]
                if task.result() and seat not in found:
                    finder.forget(seat)

    def _play(self, seat: Seat, watching_since: int) -> None:
        if seat not in self._players:
            player = SeatPlayer(self._node, self._deployment, self._player, seat)
            self._players[seat] = player, asyncio.create_task(player.play(watching_since))

    def _check(self, opened: journal.Journal, attempt_costs: list[int]) -> None:
        found = dict(health.problems(self._node, self._wallet.address, attempt_costs))
        found |= health.of_machine(opened)
        if "descriptors" not in found and (silent := probe.unreachable(self._relay)):
            found["relay"] = Risk.NO_RELAY(problem=silent)
        self._problems = {}
        for topic, text in found.items():
            self._note(topic, text)

    def _note(self, topic: str, text: str) -> None:
        self._problems[topic] = text
        if self._repeats.is_due(topic):
            self._tell(text)

    def _tell(self, text: str) -> None:
        self._listener(Progress(text))
