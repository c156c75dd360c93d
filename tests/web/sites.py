"""`vickrey web` as a process of its own, and the servers that tests put around it."""

import json
import threading
import time
from collections import Counter
from contextlib import contextmanager
from dataclasses import dataclass
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from pathlib import Path
from urllib.parse import urlsplit

import requests

from tests.cli.conftest import spawn
from tests.nodes.server import HANG_UP, Proxy

PATIENCE = 120
HTTP = requests.Session()
HTTP.trust_env = False


def eventually(probe):
    give_up_at = time.monotonic() + PATIENCE
    while not (found := probe()):
        assert time.monotonic() < give_up_at, "it never happened"
        time.sleep(0.1)
    return found


@dataclass
class Running:
    process: object
    ready: dict
    log: Path

    def __post_init__(self):
        self.url = self.ready["url"]
        self.host = urlsplit(self.url).netloc
        self.origin = f"http://{self.host}"

    def get(self, path="", **options):
        return HTTP.get(self.url + path, timeout=PATIENCE, **options)

    def post(self, path, **fields):
        return HTTP.post(self.url + path, json=fields, headers={"origin": self.origin})

    def shows(self, path, text, **options):
        return eventually(lambda: text in (page := self.get(path, **options).text) and page)

    def stop(self):
        self.process.terminate()
        return self.process.wait(PATIENCE)


@contextmanager
def web(folder, *arguments, **options):
    log = folder / "web.log"
    with (
        log.open("w") as errors,
        spawn("web", "--port", 0, "--json", *arguments, stderr=errors, **options) as process,
    ):
        try:
            ready = json.loads(process.stdout.readline() or "{}")
            assert "url" in ready, log.read_text()
            yield Running(process, ready, log)
        finally:
            process.terminate()


def personal_web(world, folder, *more, account=9):
    places = "--rpc", world.url, "--contract", world.contract, "--state", folder / "state"
    return web(folder, "--account", account, *places, *more)


class WatchedNode(Proxy):
    """It counts requests, and can go away or hold every answer back."""

    def __init__(self, url):
        super().__init__(url)
        self.is_gone = False
        self.may_answer = threading.Event()
        self.may_answer.set()
        self._asked = []

    def __exit__(self, *exception):
        self.may_answer.set()
        super().__exit__(*exception)

    def answer(self, method, params):
        if self.is_gone:
            return HANG_UP
        is_poll = method == "eth_getBlockByNumber" and params[0] in ("latest", "pending")
        self._asked.append(params[0] if is_poll else method)
        self.may_answer.wait()
        return self._upstream.forward(method, params)

    @contextmanager
    def counting(self):
        """By method, with the looks at the head under "latest" and "pending"."""
        counts, before = Counter(), len(self._asked)
        yield counts
        counts.update(self._asked[before:])

    def wait_until_idle(self):
        """Until the head has been polled with nothing else asked after it."""
        before = len(self._asked)
        eventually(lambda: "latest pending latest" in " ".join(self._asked[before:]))


class Stranger(ThreadingHTTPServer):
    """Another program's server on this machine, which keeps all that it is sent."""

    def __init__(self, port=0):
        heard = self.heard = []

        class Handler(BaseHTTPRequestHandler):
            def do_GET(self):
                body = self.rfile.read(int(self.headers.get("content-length", 0)))
                heard.append(f"{self.requestline}\n{self.headers}{body.decode()}")
                self.send_response_only(200)
                self.end_headers()
                self.wfile.write(b"{}")

            do_POST = do_GET  # noqa: N815

        super().__init__(("127.0.0.1", port), Handler)
        threading.Thread(target=self.serve_forever, args=(0.05,), daemon=True).start()

    def __exit__(self, *exception):
        self.shutdown()
        self.server_close()
