"""Outages, surges, flapping and frozen readings."""

import numpy as np
import pytest

from rrdwrap.columns import EXPECTED
from rrdwrap.times import DAY
from rrdwrap.watch.description import Description, Quantity
from tests.support.patterns import between, hours, jitter, office
from tests.support.troubles import T, follower_for, hour_of, judged, told, until

AT = hours(24)
PORT = office(AT) * jitter(AT)
ROW = 1 / 12


def changed(factor, start=T, length=1, values=PORT, at=AT):
    return np.where(between(at, start, length), factor * values, values)


@pytest.mark.parametrize("step", [60, 300, 900])
@pytest.mark.parametrize(
    ("factor", "pattern", "severity"),
    [(0, "outage", "critical"), (0.02, "outage", "critical"), (4, "surge", "warning")],
)
def test_it_opens_and_closes_within_three_rows(step, factor, pattern, severity):
    at, row = hours(23, step), step / 3600
    values = changed(factor, T, 3, office(at) * jitter(at), at)
    (opened,) = judged(values[until(T + 3 * row, step)], step=step)
    assert (opened.pattern, opened.severity, opened.end) == (pattern, severity, None)
    (closed,) = judged(values[until(T + 3 + 3 * row, step)], step=step)
    assert (hour_of(closed.start, step), hour_of(closed.end, step)) == (T, T + 3)
    assert (closed.id, closed.outcome) == (opened.id, "recovered")
    assert closed.latest == pytest.approx(100, rel=0.15)
    assert judged(values, step=step) == [closed]


@pytest.mark.parametrize("factor", [0, 4])
def test_one_odd_row_is_nothing(factor):
    assert judged(changed(factor, length=ROW / 2)) == []


@pytest.mark.parametrize("rows_down", [1, 2, 3])
def test_a_port_that_drops_to_zero_every_twenty_minutes_is_one_event(rows_down):
    down = between(AT, T, 6) & (np.arange(len(AT)) % 4 < rows_down)
    (event,) = judged(np.where(down, 0, PORT))
    assert (event.pattern, event.evidence["times"], event.worst) == ("flapping", 18, 0)
    assert event.severity == ("warning" if rows_down == 1 else "critical")
    assert hour_of(event.end) == pytest.approx(T + 6, abs=0.3)


def test_a_port_that_is_idle_at_night_is_dead_only_by_day_and_stays_so_through_the_night():
    idle = office(AT, night=0, weekend=0) * jitter(AT)
    assert judged(idle) == []
    (event,) = judged(changed(0, T + 2, 24, idle))
    assert (event.pattern, event.severity, hour_of(event.end)) == ("outage", "critical", T + 26)


def test_a_fall_that_becomes_an_outage_is_the_same_event():
    values = changed(0, T + 6, 3, changed(0.6, T, 9, 100 * jitter(AT)))
    (fall,) = judged(values[until(T + 6)])
    (dead,) = judged(values[until(T + 6.25)])
    assert (fall.pattern, fall.severity) == ("shift", "warning")
    assert (dead.id, dead.value, dead.change) == (fall.id, fall.value, fall.change)
    assert (dead.pattern, dead.severity, dead.latest, dead.worst) == ("outage", "critical", 0, 0)
    (over,) = judged(values)
    assert (over.severity, over.worst, hour_of(over.end)) == ("critical", 0, T + 9)


def test_a_port_that_comes_back_at_half_is_not_recovered():
    values = changed(0, T, 3, changed(0.5, T, 12, 100 * jitter(AT)))
    (event,) = judged(values)
    assert hour_of(event.end) == pytest.approx(T + 12, abs=0.3)


def test_five_days_at_zero_are_never_adopted_and_the_return_is_no_event():
    at = hours(36)
    values = changed(0, T, 5 * 24, office(at) * jitter(at), at)
    (event,) = judged(values)
    assert (event.outcome, hour_of(event.end)) == ("recovered", T + 5 * 24)


@pytest.mark.parametrize(("left", "days"), [(0, 6), (0.01, 14)])
def test_the_band_outlasts_a_long_outage_and_a_shift_the_day_after_is_told(left, days):
    at, back = hours(24 + days), T + days * 24
    values = changed(left, T, days * 24, office(at) * jitter(at), at)
    follower, samples = follower_for(changed(0.4, back + 24, 6, values, at))
    expected = follower.feed(samples).lanes[0, :, EXPECTED]
    assert expected[between(at, back, 6)] == pytest.approx(100, rel=0.1)
    found = [(event.pattern, event.severity) for event in follower.events.values()]
    assert found == [("outage", "critical"), ("shift", "warning")]


