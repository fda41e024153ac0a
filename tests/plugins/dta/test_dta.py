import numpy as np
import pytest
from numpy.lib.stride_tricks import sliding_window_view
from scipy import stats

from rrdwrap.columns import EXPECTED, FLAG, LEVEL, LOWER, UPPER
from rrdwrap.detector import create_detector, make_samples
from rrdwrap.detector.specimens import changes
from rrdwrap.errors import UsageError
from tests.support.rrds import noisy, with_outage


def run(values, step=300, **settings):
    detector = create_detector("dta", step, {"seasonal": False, **settings})
    scores, state = detector.run(make_samples(values, step))
    return scores, detector.evidence(state)


@pytest.mark.parametrize("levels", [3, 10**6])
def test_level_is_the_running_median_even_with_ties(levels):
    values = np.random.default_rng(levels).integers(-1, levels, 2000)
    medians = np.median(sliding_window_view(values, 43), axis=1)
    np.testing.assert_array_equal(run(values)[0][-1500:, LEVEL], medians[-1500:])


def test_outage_is_one_event_dated_at_both_ends():
    values, outage = with_outage()
    (opened, flag, onset, _), (closed, after, back, adopted) = changes(run(values)[0])
    assert (flag, after, adopted) == (-1, 0, 0)
    assert (opened - onset, closed - back) == (outage.start, outage.stop)
    assert opened - outage.start == 21


def test_spikes_and_short_dips_are_filtered_out():
    values = with_outage(hours=1)[0]
    values[::9] *= 50
    assert not run(values)[0][:, FLAG].any()


@pytest.mark.parametrize(("alpha", "beta"), [(0.2, 0.99), (0.001, 0.9)])
def test_gaussian_band_is_where_the_ratio_meets_walds_threshold(alpha, beta):
    values = noisy(1000, spread=0.3)
    found = run(values[:-1], alpha=alpha, beta=beta, distribution="gaussian")[1]
    scores = run(values, alpha=alpha, beta=beta, distribution="gaussian")[0]
    normal, shift = stats.norm(found["baseline_mean"], found["baseline_sd"]), found["tested_shift"]
    for edge, sign in ((scores[-1, UPPER], 1), (scores[-1, LOWER], -1)):
        assert normal.pdf(edge - sign * shift) / normal.pdf(edge) == pytest.approx(beta / alpha)


def held(draws):
    """Each draw lasts long enough to pass the median filter whole."""
    return {"values": np.repeat(draws, 2), "step": 1800, "window": "90m", "training": "12d"}


def test_chi_square_tells_a_skewed_baseline_from_a_gaussian_one():
    def chosen(draw):
        samples = (draw(np.random.default_rng(seed)) for seed in range(10))
        return [run(**held(draws))[1]["distribution"] for draws in samples]

    assert chosen(lambda random: random.weibull(1.2, 600)).count("weibull") >= 8
    assert chosen(lambda random: random.normal(50, 2, 600)).count("gaussian") >= 9
    assert set(chosen(lambda random: -random.weibull(1.2, 600))) == {"gaussian"}


def test_weibull_band_follows_that_density():
    draws = np.random.default_rng(1).weibull(1.5, 600)
    scores, found = run(**held(draws), distribution="weibull")
    assert found["weibull_shape"] == pytest.approx(1.5, rel=0.15)
    # A shifted Weibull has no density below its origin, so a rise must first reach that.
    origin = found["tested_shift"]
    assert origin < scores[-1, UPPER] * 1.05 < 1.2 * origin
    assert scores[-1, UPPER] > 1.2 * run(**held(draws), distribution="gaussian")[0][-1, UPPER]


def test_training_window_follows_a_slow_drift_without_an_event():
    values = noisy(40 * 288) * np.linspace(1, 3, 40 * 288)
    scores = run(values)[0]
    assert not scores[:, FLAG].any()
    assert scores[-1, EXPECTED] == pytest.approx(293, abs=3)


def test_event_does_not_train_the_baseline():
    values, outage = with_outage(hours=48)
    assert run(values)[0][outage.stop, EXPECTED] == pytest.approx(100, abs=0.5)


def test_level_is_adopted_though_a_daily_peak_interrupts_it():
    values, days = noisy(14 * 288), np.arange(14 * 288) / 288
    values[(days > 5) & (days % 1 > 0.15)] *= 0.3
    assert any(adopted for _, _, _, adopted in changes(run(values)[0]))


def test_alpha_above_beta_is_refused():
    with pytest.raises(UsageError, match=r"dta\.alpha: it must be below beta"):
        create_detector("dta", 300, {"alpha": 0.6, "beta": 0.5})
