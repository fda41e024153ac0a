import numpy as np
import pytest
from scipy.stats import ks_2samp

from rrdwrap.columns import EXPECTED, FLAG, ONSET, SCORE
from rrdwrap.detector import create_detector, make_samples

NEVER = {"min_sigma": 1000}


@pytest.mark.parametrize("length", [8, 9, 37, 100])
@pytest.mark.parametrize("ties", [False, True])
def test_statistic_equals_scipys(length, ties):
    rng = np.random.default_rng(length)
    values = rng.normal(size=2 * length + 260) + np.sin(np.arange(2 * length + 260) / 20)
    values = np.round(values) if ties else values
    detector = create_detector("ks", 180, {"window": 180 * length, **NEVER})
    scores, _ = detector.run(make_samples(values, 180))
    ends = np.arange(2 * length + 10, len(values))
    windows = np.lib.stride_tricks.sliding_window_view(values, 2 * length)[ends - 2 * length + 1]
    older, newer = windows[:, :length], windows[:, length:]
    wanted = [ks_2samp(*pair, method="asymp").statistic for pair in zip(older, newer, strict=True)]
    np.testing.assert_allclose(scores[ends, SCORE] * 0.7, wanted)
    np.testing.assert_allclose(scores[ends, EXPECTED], np.median(older, axis=1))


def test_defaults_at_the_papers_step_fire_on_the_seventieth_sample():
    values = np.r_[np.full(400, 100.0), np.full(200, 40.0)]
    detector = create_detector("ks", 180)
    scores, state = detector.run(make_samples(values[:470], 180))
    assert np.flatnonzero(scores[:, FLAG]).tolist() == [469]
    assert scores[469, ONSET] == 69
    evidence = detector.evidence(state)
    assert (evidence["window_samples"], evidence["distance"]) == (100, 0.7)


def test_shift_in_residuals_around_zero_is_one_event():
    residuals = np.random.default_rng(1).normal(size=2000)
    residuals[1000:1100] -= 5
    flags = create_detector("ks", 300).run(make_samples(residuals, 300))[0][:, FLAG]
    opened, closed = np.flatnonzero(np.diff(flags))
    assert 1000 < opened < 1100 < closed < 1130
    assert flags.min() == -1


def test_window_of_over_a_thousand_samples_is_thinned_and_still_fires():
    values = np.random.default_rng(2).normal(100, 3, 70_000)
    values[50_000:] -= 50
    scores, state = create_detector("ks", 1).run(make_samples(values, 1))
    assert state.nbytes < 33_000
    assert np.argmax(scores[:, FLAG] != 0) - 50_000 == pytest.approx(0.7 * 18_000, rel=0.05)
