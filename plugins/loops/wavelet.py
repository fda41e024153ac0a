"""The newest value of the high and the mid band, and their variance over a trailing window."""

from typing import Any

import cython
from cython.cimports.libc.math import sqrt
from cython.cimports.libc.string import memmove
from cython.cimports.rrdwrap.columns import VALUE
from cython.cimports.rrdwrap_plugins.loops.filtered import FilteredRule, Shared
from cython.cimports.rrdwrap_plugins.loops.spread import Spread, learn_spread, noise_floor, sigmas

from rrdwrap.framelet import HIGH_CONFIDENCE, LOW_CONFIDENCE
from rrdwrap.times import DAY

Band = cython.struct(latest=cython.double, variance=cython.double, spread=Spread)
# The state is this head, then newest first the block means and each band's window.
Head = cython.struct(block=cython.double, filled=cython.double, high=Band, mid=Band)
HEAD_SIZE = cython.declare(cython.Py_ssize_t, cython.sizeof(Head) // 8)


@cython.cfunc
@cython.inline
@cython.exceptval(check=False)
def prepend(numbers: cython.p_double, length: cython.Py_ssize_t, new: float) -> cython.void:
    memmove(numbers + 1, numbers, 8 * (length - 1))
    numbers[0] = new


@cython.cclass
class WaveletLoop(FilteredRule):  # type: ignore[misc]
    # The filters of five levels, the most that band_levels gives for the hours scale here.
    high_filter: cython.double[156]
    mid_filter: cython.double[156]
    taps: cython.Py_ssize_t
    window: cython.Py_ssize_t
    stride: float
    threshold: float
    high_weight: float

    def __init__(self, detector: Any, filters: Any, stride: int, window: int) -> None:
        self.taps, self.window, self.stride = len(filters[0]), window, stride
        self.threshold, self.high_weight = detector.threshold, detector.high_weight
        super().__init__(detector, HEAD_SIZE + self.taps + 2 * window, detector.rows(DAY))
        if self.taps > 156:
            raise ValueError("the filters are too long")
        for i in range(self.taps):
            self.high_filter[i], self.mid_filter[i] = filters[0][i], filters[1][i]

    @cython.cfunc
    @cython.exceptval(check=False)
    def score(
        self, s: cython.pointer[Shared], own: cython.p_double, sample: cython.p_double
    ) -> float:
        head = cython.cast(cython.pointer[Head], own)
        past = own + HEAD_SIZE
        head.filled += 1
        head.block += (sample[VALUE] - head.block) / head.filled
        if head.filled >= self.stride:
            prepend(past, self.taps, head.block)
            head.block = head.filled = 0
            high, mid = 0.0, 0.0
            for i in range(1, self.taps):
                # The weights add up to 0, so differences give the same sum without rounding errors.
                high += self.high_filter[i] * (past[i] - past[0])
                mid += self.mid_filter[i] * (past[i] - past[0])
            self.measure(s, cython.address(head.high), past + self.taps, high)
            self.measure(s, cython.address(head.mid), past + self.taps + self.window, mid)
        s.expected = s.mean
        return self.deviation(head) / self.threshold

    @cython.cfunc
    @cython.exceptval(check=False)
    def measure(
        self,
        s: cython.pointer[Shared],
        band: cython.pointer[Band],
        window: cython.p_double,
        latest: float,
    ) -> cython.void:
        band.latest = latest
        prepend(window, self.window, sigmas(latest, max(band.spread.sd, self.floor(s))))
        total, squares = 0.0, 0.0
        for i in range(self.window):
            total += window[i]
            squares += window[i] * window[i]
        band.variance = max(0.0, squares / self.window - (total / self.window) ** 2)

    @cython.cfunc
    @cython.exceptval(check=False)
    def floor(self, s: cython.pointer[Shared]) -> float:
        """A band holds only a part of the noise."""
        return noise_floor(cython.address(s.grain), s.mean) / (4 * sqrt(self.stride))

    @cython.cfunc
    @cython.exceptval(check=False)
    def deviation(self, head: cython.pointer[Head]) -> float:
        return self.high_weight * head.high.variance + (1 - self.high_weight) * head.mid.variance

    @cython.cfunc
    @cython.exceptval(check=False)
    def learn(
        self,
        s: cython.pointer[Shared],
        own: cython.p_double,
        sample: cython.p_double,
        trusted: cython.bint,
    ) -> cython.void:
        head = cython.cast(cython.pointer[Head], own)
        if s.episode.flag == 0 and head.filled == 0:
            hidden = sqrt(max(1.0, s.span / self.stride))
            memory = (s.spread.weight + 1) / self.stride + 1
            floor = self.floor(s)
            learn_spread(cython.address(head.high.spread), head.high.latest * hidden, floor, memory)
            learn_spread(cython.address(head.mid.spread), head.mid.latest * hidden, floor, memory)

    @cython.cfunc
    @cython.exceptval(check=False)
    def restart(self, s: cython.pointer[Shared], own: cython.p_double) -> cython.void:
        head = cython.cast(cython.pointer[Head], own)
        head.high.spread.sd = head.mid.spread.sd = s.noise / (2 * sqrt(self.stride))
        head.high.spread.weight = head.mid.spread.weight = 2
        self.resume(s, own)

    @cython.cfunc
    @cython.exceptval(check=False)
    def resume(self, s: cython.pointer[Shared], own: cython.p_double) -> cython.void:
        head = cython.cast(cython.pointer[Head], own)
        head.block = head.filled = head.high.variance = head.mid.variance = 0
        for i in range(self.taps + 2 * self.window):
            own[HEAD_SIZE + i] = s.mean if i < self.taps else 0.0

    @cython.cfunc
    def explain(self, s: cython.pointer[Shared], own: cython.p_double) -> dict:  # type: ignore[type-arg]
        head = cython.cast(cython.pointer[Head], own)
        score = self.deviation(head)
        confidence = "low" if score < LOW_CONFIDENCE else "medium"
        return {
            "deviation_score": score,
            "confidence": "high" if score >= HIGH_CONFIDENCE else confidence,
            "threshold": self.threshold,
            "high_band": head.high.latest,
            "mid_band": head.mid.latest,
            "high_variance": head.high.variance,
            "mid_variance": head.mid.variance,
        }
