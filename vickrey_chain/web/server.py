"""Listens on a port, and serves a site from a thread of its own."""

import re
import secrets
import socket
import threading
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, contextmanager

import uvicorn
from starlette.applications import Starlette
from starlette.routing import Route

from vickrey_chain.errors import BadInput, VickreyError
from vickrey_chain.processes import LOOPBACK, claim_port
from vickrey_chain.web import rendering
from vickrey_chain.web.actions import Actions
from vickrey_chain.web.connections import MOST_PERSONAL, MOST_PUBLIC, bounded_protocol
from vickrey_chain.web.guard import Admission, Guard
from vickrey_chain.web.pages import Pages
from vickrey_chain.web.site import Site
from vickrey_chain.web.streams import Streams

_HOST_NAME = re.compile(r"(?:[a-z0-9.-]{1,253}|\[[0-9a-f:.]{2,45}\])(?::[0-9]{1,5})?")


class Server(ExitStack):
    """It takes the port at once, so that a busy one is found before anything else starts.

    `names` are the further host names by which a public site is reached.
    """

    def __init__(self, port: int, host: str = LOOPBACK, names: Sequence[str] = ()) -> None:
        super().__init__()
        self._names = [name.lower() for name in names]
        if not all(map(_HOST_NAME.fullmatch, self._names)):
            raise BadInput("a host name is like auctions.example, with no http:// and no path")
        if host in ("0.0.0.0", "::", "") and not names:
            raise BadInput("give --hostname, the name by which visitors will reach this server")
        claim_port(port, host)
        family = socket.AF_INET6 if ":" in host else socket.AF_INET
        self._socket = self.enter_context(socket.create_server((host, port), family=family))
        self._host = f"[{host}]" if ":" in host else host
        self._port = self._socket.getsockname()[1]
        self._thread: threading.Thread | None = None

    def check(self) -> None:
        if self._thread and not self._thread.is_alive():
            raise VickreyError("the web server has stopped")

    @contextmanager
    def serving(self, site: Site, report: Callable[[str], None]) -> Iterator[str]:
        """Gives the address to open, which for a personal site is a secret."""
        if not site.is_public and (self._host != LOOPBACK or self._names):
            raise BadInput("a site that holds a key listens on 127.0.0.1 only")
        admission = Admission(self._hosts(), None if site.is_public else secrets.token_urlsafe(24))
        streams = Streams(site)
        config = uvicorn.Config(
            Guard(_application(site, admission, streams), admission, report),
            http=bounded_protocol(MOST_PUBLIC if site.is_public else MOST_PERSONAL),
            ws="none",
            lifespan="off",
            log_config=None,
            log_level="critical",
            access_log=False,  # a path holds the token
            server_header=False,
            proxy_headers=site.is_public,
            backlog=64,  # so many are accepted in one go, before any can be refused
            timeout_graceful_shutdown=1,
        )
        server = uvicorn.Server(config)
        self._thread = threading.Thread(
            target=server.run, args=([self._socket],), name="vickrey-web", daemon=True
        )
        self._thread.start()
        try:
            while not server.started:
                self.check()
                time.sleep(0.01)
            yield f"http://{self._shown_host()}{admission.base}/"
        finally:
            streams.is_closed = True
            server.should_exit = True
            self._thread.join(3)

    def _hosts(self) -> frozenset[str]:
        own = [self._host, "localhost" if self._host == LOOPBACK else self._host, *self._names]
        plain = own if self._port == 80 else self._names
        return frozenset([*plain, *(f"{name}:{self._port}" for name in own)])

    def _shown_host(self) -> str:
        if self._host not in ("0.0.0.0", "[::]", ""):
            return f"{self._host}:{self._port}"
        name = self._names[0]
        return name if re.search(r":[0-9]+$", name) else f"{name}:{self._port}"


def _application(site: Site, admission: Admission, streams: Streams) -> Starlette:
    static, assets = rendering.assets()
    templates = rendering.templates(site, admission, static)
    pages = Pages(site, templates)
    routes = [*pages.routes(), Route("/events", streams, methods=["GET"]), *assets]
    if site.agent:
        routes += Actions(site, site.agent, templates.get_template("summary.html")).routes()
    application = Starlette(routes=routes, exception_handlers=pages.failures())
    application.router.redirect_slashes = False  # a redirect would drop the token
    return application
