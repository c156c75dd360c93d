import time

import pytest
from hypothesis import given
from hypothesis import strategies as st

from vickrey_chain.errors import BadInput
from vickrey_chain.inputs.times import (
    MAX_DURATION,
    format_duration,
    format_moment,
    parse_duration,
    parse_moment,
)

NEW_YEAR = 1798761600  # 2027-01-01 00:00 UTC


@pytest.fixture(autouse=True)
def central_european_time():
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("TZ", "CET-1CEST,M3.5.0,M10.5.0/3")
        time.tzset()
        yield
    time.tzset()


@pytest.mark.parametrize(
    ("parse", "text", "seconds"),
    [
        (parse_duration, "2h", 7200),
        (parse_duration, "1H30M", 5400),
        (parse_duration, "1.5 hours", 5400),
        (parse_duration, "90s", 90),
        (parse_duration, "3 days", 259200),
        (parse_duration, "1 week, 1 min and 1 sec", 604861),
        (parse_moment, "2027-01-01T00:00:00.000Z", NEW_YEAR),
        (parse_moment, "2027-01-01 0:00 utc", NEW_YEAR),
        (parse_moment, "2027-01-01T05:30:00+05:30", NEW_YEAR),
        (parse_moment, "2026-12-31 20:30 -0330", NEW_YEAR),
        (parse_moment, "2027-01-01 01:00", NEW_YEAR),
        (parse_moment, "2027-07-01 02:00", NEW_YEAR + 181 * 86400),
    ],
)
def test_parse(parse, text, seconds):
    assert parse(text) == seconds


@pytest.mark.parametrize(
    ("parse", "text", "cause"),
    [
        (parse_duration, "90", "Add a unit"),
        (parse_duration, "1h30", "not understood"),
        (parse_duration, "-2h", "not understood"),
        (parse_duration, "1,5h", "not understood"),
        (parse_duration, "500ms", "not understood"),
        (parse_duration, "1M", "minutes or months"),
        (parse_duration, "1h 2h", "repeats"),
        (parse_duration, "0.5s", "fraction"),
        (parse_duration, "3651d", "is over"),
        (parse_duration, "9" * 5000 + "s", "too long"),
        (parse_moment, "2027-01-02", "no time of day"),
        (parse_moment, "01/02/2027 10:00", "year first"),
        (parse_moment, "2027-01-02 10:00 CST", "not understood"),
        (parse_moment, "2027-01-02 10:00 PM", "not understood"),
        (parse_moment, "2027-02-30 10:00", "does not exist"),
        (parse_moment, "0001-01-01 00:00", "Check the year"),
        (parse_moment, "2027-03-28 02:30", "is skipped"),
        (parse_moment, "2027-10-31 02:30", "happens twice"),
    ],
)
def test_refusals(parse, text, cause):
    with pytest.raises(BadInput, match=cause):
        parse(text)


def test_format():
    assert [format_duration(s) for s in (0, 5400, -86401)] == ["0s", "1h 30m", "-1d 1s"]
    assert format_moment(NEW_YEAR) == "2027-01-01 00:00:00 UTC"
    assert format_moment(2**63) == f"Unix time {2**63}"


@given(st.integers(0, MAX_DURATION))
def test_times_round_trip(seconds):
    assert parse_duration(format_duration(seconds)) == seconds
    assert parse_moment(format_moment(NEW_YEAR + seconds)) == NEW_YEAR + seconds
