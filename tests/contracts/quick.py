"""A `World` for tests that send thousands of transactions and never look at a past state."""

import os
from contextlib import contextmanager
from unittest.mock import patch

from tests.support.world import World
from vickrey_chain.api.chain import Chain
from vickrey_chain.chain.node import Node
from vickrey_chain.chain.transport import HttpTransport
from vickrey_chain.devnet.nodes import LocalNode


class _WaitingTransport(HttpTransport):
    """Returns once a transaction is mined, so that the head never moves under a reader."""

    def __call__(self, method, parameters):
        if method == "eth_sendRawTransaction":
            return super().__call__("eth_sendRawTransactionSync", parameters)["transactionHash"]
        return super().__call__(method, parameters)


@contextmanager
def quick_world(kind=World, **options):
    # To keep past states, Anvil would copy the whole of its state for each block.
    flags = ["--prune-history"]
    if limit := os.environ.get("CODE_SIZE_LIMIT"):  # for `tools.break_guards`
        flags.append(f"--code-size-limit={limit}")
    with LocalNode(extra_args=flags) as node:
        with patch("tests.support.world.connect", lambda url: Chain(Node(_WaitingTransport(url)))):
            world = kind(node.url, **options)
        yield world
