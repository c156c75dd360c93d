"""The embedded chain, served over JSON-RPC on loopback."""

import asyncio
import json
import re
import sys
import threading
import time
from typing import Any, Self

import uvicorn
from starlette.applications import Starlette
from starlette.requests import Request
from starlette.responses import Response
from starlette.routing import Route
from uvicorn.protocols.http.h11_impl import H11Protocol

from vickrey_chain.chain.wallet import Wallet
from vickrey_chain.devnet.evm import Rejected
from vickrey_chain.devnet.in_process import InProcessChain
from vickrey_chain.errors import VickreyError
from vickrey_chain.inputs.text import MAX_BRACKETS, parse_json
from vickrey_chain.processes import LOOPBACK, claim_port

MAX_REQUEST_BYTES = 5 * 1024 * 1024
MAX_BATCH = 1000

_BALANCE = 10_000 * 10**18  # as on Anvil and Hardhat
_PATIENCE_SECONDS = 120
_NEEDS_LENGTH = "a request needs a Content-Length"
_THIS_MACHINE = r"(localhost|127\.0\.0\.1|\[::1\])(:[0-9]{1,5})?"
_HOST = re.compile(_THIS_MACHINE, re.IGNORECASE)
_ORIGIN = re.compile(rf"https?://{_THIS_MACHINE}|(chrome|moz|safari-web)-extension://[\w-]+", re.A)


class EmbeddedNode:
    """As `LocalNode`, but in this process. Port 0 takes a free port."""

    def __init__(self, port: int = 0, accounts: int = 10) -> None:
        port = claim_port(port)
        wallets = [Wallet.devnet(index) for index in range(accounts)]
        self._chain = InProcessChain([wallet.address for wallet in wallets], _BALANCE, wallets)
        route = Route("/{path:path}", self._serve, methods=["GET", "OPTIONS", "POST"])
        config = uvicorn.Config(
            Starlette(routes=[route]),
            host=LOOPBACK,
            port=port,
            http=_Http,
            ws="none",
            log_config=None,
            log_level="critical",  # the terminal is for the lines to paste
            timeout_keep_alive=_PATIENCE_SECONDS,
            timeout_graceful_shutdown=1,
        )
        self._server = uvicorn.Server(config)
        self._thread = threading.Thread(target=self._server.run, daemon=True)
        self.url = f"http://{LOOPBACK}:{port}"

    def __enter__(self) -> Self:
        self._thread.start()
        while not self._server.started:
            self.check()
            time.sleep(0.01)
        return self

    def __exit__(self, *exception: object) -> None:
        self._server.should_exit = True
        self._thread.join(3)

    def check(self) -> None:
        """Raise `VickreyError` if the node has died."""
        if not self._thread.is_alive():
            raise VickreyError("the embedded chain has stopped")

    async def _serve(self, request: Request) -> Response:
        origin, length = request.headers.get("Origin"), request.headers.get("Content-Length")
        # A site can point its own name at loopback, but cannot forge Host or Origin.
        if origin is not None and not _ORIGIN.fullmatch(origin):
            why = "the devnet answers only browser extensions and pages served from this machine"
            return _refusal(403, why)
        if not _HOST.fullmatch(request.headers.get("Host", "")):
            response = _refusal(403, "the devnet answers only as 127.0.0.1 or localhost")
        elif request.method == "OPTIONS":
            response = _reply(None)
        elif request.method != "POST":
            response = _refusal(405, "this is an Ethereum node: POST JSON-RPC to it")
        elif length is None or "Transfer-Encoding" in request.headers:
            response = _refusal(411, _NEEDS_LENGTH)
        elif int(length) > MAX_REQUEST_BYTES:
            response = _refusal(413, "the request is larger than 5 MiB")
        else:
            body = await asyncio.wait_for(request.body(), _PATIENCE_SECONDS)
            response = _reply(await asyncio.to_thread(_answer_body, self._chain, body))
        if origin is not None:
            response.headers["Access-Control-Allow-Origin"] = origin
            response.headers["Access-Control-Allow-Headers"] = "*"
        return response


class _Http(H11Protocol):
    def send_400_response(self, msg: str) -> None:
        """A malformed length never reaches the application, and is told like a missing one."""
        if "Content-Length" not in str(sys.exception()):
            return super().send_400_response(msg)
        body = _refusal(411, _NEEDS_LENGTH).body
        self.transport.write(b"HTTP/1.1 411 Length Required\r\nConnection: close\r\n\r\n" + body)
        return self.transport.close()


def _reply(answer: object, status: int = 200, **headers: str) -> Response:
    body = "" if answer is None else json.dumps(answer)
    return Response(body, status, headers, "application/json")


def _refusal(status: int, why: str) -> Response:
    """It ends the connection, so that the body need not be read."""
    return _reply(_error(None, Rejected(why, -32600)), status, connection="close")


def _answer_body(chain: InProcessChain, body: bytes) -> object:
    if body.count(b"[") + body.count(b"{") > MAX_BRACKETS:
        return _error(None, Rejected(f"the request has over {MAX_BRACKETS} brackets", -32600))
    try:
        request = parse_json(body)
    except ValueError:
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
