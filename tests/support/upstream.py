"""JSON-RPC to a node that a test has started, at a fraction of the CPU that `requests` takes."""

import json
import select
import socket
from contextlib import suppress
from queue import Empty, SimpleQueue
from urllib.parse import urlsplit


class ErrorAnswer(Exception):
    """Ends a request with this answer. `kind` names the refusal, if a proxy made it."""

    def __init__(self, status, body, kind=None):
        super().__init__(body)
        self.status, self.body, self.kind = status, body, kind


class Upstream:
    """Connections stay open, one for each request under way. A broken one raises `OSError`."""

    def __init__(self, url):
        self._url = urlsplit(url)
        self._idle = SimpleQueue()

    def __call__(self, method, *params):
        status, body = self.forward(method, params)
        if not isinstance(body, dict) or "result" not in body:
            raise ErrorAnswer(status, body)
        return body["result"]

    def number(self, method, *params):
        return int(self(method, *params), 16)

    def make_request(self, method, params):
        """As a provider of web3.py."""
        return self.forward(method, params)[1]

    def forward(self, method, params):
        """The HTTP status and the body, which stays text if it is not JSON."""
        request = json.dumps({"jsonrpc": "2.0", "id": 1, "method": method, "params": params})
        head = f"POST / HTTP/1.1\r\nHost: {self._url.netloc}"
        connection = self._connection()
        try:
            connection.sendall(http_message(head, "application/json", request))
            with connection.makefile("rb") as stream:
                first_line, data = read_http_message(stream)
        except BaseException:
            connection.close()
            raise
        self._idle.put(connection)
        status, text = int(first_line.split()[1]), data.decode()
        try:
            return status, json.loads(text)
        except ValueError:
            return status, text

    def close(self):
        with suppress(Empty):
            while True:
                self._idle.get_nowait().close()

    def _connection(self):
        with suppress(Empty):
            connection, watch = self._idle.get_nowait(), select.poll()
            watch.register(connection, select.POLLIN)
            if not watch.poll(0):
                return connection
            connection.close()  # the node has hung up
        connection = socket.create_connection((self._url.hostname, self._url.port), timeout=120)
        connection.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        return connection


def http_message(head, content_type, text):
    data = text.encode()
    head += f"\r\nContent-Type: {content_type}\r\nContent-Length: {len(data)}\r\n\r\n"
    return head.encode() + data


def read_http_message(stream):
    """Its first line and its body."""
    first_line, headers = _line(stream), {}
    while line := _line(stream):
        name, _, value = line.lower().partition(b":")
        headers[name] = value.strip()
    if headers.get(b"transfer-encoding") != b"chunked":
        return first_line, _exactly(stream, int(headers.get(b"content-length", 0)))
    chunks = []
    while size := int(_line(stream), 16):
        chunks.append(_exactly(stream, size))
        _line(stream)
    _line(stream)
    return first_line, b"".join(chunks)


def _line(stream):
    if not (line := stream.readline()).endswith(b"\n"):
        raise ConnectionResetError
    return line.strip()


def _exactly(stream, size):
    if len(data := stream.read(size)) < size:
        raise ConnectionResetError
    return data
