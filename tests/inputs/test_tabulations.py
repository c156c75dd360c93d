"""Tables as buyers and researchers publish them: the right bids, or the option that gives them."""

import re
from decimal import Decimal
from pathlib import Path

import pytest

from vickrey_chain.errors import BadInput
from vickrey_chain.inputs.bids import read_bids

TABULATIONS = Path(__file__).parent / "tabulations"
ABC = "A,100\nB,250\nC,170\n"


def names(reading):
    return "".join(bid.name for bid in reading.bids)


@pytest.mark.parametrize(
    ("file", "lowest_wins", "winner", "price", "left_out", "warning"),
    [
        ("estimate", True, "Alder Paving", "547950.50", [2], None),
        ("sum-row", False, "Bo", "175", [5], None),
        ("total-elsewhere", False, "Bo", "175", [5], None),
        ("average-row", False, "Bo", "175", [5], None),
        ("bid-number", True, "Birch", "512300", [], None),
        ("bid-count", False, "bo", "150", [], None),
        ("value-column", False, "Ann", "45", [], None),
        ("withdrawn", True, "Birch", "601000", [2, 5], None),
        ("zero", True, "Birch", "512300", [], "row 3 bids 0"),
        ("unit-column", False, "A", "1", [], None),
        ("unit-price", True, "Alder", "2000", [], None),
        ("amount-krw", True, "B1", "5320000", [], None),
        ("otree", False, "bb22", "48", [], None),
        ("windows", False, "Zoë", "1250.50", [], "Windows-1252"),
    ],
)
def test_no_option_is_needed(file, lowest_wins, winner, price, left_out, warning):
    reading = read_bids(TABULATIONS / f"{file}.csv")
    first, second, *_ = sorted(reading.bids, key=lambda bid: bid.amount, reverse=not lowest_wins)
    assert (first.name, second.amount) == (winner, Decimal(price))
    assert [row for row, _, _ in reading.left_out] == left_out
    assert [warning in each for each in reading.warnings] == [True] * bool(warning)


def test_two_auctions_are_read_one_at_a_time():
    with pytest.raises(BadInput, match='--where "item_id=A1"'):
        read_bids(TABULATIONS / "two-items.csv")
    assert names(read_bids(TABULATIONS / "two-items.csv", where=["ITEM_ID = a2"])) == "cydi"


@pytest.mark.parametrize(
    "content",
    [
        "Bidder,Base Bid,Alt 1,Total Bid\nA,4,1,5\nB,3,4,7",
        "Vendor,Bid Bond,Bid Date,Bid Amount,% of estimate\nA,1,2027-01-01,5,9\nB,2,2027-01-02,7,8",
        "Buyer,Supplier,Price\nCity,A,5\nCity,B,7",
        "Company:,Best Price Ltd\nEngineer's estimate,6\nname,bid\nA,5\nB,7",
        "Bieter;Angebotssumme;Status\nA;5;gültig\nB;7;gültig\nSumme;12;",
        "name,bid\nA,5\nC,No Bid\nB,7\nLow bid,5",
        "name,bid,status\nA,5,Outbid.\nB,7,won",
        "name,bid,denomination\nA,5000000000,gwei\nB,7,ETH",
        "name,bid,lot\nA,5,Caf\u00e9\nB,7,Cafe\u0301",
        "name,Reserve price,bid,note\nA,3,5,near the estimate\nB,3,7,by post",
        "name,Deposit amount,bid,currency\nA,1,5.00E+000,$\nB,2,7,USD",
        "name;bid;age\nA;5;40\nB;7",
        "Team,Final offer amount\nA,5\nB,7",
    ],
)
def test_what_is_clear_is_used(saved, content):
    assert read_bids(saved(content)).to_json()["bids"].keys() == {"A", "B"}
    assert [bid.amount for bid in read_bids(saved(content)).bids] == [5, 7]


