"""What to make of a server's greeting, how to log in, and what to say when that fails."""

import base64
import json
import ssl
from typing import NamedTuple

from vickrey_chain import descriptors
from vickrey_chain.errors import Malformed, VickreyError
from vickrey_chain.inputs.hosts import why_untrusted
from vickrey_chain.relay.access import Endpoint, Login, OutOfDescriptors, system_tls

NO_DESCRIPTORS = f"Not connecting to the relay: {descriptors.EXHAUSTED}."

# More would nest too deeply, or set off the garbage collector, which stalls the whole process.
_MAX_BRACKETS = 256


class Refused(VickreyError):
    """The handshake failed, for the reason that this sentence gives."""


class Greeting(NamedTuple):
    requires_tls: bool
    offers_tls: bool
    has_headers: bool
    nonce: str | None

    @staticmethod
    def decode(text: bytes) -> "Greeting":
        """Read the text of an INFO line, whose length the framer has bounded."""
        if text.count(b"[") + text.count(b"{") > _MAX_BRACKETS:
            raise Malformed("the greeting has too many parts")
        try:
            info = json.loads(text, parse_int=str, parse_float=str)  # no number is needed
        except (ValueError, RecursionError):
            raise Malformed("the greeting is not JSON") from None
        if not isinstance(info, dict):
            raise Malformed("the greeting is not an object")
        requires, offers, headers = (
            info.get(name) is True for name in ("tls_required", "tls_available", "headers")
        )
        nonce = info.get("nonce")
        usable = isinstance(nonce, str) and nonce.isascii()
        return Greeting(requires, requires or offers, headers, nonce if usable else None)


def tls_for(endpoint: Endpoint, greeting: Greeting) -> ssl.SSLContext | None:
    if endpoint.tls is None:
        return system_tls() if greeting.requires_tls else None
    if not greeting.offers_tls:
        raise Refused(f"The relay at {endpoint.url} does not offer TLS.")
    return endpoint.tls


def connect_line(login: Login, greeting: Greeting) -> bytes:
    options: dict[str, object] = {
        "verbose": False,
        "pedantic": False,
        "lang": "python3",
        "protocol": 1,
        "headers": greeting.has_headers,
        "no_responders": greeting.has_headers,
        "user": login.user,
        "pass": login.password,
        "auth_token": login.token,
    }
    if login.creds and greeting.nonce is not None:
        options["jwt"] = _line_after("BEGIN NATS USER JWT", login.creds)
        options["sig"] = _sign(greeting.nonce, _line_after("BEGIN USER NKEY SEED", login.creds))
    given = {name: value for name, value in options.items() if value is not None}
    return f"CONNECT {json.dumps(given)}\r\n".encode()


def refusal(complaint: bytes, endpoint: Endpoint) -> Exception:
    """The text of an -ERR line in our words: the server's own could be anything."""
    text, relay = complaint.lower(), f"The relay at {endpoint.url}"
    if b"authorization" in text or b"authentication" in text:
        if b"timeout" in text:
            return Refused(
                f"{relay} gave up waiting for the login: this machine or its link is slow."
            )
        if b"expired" in text or b"revoked" in text:
            return Refused(f"{relay} says that the credentials have expired or were revoked.")
        if endpoint.login == Login():
            return Refused(f"{relay} needs credentials, and none were given.")
        return Refused(f"{relay} refused the credentials.")
    if b"maximum" in text and b"connections" in text:
        return Refused(f"{relay} has too many connections.")
    return ConnectionError("the server reported an error")


def explain(error: Exception, url: str) -> str:
    """Why connecting failed."""
    if isinstance(error, Refused):
        return str(error)
    if isinstance(error, OutOfDescriptors) or descriptors.is_exhausted(error):
        return NO_DESCRIPTORS
    if isinstance(error, ssl.SSLCertVerificationError):
        why = why_untrusted(error, "--relay-ca")
        return f"The certificate of the relay at {url} is not trusted: {why}."
    if isinstance(error, ssl.SSLError):
        return f"The TLS handshake with the relay at {url} failed."
    return f"Cannot reach the relay at {url}."


def _line_after(label: str, creds: str) -> str:
    return creds.partition(label)[2].partition("\n")[2].partition("\n")[0].strip()


def _sign(nonce: str, seed: str) -> str:
    import nkeys  # type: ignore[import-untyped]  # slow, and few relays need it

    try:
        signature = nkeys.from_seed(seed.encode()).sign(nonce.encode())
    except (nkeys.NkeysError, ValueError):
        raise Refused("The key in the relay credentials is damaged.") from None
    return base64.b64encode(signature).decode()
