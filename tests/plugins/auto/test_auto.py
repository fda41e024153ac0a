"""The default profile, on simulated series."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from rrdwrap.columns import EXPECTED, LOWER, SCORE, UPPER
from rrdwrap.detector import PROFILES, create_detector
from rrdwrap.times import HOUR
from tests.support.patterns import between, found, hours, jitter, office, verdict

WEDNESDAY_NOON = 16 * 24 + 12


@settings(max_examples=60)
@given(
    step=st.sampled_from([10, 60, 300, 600]),
    start=st.integers(48, 200),
    length=st.integers(3, 30),
    factor=st.sampled_from([0, 0.5, 2, 40]),
    level=st.sampled_from([0.11, -40, 3e9]),
    spread=st.sampled_from([0, 0.02, 0.08]),
)
def test_one_incident_is_one_event_dated_at_both_ends(step, start, length, factor, level, spread):
    at = hours((start + length) / 24 + 0.5, step)
    values = level * jitter(at, spread, start) * np.where(between(at, start, length), factor, 1)
    (event,) = found(values, step=step)
    assert event.flag == np.sign((factor - 1) * level)
    assert event.opened - start < 2.5
    assert event.closed - (start + length) < 1.5
    assert not event.adopted
    # At 10 s the look back is shorter than the delay.
    if step >= 60:
        assert (event.start, event.end) == pytest.approx((start, start + length), abs=0.35)


@pytest.mark.parametrize("length", [0.1, 0.5, 1])
def test_blip_of_an_hour_or_less_is_no_event(length):
    at = hours(4)
    assert not found(100 * jitter(at) * np.where(between(at, 80, length), 0, 1))


def test_larger_shift_is_reported_sooner():
    at = hours(5)
    (slight,), (large,) = (
        found(100 * jitter(at, 0.02) * np.where(at >= 80, factor, 1)) for factor in (1.43, 3)
    )
    assert large.opened + 1 < slight.opened


def test_shift_under_the_least_change_alerts_only_if_asked_for():
    at = hours(5)
    values = 100 * jitter(at, 0.005) * np.where(between(at, 80, 8), 1.2, 1)
    assert not found(values)
    assert len(found(values, change="10%")) == 1


def test_halving_within_the_daily_range_is_found():
    at = hours(18)
    (event,) = found(office(at) * jitter(at) * np.where(between(at, WEDNESDAY_NOON, 4), 0.5, 1))
    assert (event.flag, event.start) == (-1, WEDNESDAY_NOON)


@pytest.mark.parametrize("ramp", [0.1, 2, 5])
def test_weekends_are_quiet_from_the_first(ramp):
    at = hours(22)
    assert not found(office(at, ramp) * jitter(at))


def test_weekend_on_other_days_is_learned():
    at = hours(42)
    events = found(office(at + 24) * jitter(at))
    assert all(event.start < 14 * 24 for event in events)


@pytest.mark.parametrize("first_night", range(7, 14))
@pytest.mark.parametrize("length", [2, 4])
def test_nightly_backup_stops_alerting_once_it_recurs(first_night, length):
    at = hours(28)
    backup = between(at % 24, 1, length) & (at > 24 * first_night)
    events = found(np.where(backup, 900, office(at)) * jitter(at, 0.02))
    assert [event.start // 24 for event in events] == [first_night, first_night + 1]


def test_backup_at_another_hour_alerts():
    at = hours(12)
    events = found(np.where(between(at % 24, 1, 3) | between(at, 255, 3), 900, 50) * jitter(at))
    assert [event.start for event in events] == [255]


def test_weekly_job_stops_alerting_once_it_recurs():
    at = hours(42)
    events = found(np.where(between(at % 168, 49, 4), 900, 100) * jitter(at))
    assert [event.start for event in events] == [49, 49 + 168]


@pytest.mark.parametrize("daily", [0.98, 1.01, 1.03])
@pytest.mark.parametrize("shape", [office, np.ones_like])
def test_slow_growth_is_no_event(daily, shape):
    at = hours(60)
    assert not found(shape(at) * daily ** (at / 24) * jitter(at))


@pytest.mark.parametrize("shift", [-1, 1])
@pytest.mark.parametrize("ramp", [0.1, 1.5, 4])
def test_daylight_saving_is_no_event_on_a_host_kept_in_utc(shift, ramp):
    at = hours(32)
    assert not found(office(at + shift * (at > 20 * 24 + 2), ramp, night=2) * jitter(at))


@pytest.mark.parametrize("rate", [0.0005, 0.02, 0.5])
def test_error_counter_alerts_on_a_storm_and_not_on_stray_errors(rate):
    at = hours(20)
    errors = np.random.default_rng(1).poisson(np.where(between(at, 400, 5), 50, rate)) / 300
    assert [(event.flag, event.start) for event in found(errors)] == [(1, 400)]


@pytest.mark.parametrize(("level", "move"), [(53.98, 0.01), (120, 3), (3, 1)])
def test_near_constant_gauge_ignores_a_small_move(level, move):
    at = hours(12)
    assert not found(level + move * between(at, 200, 10))


def test_gauge_that_often_blinks_ignores_one_more_but_not_a_fall_to_zero():
    at = hours(12)
    values = 1.0 + (np.random.default_rng(1).random(len(at)) < 0.02)
    values[between(at, 150, 6)] = 2
    values[between(at, 250, 6)] = 0
    assert [(event.flag, event.start) for event in found(values)] == [(-1, 250)]


def test_bursty_series_needs_more_evidence_than_a_steady_one():
    at = hours(20)
    doubled = np.where(between(at, 400, 4), 2, 1)
    bursts = np.random.default_rng(1).lognormal(0, 0.6, len(at) // 24).repeat(24)
    assert found(jitter(at) * doubled)
    assert not any(400 <= event.opened < 405 for event in found(bursts * jitter(at) * doubled))


def test_outage_over_idle_nights_is_one_event():
    at = hours(20)
    outage = between(at, WEDNESDAY_NOON - 24, 50)
    (event,) = found(office(at, night=0) * jitter(at) * ~outage)
    assert (event.start, event.end) == pytest.approx((WEDNESDAY_NOON - 24, WEDNESDAY_NOON + 26))


@pytest.mark.parametrize("factor", [0, 0.4, 3])
def test_lasting_level_is_adopted_with_its_weekly_pattern(factor):
    at = hours(36)
    (event,) = found(office(at) * jitter(at) * np.where(at >= WEDNESDAY_NOON - 48, factor, 1))
    assert event.adopted
    assert event.closed - event.start == pytest.approx(72, abs=0.2)


def test_event_that_ends_within_a_long_gap_is_not_adopted():
    at = hours(12)
    values = 100 * jitter(at) * np.where(between(at, 100, 20), 0.3, 1)
    values[between(at, 106, 100)] = np.nan
    (event,) = found(values)
    assert (event.end, event.adopted) == (206, False)


@pytest.mark.parametrize("profile", PROFILES)
@pytest.mark.parametrize("row", [0, 20])
def test_wild_sample_while_learning_does_not_blind_it(profile, row):
    at = hours(4)
    values = 100 * jitter(at, 0.02) * np.where(between(at, 60, 4), 0.5, 1)
    values[row] = 4e9
    assert [(event.flag, event.start) for event in found(values, profile)] == [(-1, 60)]


@pytest.mark.parametrize("profile", PROFILES)
def test_minutes_of_history_have_no_score(profile):
    scores, _ = verdict(jitter(np.arange(30)), profile, step=60)
    assert np.isnan(scores[:, SCORE]).all()


def test_band_follows_the_pattern_and_stays_above_zero():
    at = hours(21)
    truth = office(at, ramp=4, night=0)
    scores = verdict(truth * jitter(at))[0][at > 14 * 24]
    assert np.median(np.abs(scores[:, EXPECTED] - truth[at > 14 * 24])) < 1
    assert (scores[:, LOWER] >= 0).all()
    assert (scores[:, UPPER] >= scores[:, EXPECTED]).all()


def test_evidence_says_how_far_a_shift_has_got():
    at = hours(3)
    evidence = verdict(np.where(at >= 71, 30, 100) * jitter(at, 0.01))[1]
    assert evidence["limit_set_by"] == "the least change that counts"
    assert (evidence["level"], evidence["expected"]) == pytest.approx((30, 100), rel=0.02)
    assert evidence["limit"] == pytest.approx(100 / 1.35, rel=0.02)
    assert 0.4 < evidence["evidence_for_a_drop"] < 0.7


def test_evidence_names_the_habit_that_excused_a_level():
    at = hours(10.125)
    backup = between(at % 24, 1, 3) & (at > 8 * 24)
    evidence = verdict(np.where(backup, 900, 100) * jitter(at))[1]
    assert evidence["limit_set_by"] == "a level that recurs at this time"


@pytest.mark.parametrize("profile", PROFILES)
@pytest.mark.parametrize("step", [1, 60, 300, HOUR])
def test_state_fits_in_14_kib(profile, step):
    assert create_detector("auto", step, profile=profile).new_state().nbytes <= 14 * 1024
