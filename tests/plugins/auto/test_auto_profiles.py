"""The `sensitive` and `latency` profiles, on simulated series."""

import numpy as np
import pytest

from tests.support.patterns import between, found, hours, jitter, office, verdict


@pytest.mark.parametrize("step", [60, 300])
@pytest.mark.parametrize("factor", [0, 3])
def test_sensitive_reports_one_sample_at_once(step, factor):
    at = hours(4, step)
    (event,) = found(100 * jitter(at, 0.02) * np.where(at == 80, factor, 1), "sensitive", step)
    assert (event.flag, event.start, event.opened) == (np.sign(factor - 1), 80, 80)
    assert event.end == pytest.approx(80 + step / 3600)


@pytest.mark.parametrize("step", [60, 300, 1800])
@pytest.mark.parametrize("length", [0.5, 2, 9])
def test_sensitive_keeps_an_outage_as_one_event(step, length):
    at = hours(6, step)
    values = 100 * jitter(at, 0.02) * np.where(between(at, 100, length), 0.3, 1)
    (event,) = found(values, "sensitive", step)
    assert (event.opened, event.end, event.adopted) == (100, 100 + length, False)


def test_sensitive_joins_spikes_that_are_minutes_apart():
    at = hours(4, 60)
    values = 100 * jitter(at, 0.02)
    values[4800:4820:5] *= 2
    assert len(found(values, "sensitive", 60)) == 1


def test_sensitive_adopts_a_jump_too_small_for_a_shift():
    at = hours(5)
    (event,) = found(100 * jitter(at, 0.005) * np.where(at >= 80, 1.2, 1), "sensitive")
    assert event.adopted
    assert event.closed < 86


def test_sensitive_stops_alerting_on_a_spike_that_comes_every_night():
    at = hours(12)
    values = 100 * jitter(at, 0.02) * np.where((at % 24 == 3) & (at > 72), 5, 1)
    assert [event.start for event in found(values, "sensitive")] == [75, 99]


def test_sensitive_knows_monday_morning_from_a_spike():
    at = hours(29)
    events = found(office(at, ramp=0.1) * jitter(at, 0.02), "sensitive")
    assert all(event.start < 7 * 24 for event in events)


def test_sensitive_takes_only_a_record_on_a_bursty_series():
    at = hours(16)
    random = np.random.default_rng(1)
    values = np.where(random.random(len(at)) < 0.05, random.uniform(10, 100, len(at)), 0)
    values[-1] = 300
    assert [event.opened for event in found(values, "sensitive")] == [at[-1]]
    assert verdict(values, "sensitive")[1]["limit_set_by"] == "the records of the last two weeks"


def test_sensitive_ignores_stray_errors():
    assert not found(np.random.default_rng(1).poisson(0.01, 6000) / 300, "sensitive")


def round_trips(at, *steps):
    """180 ms with jitter and lone spikes, and each (hour, change) added from then on."""
    random = np.random.default_rng(1)
    values = 180 + random.normal(0, 0.2, len(at)) + 40 * (random.random(len(at)) < 0.02)
    return values + sum(change * (at >= hour) for hour, change in steps)


def test_latency_ignores_lone_spikes_and_creep():
    at = hours(20)
    assert not found(round_trips(at) + at / 24, "latency")


def test_latency_dates_a_step_of_two_percent_and_its_end():
    at = hours(3)
    (event,) = found(round_trips(at, (30, 3.6), (40, -3.6)), "latency")
    assert (event.flag, event.start, event.end, event.adopted) == (1, 30, 40, False)
    assert event.opened < 30.6


def test_latency_replaces_an_event_at_a_second_route_change():
    first, second = found(round_trips(hours(3), (30, 5), (40, -12)), "latency")
    assert (first.flag, first.end, first.adopted) == (1, 40, True)
    assert (second.flag, second.start, second.end) == (-1, 40, None)


def test_latency_keeps_a_large_event_open_through_a_small_step():
    (event,) = found(round_trips(hours(3), (30, 100), (35, 4), (40, -104)), "latency")
    assert (event.start, event.end, event.adopted) == (30, 40, False)


@pytest.mark.parametrize("seed", range(5))
def test_latency_reports_hours_of_congestion_as_one_event(seed):
    at = hours(3)
    queue = np.random.default_rng(seed).uniform(10, 60, len(at)) * between(at, 40, 6)
    (event,) = found(round_trips(at) + queue, "latency")
    assert (event.start, event.end) == pytest.approx((40, 46), abs=0.2)


def test_latency_reports_a_smooth_hump_as_one_event():
    at = hours(3)
    hump = 60 * np.sin((at - 40) / 10 * np.pi) * between(at, 40, 10)
    (event,) = found(round_trips(at) + hump, "latency")
    assert (event.start, event.end) == pytest.approx((40, 50), abs=0.5)


def test_sensitive_sees_a_dip_within_the_daily_range_of_an_hourly_series():
    at = hours(20, 3600)
    values = (3 - 2 * np.cos(at / 12 * np.pi)) * jitter(at, 0.02) * np.where(at == 420, 0.4, 1)
    (event,) = found(values, "sensitive", 3600)
    assert (event.flag, event.opened) == (-1, 420)