@pytest.mark.parametrize(
    ("start", "days", "wait", "factor"),
    [(T, 1.5, 12, 0.4), (T, 2.5, 84, 0.4), (T + 53, 9, 43, 2), (T, 26, 24, 0.4), (T, 26, 24, 2)],
)
def test_one_outage_is_no_excuse_for_a_later_shift(start, days, wait, factor):
    shifted = start + days * 24 + wait
    at = hours(shifted / 24 + 1)
    values = changed(0, start, days * 24, office(at) * jitter(at), at)
    outage, shift = told(changed(factor, shifted, 6, values, at))
    assert (outage.pattern, shift.pattern) == ("outage", "shift")
    assert hour_of(shift.detected_at) < shifted + 2


def test_a_fall_to_a_floor_that_the_series_often_rests_at_is_adopted():
    at = hours(30)
    values = np.where((at < T) & ~between(at % 24, 0, 0.5), 100, 5) * jitter(at)
    (event,) = judged(values)
    assert (event.pattern, event.outcome, event.ending) == ("shift", "adopted", None)


@pytest.mark.parametrize(("level", "pattern"), [(0, "outage"), (np.nan, "missing")])
def test_what_is_never_adopted_expires_after_thirty_days(level, pattern):
    at = hours(60)
    (event,) = judged(np.where(at < T, 100 * jitter(at), level))
    assert (event.pattern, event.outcome, event.ending) == (pattern, "adopted", "expired")
    assert event.end - event.start == 30 * DAY


def test_an_outage_expires_though_its_values_have_stopped_too():
    at = hours(60)
    outage, _ = judged(np.where(at < T + 5, changed(0, T, 5, 100 * jitter(at), at), np.nan))
    assert (outage.ending, outage.end - outage.start) == ("expired", 30 * DAY)


@pytest.mark.parametrize(("night", "severity"), [(0, "warning"), (1, "critical")])
def test_an_office_port_that_dies_at_night_is_not_adopted(night, severity):
    at = hours(34)
    values = np.where(at < T - 32, 1e6 * office(at, night=night, weekend=0) * jitter(at), 0)
    (event,) = judged(values, Description(quantity=Quantity(name="traffic"), least_change=2e6))
    assert (event.pattern, event.severity, event.end) == ("outage", severity, None)


def test_a_second_outage_is_as_critical_as_the_first():
    events = judged(changed(0, T + 24, 1, changed(0)))
    assert [event.severity for event in events] == ["critical", "critical"]


def test_a_machine_that_is_now_switched_off_every_night_is_told_twice():
    at = hours(32)
    events = told(np.where((at > T) & between(at % 24, 0, 8), 0, 100 * jitter(at)))
    assert [event.severity for event in events] == ["critical", "warning"]


def test_three_like_surges_on_three_days_are_each_told():
    at = hours(26)
    surging = between(at, T, 72) & between(at % 24, 10, 1)
    events = told(np.where(surging, 6, 1) * office(at) * jitter(at))
    assert [event.pattern for event in events] == ["surge"] * 3


def test_a_level_at_the_edge_of_a_surge_is_not_flapping():
    for factor in np.arange(2.3, 2.9, 0.1):
        (event,) = judged(changed(factor, length=9, values=100 * jitter(AT)))
        assert event.pattern in ("shift", "surge")


def test_a_surge_that_lasts_three_days_is_adopted():
    at = hours(30)
    (event,) = judged(np.where(at < T, 100, 600) * jitter(at))
    assert (event.pattern, event.outcome, event.ending) == ("surge", "adopted", None)


@pytest.mark.parametrize(("level", "severity"), [(50, "notice"), (500, "critical")])
def test_a_dead_link_is_critical_unless_it_carried_only_chatter(level, severity):
    link = Description(quantity=Quantity(name="traffic"), least_change=125_000)
    (event,) = judged(changed(0, values=level * jitter(AT)), link)
    assert event.severity == severity


@pytest.mark.parametrize(("level", "severity"), [(25_000, "warning"), (2_500_000, "critical")])
def test_a_link_that_keeps_a_trickle_is_dead_only_if_it_lost_the_least_change(level, severity):
    link = Description(quantity=Quantity(name="traffic"), least_change=125_000)
    (event,) = judged(changed(0.02, values=level * jitter(AT)), link)
    assert (event.pattern, event.severity) == ("outage", severity)


def test_a_stuck_reading_is_one_event_of_kind_gap_though_the_night_passes():
    (event,) = judged(np.where(between(AT, T, 18), 97.3, PORT))
    assert (event.kind, event.pattern, event.severity) == ("gap", "frozen", "warning")
    assert (hour_of(event.start), hour_of(event.end)) == (T, T + 18)
    assert hour_of(event.detected_at) <= T + 1


def test_a_series_that_often_stands_still_is_not_frozen():
    assert judged(np.where(between(AT, T, 12), 20, np.round(20 * jitter(AT)))) == []
