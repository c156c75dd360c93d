"""Proxies, certificates and descriptors. All servers are on loopback, and no name is looked up."""

import os
import re
import socket
import ssl
import sys
import threading
from contextlib import contextmanager, suppress

import pytest
from web3 import HTTPProvider, Web3

from tests.nodes.server import Proxy
from tests.support.certificates import be_as_strict_as_python_3_13, plain_authority
from tests.support.starved import starved_lines
from vickrey_chain import VickreyError, connect
from vickrey_chain.chain import transport
from vickrey_chain.processes import LOOPBACK, free_port


class StubNode(Proxy):
    def __init__(self, reply=(200, {"result": "0x7a69"}), tls=None):
        super().__init__("")
        self._reply, self.port = reply, self._server.server_port
        if tls:
            context = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
            context.load_cert_chain(*tls)
            self._server.socket = context.wrap_socket(self._server.socket, server_side=True)
            self.url = self.url.replace("http", "https")

    def answer(self, method, params):
        return self._reply


@contextmanager
def tunnel(status=200, to_port=None):
    """Yield the URL of a proxy that answers CONNECT, and leads only to one port of loopback."""

    def pump(source, sink):
        with suppress(OSError):
            while data := source.recv(65536):
                sink.sendall(data)
            sink.shutdown(socket.SHUT_WR)

    def serve(client):
        with client, suppress(OSError):
            client.recv(65536)
            client.sendall(f"HTTP/1.1 {status} Words\r\n\r\n".encode())
            if to_port:
                with socket.create_connection((LOOPBACK, to_port)) as node:
                    threading.Thread(target=pump, args=(node, client), daemon=True).start()
                    pump(client, node)

    def accept(server):
        with suppress(OSError):
            while True:
                threading.Thread(target=serve, args=(server.accept()[0],), daemon=True).start()

    with socket.create_server((LOOPBACK, 0)) as server:
        threading.Thread(target=accept, args=(server,), daemon=True).start()
        yield f"http://{LOOPBACK}:{server.getsockname()[1]}"


@pytest.fixture(autouse=True)
def plain_environment(monkeypatch):
    for name in list(os.environ):
        if re.search("(?i)_proxy$|_CA_BUNDLE$|^SSL_CERT_", name):
            monkeypatch.delenv(name)
    look_up = socket.getaddrinfo

    def only_loopback(host, *arguments, **options):
        if host not in (LOOPBACK, "localhost"):
            raise socket.gaierror(socket.EAI_NONAME, "Name or service not known")
        return look_up(LOOPBACK, *arguments, **options)

    monkeypatch.setattr(socket, "getaddrinfo", only_loopback)
    monkeypatch.setattr(transport, "_PAUSES", (0, 0))


@pytest.fixture(scope="module")
def files(tmp_path_factory):
    return plain_authority(tmp_path_factory.mktemp("authority"))


@pytest.fixture(scope="module")
def secure(files):
    with StubNode(tls=files[1:]) as node:
        yield node


def failure(place):
    with pytest.raises(VickreyError) as caught:
        connect(place)
    assert "hunter2" not in str(caught.value)
    return str(caught.value)


@pytest.mark.server
@pytest.mark.parametrize("host", [LOOPBACK, "localhost"])
@pytest.mark.parametrize("variable", ["http_proxy", "ALL_PROXY"])
def test_a_node_on_this_machine_is_reached_without_the_proxy(monkeypatch, host, variable):
    with StubNode() as node, StubNode((200, {"result": "0x1"})) as proxy:
        monkeypatch.setenv(variable, proxy.url)
        assert connect(f"http://{host}:{node.port}").chain_id == 31337
        assert connect("http://node.invalid").chain_id == 1


@pytest.mark.server
def test_a_tunnel_carries_tls_that_is_still_checked(monkeypatch, secure, files):
    with tunnel(to_port=secure.port) as proxy:
        monkeypatch.setenv("https_proxy", proxy)
        assert "its authority is unknown" in failure("https://node.invalid")
        monkeypatch.setenv("SSL_CERT_FILE", str(files[0]))
        assert connect("https://node.invalid").chain_id == 31337
        assert "it is for another name" in failure("https://other.invalid")


@pytest.mark.parametrize("scheme", ["http", "https"])
def test_a_dead_proxy_is_named_without_its_login(monkeypatch, scheme):
    address = f"{LOOPBACK}:{free_port()}"
    monkeypatch.setenv(f"{scheme}_proxy", f"http://me:hunter2@{address}")
    said = failure(f"{scheme}://node.invalid")
    assert f"(through the proxy at http://{address}): the proxy makes no connection" in said
    assert "vickrey devnet" not in said


@pytest.mark.server
@pytest.mark.parametrize("scheme", ["http", "https"])
@pytest.mark.parametrize(("status", "words"), [(407, "needs a login"), (403, "HTTP status 403")])
def test_a_proxy_that_refuses_is_named(monkeypatch, scheme, status, words):
    with tunnel(status) as https_proxy, StubNode((status, "no")) as http_proxy:
        monkeypatch.setenv("https_proxy", https_proxy)
        monkeypatch.setenv("http_proxy", http_proxy.url)
        said = failure(f"{scheme}://node.invalid")
    assert "through the proxy at" in said and words in said


