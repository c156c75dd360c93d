from decimal import Decimal

import pytest
from hypothesis import given
from hypothesis import strategies as st

from vickrey_chain.errors import BadInput
from vickrey_chain.inputs.bids import NamedBid, parse_bid_list, read_bids

EXPECTED = [NamedBid("Ann", Decimal("1250.5")), NamedBid("Bo", Decimal(900))]


@pytest.mark.parametrize(
    "content",
    [
        "Ann,1250.5\nBo,900",
        "1250.5,Ann,\n\n,,\n900,Bo,\n",
        "name\tbid\r\nAnn\t1,250.50\r\nBo\t900\r\n".encode("utf-16"),
        "Ann;1.250,50 €\nBo;900,- EUR",
        "sep=:\nAnn:1\u202f250,5\nBo:900",
        'Bidder Name,Bid (USD)\n Ann , "$1,250.50" \nBo,="900"',
        "Bieter;Gebot\nAnn;CHF 1’250.50\nBo;CHF ９００",
        "Bids, March, final\nLot:;17\n\nname;bid\nAnn;1250,5\nname;bid\nBo;900",
        'Bid,auction,note,bidder,name\n1250.5,7,"a;b\nc",Ann,x\n900,7,d;e,Bo,x',
        "Team,Offer\n# late entries, none\nAnn,1.2505E+03\nBo,900",
        "auction,name,bid\n1,Ann,1250.5\n1,Bo,900\nTotal:,,2150.50",
        "#,name,bid,qty\n1,Ann,1250.5,3\n2,Bo,900,100",
    ],
)
def test_spreadsheet_forms(saved, content):
    assert read_bids(saved(content)).bids == EXPECTED


@pytest.mark.parametrize(
    ("content", "decimal", "amounts"),
    [
        ("a;1,234\nb;5", ".", ["1234", "5"]),
        ("a;1,234\nb;5", ",", ["1.234", "5"]),
        ("a;1.234\nb;5,5", None, ["1234", "5.5"]),
        ("a;1.234\nb;0.125", None, ["1.234", "0.125"]),
        ("#1;₹12,34,567\n#2;1", None, ["1234567", "1"]),
        (f"a;0.{'1' * 60}\nb;1\nSum;1.{'1' * 60}", None, [f"0.{'1' * 60}", "1"]),
    ],
)
def test_amounts_are_exact(saved, content, decimal, amounts):
    bids = read_bids(saved(content), decimal=decimal).bids
    assert [bid.amount for bid in bids] == [Decimal(amount) for amount in amounts]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("name,bid\n", "there are no bids"),
        ("a;5\nb;1.234", "row 2: .*--decimal"),
        ("sep=;\na;1.5\nb;2,5", 'row 3: .*"1.5" in row 2'),
        ("a,$1\nb,2 €", "row 2: .*one currency, not .eur., .usd."),
        ("a,1\nb,$2 €", "row 2: .*one currency, not .eur., .usd."),
        ("a,1\nb,5k", "row 2: .*not a number"),
        ("a,1\nb,10²", "row 2: .*not a number"),
        ("a,1\nb,1.2.3", "row 2: .*separators"),
        ("a,1\nb,(5)", "row 2: .*negative"),
        ("a,1\nb,1.23E+11", "row 2: .*lost digits"),
        ("a,1\nb,1E-9999999999", "row 2: .*not a number"),
        ("a,1\nb," + "9" * 79, "row 2: .*78 digits"),
        ("a,1\nb,", "row 2: the bid is missing"),
        ("a,1\n,2", "row 2: the name is missing"),
        ("a,1\n" + "b" * 201 + ",2", "row 2: the name is over"),
        ("a,1\n\nA ,2", "row 3: .*already bids in row 1"),
        ("a,n/a\nb,2", "row 1: .*not clear"),
        ("12,50\n13,75", "row 1: .*not clear"),
        ("a\nb,2", "row 1: .*add the header"),
        ("bid\n1\n2", "row 1: there is only one cell"),
        ("a,1\nb,1,250", "row 2: .*one bid or two"),
        ("name,bid,note\na,1,250\nb,900", "row 2: .*one bid or two"),
        ("name,bid,\na,1,250\nb,2,500", "row 2: .*one bid or two"),
        ("name;bid\na;2;100", "row 2: .*more cells"),
        ("a,1\nname,bid\nb,2", "row 1: .*above the header"),
        ("name,bid,price\na,1,2", 'row 1: .*"bid", "price" .*--bid-column'),
        ("a,1\n# b,2", "row 2: .*comment or a bid"),
        ("bid,name\n1,a\n#NV,b", "row 3: .*not a number"),
        ("bid,name\n1,a\n#####,b", "row 3: .*not a number"),
        ("a,1\nb,2\nTotal,4", "row 3: .*not the sum"),
        ("a,1\nSubtotal,1\nb,2", 'row 2: .*total.*--skip "Subtotal"'),
        ("auction,name,bid\n1,a,1\n2,b,2", "row 3: .*one auction"),
        ("name,bid,currency\na,1,USD\nb,2,EUR", 'row 3: .*--where "currency=USD"'),
        ('a,1\n"b,2\nc,3', "row 2: a quote"),
        pytest.param("".join(f"b{i},1\n" for i in range(129)), ".*at most 128", id="bidders"),
        pytest.param("\n" * 10_001, ".*10000 lines", id="lines"),
        pytest.param("a," * 300, "row 1: over 256 columns", id="columns"),
    ],
)
def test_refusals(saved, content, message):
    with pytest.raises(BadInput, match=r"input\.txt: " + message):
        read_bids(saved(content))


def test_the_largest_auction_with_a_total(saved):
    assert len(read_bids(saved("".join(f"b{i},1\n" for i in range(128)) + "Total,128")).bids) == 128


def test_names_are_safe_to_print(saved):
    assert read_bids(saved('"\x1b[2Ja\nb",1')).bids[0].name == r"\x1b[2Ja b"


@given(
    st.lists(st.integers(0, 10**30), min_size=1, max_size=5),
    st.sampled_from([",.", ".,", " ,", "'."]),
    st.sampled_from(",;\t"),
)
def test_any_locale_round_trips(saved, cents, marks, delimiter):
    locale = str.maketrans(",.", marks)
    cells = [f"{each // 100:,}.{each % 100:02}".translate(locale) for each in cents]
    path = saved("".join(f'b{i}{delimiter}"{cell}"\n' for i, cell in enumerate(cells)))
    assert [bid.amount for bid in read_bids(path).bids] == [Decimal(f"{each}e-2") for each in cents]


def test_a_list_of_bids():
    assert parse_bid_list("143, 1.234") == [
        NamedBid("1", Decimal(143)),
        NamedBid("2", Decimal("1.234")),
    ]


@pytest.mark.parametrize("text", ["1,000", "1,143 124", "1,,2", "1,-2", "1,NaN"])
def test_a_list_names_its_bad_bid(text):
    with pytest.raises(BadInput, match=r"^bid 2: "):
        parse_bid_list(text)
