from contextlib import suppress
from zoneinfo import ZoneInfo

import pytest
from hypothesis import given
from hypothesis import strategies as st

from rrdwrap.errors import UsageError
from rrdwrap.times import DAY, HOUR, LONGEST, format_duration, parse_duration, parse_time
from tests.support.rrds import MONDAY

NOW = MONDAY + 15 * HOUR


@pytest.mark.parametrize(
    ("text", "moment"),
    [
        ("3d", NOW - 3 * DAY),
        ("-3d", NOW - 3 * DAY),
        ("2 hours ago", NOW - 2 * HOUR),
        ("now", NOW),
        ("now-2h", NOW - 2 * HOUR),
        ("now - 1d 2h", NOW - 26 * HOUR),
        ("now-600", NOW - 600),
        ("NOW+30min", NOW + 1800),
        ("today", MONDAY),
        ("yesterday", MONDAY - DAY),
        ("yesterday 14:30", MONDAY - DAY + 14.5 * HOUR),
        ("9:00", MONDAY + 9 * HOUR),
        ("2023-11-20", MONDAY),
        ("20231120", MONDAY),
        ("2023-11-20 06:00", MONDAY + 6 * HOUR),
        ("2023-11-20T06:00:00Z", MONDAY + 6 * HOUR),
        ("2023-11-20T06:00+02:00", MONDAY + 4 * HOUR),
        (f" {MONDAY} ", MONDAY),
        ("0", 0),
    ],
)
def test_a_time_is_read_as_typed(text, moment):
    assert parse_time(text, NOW) == moment


def test_dates_and_days_are_in_the_given_zone():
    for text in "today", "2023-11-20":
        assert parse_time(text, NOW, ZoneInfo("Europe/Berlin")) == MONDAY - HOUR


@pytest.mark.parametrize("text", ["", "soon", "3 parsecs", "2023-13-01", "25:00", "9" * 30])
def test_a_wrong_time_gets_examples(text):
    with pytest.raises(UsageError, match="now-2h"):
        parse_time(text, NOW)


@given(st.integers(0, 10**9))
def test_a_written_duration_reads_back(seconds):
    assert parse_duration(format_duration(seconds, parts=4)) == seconds


@given(
    st.text() | st.from_regex(r"(now|today|\d{1,20})?[-+ :.]?\d{0,20} ?[a-z]{0,3}", fullmatch=True)
)
def test_any_text_gives_a_bounded_result_or_a_usage_error(text):
    with suppress(UsageError):
        assert 0 <= parse_duration(text) <= LONGEST
    with suppress(UsageError):
        assert abs(parse_time(text, NOW)) <= LONGEST
