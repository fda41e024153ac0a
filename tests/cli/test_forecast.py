import numpy as np
import pytest

from tests.support.rrds import MONDAY, make_rrd, noisy, row_time

STEP, ROWS = 1800, 48 * 21


def cycle(rows):
    return 100 + 50 * np.sin(2 * np.pi * np.asarray(rows) / 48)


@pytest.fixture
def path(tmp_path):
    return make_rrd(tmp_path / "a.rrd", cycle(range(ROWS)) + noisy(ROWS) - 100, step=STEP)


def test_the_forecast_continues_the_daily_cycle_within_its_band(cli, path):
    rows = cli.json("forecast", path, "--horizon", "2d")
    ahead = range(ROWS, ROWS + 96)
    assert [row["time"] for row in rows] == [row_time(index, step=STEP) for index in ahead]
    for row, true in zip(rows, cycle(ahead), strict=True):
        assert true - 15 < row["lower"] < true < row["upper"] < true + 15
        assert row["forecast"] == pytest.approx(true, abs=4)


def test_a_forecast_from_an_earlier_time_uses_nothing_after_it(cli, path, tmp_path):
    values = cycle(range(ROWS)) + noisy(ROWS) - 100
    short = make_rrd(tmp_path / "b.rrd", values[:480], step=STEP)
    assert cli.json("forecast", path, "--from", MONDAY + 480 * STEP) == cli.json("forecast", short)


def test_a_source_that_is_still_learning_is_named_and_the_other_is_forecast(cli, tmp_path):
    rows = np.column_stack([cycle(range(200)), np.where(np.arange(200) < 190, np.nan, 1)])
    path = make_rrd(tmp_path / "a.rrd", rows, step=STEP, sources=("old", "new"))
    result = cli("forecast", path, code=1)
    assert "new has too little history" in result.stderr
    assert result.stdout.count(" old ") == 48


def test_the_graph_is_drawn(cli, path, tmp_path):
    cli("forecast", path, "-o", tmp_path / "f.png")
    assert (tmp_path / "f.png").read_bytes().startswith(b"\x89PNG")


def test_the_band_allows_for_a_level_that_wanders(cli, tmp_path):
    values = 1000 + np.random.default_rng(1).normal(0, 5, ROWS + 48 * 10).cumsum()
    path = make_rrd(tmp_path / "a.rrd", values, step=STEP)
    inside = []
    for first in range(ROWS, len(values), 48):
        rows = cli.json("forecast", path, "--from", MONDAY + first * STEP)
        later = values[first : first + 48]
        inside += [row["lower"] < x < row["upper"] for row, x in zip(rows, later, strict=True)]
    assert np.mean(inside) > 0.9


def test_an_outage_at_noon_does_not_take_the_nights_band_to_zero(cli, tmp_path):
    days = np.arange(21 * 288) / 288
    busy = np.exp(-(((days % 1 * 24 - 13.5) / 4.5) ** 2)) * np.where(days % 7 < 5, 1, 0.55)
    values = (35 + 70 * busy) * np.random.default_rng(1).lognormal(0, 0.05, len(days))
    values[12 * 288 + 120 : 12 * 288 + 204] *= 0.3
    path = make_rrd(tmp_path / "uplink.rrd", values, archives=[f"AVERAGE:0.5:1:{len(days)}"])
    for day in range(14, 21):
        rows = cli.json("forecast", path, "--from", row_time(day * 288 + 100))
        assert 10 < min(row["lower"] for row in rows) < 35
