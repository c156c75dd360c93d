"""The embedded chain, served over JSON-RPC on loopback."""

import json
import re
import threading
from contextlib import suppress
from functools import partial
from http import HTTPStatus
from http.server import BaseHTTPRequestHandler
from socketserver import ThreadingTCPServer
from typing import Any

from vickrey_chain.chain.wallet import Wallet
from vickrey_chain.devnet.evm import Rejected
from vickrey_chain.devnet.in_process import InProcessChain
from vickrey_chain.errors import VickreyError
from vickrey_chain.processes import LOOPBACK, claim_port

MAX_REQUEST_BYTES = 5 * 1024 * 1024
MAX_BATCH = 1000

_BALANCE = 10_000 * 10**18  # as on Anvil and Hardhat
# py-evm lifts Python's recursion limit so high that deep JSON would overflow the C stack.
_MAX_BRACKETS = 10_000
_THIS_MACHINE = r"(localhost|127\.0\.0\.1|\[::1\])(:[0-9]{1,5})?"
_HOST = re.compile(_THIS_MACHINE, re.IGNORECASE)
_ORIGIN = re.compile(rf"https?://{_THIS_MACHINE}|(chrome|moz|safari-web)-extension://[\w-]+", re.A)


class EmbeddedNode:
    """As `LocalNode`, but in this process. Port 0 takes a free port."""

    def __init__(self, port: int = 0, accounts: int = 10) -> None:
        port = claim_port(port)
        wallets = [Wallet.devnet(index) for index in range(accounts)]
        chain = InProcessChain([wallet.address for wallet in wallets], _BALANCE, wallets)
        self._server = _Server((LOOPBACK, port), partial(_Handler, chain))
        self._thread = threading.Thread(target=self._server.serve_forever, args=[0.1], daemon=True)
        self.url = f"http://{LOOPBACK}:{port}"

    def __enter__(self) -> "EmbeddedNode":
        self._thread.start()
        return self

    def __exit__(self, *exception: object) -> None:
        self._server.shutdown()
        self._server.server_close()

    def check(self) -> None:
        """Raise `VickreyError` if the node has died."""
        if not self._thread.is_alive():
            raise VickreyError("the embedded chain has stopped")


class _Server(ThreadingTCPServer):
    allow_reuse_address = True
    daemon_threads = True
    request_queue_size = 256


class _Handler(BaseHTTPRequestHandler):
    protocol_version = "HTTP/1.1"
    disable_nagle_algorithm = True
    timeout = 120

    def __init__(self, chain: InProcessChain, *connection: Any) -> None:
        self._chain = chain
        with suppress(ConnectionError):  # a client may hang up at any point
            super().__init__(*connection)

    def log_message(self, format: str, *args: Any) -> None:
        """The terminal is for the lines to paste."""

    def do_GET(self) -> None:
        self._refuse(HTTPStatus.METHOD_NOT_ALLOWED, "this is an Ethereum node: POST JSON-RPC to it")

    def do_OPTIONS(self) -> None:
        if self._admit():
            self._reply(HTTPStatus.OK, None)

    def do_POST(self) -> None:
        if not self._admit():
            return
        length = self.headers.get("Content-Length", "")
        if not re.fullmatch("[0-9]{1,18}", length) or "Transfer-Encoding" in self.headers:
            self._refuse(HTTPStatus.LENGTH_REQUIRED, "a request needs a Content-Length")
        elif int(length) > MAX_REQUEST_BYTES:
            self._refuse(HTTPStatus.REQUEST_ENTITY_TOO_LARGE, "the request is larger than 5 MiB")
        else:
            self._reply(HTTPStatus.OK, _answer_body(self._chain, self.rfile.read(int(length))))

    def _admit(self) -> bool:
        """A site can point its own name at loopback, but cannot forge these two headers."""
        if not _HOST.fullmatch(self.headers.get("Host", "")):
            why = "the devnet answers only as 127.0.0.1 or localhost"
        elif "Origin" in self.headers and not _ORIGIN.fullmatch(self.headers["Origin"]):
            why = "the devnet answers only browser extensions and pages served from this machine"
        else:
            return True
        self._refuse(HTTPStatus.FORBIDDEN, why)
        return False

    def _refuse(self, status: HTTPStatus, why: str) -> None:
        self.close_connection = True  # the body is unread, and must not pass for a request
        self._reply(status, _error(None, Rejected(why, -32600)))

    def _reply(self, status: HTTPStatus, answer: object) -> None:
        body = b"" if answer is None else json.dumps(answer).encode()
        self.send_response(status)
        self.send_header("Content-Type", "application/json")
        self.send_header("Content-Length", str(len(body)))
        if self.close_connection:
            self.send_header("Connection", "close")
        if _ORIGIN.fullmatch(origin := self.headers.get("Origin", "")):
            self.send_header("Access-Control-Allow-Origin", origin)
            self.send_header("Access-Control-Allow-Headers", "*")
        self.end_headers()
        self.wfile.write(body)


def _answer_body(chain: InProcessChain, body: bytes) -> object:
    if body.count(b"[") + body.count(b"{") > _MAX_BRACKETS:
        return _error(None, Rejected(f"the request has over {_MAX_BRACKETS} brackets", -32600))
    try:
        request = json.loads(body)
    except (ValueError, RecursionError):
        return _error(None, Rejected("the request is not JSON", -32700))
    if not isinstance(request, list):
        return _answer(chain, request)
    if not 0 < len(request) <= MAX_BATCH:
        return _error(None, Rejected(f"a batch holds 1 to {MAX_BATCH} requests", -32600))
    return [answer for each in request if (answer := _answer(chain, each))] or None


def _answer(chain: InProcessChain, request: Any) -> dict[str, Any] | None:
    """None for a notification, which is a request with no id."""
    fields = request if isinstance(request, dict) else {}
    name, method, parameters = fields.get("id"), fields.get("method"), fields.get("params") or []
    if not isinstance(name, str | int | None):
        return _error(None, Rejected("an id is a string or a whole number", -32600))
    if not isinstance(method, str) or not isinstance(parameters, list):
        return _error(name, Rejected("a request needs a method, and params in a list", -32600))
    try:
        answer = {"jsonrpc": "2.0", "id": name, "result": chain.answer(method, parameters)}
    except Rejected as error:
        answer = _error(name, error)
    except Exception as error:  # a fault in py-evm fails one request, and not the node
        answer = _error(name, Rejected(f"internal error: {type(error).__name__}", -32603))
    return answer if "id" in fields else None


def _error(name: object, error: Rejected) -> dict[str, Any]:
    fields = {"code": error.code, "message": str(error)[:500]}
    if error.revert_data is not None:
        fields["data"] = "0x" + error.revert_data.hex()
    return {"jsonrpc": "2.0", "id": name, "error": fields}
