"""The range of logs that is asked for, on nodes that fail in different ways."""

from itertools import pairwise

import pytest

from tests.nodes.server import HANG_UP, Proxy
from vickrey_chain import VickreyError
from vickrey_chain.chain import transport
from vickrey_chain.chain.logs import LogReader

pytestmark = pytest.mark.server

NO_LOGS = 200, {"result": []}
FAILURES = {
    "500": (500, {"error": {"code": -32020, "message": "backend response too large"}}),
    "503": (503, {"error": {"code": -32011, "message": "no backend is currently healthy"}}),
    "403": (403, "Forbidden"),
    "hangs up": HANG_UP,
    "a web page": (200, "<html>"),
    "null": (200, {"result": None}),
    "try again": (200, {"error": {"code": -32005, "message": "try again with fewer blocks"}}),
    "refuses": (200, {"error": {"code": -32603, "message": "internal error"}}),
    "times out": (504, ""),
}


class LogNode(Proxy):
    """`rule` takes the width of a query, and gives the answer."""

    def __init__(self):
        super().__init__("")
        self.rule, self.widths = lambda width: NO_LOGS, []
        self.reader = LogReader(transport.HttpTransport(self.url))

    def answer(self, method, params):
        first, last = (int(params[0][end], 16) for end in ("fromBlock", "toBlock"))
        self.widths.append(last - first + 1)
        return self.rule(self.widths[-1])

    def scan(self, blocks):
        chunks = list(self.reader.chunks({}, 1, blocks))
        assert (chunks[0].first, chunks[-1].last) == (1, blocks)
        assert all(one.last + 1 == other.first for one, other in pairwise(chunks))
        return chunks


@pytest.fixture
def node(monkeypatch):
    monkeypatch.setattr(transport, "_PAUSES", (0,) * len(transport._PAUSES))
    with LogNode() as node:
        node.scan(1)
        yield node


@pytest.mark.parametrize("failure", FAILURES)
def test_the_range_narrows_however_a_wide_one_fails(node, failure):
    node.rule = lambda width: FAILURES[failure] if width > 1000 else NO_LOGS
    assert len(node.scan(20_000)) <= 22
    assert len(node.widths) < 100


@pytest.mark.parametrize("failure", FAILURES)
def test_a_node_that_was_down_is_soon_asked_for_wide_ranges_again(node, failure):
    for _ in range(2):
        node.rule = lambda width: FAILURES[failure]
        for _ in range(6):
            with pytest.raises(VickreyError):
                node.scan(50_000)
        node.rule = lambda width: NO_LOGS
        assert len(node.scan(50_000)) <= 2


def test_a_node_that_flaps_while_its_head_is_followed_keeps_its_range(node):
    for _ in range(3):
        node.rule = lambda width: HANG_UP
        with pytest.raises(VickreyError):
            node.scan(3)
        node.rule = lambda width: NO_LOGS
        node.scan(1)
    assert len(node.scan(50_000)) == 1


def test_an_outage_does_not_undo_what_was_learnt(node):
    def limited(width):
        return FAILURES["refuses"] if width > 10 else NO_LOGS

    node.rule = limited
    node.scan(200)
    node.rule = lambda width: HANG_UP
    with pytest.raises(VickreyError, match="no node answers"):
        node.scan(200)
    node.rule, node.widths = limited, []
    node.scan(200)
    assert max(node.widths) == 10 and len(node.widths) <= 21


def test_a_node_that_limits_requests_is_not_asked_for_less(node):
    node.rule = lambda width: FAILURES["503"] if len(node.widths) % 4 else NO_LOGS
    assert len(node.scan(1_000_000)) == 10


def test_a_node_that_a_wide_range_knocks_over_is_read_to_the_end(node):
    is_down, read_to, outages = False, 0, 0

    def fragile(width):
        nonlocal is_down
        is_down |= width > 1000
        return FAILURES["503"] if is_down else NO_LOGS

    node.rule = fragile
    while read_to < 50_000:
        try:
            read_to = next(node.reader.chunks({}, read_to + 1, 50_000)).last
        except VickreyError:
            is_down, outages = False, outages + 1
            assert outages < 30
