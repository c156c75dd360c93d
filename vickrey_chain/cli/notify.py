"""Sends an agent's news to its user, through Apprise, without ever holding the agent up."""

from __future__ import annotations

import logging
import queue
import re
import threading
import time
from collections.abc import Sequence
from contextlib import suppress
from typing import TYPE_CHECKING

from vickrey_chain.cli import output
from vickrey_chain.errors import BadInput

if TYPE_CHECKING:
    import apprise

    from vickrey_chain.bidder.driver import Progress

_REPEAT_SECONDS = 3600
_RETRY_PAUSES = (2, 10, 60)
_PARTING_SECONDS = 3


class Notifier:
    def __init__(self, urls: Sequence[str]) -> None:
        import apprise

        # Its log can show a URL, and a URL is a secret.
        logging.getLogger("apprise").disabled = True
        self._queues: list[queue.Queue[Progress]] = []
        self._sent_at: dict[tuple[str | None, str], float] = {}
        self._lock = threading.Lock()
        for position, url in enumerate(urls, 1):
            service = apprise.Apprise()
            if not service.add(url):
                raise BadInput(f"--notify URL {position} is not one that Apprise knows")
            waiting: queue.Queue[Progress] = queue.Queue(1000)
            self._queues.append(waiting)
            threading.Thread(
                target=_deliver, args=(service, waiting, position), daemon=True
            ).start()

    def send(self, news: Progress) -> None:
        """A warning is sent once an hour at most, however its figures change."""
        key, now = (news.auction, re.sub(r"\b\d[\d.,]*\b", "", news.text)), time.monotonic()
        with self._lock:
            self._sent_at = {k: at for k, at in self._sent_at.items() if now < at + _REPEAT_SECONDS}
            if key in self._sent_at:
                return
            self._sent_at[key] = now
        for waiting in self._queues:
            with suppress(queue.Full):
                waiting.put_nowait(news)

    def flush(self) -> None:
        give_up_at = time.monotonic() + _PARTING_SECONDS
        while any(each.unfinished_tasks for each in self._queues) and time.monotonic() < give_up_at:
            time.sleep(0.05)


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
