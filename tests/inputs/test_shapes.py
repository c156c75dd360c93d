"""Rows and columns that are no bids, or of no one auction, though no known word says so."""

import re
from pathlib import Path

import pytest

from vickrey_chain.errors import BadInput
from vickrey_chain.inputs.bids import read_bids

TABULATIONS = Path(__file__).parent / "tabulations"
THREE = "Dee;40\nEli;95\nFay;61\n"
FINNISH = {"bid_column": "Tarjous", "name_column": "Nimi"}


def bids(path, **options):
    return " ".join(f"{name}={amount}" for name, amount in read_bids(path, **options).bids)


@pytest.mark.parametrize(
    ("file", "given", "hint", "options", "expected"),
    [
        (
            "bids-and-price",
            {},
            "--bid-column",
            {"bid_column": "bids"},
            "Alder=60 Birch=57 Cedar=49",
        ),
        ("opening-price", {}, "--skip", {"skip": ["Opening price"]}, "Dee=40 Eli=95 Fay=61"),
        ("short-estimate", {}, "--skip", {"skip": ["Agency Est."]}, "Elm=7200 Fir=8100 Oak=9000"),
        ("percent", {}, "--bid-column", {"bid_column": "Base Bid"}, "Elm=7200 Fir=8100 Oak=9000"),
        (
            "currencies",
            {"where": ["status=*"]},
            '--where "opening.price.currency=USD"',
            {"where": ["status=*", "opening.price.currency=USD"]},
            "Alder=650",
        ),
        (
            "parcels",
            {"bid_column": "Winning Bid"},
            '--where "Parcel ID=101"',
            {"where": ["Parcel ID=101"]},
            "Alder=500",
        ),
    ],
)
def test_a_file_with_two_readings_is_refused_until_an_option_picks_one(
    file, given, hint, options, expected
):
    path = TABULATIONS / f"{file}.csv"
    with pytest.raises(BadInput, match=re.escape(hint)):
        bids(path, **given)
    assert bids(path, **given | options) == expected


def test_a_header_in_unknown_words_is_no_bid():
    path = TABULATIONS / "unknown-header.csv"
    assert bids(path, bid_column="4", name_column="3") == "elm=1.9 fir=1.4 oak=2.2"


@pytest.mark.parametrize("content", ["Myynti\nx;Nimi;Tarjous\n1;A;5\n2;B;7", ",h,t\n0,A,5\n1,B,7"])
def test_an_unknown_header_may_be_below_a_title_or_lack_one(saved, content):
    assert bids(saved(content), bid_column="3", name_column="2") == "A=5 B=7"


def test_a_first_row_with_a_bad_bid_is_no_header(saved):
    with pytest.raises(BadInput, match=r"row 1: .*not a number"):
        bids(saved("A,x,5k\nB,y,7"), bid_column="3", name_column="1")


@pytest.mark.parametrize(
    ("table", "label", "options"),
    [
        ("name;bid\n" + THREE, "Starting Price", {}),
        ("name;bid\n" + THREE, "Bid increment", {}),
        ("Bieter;Gebot\n" + THREE, "Startgebot", {}),
        ("Nom;Offre\n" + THREE, "Mise à prix", {}),
        ("Nombre;Oferta\n" + THREE, "Precio base", {}),
        ("Имя;Ставка\n" + THREE, "Начальная цена", {}),
        ("Nimi;Tarjous\n" + THREE, "Lähtötarjous", FINNISH),
        ("name;bid\nA;30\nB;40\n", "Yhteensä:", {}),
        ("name;bid\nB1;60\nB2;85\nB3;65\n", "Keskiarvo", {}),
        ("Firm;Bid;City\nA;5;Rome\nB;9;Oslo\n", "Owner's figure", {}),
    ],
)
def test_a_caption_is_not_taken_for_a_bidder(saved, table, label, options):
    expected = bids(saved(table), **options)
    path = saved(f"{table}{label};70")
    with pytest.raises(BadInput, match=re.escape(f'--skip "{label}" or --keep "{label}"')):
        bids(path, **options)
    assert bids(path, **options, skip=[label]) == expected
    assert bids(path, **options, keep=[label]) == f"{expected} {label}=70"


@pytest.mark.parametrize(
    ("content", "hint", "options"),
    [
        ("Los;Bieter;Gebot\n1;A;5\n1;B;7\n2;C;6", '"Los=1"', {}),
        ("Los;Bieter;Gebot\n1;A;5\n2;B;7\n1;C;6\n2;D;9", '"Los=1"', {}),
        ("Kohde;Tarjous;Nimi\n101;5;A\n202;7;B", '"Kohde=101"', FINNISH),
        ("Parcel,Sale Price,Buyer\nA-1,5,A\nA-2,7,B", '"Parcel=A-1"', {}),
        ("Parcel,Winner,Price\n1,A,5\n2,B,7\n3,C,6", '"Parcel=1"', {}),
        ("name,bid,ccy\nA,5,USD\nB,7,AMD", '"ccy=USD"', {}),
        ("name,bid,bid currency\nA,5,GEL\nB,7,AMD", '"bid currency=GEL"', {}),
        ("bidder,bids,price\nA,60,57\nB,57,0\nC,49,0", "--bid-column", {}),
    ],
)
def test_a_column_that_changes_the_reading_is_refused(saved, content, hint, options):
    with pytest.raises(BadInput, match=re.escape(hint)):
        bids(saved(content), **options)


@pytest.mark.parametrize(
    "name", ["Ann Price", "Abid", "Lance", "Acme plc", "Ash Inc.", "Colas Est"]
)
@pytest.mark.parametrize("title", ["bid", "price"])
def test_a_name_with_one_odd_trait_still_bids(saved, name, title):
    assert bids(saved(f"name;{title}\n{THREE}{name};70")) == f"Dee=40 Eli=95 Fay=61 {name}=70"


@pytest.mark.parametrize(
    "content",
    [
        "Rank,name,bid\n1,A,9\n2,B,5\n2,C,5",
        "Age,name,bid\n22,A,9\n22,B,5\n31,C,5",
        "Paddle,name,bid\n101,A,9\n205,B,5\n317,C,5",
        "Date,Your bid,Name\n2027-01-01,9,A\n2027-01-02,5,B\n2027-01-03,5,C",
        "name,contact,country,bid\nA,Ron,USA,9\nB,Ann,DEU,5\nC,Dai,FRA,5",
        "bidder,bids,price\nA,3,9\nB,1,5\nC,2,5",
        "Firm,Bid %\nA,9\nB,5\nC,5",
    ],
)
def test_a_harmless_column_needs_no_option(saved, content):
    assert bids(saved(content)) == "A=9 B=5 C=5"


def test_bids_that_all_tie_are_still_the_bids(saved):
    assert bids(saved("name,value,bid\nA,60,50\nB,70,50")) == "A=50 B=50"
