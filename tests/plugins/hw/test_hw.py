from functools import partial

import numpy as np
import pytest
import rrdtool
from scipy.signal import lfilter

from rrdwrap.columns import EXPECTED, FLAG, LOWER, UPPER, VALUE
from rrdwrap.detector import create_detector, make_samples
from rrdwrap.detector.conformance import CHECKS
from rrdwrap.detector.specimens import changes, consolidated, same
from rrdwrap.errors import UsageError
from tests.support.rrds import MONDAY, make_rrd, noisy

RULES = ["plateau", "share", "brutlag", "chi2", "ks"]


def traffic(days, weekend=1.0, spread=0.03):
    """Samples of a busy day and a quiet night, their noiseless shape, and their time in days."""
    time = np.arange(days * 288) / 288
    shape = 50 + 50 * (1 - np.cos(2 * np.pi * time)) * np.where(time % 7 >= 5, weekend, 1)
    return make_samples(shape * noisy(len(time), 1, spread), 300, MONDAY + 300), shape, time


def hw(**settings):
    return create_detector("hw", 300, settings)


@pytest.mark.parametrize("seed", range(4))
def test_rrdtool_model_reproduces_the_real_library(tmp_path, seed):
    random = np.random.default_rng(seed)
    alpha, beta, gamma = random.uniform(0.05, 0.6, 3).round(3) * (1, 0.1, 1)
    period, window, needed, width = [(12, 9, 7, 2), (30, 28, 9, 1.5)][seed % 2]
    values = 50 + 20 * np.sin(np.arange(600) * 2 * np.pi / period) + random.normal(size=600)
    values[300:330] += np.linspace(20, 400, 30)
    if seed > 1:
        values[random.random(600) < 0.05] = values[450:462] = values[:2] = np.nan
    archives = [f"HWPREDICT:600:{alpha}:{beta}:{period}:2", f"SEASONAL:{period}:{gamma}:1"]
    archives += [f"DEVSEASONAL:{period}:{gamma}:1", "DEVPREDICT:600:3"]
    archives += [f"FAILURES:600:{needed}:{window}:3"]
    path = str(make_rrd(tmp_path / "hw.rrd", archives=archives))
    smoothing = ["--smoothing-window=0", "--smoothing-window-deviation=0"]
    rrdtool.tune(path, *smoothing, f"--deltapos={width}", f"--deltaneg={width}")
    for row, value in enumerate(values, 1):
        rrdtool.update(path, f"{MONDAY + 300 * row}:{'U' if np.isnan(value) else value}")

    def stored(function):
        rows = rrdtool.fetch(path, function, f"--start={MONDAY}", f"--end={MONDAY + 180_000}")[2]
        return np.array(rows, dtype=float)[:600, 0]

    gains = {"alpha": alpha, "beta": beta, "gamma": gamma, "period": period * 300}
    band = {"sensitivity": width, "window_length": window, "failure_threshold": needed}
    scores = hw(model="rrdtool", **gains, **band).run(make_samples(values, 300, MONDAY + 300))[0]
    deviations = (scores[:, UPPER] - scores[:, EXPECTED]) / width
    np.testing.assert_allclose(scores[:, EXPECTED], stored("HWPREDICT"), atol=1e-7)
    np.testing.assert_allclose(deviations, stored("DEVPREDICT"), atol=1e-7)
    np.testing.assert_array_equal(scores[:, FLAG] != 0, stored("FAILURES") == 1)
    assert scores[:, FLAG].any()


@pytest.mark.parametrize("rule", RULES[1:])
@pytest.mark.parametrize("check", CHECKS, ids=lambda check: check.__name__)
def test_every_rule_conforms(rule, check):
    check(partial(create_detector, "hw", settings={"rule": rule}))


@pytest.mark.parametrize(
    ("rule", "rows"), [("plateau", 36), ("share", 21), ("brutlag", 14), ("chi2", 72), ("ks", 42)]
)
def test_rule_finds_a_drop_within_the_daily_range_after_its_window(rule, rows):
    samples, start = traffic(12)[0], 10 * 288 + 100
    samples[start : start + 100, VALUE] *= 0.5
    (opened, flag, onset, _), (closed, _, back, _) = changes(hw(rule=rule).run(samples)[0])
    assert (flag, opened - onset, closed - back) == (-1, start, start + 100)
    assert 0.7 * rows <= opened + 1 - start <= 1.1 * rows


def test_quiet_weekends_raise_nothing_once_seen_twice():
    samples, _, days = traffic(35, weekend=0.2)
    assert not hw().run(samples)[0][days > 14.5, FLAG].any()
    assert hw(weekly=False).run(samples)[0][days > 14.5, FLAG].any()


@pytest.mark.parametrize("outage", [1, 0.3])
def test_ordinary_night_after_a_mildly_quiet_day_raises_nothing(outage):
    days = np.arange(15 * 288) / 288
    busy = np.exp(-(((days % 1 * 24 - 13.5) / 4.5) ** 2)) * np.where(days % 7 < 5, 1, 0.55)
    for seed in range(5):
        values = (35 + 70 * busy) * noisy(len(days), 1, 0.05, seed)
        values[abs(days - 11.55) < 0.15] *= outage
        samples = consolidated(make_samples(values, 300, MONDAY + 300), 7 * 288, 6)
        assert not (hw().run(samples)[0][:, FLAG] > 0).any()


