"""What the coarse archives of a real file say."""

import numpy as np
import pytest

from rrdwrap.analysis import scan
from rrdwrap.times import DAY, HOUR
from tests.support.hosts import archives
from tests.support.patterns import between, hours, jitter
from tests.support.rrds import MONDAY, make_rrd

STEP = 1800
AT = hours(437, STEP)  # it ends on 29 January 2025
NOW = 436 * 24 + 8


def last_event(folder, values, functions="AVERAGE MIN MAX"):
    rings = archives(functions, "1:432 4:540 48:450")
    path = make_rrd(folder / "a.rrd", values * jitter(AT[: len(values)]), step=STEP, archives=rings)
    event = scan([path], jobs=1).events[-1]
    assert event.start > MONDAY + len(values) * STEP - DAY
    return event


@pytest.mark.parametrize("functions", ["AVERAGE MIN MAX", "AVERAGE"])
def test_a_record_is_said_and_raises_a_moderate_change(tmp_path, functions):
    values = np.where(AT < NOW, 100.0, 148)
    event = last_event(tmp_path, values, functions)
    assert (event.severity, event.reason[-31:]) == ("warning", "It is the highest in 14 months.")
    values[between(AT, NOW - 100 * 24, 48)] = 200
    assert last_event(tmp_path, values, functions).severity == "notice"


def test_the_record_reaches_back_to_the_last_time_that_it_was_as_low(tmp_path):
    values = np.where(between(AT, NOW - 280 * 24, 3), 10, np.where(AT < NOW, 100, 40))
    assert last_event(tmp_path, values).reason.endswith("It is the lowest in 9 months.")


def test_what_happens_most_weeks_is_a_notice_until_it_is_larger(tmp_path):
    starts = 168 * np.arange(62) + np.random.default_rng(1).uniform(0, 160, 62)
    usual = np.where(sum(between(AT, start, 7) for start in starts), 40, 100)
    event = last_event(tmp_path, np.where(AT < NOW, usual, 45))
    assert (event.severity, event.excused) == ("notice", True)
    assert "most weeks" in event.reason
    assert last_event(tmp_path, np.where(AT < NOW, usual, 15)).severity == "warning"


@pytest.mark.parametrize(("days_before", "severity"), [(0, "notice"), (9, "warning")])
def test_the_first_of_the_month_always_looks_like_this(tmp_path, days_before, severity):
    dates = (MONDAY + AT * HOUR).astype("datetime64[s]").astype("datetime64[D]")
    is_first = (dates == dates.astype("datetime64[M]")) & between(AT % 24, 2, 10)
    today = np.flatnonzero(is_first)[-1] + 1
    earlier = np.roll(is_first, -days_before * 48) & (np.arange(len(AT)) < today - 20 * 48)
    busy = earlier | (is_first & (np.arange(len(AT)) > today - 48))
    assert last_event(tmp_path, np.where(busy, 300, 100)[:today]).severity == severity


@pytest.mark.parametrize(("factor", "severity"), [(12, "notice"), (40, "warning")])
def test_a_short_monthly_job_is_known_by_its_peak(tmp_path, factor, severity):
    dates = (MONDAY + AT * HOUR).astype("datetime64[s]").astype("datetime64[D]")
    is_first = (dates == dates.astype("datetime64[M]")) & between(AT % 24, 2, 2)
    today = np.flatnonzero(is_first)[-1] + 1
    values = np.where(is_first, 1200, 100)[:today]
    values[-4:] = 100 * factor
    assert last_event(tmp_path, values).severity == severity
