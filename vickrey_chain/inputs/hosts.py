"""Whether a host is this machine, and whether its certificate is trusted: for nodes and relays."""

import socket
import ssl
from ipaddress import IPv4Address, IPv6Address, ip_address
from pathlib import Path

# By OpenSSL's X509_V_ERR numbers. Python's own text can quote the certificate.
_CERTIFICATE_FAULTS = {
    9: "it is not valid yet, or this machine's clock is behind",
    10: "it has expired, or this machine's clock is ahead",
    62: "it is for another name",
    64: "it is for another address",
}
_UNKNOWN_AUTHORITY = (2, 18, 19, 20, 21)


def is_this_machine(host: str) -> bool:
    """No name is looked up. An IPv6 address is given without its brackets."""
    address: IPv4Address | IPv6Address
    try:
        # `inet_aton` also reads the likes of 127.1
        address = ip_address(host if ":" in host else socket.inet_aton(host))
    except (OSError, ValueError):
        return host.lower().removesuffix(".").rpartition(".")[2] == "localhost"
    if isinstance(address, IPv6Address):
        address = address.ipv4_mapped or address
    return address.is_loopback or address.is_unspecified


def trusting(file: Path | None = None, folder: Path | None = None) -> ssl.SSLContext:
    """A client's context for these authorities, or else for the system's. Raises `OSError`."""
    context = ssl.create_default_context(cafile=file, capath=folder)
    # Python 3.13 sets this, and then refuses an authority made by plain `openssl req -x509`.
    context.verify_flags &= ~ssl.VERIFY_X509_STRICT
    return context


def why_untrusted(error: ssl.SSLCertVerificationError, setting: str) -> str:
    """`setting` is where the user can name a private authority."""
    code = getattr(error, "verify_code", 0)
    if code in _UNKNOWN_AUTHORITY:
        return f"its authority is unknown. Name a private one with {setting}"
    return _CERTIFICATE_FAULTS.get(code, f"OpenSSL refuses it with error {code}")
