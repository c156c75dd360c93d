"""A JSON-RPC proxy on loopback that makes a good node behave like a bad one."""

import json
import random
import threading
from collections import Counter
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

import requests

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


class FlakyNode:
    """Each of `faults` strikes a request that it applies to with the chance `rate`."""

    def __init__(self, upstream, *, faults=FAULTS, rate=0.0, seed=0, log_range=None):
        self.struck = Counter()
        self.methods = Counter()
        self.down = False
        self.rate = rate
        self.next_faults = []  # these strike first, in order, whatever the rate
        self._upstream, self._faults, self._log_range = upstream, faults, log_range
        self._random = random.Random(seed)
        proxy = self

        class Handler(BaseHTTPRequestHandler):
            def do_POST(self):
                request = json.loads(self.rfile.read(int(self.headers["Content-Length"])))
                status, body = proxy._answer(request)
                if status is not None:
                    data = json.dumps({"jsonrpc": "2.0", "id": request["id"]} | body).encode()
                    self.send_response(status)
                    self.send_header("Content-Length", str(len(data)))
                    self.end_headers()
                    self.wfile.write(data)

            def log_message(self, *arguments):
                pass

        self._server = ThreadingHTTPServer(("127.0.0.1", 0), Handler)
        self._server.handle_error = lambda *arguments: None  # killed clients break their pipes
        self.url = f"http://127.0.0.1:{self._server.server_port}"

    def __enter__(self):
        threading.Thread(target=self._server.serve_forever, args=(0.02,), daemon=True).start()
        return self

    def __exit__(self, *exception):
        self._server.shutdown()
        self._server.server_close()

    def _strikes(self, fault, weight=1):
        if self.next_faults[:1] == [fault]:
            self.next_faults.pop(0)
        elif fault not in self._faults or self._random.random() >= self.rate * weight:
            return False
        self.struck[fault] += 1
        return True

    def _answer(self, request):
        method, parameters = request["method"], request["params"]
        self.methods[method] += 1
        sending = method == "eth_sendRawTransaction"
        if self.down or self._strikes("hangs up before"):
            return None, {}
        if self._strikes("http 429"):
            return 429, {}
        if self._strikes("rate limit"):
            return 200, {"error": {"code": -32005, "message": "project rate limit exceeded"}}
        if sending and self._strikes("drops transaction", 4):
            return 200, {"result": "0x" + "00" * 32}
        if sending and self._strikes("underpriced", 4):
            return 200, {"error": {"code": -32000, "message": "transaction underpriced"}}
        if method == "eth_getTransactionReceipt" and self._strikes("null receipt", 8):
            return 200, {"result": None}
        if method == "eth_getLogs" and self._strikes("no logs"):
            return 200, {"result": []}
        if method == "eth_getLogs" and self._strikes("null logs"):
            return 200, {"result": None}
        if method == "eth_getLogs" and self._log_range:
            first, last = (int(parameters[0][end], 16) for end in ("fromBlock", "toBlock"))
            if last - first >= self._log_range:
                self.struck["log range"] += 1
                return 200, {"error": {"code": -32005, "message": "block range is too wide"}}
        answer = requests.post(self._upstream, json=request, timeout=60).json()
        if (
            method == "eth_getTransactionCount"
            and parameters[1] == "pending"
            and self._strikes("stale nonce", 4)
        ):
            answer["result"] = hex(max(int(answer["result"], 16) - 1, 0))
        return (None, {}) if sending and self._strikes("hangs up after", 4) else (200, answer)
