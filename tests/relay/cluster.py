"""A three-node relay on loopback."""

import secrets
from contextlib import ExitStack, contextmanager

from vickrey_chain.processes import free_port
from vickrey_chain.relay.server import RelayConfig, RelayServer


@contextmanager
def relay_cluster(folder, **settings):
    """Yield three running `RelayServer`s that hold one stream. `settings` go to `RelayConfig`."""
    ports = [free_port() for _ in range(3)]
    shared = {
        "cluster_name": "test",
        "cluster_secret": secrets.token_hex(16),
        "routes": tuple(f"127.0.0.1:{port}" for port in ports),
        "replicas": 3,
    }
    configs = [
        RelayConfig(store_dir=folder / f"node-{index}", cluster_port=port, **shared | settings)
        for index, port in enumerate(ports)
    ]
    with ExitStack() as stack:
        servers = [stack.enter_context(RelayServer(config)) for config in configs]
        for server in servers:
            server.wait_until_ready()
        yield servers
