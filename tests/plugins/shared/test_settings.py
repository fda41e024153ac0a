"""What Plateau, Holt-Winters and DTA promise beyond the conformance suite."""

import pickle

import numpy as np
import pytest

from rrdwrap.columns import FLAG, VALUE
from rrdwrap.detector import create_detector, make_samples, specimens
from rrdwrap.detector.specimens import changes
from rrdwrap.times import DAY

pytestmark = pytest.mark.parametrize("name", ["plateau", "hw", "dta"])


@pytest.mark.parametrize("rate", [0.0005, 0.004, 0.02])
def test_rare_blips_in_coarse_and_fine_rows_raise_nothing(name, rate):
    for seed in range(10):
        blips = np.random.default_rng(seed).random(30 * 288) < rate
        samples = specimens.consolidated(make_samples(blips, 300), 28 * 288, 6)
        samples = specimens.consolidated(samples, 18 * 288, 24)
        assert not create_detector(name, 300).run(samples)[0][:, FLAG].any()


@pytest.mark.parametrize("factor", [0.2, 0])
def test_outage_in_coarse_history_is_found(name, factor):
    samples = specimens.steady(300, 10 * DAY)
    samples[8 * 288 :][:144, VALUE] *= factor
    scores = create_detector(name, 300).run(specimens.consolidated(samples, len(samples), 24))[0]
    assert [flag for _, flag, _, _ in changes(scores)] == [-1, 0]


def test_largest_doubles_give_finite_scores(name):
    values = np.random.default_rng(1).choice([-1.7e308, 5e-324, 1, 1.7e308], 3000)
    specimens.run_guarded(create_detector(name, 300), make_samples(values, 300))


@pytest.mark.parametrize("step", [60, 300])
def test_state_is_small(name, step):
    assert create_detector(name, step).new_state().nbytes <= {"hw": 8192, "dta": 5120}.get(
        name, 4096
    )


def test_used_detector_can_be_sent_to_another_process(name):
    detector, samples = create_detector(name, 1800), specimens.eventful(1800)
    scores = detector.run(samples)[0]
    assert specimens.same(pickle.loads(pickle.dumps(detector)).run(samples)[0], scores)
