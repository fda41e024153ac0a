from zoneinfo import ZoneInfo

import numpy as np
import pytest
import rrdtool
from hypothesis import given, settings
from hypothesis import strategies as st

from rrdwrap.columns import CLOCK, TIME
from rrdwrap.errors import FileError
from rrdwrap.rrd import open_rrd
from rrdwrap.series import read_series
from rrdwrap.series.samples import blank_samples, read_samples
from rrdwrap.times import WEEK
from tests.support.rrds import MONDAY, SMALL, STEP, make_rrd, noisy, row_time

COLLECTD = [f"AVERAGE:0.1:{size}" for size in ("1:1200", "7:1235", "50:1210")]


def read(path, *period, **options):
    with open_rrd(path) as rrd:
        return read_series(rrd, "value", *period, **options)


def test_a_recent_spike_keeps_its_time_and_height_in_a_week_of_history(tmp_path):
    values = np.full(2000, 10.0)
    values[1995] = 500
    path = make_rrd(tmp_path / "a.rrd", values, archives=SMALL)
    series = read(path, row_time(1999) - WEEK)
    assert series.times[np.nanargmax(series.values)] == row_time(1995)
    assert np.nanmax(series.values) == 500
    assert set(np.diff(series.times)) == {STEP}
    assert set(series.resolution[-600:]) == {300}
    assert set(series.resolution[:-600]) == {1800}


def test_a_coarse_row_covers_the_samples_that_made_it(tmp_path):
    values = np.repeat(np.arange(200.0), 6)
    series = read(make_rrd(tmp_path / "a.rrd", values, archives=SMALL), MONDAY + 1)
    np.testing.assert_array_equal(series.values, values)


def test_fast_steps_are_averaged_into_minutes(tmp_path):
    values = noisy(603)
    series = read(make_rrd(tmp_path / "a.rrd", values, step=10, archives=COLLECTD), MONDAY + 1)
    assert series.step == 60
    np.testing.assert_allclose(series.values, values[:600].reshape(-1, 6).mean(axis=1))


@pytest.fixture(scope="module")
def collectd_ramp(tmp_path_factory):
    times = MONDAY + 10.0 * np.arange(1, 12001)
    return make_rrd(tmp_path_factory.mktemp("rrd") / "a.rrd", times, step=10, archives=COLLECTD)


@settings(max_examples=60)
@given(st.sampled_from([10, 60, 300, 3600]), st.integers(2, 1900), st.integers(0, 200))
def test_any_window_holds_values_from_its_own_time(collectd_ramp, step, offset, count):
    first = MONDAY + (offset * 60 // step + 1) * step + 1000 // step * step
    with open_rrd(collectd_ramp) as rrd:
        whole = read_series(rrd, "value", first, step=step)
        last = min(first + count * step, rrd.last_update // step * step)
        part = read_samples(rrd, 0, step, first, last)
    np.testing.assert_array_equal(part, whole.samples[: len(part)])
    assert (np.abs(whole.values - whole.times) <= whole.resolution + 70).all()


def test_a_file_with_only_a_max_archive_is_used(tmp_path):
    path = make_rrd(tmp_path / "a.rrd", np.arange(12.0), archives=["MAX:0.5:6:10"])
    series = read(path, MONDAY + 1)
    assert (series.step, series.values.tolist()) == (1800, [5, 11])


def test_a_file_without_measurements_says_so(tmp_path):
    path = make_rrd(tmp_path / "a.rrd", [1, 2], archives=["HWPREDICT:50:0.1:0.01:12"])
    with pytest.raises(FileError, match="no AVERAGE"):
        read(path)


def test_an_enlarged_archive_does_not_hide_the_coarser_one(tmp_path):
    path = make_rrd(tmp_path / "a.rrd", np.ones(1200), archives=SMALL)
    with pytest.MonkeyPatch.context() as patch:
        patch.chdir(tmp_path)
        rrdtool.resize(str(path), "0", "GROW", "400")
    assert (read(tmp_path / "resize.rrd", MONDAY + 1).values == 1).all()


def test_gaps_are_filled_from_the_same_time_of_another_week(tmp_path):
    week = WEEK // STEP
    values = np.arange(2.5 * week)
    values[[5, week + 9, 2 * week + 9]] = np.nan
    path = make_rrd(tmp_path / "a.rrd", values)
    assert np.isnan(read(path, MONDAY + 1).values).sum() == 3
    filled = read(path, MONDAY + 1, gaps="fill")
    assert filled.values[filled.resolution == 0].tolist() == [week + 5, 9, 9]


@pytest.mark.parametrize(
    ("source", "before"),
    [("COUNTER:600:U:U", 10**9), ("COUNTER:600:U:U", 10**12), ("DERIVE:600:U:U", 10**9)],
)
@pytest.mark.parametrize("late", [0, 70])
def test_a_counter_reset_is_unknown(tmp_path, source, before, late):
    path = make_rrd(tmp_path / "a.rrd", sources=[f"value:{source}"])
    for row in range(40):
        reading = before + 300_000 * row if row < 20 else 300_000 * (row - 20)
        rrdtool.update(str(path), f"{row_time(row) + late}:{reading}")
    assert np.nanmax(np.abs(read(path, keep_resets=True).values)) > 1e6
    values = read(path, row_time(2)).values
    assert np.isnan(values).sum() == (2 if late else 1)
    np.testing.assert_allclose(values[np.isfinite(values)], 1000)


def test_a_lasting_jump_in_a_counter_is_no_reset(tmp_path):
    readings = np.cumsum([300_000] * 20 + [300_000_000] * 20).tolist()
    path = make_rrd(tmp_path / "a.rrd", readings, sources=["value:COUNTER:600:U:U"])
    assert read(path).values[-18:].tolist() == [1e6] * 18


def test_the_clock_follows_daylight_saving():
    change = 1_711_846_800  # 2024-03-31 01:00 UTC
    samples = blank_samples(change - 30 * WEEK, 60 * 168, 3600, ZoneInfo("Europe/Berlin"))
    offsets = samples[:, CLOCK] - samples[:, TIME]
    assert offsets[30 * 168 - 1 : 30 * 168 + 1].tolist() == [3600, 7200]
    assert np.count_nonzero(np.diff(offsets)) == 2
