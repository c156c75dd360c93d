import base64
import json
import os
import socket
import threading
from contextlib import suppress
from urllib.parse import quote

import nkeys
import pytest
import trustme

from tests.relay.cluster import relay_cluster
from tests.relay.support import Bidder, in_event_loop, plain_nats
from tests.support.certificates import be_as_strict_as_python_3_13, plain_authority
from vickrey_chain.relay.access import RelayAccess
from vickrey_chain.relay.probe import unreachable
from vickrey_chain.relay.server import RelayConfig, RelayServer

pytestmark = pytest.mark.server

PASSWORD = 'hunter2 $é"\\:@,#'


def written(path, text):
    path.write_text(text, "utf-8")
    return path


def certificates(folder, name="127.0.0.1"):
    """The authority's file, and the server's settings."""
    authority = trustme.CA()
    leaf = authority.issue_cert(name)
    files = [folder / f"{name}.{kind}" for kind in ("ca", "cert", "key")]
    blobs = [authority.cert_pem, leaf.cert_chain_pems[0], leaf.private_key_pem]
    for blob, file in zip(blobs, files, strict=True):
        blob.write_to_path(file)
    return files[0], {"tls_cert": files[1], "tls_key": files[2]}


async def works(*urls, **files):
    async with Bidder(*urls, **files) as bidder:
        bidder.publish(message := os.urandom(8))
        await bidder.receives(message)
    assert "hunter2" not in str(bidder.statuses)


async def is_refused(reason, *urls, **files):
    async with Bidder(*urls, **files) as bidder:
        await bidder.is_told(reason)
        assert not bidder.connected
    assert len(bidder.statuses) == 1
    assert "hunter2" not in bidder.statuses[0]


@in_event_loop
async def test_a_password_in_a_file_or_in_the_address(tmp_path, caplog):
    with RelayServer(RelayConfig(password=PASSWORD)) as server:
        await works(server.url, credentials=written(tmp_path / "right", f"bidder:{PASSWORD}\r\n"))
        await works(server.url.replace("//", f"//bidder:{quote(PASSWORD, safe='')}@"))
        await is_refused("needs credentials, and none were given", server.url)
        for login in ("bidder:hunter2@", "hunter2@", f"admin:{quote(PASSWORD, safe='')}@"):
            await is_refused("refused the credentials", server.url.replace("//", f"//{login}"))
    assert not caplog.records


@in_event_loop
async def test_an_open_relay_has_no_open_admin():
    with RelayServer() as server:
        await is_refused("refused the credentials", server.url.replace("//", "//admin:@"))


@in_event_loop
async def test_a_token(tmp_path):
    with plain_nats("-c", written(tmp_path / "conf", "authorization {token: hunter2}")) as url:
        await works(url, credentials=written(tmp_path / "right", "hunter2\n"))
        await is_refused("refused", url, credentials=written(tmp_path / "wrong", "hunter22"))


def new_key(prefix):
    return nkeys.from_seed(nkeys.encode_seed(os.urandom(32), prefix))


def jwt(issuer, subject, kind):
    def encoded(data):
        return base64.urlsafe_b64encode(data).rstrip(b"=")

    limits = {"subs": -1, "data": -1, "payload": -1}
    details = {"account": {"limits": limits | {"conn": -1}}, "user": limits}.get(kind, {})
    claims = {"iss": issuer.public_key.decode(), "sub": subject.public_key.decode()}
    claims["nats"] = {"type": kind, "version": 2, **details}
    parts = ({"typ": "JWT", "alg": "ed25519-nkey"}, claims)
    signed = b".".join(encoded(json.dumps(part).encode()) for part in parts)
    return (signed + b"." + encoded(issuer.sign(signed))).decode()


