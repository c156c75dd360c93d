import pytest

from vickrey_chain.errors import BadInput
from vickrey_chain.model.terms_file import read_terms


@pytest.mark.parametrize(
    ("line", "key", "value"),
    [
        ('title = "Ann’s “vase”"', "title", "Ann’s “vase”"),
        ("max-price = 1_000.000000000000000000000000000001", "max_price", f"1000.{'0' * 29}1"),
        ("tick = 1e-7", "tick", "0.0000001"),
        ("bits = 16", "bits", "16"),
        ("closes_at = 2027-01-31T18:00:00Z", "closes_at", "2027-01-31T18:00:00+00:00"),
        ("closes_at = 2027-01-31 18:00:00", "closes_at", "2027-01-31T18:00:00"),
        ("lowest-wins = true", "lowest_wins", True),
        ('relay = ["nats://a", "nats://b"]', "relay", "nats://a,nats://b"),
    ],
)
def test_values(saved, line, key, value):
    assert read_terms(saved(f"# terms\r\n{line}\r\n".encode("utf-16"))) == {key: value}


def test_the_address_list_is_found_beside_the_file(saved, tmp_path):
    terms = read_terms(saved('allow = "lists/a.txt"'))
    assert terms == {"allow": str(tmp_path.resolve() / "lists" / "a.txt")}


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "there are no terms"),
        ("reserv = 1", ".*Did you mean reserve"),
        ("zzz = 1", ".*The terms are title"),
        ("[auction]\nbits = 1", '"auction" is a section'),
        ("max-price = 1\nmax_price = 2", "max_price: .*twice"),
        ("bits = 1\nbits = 2\n", "line 2: .*once"),
        ("currency = 0x" + "ab" * 20, "currency: .*quotes"),
        ("bits = 1\ntitle = “A vase”", "line 2: .*curly"),
        ("title =\xa0'a'", "line 1: .*non-breaking"),
        ("reserve = 0.5 ETH", "line 1: .*quotes"),
        ("reserve = 0,5", "line 1: .*dot"),
        ("lowest_wins = True", "line 1: .*lower case"),
        ('lowest_wins = "false"', "lowest_wins: .*true or false"),
        ("title = true", "title: .*text"),
        ("reserve = [1]", "reserve: .*one text"),
        ("reserve = nan", "reserve: .*out of range"),
        ("reserve = 1e999999999", "reserve: .*out of range"),
        (r'allow = "C:\Users\a.txt"', "line 1: .*single quotes"),
        (r'allow = "lists\new.txt"', "allow: .*single quotes"),
        ("allow = []", "allow: .*path"),
        pytest.param("bits = " + "9" * 5000, ".*too long", id="digits"),
        pytest.param("relay = " + "[" * 5000, ".*nested", id="depth"),
        pytest.param("a." * 30000 + "a = 1", "line 1: .*dots", id="dots"),
        pytest.param("#" * 70000, ".*65536", id="size"),
    ],
)
def test_refusals(saved, content, message):
    with pytest.raises(BadInput, match=r"input\.txt: " + message):
        read_terms(saved(content))
