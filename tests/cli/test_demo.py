import re
from types import SimpleNamespace

import pytest

from tests.cli.conftest import spawn
from vickrey_chain.devnet import countdown


def outcome(result):
    return tuple(result.json[key] for key in ("price", "winner", "ejected", "audit"))


@pytest.mark.server
@pytest.mark.parametrize("protocol", ["tally", "ring"])
def test_the_papers_example_settles_in_process(vickrey, protocol):
    result = vickrey("demo", "--protocol", protocol, "--json")
    assert outcome(result) == ("217", "4", [], "passed")
    assert list(result.json) == [
        "protocol",
        "auction",
        "price",
        "winner",
        "winners",
        "ejected",
        "audit",
        "gas",
        "seconds",
        "read",
    ]
    assert result.json["winners"] == ["4"]
    assert ("limits that tally does not" in result.err) == (protocol == "ring")


@pytest.mark.parametrize(
    ("flags", "expected"),
    [
        (("--drop", "Bidder 3"), ("143", "4", ["3"], "passed")),
        (("--bids", "7", "--reserve", "2"), ("2", "1", [], "passed")),
        (("--bids", "0,0.01"), ("0", "2", [], "passed")),
        (("--bids", "3,9", "--protocol", "ring"), ("3", "2", [], "passed")),
        (("--bids", "100.5,90,120", "--lowest-wins"), ("100.5", "2", [], "passed")),
        (("--bids", f"{2**64 - 1},{2**64 - 2}"), (str(2**64 - 2), "1", [], "passed")),
    ],
    ids=lambda value: " ".join(map(str, value)),
)
def test_on_a_node(vickrey, world, flags, expected):
    assert outcome(vickrey("demo", *flags, "--rpc", world.url, "--json")) == expected


@pytest.mark.parametrize(
    ("flags", "price", "winners"),
    [
        (("--bids", "3,1,2,0"), "1", ["1", "3"]),
        (("--bids", "3,1,2", "--drop", "1"), "0", ["2", "3"]),
        (("--bids", "7", "--reserve", "2"), "2", ["1"]),
    ],
    ids=["played", "an ejection leaves two", "one bidder"],
)
def test_two_units(vickrey, world, flags, price, winners):
    result = vickrey("demo", "--units", 2, *flags, "--rpc", world.url, "--json").json
    assert [result[key] for key in ("price", "winner", "winners")] == [price, None, winners]


def test_several_winners_are_named_in_a_sentence(vickrey, world):
    result = vickrey("demo", "--units", 3, "--bids", "1,2", "--lowest-wins", "--rpc", world.url)
    assert "Bidders 1 and 2 win, and each is awarded 2 ETH.\nThat leaves 1 of the 3" in result.out


def test_a_dropped_bidder_voids_a_ring(vickrey, world):
    result = vickrey(
        "demo", "--protocol", "ring", "--drop", "1", "--rpc", world.url, "--json", code=1
    )
    assert outcome(result) == (None, None, [], "passed")


def test_a_void_ring_is_told_with_nobody_ejected(vickrey, world):
    flags = "--bids", "1,2,3", "--protocol", "ring", "--drop", "1", "--rpc", world.url
    said = vickrey("demo", *flags, code=1).out
    assert said.startswith("The auction is void. Nobody won, and every bond is returned.\nAudit")


def test_an_ejection_is_told_with_what_it_did_to_the_price(vickrey, world):
    result = vickrey("demo", "--bids", "1,2,3", "--drop", "3", "--rpc", world.url)
    assert re.search("Bidder [12], on chain: ", result.err)
    assert result.out.startswith(
        "Bidder 3 is ejected, and loses its bond.\nBidder 2 wins and pays 1 ETH.\n"
        "The price is the highest losing bid of the bidders that were not ejected."
    )


