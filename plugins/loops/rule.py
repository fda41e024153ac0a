"""What makes events of the differences between samples and a forecast."""

from typing import Any

import cython
from cython.cimports.libc.math import isnan
from cython.cimports.rrdwrap.columns import FLAG, VALUE


@cython.cclass
class Rule:
    """Its state is `size` numbers, all 0 at first. Used alone, its forecast is 0."""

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
    def flag(self, own: cython.p_double) -> float:
        """Hook: the sign of the open event, or 0."""
        return 0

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
            scores[i, FLAG] = self.flag(own)
