import pytest
from hypothesis import given
from hypothesis import strategies as st

from vickrey_chain.errors import BadInput
from vickrey_chain.inputs.amounts import ETHER, Currency

TOKEN = "0x" + "1" * 40
USDC = Currency(TOKEN, "USDC", 6)


@pytest.mark.parametrize(
    ("currency", "text", "units"),
    [
        (ETHER, "0.5", 5 * 10**17),
        (ETHER, " .5eth\n", 5 * 10**17),
        (ETHER, "1.234 Ether", 1234 * 10**15),
        (ETHER, "1_000", 10**21),
        (ETHER, "3 gwei", 3 * 10**9),
        (ETHER, "7\xa0WEI", 7),
        (ETHER, "1e18 wei", 10**18),
        (ETHER, "123456789012345.000000000000000001", 123456789012345 * 10**18 + 1),
        (USDC, "2.50000000 usdc", 2_500_000),
        (Currency(TOKEN, "1INCH", 0), "5 1inch", 5),
    ],
)
def test_parse(currency, text, units):
    assert currency.parse(text) == units


@pytest.mark.parametrize(
    ("currency", "text", "cause"),
    [
        (ETHER, "1,234", "comma"),
        (ETHER, "-44", "negative"),
        (ETHER, "NaN", "not a number"),
        (ETHER, "44 000", "currency"),
        (ETHER, "44 USDC", "currency"),
        (ETHER, "4.4 wei", "too many decimals"),
        (ETHER, "4e999999999", "exponent"),
        (ETHER, "4e70", "256 bits"),
        (ETHER, "4" * 5000, "longer than"),
        (USDC, "44 gwei", "currency"),
        (USDC, "4.0000004", "multiple of 0.000001 USDC"),
        (Currency(TOKEN, "ETH", 18), "44 ETH", "currency"),
        (Currency(TOKEN, "000", 18), "44 000", "currency"),
    ],
)
def test_refusals_name_the_text_unless_it_is_secret(currency, text, cause):
    with pytest.raises(BadInput, match=cause) as public:
        currency.parse(text)
    with pytest.raises(BadInput, match=cause) as secret:
        currency.parse(text, secret=True)
    assert text[:20] in str(public.value)
    assert text[:2] not in str(secret.value)


@pytest.mark.parametrize(
    ("currency", "units", "text"),
    [
        (ETHER, 0, "0 ETH"),
        (ETHER, 1, "0.000000000000000001 ETH"),
        (ETHER, 100 * 10**18, "100 ETH"),
        (USDC, -500_000, "-0.5 USDC"),
        (Currency(TOKEN, "PTS", 0), 100, "100 PTS"),
        *[(Currency(TOKEN, s, 0), 1, "1 tokens") for s in ("", "\x1b[2J", "[red]X", "ETH", "000")],
    ],
)
def test_format(currency, units, text):
    assert currency.format(units) == text


def test_impossible_decimals_are_refused():
    with pytest.raises(BadInput, match="decimals"):
        Currency(TOKEN, "X", 2**200)


@given(st.integers(0, 2**256 - 1), st.integers(0, 255), st.text("eE15+-.$ Xw", max_size=5))
def test_amounts_round_trip(units, decimals, symbol):
    currency = Currency(TOKEN, symbol, decimals)
    assert currency.parse(currency.format(units)) == units
    assert currency.parse(currency.number(units)) == units