@pytest.mark.server
def test_a_ring_of_30_gives_an_estimate_before_any_digit_with_no_terminal():
    with spawn("demo", "--protocol", "ring", "--bids", ",".join(map(str, range(200, 230)))) as demo:
        try:
            news = next(line for line in demo.stderr if "digits" in line)
        finally:
            demo.terminate()
            demo.communicate()
    assert re.fullmatch(r"0 of 8 digits are known\. About [0-9hms ]+ left\n", news)


def test_the_estimate_follows_the_machines_pace_and_never_runs_out(monkeypatch):
    now = SimpleNamespace(wall=0, processor=0)
    clocks = SimpleNamespace(monotonic=lambda: now.wall, process_time=lambda: now.processor)
    monkeypatch.setattr(countdown, "time", clocks)
    waiting = countdown.Countdown((100, 10), 8, print)
    now.wall, now.processor = 100, 50
    assert waiting.sentence() == "0 of 8 digits are known. About 5m left"
    now.wall = 280
    waiting.count(4)
    assert waiting.sentence() == "4 of 8 digits are known. About 2m left"
    waiting.count(8)
    now.wall, now.processor = 380, 1000
    assert waiting.sentence() == "8 of 8 digits are known. About 20s left"


def test_bids_come_from_a_spreadsheet(vickrey, world, tmp_path):
    file = tmp_path / "bids.csv"
    file.write_text("Lot 12\n\nName;Note;Bid\nNorth;;1.250,50 €\nSouth;late;990,00 €\n", "utf-16")
    assert outcome(vickrey("demo", file, "--rpc", world.url, "--json"))[:2] == ("990", "North")


def test_the_demo_says_what_it_read(vickrey, world, tmp_path):
    file = tmp_path / "bids.csv"
    file.write_text("Osa,Nimi,Hinta\n1,Arvio,9\n1,Aino,2\n1,Eero,3\n2,Aino,7\n")
    flags = "--bid-column", "Hinta", "--name-column", "Nimi", "--where", "Osa=1", "--skip", "Arvio"
    result = vickrey("demo", file, *flags, "--rpc", world.url, "--json")
    assert outcome(result)[:2] == ("2", "Eero")
    assert 'Left out row 2 "Arvio": named by --skip.' in result.err
    assert result.json["read"] == {
        "bids": {"Aino": "2", "Eero": "3"},
        "name_column": "Nimi",
        "bid_column": "Hinta",
        "unused_columns": [],
        "left_out": [
            {"row": 2, "name": "Arvio", "why": "named by --skip"},
            {"row": 5, "name": "Aino", "why": '"Osa" is not "1"'},
        ],
        "warnings": [],
    }


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        (("--bids", "1,x"), "x"),
        (("--bids", "5,300", "--bits", "8"), "bidder 2: the amount is out of range"),
        (("--bids", "5,6", "--tick", "2"), "bidder 1: the amount is off the tick"),
        (("--bids", f"1,{2**64}"), "take 65 bits"),
        (("--units", "17"), "from 1 to 16"),
        (("--units", "2", "--protocol", "ring"), "the ring protocol sells one unit"),
        (("--units", "5", "--drop", "1"), "more bidders than units"),
        (("--drop", "9"), 'to drop. The bidders are "1", "2", "3", "4", "5"'),
        (("--bids", "5", "--drop", "1"), "two or more"),
        (("--skip", "1"), "--skip applies only to a file"),
        (("--bids", ",".join("1" * 33), "--protocol", "ring"), "at most 32"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_bad_input_is_refused(vickrey, world, flags, message):
    assert message in vickrey("demo", *flags, "--rpc", world.url, "--json", code=2).json["error"]


def test_the_paper_shows_its_result_and_its_leaks(vickrey):
    assert "Bidder 4 wins and pays 217." in vickrey("paper").out
    leaks = vickrey("paper", "--leaks", "--json").json["leaks"]
    assert leaks == {"bids": ["143", "124", "217", "222", "86"], "winner_ahead_at_digit": 6}
