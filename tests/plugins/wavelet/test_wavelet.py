import numpy as np
import pytest

from rrdwrap.columns import SCORE
from rrdwrap.detector import create_detector, make_samples
from rrdwrap_plugins.wavelet.framelet import decompose
from tests.support.rrds import noisy


def run(values, step=300, **settings):
    detector = create_detector("wavelet", step, settings)
    scores, state = detector.run(make_samples(values, step))
    return scores, detector.evidence(state)


def test_causal_bands_are_the_newest_values_of_the_offline_ones():
    values = noisy(1000)
    bands, evidence = decompose(values, (3, 5)), run(values)[1]
    assert evidence["high_band"] == pytest.approx(bands.high[-1])
    assert evidence["mid_band"] == pytest.approx(bands.mid[-1])


@pytest.mark.parametrize("step", [60, 300, 1800])
def test_plain_noise_has_a_deviation_score_near_one(step):
    scores = run(noisy(20 * 86400 // step, spread=0.1), step)[0]
    assert 0.7 < 2 * np.nanmean(scores[:, SCORE]) < 1.1


@pytest.mark.parametrize(("louder", "confidence"), [(0.5, "low"), (1.3, "medium"), (1.6, "high")])
def test_confidence_follows_the_papers_levels(louder, confidence):
    ripple = np.resize([1.0, -1.0], 3000)
    ripple[-40:] *= louder
    evidence = run(100 + ripple, high_weight=1)[1]
    assert evidence["deviation_score"] == pytest.approx(louder**2, rel=0.1)
    assert evidence["confidence"] == confidence


def test_the_filters_fit_at_every_step():
    sizes = [create_detector("wavelet", step).new_state().nbytes for step in range(1, 900, 7)]
    assert max(sizes) < 4096
