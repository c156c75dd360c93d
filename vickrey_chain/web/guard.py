"""Decides which requests reach the pages, and puts the security headers on every answer.

A personal site's token is the first part of each path, and never a cookie: a browser sends the
cookies of 127.0.0.1 to every port, and so to any local user's server.
"""

import ipaddress
import secrets
import traceback
from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass, field
from pathlib import Path

from starlette.datastructures import Headers, MutableHeaders
from starlette.responses import PlainTextResponse
from starlette.types import ASGIApp, Message, Receive, Scope, Send

MOST_AT_ONCE = 32  # requests and streams, of one visitor
_LONGEST_ADDRESS = 2048
_HEADERS = {
    "content-security-policy": (
        "default-src 'none'; script-src 'self'; style-src 'self'; img-src 'self'; "
        "connect-src 'self'; form-action 'self'; base-uri 'none'; frame-ancestors 'none'"
    ),
    "cache-control": "no-store",
    "cross-origin-opener-policy": "same-origin",
    "cross-origin-resource-policy": "same-origin",
    "referrer-policy": "same-origin",
    "x-content-type-options": "nosniff",
}


@dataclass(frozen=True)
class Admission:
    """`hosts` are the values that the Host header may have. With no `token`, nothing is written."""

    hosts: frozenset[str]
    token: str | None = field(repr=False)
    run: str = field(default_factory=lambda: secrets.token_hex(16), repr=False)
    """In each answer, and in no request. So a page can tell if another program takes the port."""

    @property
    def base(self) -> str:
        return f"/{self.token}" if self.token else ""


def visitor(scope: Scope) -> str:
    """Who a limit applies to. One subscriber usually has a whole IPv6 /64."""
    host = str((scope.get("client") or ("",))[0])
    try:
        address = ipaddress.IPv6Address(host)
    except ValueError:
        return host
    return str(address.ipv4_mapped or ipaddress.ip_network((int(address), 64), strict=False))


@dataclass
class Guard:
    _app: ASGIApp
    _admission: Admission
    _report: Callable[[str], None]
    _under_way: Counter[str] = field(default_factory=Counter)

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        who, refusal = visitor(scope), self._refusal(scope)
        if refusal is None and self._under_way[who] >= MOST_AT_ONCE:
            refusal = 429, "Too many requests at once. Try again in a moment."

        async def send_with_headers(message: Message) -> None:
            if message["type"] == "http.response.start":
                headers = MutableHeaders(scope=message)
                for name, value in _HEADERS.items():
                    headers.setdefault(name, value)
                if refusal is None:
                    headers["x-vickrey-run"] = self._admission.run
            await send(message)

        if refusal:
            status, text = refusal
            return await PlainTextResponse(text, status)(scope, receive, send_with_headers)
        path = scope["path"].removeprefix(self._admission.base) or "/"
        self._under_way[who] += 1
        try:
            await self._app({**scope, "path": path}, receive, send_with_headers)
        except Exception as error:  # its words could repeat a request, and so an amount
            place = traceback.extract_tb(error.__traceback__)[-1]
            where = f"{Path(place.filename).name}, line {place.lineno}"
            self._report(f"A request failed, with {type(error).__name__} in {where}")
        finally:
            self._under_way -= Counter([who])

    def _refusal(self, scope: Scope) -> tuple[int, str] | None:
        headers, token = Headers(scope=scope), self._admission.token
        host, origin = headers.get("host", "").lower(), headers.get("origin")
        is_reading = scope["method"] in ("GET", "HEAD")
        if host not in self._admission.hosts:
            return 421, "This server does not answer to that host name."
        # A public site may be behind a proxy that ends TLS.
        own_origins = [f"http://{host}"] if token else [f"http://{host}", f"https://{host}"]
        is_foreign = headers.get("sec-fetch-site", "none") not in ("none", "same-origin")
        is_link = is_reading and headers.get("sec-fetch-dest") == "document"
        if (origin is not None and origin not in own_origins) or (is_foreign and not is_link):
            return 403, "Requests from another site are refused."
        if len(scope["path"]) + len(scope["query_string"]) > _LONGEST_ADDRESS:
            return 414, "That address is too long."
        if token is None:
            return None if is_reading else (405, "This explorer is read-only.")
        given = scope["path"].removeprefix("/").partition("/")[0]
        if not secrets.compare_digest(given.encode(errors="replace"), token.encode()):
            return 403, "Open the whole address that `vickrey web` printed. Each run has a new one."
        if not is_reading and origin is None:
            return 403, "A request that acts must say which site it comes from."
        return None
