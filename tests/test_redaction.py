import pytest

from vickrey_chain.redaction import protect_key, protect_password, protect_url, redact, redact_keys

ADDRESS = "0x70997970C51812dc3A010C7d01b50e0d17dc79C8"
API_KEY = "9aa3d95b3bc440fa88ea12eaa4456161"


@pytest.mark.parametrize(
    ("url", "quoted"),
    [
        (f"https://node.example/v3/{API_KEY}", API_KEY.upper()),
        (f"https://node.example/v3/{API_KEY}", API_KEY[:12]),
        (f"https://node.example/?id={API_KEY}", API_KEY[9:]),
        ("https://node.example/v2/aB-3_xYz9Qw-Er7TyU1iOp", "aB-3_xYz9Qw-Er7TyU1iOp"),
        ("https://node.example/?apikey=swordfish", "swordfish"),
        ("https://me:p%40ssword@node.example", "p@ssword"),
        ("https://me:pw@node.example", "bWU6cHc="),
        ("nats://a.example,nats://swordfish@b.example", "swordfish"),
        ("pbul://o9Xk2LmQ7vRt4Zs", "o9Xk2LmQ7vRt4Zs"),
    ],
)
def test_a_urls_secret_is_hidden_wherever_it_turns_up(url, quoted):
    protect_url(url)
    assert redact(f"bad key ({quoted}).") == "bad key ([hidden])."


def test_the_rest_of_a_url_stays_readable():
    protect_url(f"https://node-01.example/ethereum-mainnet/v3?chain=11155111&to=x-{ADDRESS}")
    protect_url("http://[not a url")
    text = f"https://node-01.example has no ethereum-mainnet, chain 11155111 or {ADDRESS}"
    assert redact(text) == text


def test_any_urls_login_is_hidden():
    assert redact("at nats://me:a@b@relay:1") == "at nats://[hidden]@relay:1"


def test_a_weak_secret_spoils_no_result_and_is_not_given_away_by_a_gap():
    protect_key("00" * 31 + "01")
    protect_password("auction")
    protect_password("seat 0")
    result = f"auction 1, seat 0: 0xa9059cbb{'00' * 31}01"
    assert redact_keys(result) == result
    assert redact(result) == result.replace("seat 0", "[hidden]")
