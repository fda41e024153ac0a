import numpy as np
import pytest

from rrdwrap.columns import EXPECTED, FLAG
from rrdwrap.detector import create_detector, make_samples


def run(values, step=300, **settings):
    detector = create_detector("afd", step, settings)
    scores, state = detector.run(make_samples(values, step))
    return scores, detector.evidence(state)


def two_levels(rows, share):
    random = np.random.default_rng(1)
    return np.where(random.random(rows) < share, 160, 100) + random.normal(0, 15, rows)


def test_the_mixture_finds_both_levels_and_their_shares():
    scores, evidence = run(two_levels(30_000, 0.3), components=2, memory="3d")
    assert evidence["means"] == pytest.approx([100, 160], abs=4)
    assert evidence["weights"] == pytest.approx([0.7, 0.3], abs=0.05)
    assert evidence["deviations"] == pytest.approx([15, 15], abs=3)
    assert not scores[:, FLAG].any()


def test_staying_on_the_rarer_of_two_normal_levels_is_an_event():
    values = two_levels(4000, 0.1)
    values[-30:] = 160
    flags = run(values, components=2)[0][:, FLAG]
    assert not flags[:-30].any()
    assert flags[-1] == 1


def test_one_component_is_a_likelihood_ratio_test_on_ewma_residuals():
    # Alternating signs keep the correction for positive correlation out of it.
    values = 100 + np.random.default_rng(1).uniform(0, 2, 3000) * (-1) ** np.arange(3000)
    values[-9:] += 2
    scores, evidence = run(values, 900, components=1, memory="10d", min_sigma=1000)
    mean = scores[-20:, EXPECTED]
    np.testing.assert_allclose(mean[1:], (mean + (values[-20:] - mean) / 960)[:-1])
    z = (values[-20:] - mean)[::-1][:12] / evidence["deviations"][0]
    wanted = np.max(np.abs(z.cumsum()) / np.sqrt(np.arange(1, 13)))
    assert evidence["shift_sigmas"] == pytest.approx(wanted, rel=0.03)
