"""The base of the detectors' loops: makes events of samples, or of a forecast's residuals."""

from typing import Any

import cython
from cython import double, p_double, pointer
from cython.cimports.libc.math import isnan
from cython.cimports.rrdwrap.columns import Sample, Scores
from cython.cimports.rrdwrap_plugins.shared.episode import Episode, Patience, episode_of
from cython.cimports.rrdwrap_plugins.shared.views import numbers, sample_rows, score_rows


@cython.cclass
class Rule:
    """Its state is `size` zeros at first, and starts with an Episode. Alone, it forecasts 0."""

    def __init__(self, detector: Any) -> None:
        hold, adopt_after = detector.rows(detector.hold), detector.rows(detector.adopt_after, 8)
        self.patience[0] = Patience(detector.step, hold, adopt_after)  # type: ignore[attr-defined]
        self.size = cython.sizeof(Episode) // 8

    def judge(
        self, own: p_double, sample: pointer[Sample], forecast: float, out: pointer[Scores]
    ) -> None:
        """Hook: score a known sample, filling every column but FLAG, and learn from it."""

    def preview(self, own: p_double, sample: pointer[Sample]) -> None:
        """Hook: see a sample that has no forecast yet."""

    def recentre(self, own: p_double) -> None:
        """Hook: the forecast has moved to the level that was just adopted."""

    def restart_at(self, own: p_double, mean: float, sd: float) -> None:
        """Hook: the samples to come have this mean and deviation, whatever the last ones had."""

    def assume_noise(self, own: p_double, sd: float) -> None:
        """Hook: the least deviation to assume in the hours to come."""

    def describe(self, own: p_double) -> Any:
        """Hook: the evidence."""
        return {}

    def evidence(self, state: double[::1]) -> Any:
        return self.describe(numbers(state))

    def advance(self, state: double[::1], given: double[:, ::1], blank: double[:, ::1]) -> None:
        samples, scores = sample_rows(given), score_rows(blank)
        own = numbers(state)
        for i in range(len(given)):
            if not isnan(samples[i].value):
                self.judge(own, samples + i, 0, scores + i)
            scores[i].flag = episode_of(own).flag
