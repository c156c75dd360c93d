"""Sets up the stream on our own server, over a blocking socket: no event loop, no slow import."""

import json
import socket
import ssl
from contextlib import ExitStack
from pathlib import Path
from typing import Any, BinaryIO

from vickrey_chain.errors import VickreyError
from vickrey_chain.relay import layout
from vickrey_chain.relay.config import ADMIN_USER, RelayConfig

_EXISTS_WITH_OTHER_SETTINGS = 10058


def ensure_stream(
    config: RelayConfig, address: tuple[str, int], password: str, timeout: float
) -> None:
    """Create the stream or update its limits. Raises `VickreyError` or `OSError`."""
    stream = layout.stream_config(config.retention, config.max_store_bytes, config.replicas)
    with ExitStack() as cleanup:
        link = cleanup.enter_context(socket.create_connection(address, timeout))
        with link.makefile("rb") as greeting:
            greeting.readline()
        if config.tls_cert:
            link = cleanup.enter_context(_trusting_only(config.tls_cert).wrap_socket(link))
        answers = cleanup.enter_context(link.makefile("rb"))
        login = json.dumps({"user": ADMIN_USER, "pass": password, "verbose": False})
        link.sendall(f"CONNECT {login}\r\nSUB answer 1\r\n".encode())
        error = _request(link, answers, layout.CREATE, stream).get("error")
        if error and error["err_code"] == _EXISTS_WITH_OTHER_SETTINGS:
            error = _request(link, answers, layout.UPDATE, stream).get("error")
        if error:
            raise VickreyError(error["description"])


def _trusting_only(certificate: Path) -> ssl.SSLContext:
    # The certificate is for the relay's public name, not for the address that we use here.
    context = ssl.SSLContext(ssl.PROTOCOL_TLS_CLIENT)
    context.check_hostname = False
    context.verify_flags |= ssl.VERIFY_X509_PARTIAL_CHAIN
    context.load_verify_locations(certificate)
    return context


def _request(link: socket.socket, answers: BinaryIO, subject: str, body: object) -> dict[str, Any]:
    text = json.dumps(body)
    link.sendall(f"PUB {subject} answer {len(text)}\r\n{text}\r\n".encode())
    while (line := answers.readline()) and not line.startswith(b"-ERR"):
        if line.startswith(b"MSG"):
            return dict(json.loads(answers.readline()))
    raise VickreyError(line.decode(errors="replace").strip() or "the server hung up")
