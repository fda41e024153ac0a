"""Creep, ceilings and filling."""

import numpy as np
import pytest

from rrdwrap.times import DAY, HOUR
from rrdwrap.watch.description import Description, Quantity
from tests.support.patterns import between, hours, jitter, office
from tests.support.rrds import MONDAY
from tests.support.troubles import DISK, T, hour_of, judged, ramp, told, until

AT = hours(40)


@pytest.mark.parametrize("factor", [3, 1 / 3])
@pytest.mark.parametrize("shape", [office, np.ones_like])
def test_a_drift_over_days_is_one_event_that_is_adopted_when_it_stops(factor, shape):
    (event,) = told(shape(AT) * jitter(AT, 0.1) * ramp(AT, T, 8 * 24, 1, factor))
    assert (event.pattern, event.kind) == ("creep", "rise" if factor > 1 else "drop")
    assert hour_of(event.detected_at) < T + 6 * 24
    assert np.sign(event.evidence["per_day"]) == np.sign(factor - 1)
    assert event.outcome == "adopted"


def test_a_leak_recovers_when_the_program_is_restarted():
    (event,) = told(np.where(AT < T + 7 * 24, ramp(AT, T, 7 * 24, 100, 250), 100) * jitter(AT))
    assert (event.pattern, event.outcome, hour_of(event.end)) == ("creep", "recovered", T + 168)


def test_steady_growth_and_a_single_step_are_no_creep():
    assert judged(office(AT) * jitter(AT) * 1.02 ** (AT / 24)) == []
    (step,) = judged(np.where(AT < T, 100, 190) * jitter(AT))
    assert step.pattern == "shift"


def test_an_outage_during_a_drift_is_an_event_of_its_own():
    values = ramp(AT, T, 8 * 24, 100, 55) * jitter(AT) * ~between(AT, T + 7 * 24, 2)
    drift, outage = judged(values)
    assert (drift.pattern, outage.pattern, hour_of(outage.start)) == ("creep", "outage", T + 168)


def policed(noise):
    traffic = (60 - 40 * np.cos(AT / 12 * np.pi)) * jitter(AT)
    return np.where(between(AT, T, 48), np.minimum(traffic, 80 * jitter(AT, noise, 2)), traffic)


def test_busy_hours_cut_off_flat_are_one_event_through_the_nights():
    (event,) = judged(policed(0.002))
    assert (event.pattern, event.kind, event.severity) == ("ceiling", "drop", "warning")
    assert event.evidence["limit"] == pytest.approx(80, rel=0.01)
    assert (event.outcome, hour_of(event.end)) == ("recovered", pytest.approx(T + 48, abs=1))


def test_a_ceiling_is_found_far_below_a_mean_that_bursts_have_raised():
    bursts = np.where(between(AT % 24, 14, 1), 5000, 1) * (AT < T)
    (event,) = told(policed(0.002) + bursts)
    assert event.pattern == "ceiling"


@pytest.mark.parametrize(("top", "pattern"), [(200, "shift"), (1000, "surge")])
def test_a_rise_that_runs_into_a_flat_top_is_one_event(top, pattern):
    values = np.where(between(AT, T, 5), top * jitter(AT, 0.001), office(AT) * jitter(AT))
    assert [event.pattern for event in judged(values)] == [pattern]


def test_an_exact_top_is_taken_for_a_stuck_reading_only_the_first_time():
    assert [event.pattern for event in judged(policed(0))] == ["frozen", "ceiling"]


def test_a_series_that_is_flat_every_day_has_no_ceiling():
    assert judged(office(AT) * jitter(AT, 0.002)) == []


def time_at(hour):
    return MONDAY + hour * HOUR


@pytest.mark.parametrize("is_free", [False, True])
def test_a_disk_gets_a_warning_and_then_is_critical_in_one_event(is_free):
    used = ramp(AT, T, 240, 40, 100) + 0.1 * jitter(AT, 1)
    free = Description(quantity=Quantity(bad="drop", fills=True), least_change=5)
    values, disk = (100 - used, free) if is_free else (used, DISK)
    (early,) = told(values[until(T + 5 * 24)], disk)
    assert (early.pattern, early.severity) == ("filling", "warning")
    assert early.full_at == pytest.approx(time_at(T + 240), abs=DAY / 2)
    assert abs(early.evidence["per_day"]) == pytest.approx(6, rel=0.1)
    (late,) = told(values[until(T + 222)], disk)
    assert (late.id, late.severity) == (early.id, "critical")


def test_a_full_disk_stays_open_until_it_is_cleared_and_is_told_when_it_fills_again():
    used = np.where(AT < T + 200, ramp(AT, T, 12, 78, 100), ramp(AT, T + 240, 12, 60, 100))
    first, second = told(used, DISK)
    assert (first.outcome, hour_of(first.end)) == ("recovered", T + 200)
    assert (second.pattern, second.end) == ("filling", None)
    assert hour_of(second.detected_at) < T + 247


