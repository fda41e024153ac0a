"""The base of the detectors' loops: makes events of samples, or of a forecast's residuals."""

from typing import Any

import cython
from cython.cimports.libc.math import isnan
from cython.cimports.rrdwrap.columns import FLAG, VALUE
from cython.cimports.rrdwrap_plugins.loops.episode import Episode, Patience


@cython.cclass
class Rule:
    """Its state is `size` zeros at first, and starts with an Episode. Alone, it forecasts 0."""

    def __init__(self, detector: Any) -> None:
        hold, adopt_after = detector.rows(detector.hold), detector.rows(detector.adopt_after, 8)
        self.patience = Patience(detector.step, hold, adopt_after)
        self.size = cython.sizeof(Episode) // 8

    @cython.cfunc
    @cython.exceptval(check=False)
    def judge(
        self, own: cython.p_double, sample: cython.p_double, forecast: float, out: cython.p_double
    ) -> cython.void:
        """Hook: score a known sample, filling every column but FLAG, and learn from it."""

    @cython.cfunc
    @cython.exceptval(check=False)
    def preview(self, own: cython.p_double, sample: cython.p_double) -> cython.void:
        """Hook: see a sample that has no forecast yet."""

    @cython.cfunc
    @cython.exceptval(check=False)
    def recentre(self, own: cython.p_double) -> cython.void:
        """Hook: the forecast has moved to the level that was just adopted."""

    @cython.cfunc
    def describe(self, own: cython.p_double) -> dict:  # type: ignore[type-arg]
        """Hook: the evidence."""
        return {}

    def evidence(self, state: cython.double[::1]) -> Any:
        return self.describe(cython.address(state[0]))

    def advance(
        self,
        state: cython.double[::1],
        samples: cython.double[:, ::1],
        scores: cython.double[:, ::1],
    ) -> None:
        own = cython.address(state[0])
        for i in range(samples.shape[0]):
            if not isnan(samples[i, VALUE]):
                self.judge(own, cython.address(samples[i, 0]), 0, cython.address(scores[i, 0]))
            scores[i, FLAG] = cython.cast(cython.pointer[Episode], own).flag
