"""The way to a node over HTTP: the proxy and authorities that the environment names."""

import os
import re
import socket
import ssl
from pathlib import Path
from typing import Any
from urllib.parse import urlsplit

import requests
from requests.adapters import HTTPAdapter
from requests.utils import DEFAULT_CA_BUNDLE_PATH, get_environ_proxies, get_netrc_auth, select_proxy

from vickrey_chain import descriptors
from vickrey_chain.errors import BadInput
from vickrey_chain.inputs.hosts import is_this_machine, trusting, why_untrusted
from vickrey_chain.inputs.text import printable
from vickrey_chain.redaction import protect_url

PROXY_LOGIN = "the proxy needs a login, or refuses this one"

_BUNDLE_VARIABLES = ("REQUESTS_CA_BUNDLE", "CURL_CA_BUNDLE")
_PROXY_SCHEMES = ("http", "https", "socks4", "socks4a", "socks5", "socks5h")


class Route:
    """It reads the environment once, which is half a request's CPU. Raises `BadInput`."""

    def __init__(self, url: str) -> None:
        try:
            parts, self.shown = urlsplit(url), _origin(url)
        except ValueError:
            raise BadInput("the node's address is not a URL") from None
        if parts.scheme not in ("http", "https") or not parts.hostname:
            raise BadInput("the node's address must begin with http:// or https://")
        self.session = session = requests.Session()
        session.auth, session.trust_env = get_netrc_auth(url), False
        # A proxy's loopback is not ours.
        proxies = {} if is_this_machine(parts.hostname) else get_environ_proxies(url)
        if proxy := select_proxy(url, proxies):
            self.shown += f" (through the proxy at {_checked_proxy(proxy)})"
        session.proxies = proxies
        if variable := _bundle_variable():
            session.verify = os.environ[variable]  # for a redirect from http:// to https://
        adapter = _Adapter(_authorities() if parts.scheme == "https" else None)
        session.mount(f"{parts.scheme}://", adapter)


def obstacle(error: Exception, shown: str) -> str | None:
    """The certificate or proxy that kept a request from the node, and the remedy."""
    behind = _causes(error)
    for cause in behind:
        if isinstance(cause, ssl.SSLCertVerificationError):
            return f"the certificate at {shown} is not trusted: {why_untrusted(cause, _setting())}"
    # urllib3 also blames the proxy when the node hangs up.
    if not any(map(_is_of_proxy, behind)) or is_due_to(error, ConnectionResetError):
        return None
    match = re.search(r"Tunnel connection failed: ([0-9]{3})", str(behind))
    if match and match[1] == "407":
        return f"cannot reach {shown}: {PROXY_LOGIN}"
    fault = f"gave HTTP status {match[1]}" if match else "makes no connection"
    return (
        f"cannot reach {shown}: the proxy {fault}. "
        "To do without it, put the node's host in $NO_PROXY"
    )


def lacks_descriptors(error: Exception) -> bool:
    if not is_due_to(error, socket.gaierror):
        return descriptors.is_exhausted(error)
    # With no descriptor, a look-up can fail as if the name did not exist.
    try:
        for end in os.pipe():
            os.close(end)
    except OSError:
        return True
    return False


def is_due_to(error: Exception, kind: type[Exception]) -> bool:
    return any(isinstance(cause, kind) for cause in _causes(error))


def _causes(error: Exception) -> list[BaseException]:
    """The error, and those that `requests` and `urllib3` have wrapped in it."""
    found: list[BaseException] = [error]
    for each in found:
        behind = each.__cause__, *each.args
        found += [one for one in behind if isinstance(one, BaseException) and one not in found]
    return found


class _Adapter(HTTPAdapter):
    """Authorities are read once, so a new connection needs no descriptor but its socket."""

    def __init__(self, tls: ssl.SSLContext | None) -> None:
        super().__init__(pool_maxsize=256)  # an agent has a thread for each seat
        self._tls = tls

    def build_connection_pool_key_attributes(
        self, request: requests.PreparedRequest, verify: Any, cert: Any = None
    ) -> tuple[Any, Any]:
        host, settings = super().build_connection_pool_key_attributes(request, verify, cert)
        if self._tls is None:
            return host, settings
        return host, {"cert_reqs": "CERT_REQUIRED", "ssl_context": self._tls}

    def proxy_manager_for(self, proxy: str, **settings: Any) -> Any:
        if self._tls is not None and proxy.lower().startswith("https://"):
            settings["proxy_ssl_context"] = self._tls
        return super().proxy_manager_for(proxy, **settings)

    def cert_verify(self, conn: Any, url: str, verify: Any, cert: Any) -> None:
        if self._tls is None:  # otherwise the pool's context verifies, and reads no file
            super().cert_verify(conn, url, verify, cert)  # type: ignore[no-untyped-call]


def _origin(url: str) -> str:
    """The rest of a URL often holds an API key. Raises `ValueError`."""
    parts = urlsplit(url)
    host = parts.hostname or ""
    if ":" in host:
        host = f"[{host}]"
    port = f":{parts.port}" if parts.port else ""
    return printable(f"{parts.scheme}://{host}{port}")


def _checked_proxy(proxy: str) -> str:
    """Its address without its login."""
    url = proxy if "://" in proxy else f"http://{proxy}"
    protect_url(url)
    try:
        parts, shown = urlsplit(url), _origin(url)
        if parts.scheme in _PROXY_SCHEMES and parts.hostname:
            HTTPAdapter().proxy_manager_for(url)
            return shown
    except requests.exceptions.InvalidSchema:
        raise BadInput(
            f"the environment names a SOCKS proxy at {shown}. Run `pip install pysocks` to use "
            "it, or put the node's host in $NO_PROXY"
        ) from None
    except ValueError:
        pass
    raise BadInput("the proxy in $HTTPS_PROXY, $HTTP_PROXY or $ALL_PROXY is not a proxy's URL")


def _is_of_proxy(error: BaseException) -> bool:
    from_socks = type(error.__context__).__module__ == "socks"
    return from_socks or isinstance(error, requests.exceptions.ProxyError)


def _bundle_variable() -> str | None:
    """The one whose authorities replace all others."""
    return next((name for name in _BUNDLE_VARIABLES if os.environ.get(name)), None)


def _setting() -> str:
    if variable := _bundle_variable():
        return f"${variable}"
    if (file := os.environ.get("SSL_CERT_FILE")) and not Path(file).is_file():
        return "$SSL_CERT_FILE, which now names no file"  # OpenSSL passes over that in silence
    return "$SSL_CERT_FILE"


def _authorities() -> ssl.SSLContext:
    variable = _bundle_variable()
    path = Path(os.environ[variable] if variable else DEFAULT_CA_BUNDLE_PATH)
    try:
        context = trusting(folder=path) if path.is_dir() else trusting(path)
    except OSError as error:
        if descriptors.is_exhausted(error):
            raise BadInput(descriptors.EXHAUSTED) from None
        fault = "they are not in PEM" if isinstance(error, ssl.SSLError) else error.strerror
        source = f"${variable}" if variable else "the package certifi"
        raise BadInput(f"cannot use the authorities that {source} names: {fault}") from None
    if not variable:
        context.load_default_certs()  # the system's, or those of $SSL_CERT_FILE and $SSL_CERT_DIR
    return context
