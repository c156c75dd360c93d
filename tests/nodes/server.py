"""What every JSON-RPC proxy needs: a server on loopback, and connections to the node behind it."""

import json
import socket
import sys
import threading
from contextlib import suppress
from http.client import responses
from http.server import ThreadingHTTPServer
from socketserver import StreamRequestHandler

from tests.support.upstream import Upstream, http_message, read_http_message

HANG_UP = (None, {})


class Proxy:
    """Serves `answer` at `url` inside a `with` block."""

    def __init__(self, upstream_url):
        self._upstream = Upstream(upstream_url)
        self._server = _Server(self.answer)
        self.url = f"http://127.0.0.1:{self._server.server_port}"

    def __enter__(self):
        threading.Thread(target=self._server.serve_forever, args=(0.05,), daemon=True).start()
        return self

    def __exit__(self, *exception):
        self._server.shutdown()
        self._server.server_close()
        self._upstream.close()

    def answer(self, method, params):
        """`HANG_UP`, or an HTTP status and a body: a dict of JSON-RPC fields, or plain text."""
        raise NotImplementedError


class _Server(ThreadingHTTPServer):
    request_queue_size = 64

    def __init__(self, answer):
        self.answer = answer
        self._clients = set()
        super().__init__(("127.0.0.1", 0), _Handler)

    def process_request(self, request, client_address):
        self._clients.add(request)
        super().process_request(request, client_address)

    def close_request(self, request):
        self._clients.discard(request)
        super().close_request(request)

    def server_close(self):
        for client in self._clients.copy():  # or they would still be served
            with suppress(OSError):
                client.shutdown(socket.SHUT_RDWR)
        super().server_close()

    def handle_error(self, request, client_address):
        # Killed clients break their pipes, and stopped nodes refuse connections.
        if not isinstance(sys.exception(), OSError):
            super().handle_error(request, client_address)


class _Handler(StreamRequestHandler):
    disable_nagle_algorithm = True

    def handle(self):
        while True:
            request = json.loads(read_http_message(self.rfile)[1])
            status, body = self.server.answer(request["method"], request.get("params", []))
            if status is None:
                return
            head, kind = f"HTTP/1.1 {status} {responses.get(status, '')}", "text/plain"
            if isinstance(body, dict):
                kind = "application/json"
                body = json.dumps({"jsonrpc": "2.0"} | body | {"id": request["id"]})
            self.wfile.write(http_message(head, kind, body))