@pytest.mark.parametrize("cleared_to", [40, 70])
def test_clearing_a_disk_ends_the_whole_event_at_once(cleared_to):
    used = np.where(AT < T + 100, ramp(AT, T, 100, 40, 94), cleared_to) + 0.02 * jitter(AT, 1)
    (event,) = told(used, DISK)
    assert (event.severity, event.outcome, hour_of(event.end)) == ("critical", "recovered", T + 100)


@pytest.mark.parametrize("is_free", [False, True])
@pytest.mark.parametrize("step", [60, 300])
@pytest.mark.parametrize(("first", "length"), [(50, 1), (20, 2), (50, 3), (78, 3.5)])
def test_a_runaway_log_is_told_with_the_time_left(first, length, step, is_free):
    at = hours(24, step)
    used = np.round(ramp(at, T, length, first, 100) + 0.1 * jitter(at, 1))
    free = Description(quantity=Quantity(bad="drop", fills=True), capacity=100, least_change=5)
    values, disk = (100 - used, free) if is_free else (used, DISK)
    (early,) = told(values[until(T + 0.88 * length, step)], disk, step)
    assert (early.pattern, early.severity) == ("filling", "critical")
    assert early.full_at == pytest.approx(time_at(T + length), abs=HOUR / 4)
    (late,) = told(values, disk, step)
    assert (late.id, late.end) == (early.id, None)
    assert late.full_at == pytest.approx(time_at(T + length), abs=HOUR / 4)


def test_a_runaway_log_recovers_when_it_is_deleted_and_is_told_when_it_comes_again():
    used = np.where(AT < T + 3, ramp(AT, T, 2, 50, 100), ramp(AT, T + 24, 2, 50, 100))
    first, second = told(np.where(AT < T + 25.75, used, 50), DISK)
    assert (first.outcome, hour_of(first.end)) == ("recovered", T + 3)
    assert (second.outcome, hour_of(second.end)) == ("recovered", T + 25.75)


def test_a_runaway_log_makes_a_slow_filling_critical():
    used = ramp(AT, T, 240, 40, 100) + ramp(AT, T + 120, 2, 0, 30)
    (event,) = told(used[until(T + 121.6)], DISK)
    assert (event.severity, hour_of(event.detected_at) < T + 120) == ("critical", True)
    assert event.full_at == pytest.approx(time_at(T + 122), abs=HOUR / 4)


def test_a_disk_that_fills_at_a_stroke_is_critical_when_it_is_nearly_full():
    (event,) = told(np.where(AT < T, 50, 97), DISK)
    assert (event.pattern, event.severity) == ("filling", "critical")
    assert hour_of(event.detected_at) < T + 0.25


def test_growth_is_seen_through_the_rotation_of_logs():
    (event,) = told((ramp(AT, T, 360, 55, 92) + 8 * (AT % 24) / 24)[until(T + 240)], DISK)
    assert (event.pattern, event.end) == ("filling", None)
    assert event.full_at == pytest.approx(time_at(T + 400), abs=2.5 * DAY)


@pytest.mark.parametrize("hour", range(0, 24, 4))
def test_a_nightly_temporary_file_does_not_end_a_filling(hour):
    used = ramp(AT, T + hour, 120, 41, 81) + 6 * between(AT % 24, 1, 2)
    (event,) = told(used[until(T + hour + 120)], DISK)
    assert (event.pattern, event.end) == ("filling", None)


HARMLESS = {
    "a single large copy": ramp(AT, T, 1.5, 50, 80),
    "a copy that spans four hours of the clock": ramp(AT, T + 0.5, 3, 50, 75),
    "a quick copy that leaves little room": ramp(AT, T, 1 / 6, 40, 88),
    "a copy onto a crowded disk": ramp(AT, T, 1, 78, 89),
    "a nightly dump that takes most of the room": 50 + 21 * (AT % 24) * between(AT % 24, 0, 2),
    "a rotation every six hours": 30 + 60 * (AT % 6) / 6,
    "a cache that is filled every night": ramp(AT % 24, 1, 1, 50, 100) * (AT % 24 < 3),
    "a swing that gives room back on its way": 50
    + (ramp(AT, T, 1, 0, 40) - 6 * (np.arange(len(AT)) % 2)) * between(AT, T, 1),
    "a weekly rotation": 40 + 45 * (AT % 168) / 168,
    "a nightly dump that takes six hours": 60 + 5 * (AT % 24) * between(AT % 24, 0, 6),
    "always nearly full": 97 + 0.02 * jitter(AT, 1),
    "full in a year": 50 + AT / 24 / 7,
}


@pytest.mark.parametrize("used", HARMLESS.values(), ids=HARMLESS)
def test_a_disk_that_will_not_fill_tells_nobody_once_its_habits_are_known(used):
    assert [event for event in told(used, DISK) if hour_of(event.detected_at) > 7 * 24] == []
