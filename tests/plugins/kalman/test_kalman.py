import numpy as np
import pytest

from rrdwrap.columns import EXPECTED, FLAG
from rrdwrap.detector import create_detector, make_samples
from rrdwrap.detector.conformance import CHECKS
from tests.support.rrds import noisy, with_outage

BARE = {"min_change": 0, "min_sigma": 0, "min_duration": 0, "hold": 0}
NEVER = {"min_sigma": 1000}


def run(values, step=300, **settings):
    detector = create_detector("kalman", step, settings)
    scores, state = detector.run(make_samples(values, step))
    return scores, detector.evidence(state)


@pytest.mark.parametrize("test", ["residual", "variance", "multiscale"])
def test_the_other_tests_conform_too(test):
    for check in CHECKS:
        check(lambda step: create_detector("kalman", step, {"test": test}))


@pytest.mark.parametrize("test", ["residual", "variance", "mean", "multiscale"])
def test_each_test_makes_one_event_of_an_outage(test):
    flags = run(with_outage()[0], test=test)[0][:, FLAG]
    assert np.diff(flags)[np.diff(flags) != 0].tolist() == [-1, 1]


def test_predictions_are_the_textbook_filters_across_gaps():
    values = np.random.default_rng(1).uniform(99, 101, 1500)
    values[1000:1100] = values[1200::9] = np.nan
    predicted = run(values, **NEVER)[0][:, EXPECTED]
    gain = 1 / 24
    level, variance = predicted[800], gain
    for row in range(800, 1500):
        variance += gain**2 / (1 - gain)
        if np.isfinite(values[row]):
            assert predicted[row] == pytest.approx(level)
            variance /= 1 + variance
            level += variance * (values[row] - level)


def test_more_variance_about_the_same_mean_shows_in_the_variance_test_alone():
    values = noisy(1500)
    values[-36:] = 100 + 5 * (-1) ** np.arange(36)
    evidence = run(values, **NEVER)[1]
    assert evidence["variance_sigmas"] > 6
    assert max(evidence[f"{test}_sigmas"] for test in ("residual", "mean", "multiscale")) < 3


def test_mean_test_sums_a_shift_too_small_for_the_residual_test():
    values = noisy(1500)
    values[-30:] = 103
    evidence = run(values, memory="2d", **NEVER)[1]
    assert evidence["residual_sigmas"] < 2
    assert evidence["mean_sigmas"] == pytest.approx(1.45 * 30**0.5, rel=0.15)


def test_bare_residual_test_fires_at_the_gaussian_rate():
    flags = run(noisy(50_000), test="residual", **BARE)[0][:, FLAG]
    opened = np.sum((flags[1:] != 0) & (flags[:-1] == 0))
    assert opened == pytest.approx(0.0027 * 50_000, rel=0.3)
