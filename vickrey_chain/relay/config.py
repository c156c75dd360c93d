"""A relay's settings, and the nats-server configuration that enforces them."""

import json
import re
import socket
from dataclasses import dataclass, field
from pathlib import Path
from urllib.parse import quote

from vickrey_chain.errors import BadInput
from vickrey_chain.processes import LOOPBACK
from vickrey_chain.relay import layout

ADMIN_USER = "admin"
BIDDER_USER = "bidder"

_MIB = 1024**2
_LARGEST_STORE = 1024**5


@dataclass(frozen=True)
class RelayConfig:
    host: str = LOOPBACK
    port: int = 0
    """0 takes a free port."""
    store_dir: Path | None = None
    """None makes a temporary store."""
    retention: float = layout.RETENTION_SECONDS
    """Seconds for which a message is kept."""
    max_store_bytes: int = layout.STORE_BYTES
    max_connections: int = 1024
    password: str | None = field(default=None, repr=False)
    """For the user `bidder`. None lets anyone in."""
    tls_cert: Path | None = None
    tls_key: Path | None = None
    cluster_name: str | None = None
    node_name: str | None = None
    """Unique in the cluster, and the same at each start. By default from host name and port."""
    cluster_port: int = 0
    routes: tuple[str, ...] = ()
    """HOST:PORT of each node's cluster port."""
    cluster_secret: str | None = field(default=None, repr=False)
    cluster_ca: Path | None = None
    """The authority behind the nodes' certificates, if the system does not trust it."""
    replicas: int = 1

    def __post_init__(self) -> None:
        _require(re.fullmatch(r"[\w.:-]+", self.host), "the host is not a name or address")
        _require(1 <= self.retention <= 10 * 365 * 86400, "retention is from 1 second to 10 years")
        _require(
            _MIB <= self.max_store_bytes <= _LARGEST_STORE, "the store holds from 1 MiB to 1 PiB"
        )
        _require(1 <= self.max_connections <= 10**6, "connections are from 1 to a million")
        _require(bool(self.tls_cert) == bool(self.tls_key), "TLS needs a certificate and its key")
        for secret in (self.password, self.cluster_secret):
            fits = secret is None or (0 < len(secret) <= 256 and secret.isprintable())
            _require(fits, "a password or secret is one line of up to 256 characters")
        if self.cluster_name is None:
            given = self.cluster_port or self.routes or self.cluster_secret or self.cluster_ca
            _require(not given and self.replicas == 1, "cluster settings need a cluster name")
        else:
            self._check_cluster()

    def _check_cluster(self) -> None:
        for name in (self.cluster_name, self.node_name):
            fits = name is None or re.fullmatch(r"[A-Za-z0-9_-]{1,100}", name)
            _require(fits, "a cluster or node name has only letters, digits, - and _")
        _require(0 < self.cluster_port <= 65535, "a cluster needs a cluster port")
        _require(self.cluster_port != self.port, "the cluster port must differ from the port")
        _require(self.cluster_secret is not None, "a cluster needs a secret")
        _require(self.routes, "a cluster needs routes to its nodes")
        for route in self.routes:
            match = re.fullmatch(r"(?:[A-Za-z0-9_.-]+|\[[0-9A-Fa-f:]+\]):([0-9]{1,5})", route)
            _require(match and 0 < int(match[1]) <= 65535, "a route is HOST:PORT")
        _require(1 <= self.replicas <= 5, "replicas are from 1 to 5")
        _require(self.replicas <= len(self.routes) + 1, "there are more replicas than nodes")
        _require(self.tls_cert or not self.cluster_ca, "a cluster authority needs TLS")


def server_settings(config: RelayConfig, port: int, store: Path, admin_password: str) -> str:
    """The text of nats-server's configuration file."""
    settings: dict[str, object] = {
        "server_name": "relay",
        "host": config.host,
        "port": port,
        "max_connections": config.max_connections + 1,  # and the admin
        "max_subscriptions": 16,
        "max_payload": layout.MAX_MESSAGE_BYTES + layout.HEADER_BYTES,
        "max_pending": 16 * _MIB,  # a reader further behind is cut off, and reads the store
        "jetstream": {
            "store_dir": str(store.resolve()),
            "max_memory_store": 0,
            # The stream has the limit. One here would refuse a store made under a larger one.
            "max_file_store": 2 * _LARGEST_STORE,
            "max_buffered_size": 32 * _MIB,
        },
        "accounts": _accounts(config, admin_password),
    }
    if config.password is None:
        settings["no_auth_user"] = BIDDER_USER
    if config.tls_cert:
        settings["tls"] = _tls(config)
    if config.cluster_name:
        machine = re.sub(r"[^A-Za-z0-9]", "-", socket.gethostname())
        settings["server_name"] = config.node_name or f"{machine}-{config.cluster_port}"
        settings["cluster"] = _cluster(config)
    # nats-server reads JSON, but not its \u escapes.
    return json.dumps(settings, indent=2, ensure_ascii=False)


def _accounts(config: RelayConfig, admin_password: str) -> dict[str, object]:
    # Permissions do not cover reply subjects, so a bidder can have the server answer on any subject
    # of the bidder's account. The stream therefore lives in another, which exports three subjects.
    post, stored, unstored = (f"{each}.*" for each in (layout.POST, layout.STORED, layout.UNSTORED))
    bidder = {
        "user": BIDDER_USER,
        "permissions": {
            "publish": {"allow": [post, unstored, layout.READ]},
            "subscribe": {"allow": [stored, unstored, "_INBOX.>"]},
        },
        **({"password": config.password} if config.password else {}),
    }
    return {
        "STORE": {
            "jetstream": "enabled",
            "users": [{"user": ADMIN_USER, "password": admin_password}],
            "exports": [
                {"service": post, "response_threshold": "10s"},
                {"service": layout.READ, "response_type": "stream", "response_threshold": "10s"},
                {"stream": stored},
            ],
        },
        "BIDDERS": {
            "users": [bidder],
            "imports": [
                {"service": {"account": "STORE", "subject": post}},
                {"service": {"account": "STORE", "subject": layout.READ}},
                {"stream": {"account": "STORE", "subject": stored}},
            ],
        },
    }


def _tls(config: RelayConfig, authority: Path | None = None) -> dict[str, str]:
    files = {"cert_file": config.tls_cert, "key_file": config.tls_key, "ca_file": authority}
    return {name: str(path.resolve()) for name, path in files.items() if path}


def _cluster(config: RelayConfig) -> dict[str, object]:
    secret = config.cluster_secret or ""
    return {
        "name": config.cluster_name,
        "host": config.host,
        "port": config.cluster_port,
        "no_advertise": True,
        "authorization": {"user": "node", "password": secret},
        "routes": [f"nats://node:{quote(secret, safe='')}@{route}" for route in config.routes],
        **({"tls": _tls(config, config.cluster_ca)} if config.tls_cert else {}),
    }


def _require(condition: object, message: str) -> None:
    if not condition:
        raise BadInput(message)
