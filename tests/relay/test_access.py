import pytest

from vickrey_chain.errors import BadInput
from vickrey_chain.relay.access import RelayAccess, endpoints, is_loopback, parse_urls, redacted
from vickrey_chain.relay.client import Relay


def test_addresses_are_split_and_repeats_dropped():
    text = " nats://a.example:1, tls://u:p%40@[::1]:4222,nats://a.example:1,nats://b "
    assert parse_urls(text) == ("nats://a.example:1", "tls://u:p%40@[::1]:4222", "nats://b")
    assert parse_urls(" ") == ()


@pytest.mark.parametrize(
    "text",
    [
        "a:4222",
        "ws://u:hunter2@a",
        "nats://",
        "nats://a:0",
        "nats://a:65536",
        "nats://a:４２",
        "nats://u:hunter2@a/path",
        "nats://u:hunter2@x@a",
        "nats://u:hunter2,x@a",
        "nats://a\r\nPUB x 0",
        "nats://\x1b[2Ja",
        "nats://[:::]",
        "nats://a,",
        "nats://" + "a" * 5000,
        ",".join(f"nats://a{index}" for index in range(9)),
    ],
    ids=lambda text: ascii(text[:30]),
)
def test_a_bad_address_is_refused_without_being_repeated(text):
    with pytest.raises(BadInput) as refusal:
        parse_urls(text)
    assert "hunter2" not in str(refusal.value) + redacted(text)
    assert (str(refusal.value) + redacted(text)).isprintable()


def test_no_repr_shows_a_login():
    access = RelayAccess(("tls://bidder:hunter2@a:1", "nats://hunter2@b"))
    assert [redacted(url) for url in access.urls] == ["tls://a:1", "nats://b"]
    targets = endpoints(access)
    assert (targets[0].login.password, targets[1].login.token) == ("hunter2", "hunter2")
    assert "hunter2" not in repr([access, targets, targets[0].login])


@pytest.mark.parametrize("option", ["credentials", "ca_file", "cert_file", "key_file"])
@pytest.mark.parametrize("content", [None, b"", b"\xff\xfe", b"hunter2\nmore", b"x" * 20_000])
def test_an_unusable_file_is_refused_at_once(tmp_path, option, content):
    path = tmp_path / "file"
    if content is not None:
        path.write_bytes(content)
    with pytest.raises(BadInput) as refusal:
        Relay(RelayAccess(("nats://127.0.0.1",), **{option: path}), "ab", print)
    assert "hunter2" not in str(refusal.value)


@pytest.mark.parametrize("topic", ["", "a.b", "*", ">", "a b", "a\n"])
def test_a_topic_is_one_plain_token(topic):
    with pytest.raises(BadInput):
        Relay(RelayAccess(()), topic, print)


def test_loopback_is_told_from_the_text_alone():
    own = ["localhost", "LocalHost:1", "a.localhost", "u:p@127.0.0.1", "127.9.8.7", "127.1"]
    own += ["0.0.0.0", "[::1]:1", "[::]", "[::ffff:127.0.0.1]"]
    others = ["relay.example", "localhost.example", "127.0.0.1.example", "localhost@a.example"]
    others += ["128.0.0.1", "192.0.2.1", "[2001:db8::1]", "not an address"]
    assert [host for host in own + others if is_loopback(f"nats://{host}")] == own