@pytest.mark.parametrize(
    ("content", "hint", "options", "expected"),
    [
        (ABC + "Yhteensä,520", '--skip "Yhteensä"', {"skip": ["yhteensä"]}, "ABC"),
        ("합계,520\n" + ABC, '--skip "합계"', {"skip": ["합계"]}, "ABC"),
        (ABC + "D,520", '--keep "D"', {"keep": ["D"]}, "ABCD"),
        ("A,10\nB,20\nC,30\nD,60", '--keep "D"', {"keep": ["D"]}, "ABCD"),
        (ABC + "Total,300", '--keep "Total"', {"keep": ["Total"]}, "ABCTotal"),
        (ABC + ",520", '--skip "row 4"', {"skip": ["row 4"]}, "ABC"),
        (ABC + "Opened in public", '--skip "row 4"', {"skip": ["row 4"]}, "ABC"),
        (ABC + "County estimate,90", "--skip", {"skip": ["County estimate"]}, "ABC"),
        (ABC + "D (withdrawn),90", "--skip", {"skip": ["D (withdrawn)"]}, "ABC"),
        ("name,bid,note\nA,5,\nB,7,Rejected: no bond", '--skip "B"', {"skip": ["B"]}, "A"),
        ("name,bid,status\nA,5,ok\nB,7,late", '"status=ok"', {"where": ["status=ok"]}, "A"),
        ("Bieter;Gebot;Status\nA;5;gültig\nB;1;raus", "=gültig", {"where": ["3=gültig"]}, "A"),
        ("name,bid,withdrawn\nA,5,\nB,7,x", '"withdrawn="', {"where": ["withdrawn="]}, "A"),
        ("name,bid,in\nA,5,USD\nB,7,EUR", '"in=USD"', {"where": ["in=USD"]}, "A"),
        ("name,bid,group\nA,5,x\nB,7,y", '"group=*"', {"where": ["group=*"]}, "AB"),
        ("lot,name,bid\n1,A,5\n,B,7\n2,C,1\n,D,2", '"lot=1"', {"where": ["lot=1"]}, "AB"),
        ("Osa,name,bid\nx,A,5\nx,B,7\ny,C,1\ny,D,2", '"Osa=x"', {"where": ["Osa=y"]}, "CD"),
        ("name,Bid,Corrected bid\nA,5,8\nB,7,7", "--bid-column", {"bid_column": "3"}, "AB"),
        ("name,Base bid,DBE amount\nA,5,1\nB,7,2", "--bid-column", {"bid_column": "2"}, "AB"),
        ("name,Bid,Cost\nA,1,5\nB,2,9\nC,3,7", "--bid-column", {"bid_column": "cost"}, "ABC"),
        ("Nimi;Tarjous\nA;5\nB;7", "--bid-column", {"bid_column": "Tarjous"}, "AB"),
        ("Team,Coach,bid\nA,x,5\nB,y,7", "--name-column", {"name_column": "Team"}, "AB"),
        ("A,x,5\nB,y,7", "--bid-column", {"bid_column": "3", "name_column": "1"}, "AB"),
    ],
)
def test_a_refusal_names_the_option_that_settles_it(saved, content, hint, options, expected):
    with pytest.raises(BadInput, match=re.escape(hint)):
        read_bids(saved(content))
    assert names(read_bids(saved(content), **options)) == expected


def test_in_an_unknown_language_a_column_of_classes_is_refused(saved):
    path = saved("Nimi;Tarjous;Tila\nA;5;hyväksytty\nB;1;hylätty\nC;7;hyväksytty")
    columns = {"bid_column": "Tarjous", "name_column": "Nimi"}
    with pytest.raises(BadInput, match=r'row 3: .*--where "Tila=hyväksytty"'):
        read_bids(path, **columns)
    assert names(read_bids(path, **columns, where=["Tila=hyväksytty"])) == "AC"


@pytest.mark.parametrize(
    ("content", "bidders", "hint"),
    [
        (ABC + "Total Paving,300", 4, '--skip "Total Paving"'),
        (ABC + "Keskiarvo,173.33", 4, '--skip "Keskiarvo"'),
        ("A,5\nB,7\nYhteensä,12", 3, '--skip "Yhteensä"'),
        ("name,bid,city\nA,5,Rome\nB,9,Oslo\nC,7,Rome", 3, '--where "city=Rome"'),
        ("rank,name,bid\n,Arvio,4\n1,A,5\n2,B,7", 3, '"rank"'),
    ],
)
def test_a_weak_sign_is_a_warning(saved, content, bidders, hint):
    reading = read_bids(saved(content))
    assert len(reading.bids) == bidders
    assert hint in reading.describe().partition("Warning: ")[2]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"bid_column": "x"}, 'one of "lot", "name", "bid"'),
        ({"where": ["lot"]}, "COLUMN=VALUE"),
        ({"where": ["lot=2"]}, 'no row has "2".* one of "1"'),
        ({"skip": ["C"]}, 'no row is named "C".* "A", "B"'),
        ({"skip": ["A", "B"]}, "there are no bids"),
        ({"name_column": "bid", "bid_column": "name"}, "not a number"),
    ],
)
def test_an_option_that_fits_nothing_is_refused(saved, options, message):
    with pytest.raises(BadInput, match=message):
        read_bids(saved("lot,name,bid\n1,A,5\n1,B,7"), **options)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("name,value,bid\nA,50,4k\nB,70,3k", 'row 2: .*"4k": this is not a number'),
        ("name,bid,note\n,5,x\n,7,y", "row 2: the name is missing"),
        ("name,bid,note\nA,5,x\nA,7,y", "row 3: .*already bids"),
        ("Анна,5\nИтого,5".encode("cp1251"), "--encoding"),
        ("Zoë,5\n".encode() + "René,7".encode("cp1252"), "--encoding"),
        ("name,bid,unit\nA,5,gwei\nB,7,", "row 3: .*no unit"),
        ("name,bid,unit\nA,5,gwei\nB,7,USD", "row 3: .*one currency, not .eth., .usd."),
    ],
)
def test_what_is_unreadable_is_not_replaced_by_a_guess(saved, content, message):
    with pytest.raises(BadInput, match=message):
        read_bids(saved(content))


def test_the_report_is_safe_to_print(saved):
    reading = read_bids(saved("\x1b[2J\nname,bid (\x1b),\x1bx\nA,0,\x1b\nB,7,"))
    assert "\x1b" not in reading.describe()
    assert reading.describe().count(r"\x1b") >= 4
