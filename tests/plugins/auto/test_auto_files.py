"""The verdict through real RRD files and the commands."""

import time

import numpy as np
import pytest

from rrdwrap.times import HOUR
from tests.support.patterns import between, hours, jitter, office
from tests.support.rrds import MONDAY, MUNIN, SMALL, STEP, extend, make_rrd, noisy

SHAPES = {
    "office hours": office,
    "sharp office hours": lambda at: office(at, ramp=0.1, weekend=0),
    "low weekend": lambda at: (3 - np.cos(at / 12 * np.pi)) * np.where(at // 24 % 7 >= 5, 0.3, 1),
}
every_shape = pytest.mark.parametrize("shape", SHAPES.values(), ids=SHAPES)


def first_run(cli, folder, values):
    cli("run", make_rrd(folder / "traffic.rrd", values, archives=MUNIN), "--jobs", 1)
    return cli.json("events")


@every_shape
def test_first_run_on_munin_archives_is_quiet_on_a_saturday(cli, tmp_path, shape):
    at = hours(33.75)
    assert first_run(cli, tmp_path, shape(at) * jitter(at, 0.08)) == []


@every_shape
def test_first_run_on_munin_archives_alerts_on_a_monday_at_the_weekends_level(cli, tmp_path, shape):
    at = hours(35 + 11 / 24)
    values = np.where(at >= 35 * 24, shape(at - 24), shape(at)) * jitter(at, 0.08)
    (event,) = first_run(cli, tmp_path, values)
    assert (event["kind"], event["end"]) == ("drop", None)
    assert event["start"] >= MONDAY + 35 * 24 * HOUR
    assert event["value"] < event["baseline"] / 2


def test_backup_that_coarse_rows_have_blunted_is_quiet_on_a_first_run(cli, tmp_path):
    at = hours(30)
    values = np.where(between(at % 24, 1, 2), 900, office(at)) * jitter(at)
    assert first_run(cli, tmp_path, values) == []


def test_skewed_noise_is_quiet_where_fine_rows_follow_coarse_ones(cli, tmp_path):
    assert first_run(cli, tmp_path, np.random.default_rng(1).lognormal(0, 1.5, 8000)) == []


def test_daylight_saving_is_no_event_in_a_zone_that_has_it(cli, tmp_path, monkeypatch):
    monkeypatch.setenv("TZ", "CET-1CEST,M3.5.0,M10.5.0/3")
    time.tzset()
    start, change = 1_709_506_800, 27 * 24 + 2  # Monday 2024-03-04, and 31 March at 2:00
    at = hours(33)
    values = office(at + (at >= change), ramp=0.5) * jitter(at)
    assert cli.json("scan", make_rrd(tmp_path / "a.rrd", values, start=start)) == []


@pytest.mark.parametrize("profile", ["sustained", "latency"])
def test_one_slow_row_is_silent_and_four_hours_are_one_event_across_runs(cli, tmp_path, profile):
    path = make_rrd(tmp_path / "latency.rrd", noisy(600, 0.11), archives=SMALL)

    def run_after(values):
        last = extend(path, values)
        cli("run", path, "--jobs", 1, "--profile", profile)
        return last, cli.json("events")

    assert run_after([0.31])[1] == []
    began, events = run_after(noisy(72, 0.11, seed=2))
    assert events == []
    for hour in range(4):
        ended, events = run_after(noisy(12, 0.31, seed=hour))
    assert [(event["kind"], event["end"]) for event in events] == [("rise", None)]
    for hour in range(2):
        _, (event,) = run_after(noisy(12, 0.11, seed=hour))
    assert (event["start"], event["end"]) == (began + STEP, ended + STEP)
    assert event["outcome"] == "recovered"
    assert (event["baseline"], event["value"]) == pytest.approx((0.11, 0.31), rel=0.05)


def test_minutes_of_history_are_reported_as_learning(cli, tmp_path):
    start = int(time.time()) // 10 * 10 - 1200
    cli("run", make_rrd(tmp_path / "new.rrd", noisy(120), start=start, step=10), "--jobs", 1)
    assert "learning" in cli("status").stdout