def test_counter_whose_coarse_rows_keep_touching_zero_raises_nothing():
    for seed in range(15):
        blips = make_samples(np.random.default_rng(seed).random(30 * 288) < 0.1, 300)
        samples = consolidated(consolidated(blips, 28 * 288, 6), 18 * 288, 24)
        assert not hw().run(samples)[0][:, FLAG].any()


def test_nightly_backup_raises_nothing_once_seen_three_times():
    samples, _, days = traffic(20)
    samples[(days > 6) & (days % 1 > 0.04) & (days % 1 < 0.22), VALUE] += 400
    flags = hw().run(samples)[0][:, FLAG]
    assert flags[days < 7].any() and not flags[days > 9].any()


def test_incident_has_no_echo_a_day_or_a_week_later():
    samples, shape, days = traffic(20)
    samples[abs(days - 9.5) < 0.2, VALUE] *= 10
    expected = hw().run(samples)[0][:, EXPECTED]
    np.testing.assert_allclose(expected[days > 10], shape[days > 10], rtol=0.1)


@pytest.mark.parametrize(("factor", "offset"), [(0.3, 0), (1, 300)])
def test_adopted_level_has_the_right_daily_swing(factor, offset):
    samples, shape, days = traffic(16)
    samples[days > 9, VALUE] = samples[days > 9, VALUE] * factor + offset
    scores = hw().run(samples)[0]
    assert [adopted for _, _, _, adopted in changes(scores)] == [0, 1]
    np.testing.assert_allclose(scores[-576:, EXPECTED], shape[-576:] * factor + offset, rtol=0.1)


@pytest.mark.parametrize("gamma", [0.05, 0.4])
def test_fit_finds_the_seasonal_gain_that_made_the_series(gamma):
    shocks = np.random.default_rng(1).normal(size=(80, 288))
    values = 1000 + shocks + gamma * (shocks.cumsum(axis=0) - shocks)
    detector = hw(weekly=False)
    found = detector.evidence(detector.run(make_samples(values.ravel(), 300))[1])
    assert found["gamma"] == pytest.approx(gamma, abs=0.04)


@pytest.mark.parametrize("alpha", [0.003, 0.012])
def test_fit_finds_the_level_gain_that_made_the_series(alpha):
    shocks = np.random.default_rng(1).normal(size=150 * 288)
    values = 500 + shocks + alpha * (shocks.cumsum() - shocks)
    detector = hw(weekly=False, beta=0)
    found = detector.evidence(detector.run(make_samples(values, 300))[1])
    assert found["alpha"] == pytest.approx(alpha, rel=0.5)


def test_given_gains_are_not_fitted():
    given = {"alpha": 0.3, "beta": 0.001, "gamma": 0.25, "gamma_weekly": 0.05}
    assert given.items() <= hw(**given).evidence(hw(**given).run(traffic(9)[0])[1]).items()


def test_forecast_is_capped_at_the_largest_value_seen():
    values = np.minimum(np.arange(2000.0), 1500) + 1000
    gains, samples = {"alpha": 0.05, "beta": 0.05}, make_samples(values, 300)
    for cap, passes in ((True, False), (False, True)):
        detector = hw(**gains, cap=cap)
        ahead = detector.forecast(detector.run(samples[:1500])[1], samples[1500:])
        assert (ahead[:, EXPECTED].max() > 2500) == passes


def test_forecast_has_both_seasons_and_a_band_that_holds_most_samples():
    samples, shape, days = traffic(42, weekend=0.4)
    detector, later = hw(), days >= 35
    state = detector.run(samples[~later])[1]
    before, values = state.copy(), samples[later, VALUE]
    scores = detector.forecast(state, make_samples(values * np.nan, 300, samples[later][0, 0]))
    assert np.mean(abs(scores[:, EXPECTED] / shape[later] - 1)) < 0.03
    assert 0.9 < np.mean((scores[:, LOWER] < values) & (values < scores[:, UPPER])) < 1
    assert same(state, before)


@pytest.mark.parametrize("settings", [{}, {"gamma": 0.7}], ids=["fitted", "noisy season"])
def test_next_forecast_uses_the_correlation_of_recent_errors(settings):
    values = 500 + lfilter([1], [1, -0.9], np.random.default_rng(1).normal(size=40 * 288))
    detector, samples = hw(**settings), make_samples(values, 300)
    state, errors = detector.run(samples[:-500])[1], []
    for row in samples[-500:, None]:
        errors.append(detector.forecast(state, row)[0, EXPECTED] - row[0, VALUE])
        state = detector.run(row, state)[1]
    assert np.std(errors) < 1.1  # the best possible is 1, and the series' own deviation 2.3


@pytest.mark.parametrize("model", ["slac", "rrdtool"])
def test_forecast_is_unknown_until_a_season_has_been_seen(model):
    detector, (samples, shape, _) = hw(model=model), traffic(6, spread=0.001)
    assert np.isnan(detector.forecast(detector.new_state(), samples)[:, EXPECTED]).all()
    ahead = detector.forecast(detector.run(samples[:-100])[1], samples[-100:])
    np.testing.assert_allclose(ahead[:, EXPECTED], shape[-100:], rtol=0.02)


def test_wrong_input_is_refused():
    with pytest.raises(UsageError, match="more than window_length"):
        hw(window_length=5)
    with pytest.raises(ValueError, match="own state"):
        hw().forecast(np.zeros(3), traffic(1)[0])