def test_a_socks_proxy_is_named_and_never_bypassed(monkeypatch):
    monkeypatch.setenv("ALL_PROXY", f"socks5h://me:hunter2@{LOOPBACK}:{free_port()}")
    words = "the proxy makes no connection" if "socks" in sys.modules else "pip install pysocks"
    assert words in failure("https://node.invalid")


@pytest.mark.parametrize("proxy", ["ftp://127.0.0.1:1", "http://", "http://me:hunter2@[", "a:b"])
def test_what_is_no_proxys_address_is_refused(monkeypatch, proxy):
    monkeypatch.setenv("https_proxy", proxy)
    assert "is not a proxy's URL" in failure("https://node.invalid")


@pytest.mark.server
def test_an_untrusted_certificate_is_named_with_its_remedy(monkeypatch, secure, tmp_path):
    said = failure(secure.url)
    assert f"the certificate at {secure.url} is not trusted" in said
    assert said.endswith("Name a private one with $SSL_CERT_FILE")
    monkeypatch.setenv("SSL_CERT_FILE", str(tmp_path / "missing"))
    assert failure(secure.url).endswith("$SSL_CERT_FILE, which now names no file")


@pytest.mark.server
@pytest.mark.parametrize("variable", ["SSL_CERT_FILE", "REQUESTS_CA_BUNDLE", "CURL_CA_BUNDLE"])
def test_a_private_authority_is_trusted_on_any_python(monkeypatch, secure, files, variable):
    be_as_strict_as_python_3_13(monkeypatch)
    monkeypatch.setenv(variable, str(files[0]))
    assert connect(secure.url).chain_id == 31337
    assert "it is for another name" in failure(f"https://localhost:{secure.port}")


@pytest.mark.server
def test_a_bundle_replaces_all_other_authorities(monkeypatch, secure, files, tmp_path):
    monkeypatch.setenv("SSL_CERT_FILE", str(files[0]))
    monkeypatch.setenv("REQUESTS_CA_BUNDLE", str(plain_authority(tmp_path)[0]))
    assert "is not trusted" in failure(secure.url)


@pytest.mark.server
def test_a_bundle_that_cannot_be_used_is_named_where_it_matters(monkeypatch, secure, tmp_path):
    monkeypatch.setenv("REQUESTS_CA_BUNDLE", str(tmp_path / "bundle"))
    assert "$REQUESTS_CA_BUNDLE names: No such file" in failure(secure.url)
    assert "$REQUESTS_CA_BUNDLE" in failure(as_web3(secure.url))
    with StubNode() as node:
        assert connect(node.url).chain_id == 31337
    (tmp_path / "bundle").write_text("words")
    assert "not in PEM" in failure(secure.url)


@pytest.mark.server
def test_a_wrong_name_or_a_web_page_is_named():
    assert "its name cannot be looked up" in failure("http://node.invalid")
    with StubNode((200, "<html>")) as site:
        assert "is not an Ethereum node" in failure(site.url)


def as_web3(url):
    return Web3(HTTPProvider(url, exception_retry_configuration=None))


@pytest.mark.server
@pytest.mark.parametrize(
    ("status", "opening", "length"), [(200, "", 300), (200, "rate limit", 120), (503, "", 120)]
)
@pytest.mark.parametrize("through", [str, as_web3])
def test_a_nodes_words_lose_the_api_key_before_they_are_cut(status, opening, length, through):
    key = "k7" + os.urandom(12).hex()  # one that no other test has made known
    error = {"code": -32000, "message": f"{opening:.<{length - 9}}/{key}"}
    with StubNode((status, {"error": error})) as node:
        said = failure(through(f"{node.url}/v3/{key}"))
    assert "..../[hidden]" in said and key[:8] not in said


STARVED_CLIENT = """
import sys
from vickrey_chain import VickreyError
from vickrey_chain.chain.transport import HttpTransport
transports = [HttpTransport(sys.argv[1]) for _ in range(6)]
{before}
starve()
for ask in transports:
    try:
        print(ask("eth_sendRawTransaction", ["0x"]))
    except VickreyError as error:
        print(error)
"""


@pytest.mark.server
def test_a_lack_of_descriptors_is_not_blamed_on_the_node():
    with StubNode() as node:
        said = starved_lines(STARVED_CLIENT.format(before=""), node.url)
    assert len(said) == 6 and all("has run out of file descriptors" in line for line in said)


@pytest.mark.server
def test_each_spare_descriptor_carries_a_transaction_over_tls(monkeypatch, secure, files):
    monkeypatch.setenv("REQUESTS_CA_BUNDLE", str(files[0]))
    reserve = "from vickrey_chain import descriptors; descriptors.reserve()"
    said = starved_lines(STARVED_CLIENT.format(before=reserve), secure.url)
    assert said[:4] == ["0x7a69"] * 4


def test_a_look_up_that_fails_for_lack_of_descriptors_is_not_blamed_on_the_name():
    fail = "def fail(*arguments): raise socket.gaierror(-2, '')\nsocket.getaddrinfo = fail"
    said = starved_lines(STARVED_CLIENT.format(before=fail), "http://node.invalid")
    assert "has run out of file descriptors" in said[0]
