"""The stream and subjects that client and server agree on.

    vickrey.post.TOPIC      a bidder's message; the stream stores it and acknowledges
    vickrey.stored.TOPIC    the stream's live copy, with its number and that of the one before
    vickrey.unstored.TOPIC  bidder to bidders, while the stream is full or has no leader
    READ                    a page of a topic's history, from any replica

There are no JetStream consumers. Bidders share one login, so each could change another's consumer;
and in a cluster none can be created until an election ends.
"""

STREAM = "VICKREY"

POST = "vickrey.post"
STORED = "vickrey.stored"
UNSTORED = "vickrey.unstored"
READ = f"$JS.API.DIRECT.GET.{STREAM}"
CREATE = f"$JS.API.STREAM.CREATE.{STREAM}"
UPDATE = f"$JS.API.STREAM.UPDATE.{STREAM}"

MAX_MESSAGE_BYTES = 512 * 1024
HEADER_BYTES = 1024

RETENTION_SECONDS = 24 * 3600
STORE_BYTES = 1024**3


def stream_config(
    retention: float = RETENTION_SECONDS, max_bytes: int = STORE_BYTES, replicas: int = 1
) -> dict[str, object]:
    """The request that creates the stream. Only age removes a message from it."""
    return {
        "name": STREAM,
        "subjects": [f"{POST}.*"],
        "republish": {"src": f"{POST}.*", "dest": f"{STORED}.{{{{wildcard(1)}}}}"},
        "allow_direct": True,
        "storage": "file",
        "num_replicas": replicas,
        "retention": "limits",
        "max_age": int(retention * 1e9),
        "max_bytes": max_bytes,
        "max_msg_size": MAX_MESSAGE_BYTES + HEADER_BYTES,
        "discard": "new",  # a flood is refused, rather than evicting what is there
        "deny_delete": True,
        "deny_purge": True,
        "allow_rollup_hdrs": False,
        "duplicate_window": 100_000_000,  # the least allowed: message ids cost the server memory
    }
