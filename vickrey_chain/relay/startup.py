"""What must hold before nats-server starts, where it would fail obscurely or not at all."""

import ssl
from pathlib import Path

from filelock import BaseFileLock, FileLock, Timeout

from vickrey_chain.errors import BadInput
from vickrey_chain.relay.config import RelayConfig


def check_certificate(config: RelayConfig) -> None:
    if config.tls_cert is None:
        return
    try:
        context = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
        context.load_cert_chain(config.tls_cert, config.tls_key, password="")
    except OSError:
        raise BadInput(
            f"{config.tls_cert} and {config.tls_key} are not a PEM certificate and its key"
        ) from None


def lock_store(folder: Path) -> BaseFileLock:
    """Two servers would both take the same store, and corrupt it."""
    lock = FileLock(folder / "relay.lock", thread_local=False)
    try:
        folder.mkdir(mode=0o700, parents=True, exist_ok=True)
        lock.acquire(blocking=False)
    except Timeout:
        raise BadInput(f"another relay is using the store {folder}") from None
    except OSError as error:
        raise BadInput(f"cannot keep a store in {folder}: {error.strerror}") from None
    return lock
