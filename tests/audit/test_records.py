import json

import pytest

from tests.crypto.damage import damaged
from tests.support.tally import TallyGame
from vickrey_chain.errors import BadInput
from vickrey_chain.escrow.audit import record_file

NAME = (31337, "0x" + "5" * 40 + "/7")
RECORDS = {0: b"\1\2", 2: b"\xff" * 40}
FILE = record_file.encode(*NAME, RECORDS).encode()


@pytest.fixture(scope="module")
def hashes_only(world):
    game = TallyGame(world.closed([1, 3, 2], bits=2, hashes_only=True))
    game.settle()
    return game


def audit_with(game, path, records):
    path.write_text(record_file.encode(game.world.node.chain_id, game.sale.auction.name, records))
    return game.sale.auction.audit(record=path)


def records_of(game):
    return {seat: game.view.record_of(seat) for seat in range(3)}


def test_the_audit_is_incomplete_and_names_the_seats_until_every_record_is_there(world):
    game = TallyGame(world.closed([1, 3, 2], bits=2, full_record=True))
    game.settle()
    for seat, missing, named in ((1, [0, 2], "seats 0, 2 are"), (0, [2], "seat 2 is")):
        game.publish_records([seat])
        report = game.sale.auction.audit()
        assert (report.verdict, report.price, report.claimed_price) == ("incomplete", None, "2")
        assert f" of {named} missing. Any bidder can publish" in report.failure.reason
        assert [each.seat for each in report.seats if each.record_missing] == missing
    game.publish_records([2])
    assert game.sale.auction.audit().passed


def test_with_only_hashes_on_chain_the_audit_needs_the_file(hashes_only, tmp_path):
    report = hashes_only.sale.auction.audit()
    assert report.verdict == "incomplete" and "the record file" in report.failure.reason
    report = audit_with(hashes_only, tmp_path / "record.json", records_of(hashes_only))
    assert (report.verdict, report.price) == ("passed", "2")
    assert report.winner == hashes_only.sale.wallets[1].address


def test_a_file_that_lacks_a_seat_leaves_the_audit_incomplete(hashes_only, tmp_path):
    records = records_of(hashes_only)
    del records[1]
    report = audit_with(hashes_only, tmp_path / "record.json", records)
    assert report.verdict == "incomplete" and "seat 1 is missing" in report.failure.reason


@pytest.mark.parametrize("fault", ["another seat's", "cut short", "one bit", "empty"])
def test_a_wrong_file_is_refused_and_blames_no_bidder(hashes_only, tmp_path, fault):
    records = records_of(hashes_only)
    records[1] = {
        "another seat's": records[0],
        "cut short": records[1][:-1],
        "one bit": records[1][:-1] + bytes([records[1][-1] ^ 1]),
        "empty": b"",
    }[fault]
    with pytest.raises(BadInput, match="the record file is wrong for seat 1"):
        audit_with(hashes_only, tmp_path / "record.json", records)


def changed(**fields):
    return json.dumps(json.loads(FILE) | fields).encode()


NOT_RECORD_FILES = {
    "another auction": (changed(auction="0x/8"), "another auction or chain"),
    "another chain": (changed(chain_id=1), "another auction or chain"),
    "another version": (changed(version=2), "version"),
    "another format": (changed(format="other"), "not a record file"),
    "seats in a list": (changed(seats=["00"]), "not a record file"),
    "a seat with a name": (changed(seats={"first": "00"}), "not a record file"),
    "a record that is a number": (changed(seats={"0": 0}), "not a record file"),
    "odd hexadecimal": (changed(seats={"0": "abc"}), "not a record file"),
    "a list": (b"[]", "not a record file"),
    "nothing": (b"", "not a record file"),
    "no text": (b"\xff\xfe\xff", "not a record file"),
    "deep nesting": (b"[" * 20_000, "not a record file"),
}


@pytest.mark.parametrize("name", NOT_RECORD_FILES)
def test_what_is_no_record_file_of_this_auction_is_refused(name):
    data, reason = NOT_RECORD_FILES[name]
    with pytest.raises(BadInput, match=reason):
        record_file.decode(*NAME, data)


def test_a_file_that_is_missing_or_too_large_is_refused(tmp_path):
    path = tmp_path / "record.json"
    with pytest.raises(BadInput, match="cannot read"):
        record_file.read(*NAME, path)
    path.write_bytes(FILE.ljust(record_file.MAX_BYTES + 1))
    with pytest.raises(BadInput, match="at most 16 MiB"):
        record_file.read(*NAME, path)


def test_record_files_round_trip_or_are_refused():
    assert record_file.decode(*NAME, FILE) == RECORDS
    for data in damaged([FILE]):
        try:
            records = record_file.decode(*NAME, data)
        except BadInput:
            continue
        assert record_file.decode(*NAME, record_file.encode(*NAME, records).encode()) == records
