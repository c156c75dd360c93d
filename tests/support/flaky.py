"""A JSON-RPC proxy on loopback that makes a good node behave like a bad one."""

import random
import time
from collections import Counter

from tests.nodes.server import HANG_UP, Proxy

FAULTS = (
    "http 429",
    "rate limit",
    "hangs up before",
    "hangs up after",
    "drops transaction",
    "underpriced",
    "null receipt",
    "stale nonce",
    "no logs",
    "null logs",
)


class FlakyNode(Proxy):
    """Each of `faults` strikes a request that it applies to with the chance `rate`."""

    def __init__(self, upstream, *, faults=FAULTS, rate=0.0, seed=0, log_range=None):
        super().__init__(upstream)
        self.struck = Counter()
        self.methods = Counter()
        self.down = False
        self.holds = None  # a method whose requests wait until this changes
        self.rate = rate
        self.next_faults = []  # these strike first, in order, whatever the rate
        self._faults, self._log_range = faults, log_range
        self._random = random.Random(seed)

    def _strikes(self, fault, weight=1):
        if self.next_faults[:1] == [fault]:
            self.next_faults.pop(0)
        elif fault not in self._faults or self._random.random() >= self.rate * weight:
            return False
        self.struck[fault] += 1
        return True

    def answer(self, method, params):
        self.methods[method] += 1
        while self.holds == method:
            time.sleep(0.01)
        sending = method == "eth_sendRawTransaction"
        if self.down or self._strikes("hangs up before"):
            return HANG_UP
        if self._strikes("http 429"):
            return 429, {}
        if self._strikes("rate limit"):
            return 200, {"error": {"code": -32005, "message": "project rate limit exceeded"}}
        if sending and self._strikes("drops transaction", 4):
            return 200, {"result": "0x" + "00" * 32}
        if sending and self._strikes("underpriced", 4):
            return 200, {"error": {"code": -32000, "message": "transaction underpriced"}}
        if method in ("eth_getTransactionReceipt", "eth_getBlockReceipts") and self._strikes(
            "null receipt", 8
        ):
            return 200, {"result": None}
        if method == "eth_getLogs" and self._strikes("no logs"):
            return 200, {"result": []}
        if method == "eth_getLogs" and self._strikes("null logs"):
            return 200, {"result": None}
        if method == "eth_getLogs" and self._log_range:
            first, last = (int(params[0][end], 16) for end in ("fromBlock", "toBlock"))
            if last - first >= self._log_range:
                self.struck["log range"] += 1
                return 200, {"error": {"code": -32005, "message": "block range is too wide"}}
        status, answer = self._upstream.forward(method, params)
        if (
            method == "eth_getTransactionCount"
            and params[1] == "pending"
            and status == 200
            and "result" in answer
            and self._strikes("stale nonce", 4)
        ):
            answer["result"] = hex(max(int(answer["result"], 16) - 1, 0))
        return HANG_UP if sending and self._strikes("hangs up after", 4) else (status, answer)
