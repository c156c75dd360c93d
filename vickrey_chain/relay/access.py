"""Where a relay is and how to log in. Addresses may come from a stranger, and may hold secrets."""

import re
import ssl
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cache
from ipaddress import IPv6Address
from pathlib import Path
from urllib.parse import unquote

from vickrey_chain import descriptors
from vickrey_chain.errors import BadInput
from vickrey_chain.inputs.hosts import is_this_machine, trusting
from vickrey_chain.redaction import protect_password

MAX_URLS = 8
DEFAULT_PORT = 4222

_MAX_SECRET_BYTES = 16 * 1024
_LABEL = r"[A-Za-z0-9_][A-Za-z0-9_-]{0,62}"
_URL = re.compile(
    r"(?P<scheme>nats|tls)://"
    r"(?:(?P<login>[A-Za-z0-9._~%!$&'()*+;=:-]{1,512})@)?"
    rf"(?P<host>(?:{_LABEL}\.){{0,15}}{_LABEL}|\[[0-9A-Fa-f:.]{{2,45}}\])"
    r"(?::(?P<port>[0-9]{1,5}))?/?"
)


class OutOfDescriptors(BadInput):
    """The relay's files or socket cannot be opened now. Later they may."""

    def __init__(self) -> None:
        super().__init__(descriptors.EXHAUSTED)


@dataclass(frozen=True, repr=False)
class RelayAccess:
    """The addresses of one relay's nodes, and the files needed to use it."""

    urls: tuple[str, ...]
    credentials: Path | None = None
    """A NATS .creds file, or a file that holds `user:password` or a token."""
    ca_file: Path | None = None
    """Trusted in place of the system's authorities. With it, every address must offer TLS."""
    cert_file: Path | None = None
    key_file: Path | None = None

    def __post_init__(self) -> None:
        # With no address, those in an auction's terms are used, and its seller chose them.
        if not self.urls and (self.credentials or self.cert_file):
            raise BadInput("name the relay along with its credentials, so that no other gets them")

    def __repr__(self) -> str:
        shown = vars(self) | {"urls": tuple(map(redacted, self.urls))}
        return f"RelayAccess({', '.join(f'{name}={value!r}' for name, value in shown.items())})"


@dataclass(frozen=True, repr=False)
class Login:
    """A user and password, or a token, or the text of a .creds file, or nothing."""

    user: str | None = None
    password: str | None = None
    token: str | None = None
    creds: str | None = None


@dataclass(frozen=True)
class Endpoint:
    """All that one attempt to connect needs. The URL holds no secret."""

    url: str
    host: str
    port: int
    login: Login = field(repr=False)
    tls: ssl.SSLContext | None


def parse_urls(text: str) -> tuple[str, ...]:
    """Read comma-separated addresses, or raise `BadInput`. Blank text has none."""
    if not text.strip():
        return ()
    urls = [url.strip() for url in text.split(",", MAX_URLS)]
    if len(urls) > MAX_URLS:
        raise BadInput(f"a relay has at most {MAX_URLS} addresses")
    for position, url in enumerate(urls, 1):
        _require_url(url, position)
    return tuple(dict.fromkeys(urls))


def redacted(url: str) -> str:
    """The address without its login, safe to print whatever the text was."""
    match = _match_url(url)
    if match is None:
        return "(not a relay address)"
    port = f":{match['port']}" if match["port"] else ""
    return f"{match['scheme']}://{match['host']}{port}"


def is_loopback(url: str) -> bool:
    """Whether the address leads each bidder to their own machine. No name is looked up."""
    match = _match_url(url)
    return match is not None and is_this_machine(match["host"].strip("[]"))


def endpoints(access: RelayAccess) -> list[Endpoint]:
    """Check the addresses and read the files, or raise `BadInput`."""
    if not access.urls:
        return []
    matches = [_require_url(url, position) for position, url in enumerate(access.urls, 1)]
    from_file = _read_login(access.credentials) if access.credentials else None
    own_tls = _own_tls(access) if access.ca_file or access.cert_file or access.key_file else None

    def endpoint(match: re.Match[str]) -> Endpoint:
        scheme, host, port = match["scheme"], match["host"], match["port"] or DEFAULT_PORT
        login = from_file or (_login(match["login"], unquote) if match["login"] else Login())
        tls = own_tls or (system_tls() if scheme == "tls" else None)
        return Endpoint(f"{scheme}://{host}:{port}", host.strip("[]"), int(port), login, tls)

    return list(map(endpoint, matches))


@cache
def system_tls() -> ssl.SSLContext:
    """Trusts the system's authorities. Made once, since loading them is slow."""
    if not descriptors.can_afford(1):  # OpenSSL would load none, and say nothing
        raise OutOfDescriptors
    return _trusting(None)


def read_secret(path: Path) -> str:
    """The text of a small file, without the space around it, or `BadInput`."""
    try:
        with path.open("rb") as file:
            data = file.read(_MAX_SECRET_BYTES + 1)
        text = data.decode("utf-8-sig").strip()
    except OSError as error:
        raise _unreadable(error, f"cannot read {path}: {error.strerror}") from None
    except UnicodeDecodeError:
        raise BadInput(f"{path} is not text") from None
    if not text or len(data) > _MAX_SECRET_BYTES:
        raise BadInput(f"{path} is {'too long for a secret' if text else 'empty'}")
    protect_password(text.split(":", 1)[-1])
    return text


def _match_url(url: str) -> re.Match[str] | None:
    match = _URL.fullmatch(url)
    if match is None or not 0 < int(match["port"] or DEFAULT_PORT) <= 65535:
        return None
    if match["host"].startswith("["):
        try:
            IPv6Address(match["host"][1:-1])
        except ValueError:
            return None
    return match


def _require_url(url: str, position: int) -> re.Match[str]:
    if match := _match_url(url):
        return match
    # Named by position: the text may hold a password, or escape codes for the terminal.
    raise BadInput(f"relay address {position} is not like nats://HOST:PORT or tls://HOST:PORT")


def _login(text: str, decode: Callable[[str], str] = str) -> Login:
    user, colon, password = text.partition(":")
    return Login(decode(user), decode(password)) if colon else Login(token=decode(text))


def _read_login(path: Path) -> Login:
    text = read_secret(path)
    lines = text.splitlines()
    if "BEGIN NATS USER JWT" in text and "BEGIN USER NKEY SEED" in text:
        return Login(creds="\n".join(lines) + "\n")
    if len(lines) > 1:
        raise BadInput(f"{path} is not a .creds file, nor one line with user:password or a token")
    return _login(text)


def _unreadable(error: OSError, message: str) -> BadInput:
    return OutOfDescriptors() if descriptors.is_exhausted(error) else BadInput(message)


def _trusting(ca_file: Path | None) -> ssl.SSLContext:
    context = trusting(ca_file)
    context.options |= ssl.OP_NO_RENEGOTIATION
    return context


def _own_tls(access: RelayAccess) -> ssl.SSLContext:
    try:
        context = _trusting(access.ca_file)
    except OSError as error:
        raise _unreadable(error, f"cannot read a PEM certificate from {access.ca_file}") from None
    if access.cert_file is not None:
        try:
            context.load_cert_chain(access.cert_file, access.key_file, password="")
        except OSError as error:
            message = f"cannot use {access.cert_file} and its key for TLS"
            raise _unreadable(error, message) from None
    elif access.key_file is not None:
        raise BadInput("a TLS key needs its certificate")
    return context