@in_event_loop
async def test_a_creds_file(tmp_path):
    operator, account = new_key(nkeys.PREFIX_BYTE_OPERATOR), new_key(nkeys.PREFIX_BYTE_ACCOUNT)
    user, stranger = new_key(nkeys.PREFIX_BYTE_USER), new_key(nkeys.PREFIX_BYTE_USER)
    settings = {
        "operator": jwt(operator, operator, "operator"),
        "resolver": "MEMORY",
        "resolver_preload": {account.public_key.decode(): jwt(operator, account, "account")},
    }

    def creds(seed):
        text = f"-----BEGIN NATS USER JWT-----\r\n{jwt(account, user, 'user')}\r\n\r\n"
        return written(tmp_path / "creds", f"{text}-----BEGIN USER NKEY SEED-----\r\n{seed}\r\n")

    with plain_nats("-c", written(tmp_path / "conf", json.dumps(settings))) as url:
        await works(url, credentials=creds(user.seed.decode()))
        await is_refused("refused", url, credentials=creds(stranger.seed.decode()))
        await is_refused("damaged", url, credentials=creds("SU!"))


@in_event_loop
async def test_tls_needs_the_right_authority_and_name(tmp_path, caplog):
    ca_file, tls = certificates(tmp_path)
    other_ca, other_tls = certificates(tmp_path, "relay.example")
    with RelayServer(RelayConfig(**tls)) as server:
        await works(server.url, ca_file=ca_file)
        await is_refused("is not trusted: its authority is unknown", server.url)
        await is_refused("is not trusted", server.url, ca_file=other_ca)
    with RelayServer(RelayConfig(**other_tls)) as misnamed:
        await is_refused(
            "is not trusted: it is for another address", misnamed.url, ca_file=other_ca
        )
    assert not caplog.records


@pytest.mark.parametrize("scheme", ["tls", "nats"])
@in_event_loop
async def test_a_plaintext_server_is_refused_when_tls_is_wanted(tmp_path, scheme):
    files = {"ca_file": certificates(tmp_path)[0]} if scheme == "nats" else {}
    with RelayServer() as server:
        await is_refused("does not offer TLS", server.url.replace("nats", scheme), **files)


@in_event_loop
async def test_a_client_certificate(tmp_path):
    ca_file, tls = certificates(tmp_path)
    cert, key = tls["tls_cert"], tls["tls_key"]
    with plain_nats(
        "--tlsverify", "--tlscacert", ca_file, "--tlscert", cert, "--tlskey", key
    ) as url:
        await works(url, ca_file=ca_file, cert_file=cert, key_file=key)
        await is_refused("relay at", url, ca_file=ca_file)


@in_event_loop
async def test_a_cluster_with_tls_and_a_password(tmp_path):
    ca_file, tls = certificates(tmp_path)
    files = {"ca_file": ca_file, "credentials": written(tmp_path / "login", f"bidder:{PASSWORD}")}
    secrets = {"password": PASSWORD, "cluster_secret": PASSWORD}
    with relay_cluster(tmp_path, cluster_ca=ca_file, **tls, **secrets) as (first, _, last):
        async with Bidder(first.url, **files) as writer, Bidder(last.url, **files) as reader:
            await writer.store(b"across")
            await reader.receives(b"across")


def test_an_authority_from_plain_openssl_is_trusted_on_any_python(tmp_path, monkeypatch):
    be_as_strict_as_python_3_13(monkeypatch)
    ca_file, cert, key = plain_authority(tmp_path)
    with RelayServer(RelayConfig(tls_cert=cert, tls_key=key)) as server:
        assert unreachable(RelayAccess((server.url,), ca_file=ca_file)) is None


@pytest.mark.parametrize("login", ["", "bidder:hunter2@"])
@pytest.mark.parametrize(
    ("complaint", "words"),
    [
        ("Authentication Timeout", "gave up waiting for the login"),
        ("Authorization Timeout", "gave up waiting for the login"),
        ("User Authentication Expired", "have expired"),
        ("User Authentication Revoked", "were revoked"),
    ],
)
def test_a_complaint_about_the_login_is_told_for_what_it_is(login, complaint, words):
    def complain(server):
        with server.accept()[0] as link, suppress(OSError):
            link.sendall(f"INFO {{}}\r\n-ERR '{complaint}'\r\n".encode())
            while link.recv(4096):
                pass

    with socket.create_server(("127.0.0.1", 0)) as server:
        threading.Thread(target=complain, args=(server,), daemon=True).start()
        url = f"nats://{login}127.0.0.1:{server.getsockname()[1]}"
        assert words in unreachable(RelayAccess((url,)))
