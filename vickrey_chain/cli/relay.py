"""`vickrey relay`: run a relay until Ctrl-C."""

import re
import time
from contextlib import suppress
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from vickrey_chain.cli import output
from vickrey_chain.errors import BadInput, VickreyError
from vickrey_chain.inputs.times import parse_duration
from vickrey_chain.processes import interrupt_on_sigterm

if TYPE_CHECKING:
    from vickrey_chain.relay.server import RelayServer

_FILE = click.Path(path_type=Path)


@click.command(context_settings={"show_default": True})
@click.option("--host", default="127.0.0.1", help="Address to listen on; 0.0.0.0 for all.")
@click.option("--port", default=4222, help="Port for bidders; 0 takes a free one.")
@click.option("--store", "store_dir", type=_FILE, help="Folder for messages; else a temporary one.")
@click.option("--retention", default="24h", help="How long a message is kept.")
@click.option("--max-store", default="1GiB", help="Size at which the store refuses new messages.")
@click.option("--max-connections", default=1024, help="Bidders connected at once.")
@click.option("--password-file", type=_FILE, help="Holds the password of the user `bidder`.")
@click.option("--tls-cert", type=_FILE, help="PEM certificate; bidders must then use TLS.")
@click.option("--tls-key", type=_FILE, help="Its PEM key.")
@click.option("--cluster", "cluster_name", help="Name of the cluster to be a node of.")
@click.option("--node-name", help="This node's name; else from its host name and cluster port.")
@click.option("--cluster-port", default=0, show_default=False, help="Port for the other nodes.")
@click.option("--routes", help="Every node's HOST:CLUSTER_PORT, comma-separated.")
@click.option("--cluster-secret-file", type=_FILE, help="Holds the secret that the nodes share.")
@click.option("--cluster-ca", type=_FILE, help="PEM authority behind the nodes' certificates.")
@click.option("--replicas", type=int, help="Copies of each message; 3 in a cluster, else 1.")
@click.option("--json", "as_json", is_flag=True, help="Print one JSON object when ready.")
def relay(
    retention: str,
    max_store: str,
    password_file: Path | None,
    routes: str | None,
    cluster_secret_file: Path | None,
    replicas: int | None,
    as_json: bool,
    **settings: Any,
) -> None:
    """Run a relay, which carries bidders' messages, until Ctrl-C."""
    from vickrey_chain.relay.access import read_secret
    from vickrey_chain.relay.config import BIDDER_USER
    from vickrey_chain.relay.server import RelayConfig, RelayServer

    password = None
    if password_file:  # the file that bidders are given, `bidder:PASSWORD`, serves here too
        password = read_secret(password_file).removeprefix(f"{BIDDER_USER}:")
    if replicas is None:
        replicas = 3 if settings["cluster_name"] else 1
    config = RelayConfig(
        retention=parse_duration(retention),
        max_store_bytes=_parse_size(max_store),
        password=password,
        routes=tuple(route.strip() for route in routes.split(",")) if routes else (),
        cluster_secret=read_secret(cluster_secret_file) if cluster_secret_file else None,
        replicas=replicas,
        **settings,
    )
    with suppress(KeyboardInterrupt), interrupt_on_sigterm(), RelayServer(config) as server:
        _wait_for_cluster(server)
        _announce(server, as_json)
        while True:
            time.sleep(0.5)
            server.check()


def _parse_size(text: str) -> int:
    match = re.fullmatch(r"([0-9]{1,16}) ?(?:([kmgt])(i?))?b?", text.strip().lower())
    if match is None:
        raise BadInput(f"the size {text!r} is not understood. Write it like 500MB or 2GiB.")
    power = "kmgt".index(match[2]) + 1 if match[2] else 0
    return int(int(match[1]) * (1024 if match[3] else 1000) ** power)


def _wait_for_cluster(server: "RelayServer") -> None:
    told = ""
    while not server.ready:
        try:
            server.wait_until_ready(timeout=3)
        except VickreyError as error:
            server.check()
            if str(error) != told:
                told = str(error)
                output.note(f"Waiting for the other nodes; {told}.")


def _announce(server: "RelayServer", as_json: bool) -> None:
    config = server.config
    facts = {
        "url": server.url,
        "host": config.host,
        "port": server.port,
        "store": str(server.store_dir),
        "retention_seconds": config.retention,
        "max_store_bytes": config.max_store_bytes,
        "password_required": config.password is not None,
        "cluster": config.cluster_name,
    }
    kept = "" if config.store_dir else ", which is removed on exit"
    text = f"The relay is ready at {server.url}. Ctrl-C stops it.\nIts store is {server.store_dir}"
    output.result(as_json, facts, f"{text}{kept}.")
    if config.host not in ("127.0.0.1", "::1", "localhost"):
        if config.password is None:
            output.note("With no --password-file, anyone who can reach it can fill it.")
        if config.tls_cert is None:
            output.note("With no --tls-cert, traffic and passwords travel in the clear.")
