"""What every JSON-RPC proxy needs: a server on loopback, and connections to the node behind it."""

import json
import selectors
import socket
import sys
import threading
from contextlib import closing, suppress
from http.client import HTTPConnection, HTTPException
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from queue import Empty, SimpleQueue
from urllib.parse import urlsplit

HANG_UP = (None, {})


class ErrorAnswer(Exception):
    """Ends a request with this answer. `kind` names the refusal, if the proxy made it."""

    def __init__(self, status, body, kind=None):
        super().__init__(body)
        self.status, self.body, self.kind = status, body, kind


class Upstream:
    """The node behind a proxy. Connections stay open, one for each request under way."""

    def __init__(self, url):
        self._host = urlsplit(url).netloc
        self._idle = SimpleQueue()

    def __call__(self, method, *params):
        status, body = self.forward(method, params)
        if not isinstance(body, dict) or "result" not in body:
            raise ErrorAnswer(status, body)
        return body["result"]

    def number(self, method, *params):
        return int(self(method, *params), 16)

    def forward(self, method, params):
        """The HTTP status and the body, which stays text if it is not JSON."""
        request = json.dumps({"jsonrpc": "2.0", "id": 1, "method": method, "params": params})
        connection = self._connection()
        try:
            connection.request("POST", "/", request.encode(), {"Content-Type": "application/json"})
            response = connection.getresponse()
            text = response.read().decode()
        except (OSError, HTTPException):
            connection.close()
            raise
        self._idle.put(connection)
        try:
            return response.status, json.loads(text)
        except ValueError:
            return response.status, text

    def close(self):
        with suppress(Empty):
            while True:
                self._idle.get_nowait().close()

    def _connection(self):
        try:
            connection = self._idle.get_nowait()
        except Empty:
            return HTTPConnection(self._host, timeout=60)
        if connection.sock is not None:
            with closing(selectors.DefaultSelector()) as selector:
                selector.register(connection.sock, selectors.EVENT_READ)
                if selector.select(0):  # the node has hung up; the next request reconnects
                    connection.close()
        return connection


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
        if not isinstance(sys.exception(), OSError | HTTPException):
            super().handle_error(request, client_address)


class _Handler(BaseHTTPRequestHandler):
    protocol_version = "HTTP/1.1"
    disable_nagle_algorithm = True
    wbufsize = -1  # headers and body leave in one write

    def do_POST(self):
        length = int(self.headers["Content-Length"])
        if len(data := self.rfile.read(length)) < length:
            raise ConnectionResetError
        request = json.loads(data)
        status, body = self.server.answer(request["method"], request.get("params", []))
        if status is None:
            self.close_connection = True
            return
        is_json = isinstance(body, dict)
        text = json.dumps({"jsonrpc": "2.0"} | body | {"id": request["id"]}) if is_json else body
        data = text.encode()
        self.send_response_only(status)
        self.send_header("Content-Type", "application/json" if is_json else "text/plain")
        self.send_header("Content-Length", str(len(data)))
        self.end_headers()
        self.wfile.write(data)
