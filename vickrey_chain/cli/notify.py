"""Logs an agent's news, and sends it on through Apprise without ever holding the agent up."""

from __future__ import annotations

import os
import queue
import threading
import time
from collections.abc import Hashable, Sequence
from contextlib import suppress
from typing import TYPE_CHECKING, Self

from vickrey_chain.cli import output
from vickrey_chain.errors import BadInput
from vickrey_chain.inputs.times import format_moment
from vickrey_chain.messages import Message
from vickrey_chain.model.progress import Progress, Repeats

if TYPE_CHECKING:
    import apprise

_REPEAT_SECONDS = 3600
_RETRY_PAUSES = (2, 10, 60)
_PARTING_SECONDS = 3
_MOST_WAITING = 1000
_SUBJECTS = ("owner", "account", "number")  # the figures that say whom or what news is about


def log(news: Progress) -> None:
    if text := output.line_for(news):
        where = f"auction {news.auction.partition('/')[2]}: " if news.auction else ""
        output.note(f"{format_moment(int(time.time()))}  {where}{text}")


class Notifier:
    """For these URLs, or else those in `$VICKREY_NOTIFY`. With none, it only logs."""

    def __init__(self, urls: Sequence[str]) -> None:
        self._queues: list[queue.Queue[Progress]] = []
        self._repeats = Repeats(_REPEAT_SECONDS, _MOST_WAITING)
        for position, url in enumerate(urls or os.environ.get("VICKREY_NOTIFY", "").split(), 1):
            service = _service(url, position)
            waiting: queue.Queue[Progress] = queue.Queue(_MOST_WAITING)
            self._queues.append(waiting)
            threading.Thread(
                target=_deliver, args=(service, waiting, position), daemon=True
            ).start()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        give_up_at = time.monotonic() + _PARTING_SECONDS
        while any(each.unfinished_tasks for each in self._queues) and time.monotonic() < give_up_at:
            time.sleep(0.05)

    def tell(self, news: Progress) -> None:
        """Log it, and send it if it is a warning or a result."""
        log(news)
        if news.is_warning or news.is_result:
            self.send(news)

    def send(self, news: Progress) -> None:
        """A warning is sent once an hour at most, however its figures change."""
        if self._repeats.is_due((news.auction, news.text if news.is_result else _topic(news.text))):
            for waiting in self._queues:
                with suppress(queue.Full):
                    waiting.put_nowait(news)


def _topic(text: str) -> Hashable:
    if not isinstance(text, Message):
        return text
    parts = (each for each in text.figures.values() if isinstance(each, Message))
    return text.kind, *map(text.figures.get, _SUBJECTS), *map(_topic, parts)


def _service(url: str, position: int) -> apprise.Apprise:
    import logging

    import apprise

    # Its log can show a URL, and a URL is a secret.
    logging.getLogger("apprise").disabled = True
    service = apprise.Apprise()
    if not service.add(url):
        raise BadInput(f"--notify URL {position} is not one that Apprise knows")
    return service


def _deliver(service: apprise.Apprise, waiting: queue.Queue[Progress], position: int) -> None:
    while True:
        news = waiting.get()
        title = f"Vickrey auction {news.auction}" if news.auction else "Vickrey agent"
        kind = "warning" if news.is_warning else "info"
        for pause in _RETRY_PAUSES:
            if service.notify(body=output.sentence(news.text), title=title, notify_type=kind):
                break
            output.note(f"Could not notify URL {position}; trying again")
            time.sleep(pause)
        waiting.task_done()
