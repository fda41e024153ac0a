"""The newest value of the high and the mid band, and their variance over a trailing window."""

from typing import Any

import cython
from cython import Py_ssize_t, bint, cfunc, declare, double, p_double, pointer, void
from cython.cimports.libc.math import sqrt
from cython.cimports.libc.string import memmove
from cython.cimports.rrdwrap.columns import Sample
from cython.cimports.rrdwrap_plugins.shared.filtered import FilteredRule, Shared
from cython.cimports.rrdwrap_plugins.shared.noise import learn_spread, noise_floor, sigmas
from cython.cimports.rrdwrap_plugins.wavelet.state import Band, Head, head_of

from rrdwrap.times import DAY
from rrdwrap_plugins.wavelet.framelet import HIGH_CONFIDENCE, LOW_CONFIDENCE

HEAD_SIZE = declare(Py_ssize_t, cython.sizeof(Head) // 8)


@cfunc
@cython.inline
def prepend(numbers: p_double, length: Py_ssize_t, new: float) -> void:
    memmove(numbers + 1, numbers, 8 * (length - 1))
    numbers[0] = new


@cython.final
@cython.cclass
class WaveletLoop(FilteredRule):
    # The filters of five levels, the most that band_levels gives for the hours scale here.
    high_filter: double[156]
    mid_filter: double[156]
    taps: Py_ssize_t
    window: Py_ssize_t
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

    @cfunc
    def score(self, s: pointer[Shared], own: p_double, sample: pointer[Sample]) -> float:
        head = head_of(own)
        past = own + HEAD_SIZE
        head.filled += 1
        head.block += (sample.value - head.block) / head.filled
        if head.filled >= self.stride:
            prepend(past, self.taps, head.block)
            head.block = head.filled = 0
            high, mid = 0.0, 0.0
            for i in range(1, self.taps):
                # The weights add up to 0, so differences give the same sum without rounding errors.
                high += self.high_filter[i] * (past[i] - past[0])
                mid += self.mid_filter[i] * (past[i] - past[0])
            self.measure(s, head.high, past + self.taps, high)
            self.measure(s, head.mid, past + self.taps + self.window, mid)
        s.expected = s.mean
        return self.deviation(head) / self.threshold

    @cfunc
    def measure(
        self, s: pointer[Shared], band: pointer[Band], window: p_double, latest: float
    ) -> void:
        band.latest = latest
        prepend(window, self.window, sigmas(latest, max(band.spread.sd, self.floor(s))))
        total, squares = 0.0, 0.0
        for i in range(self.window):
            total += window[i]
            squares += window[i] * window[i]
        band.variance = max(0.0, squares / self.window - (total / self.window) ** 2)

    @cfunc
    def floor(self, s: pointer[Shared]) -> float:
        """A band holds only a part of the noise."""
        return noise_floor(s.grain, s.mean) / (4 * sqrt(self.stride))

    @cfunc
    def deviation(self, head: pointer[Head]) -> float:
        return self.high_weight * head.high.variance + (1 - self.high_weight) * head.mid.variance

    @cfunc
    def learn(
        self, s: pointer[Shared], own: p_double, sample: pointer[Sample], trusted: bint
    ) -> void:
        head = head_of(own)
        if s.episode.flag == 0 and head.filled == 0:
            hidden = sqrt(max(1.0, s.span / self.stride))
            memory = (s.spread.weight + 1) / self.stride + 1
            floor = self.floor(s)
            learn_spread(head.high.spread, head.high.latest * hidden, floor, memory)
            learn_spread(head.mid.spread, head.mid.latest * hidden, floor, memory)

    @cfunc
    def restart(self, s: pointer[Shared], own: p_double) -> void:
        head = head_of(own)
        head.high.spread.sd = head.mid.spread.sd = s.noise / (2 * sqrt(self.stride))
        head.high.spread.weight = head.mid.spread.weight = 2
        self.resume(s, own)

    @cfunc
    def resume(self, s: pointer[Shared], own: p_double) -> void:
        head = head_of(own)
        head.block = head.filled = head.high.variance = head.mid.variance = 0
        for i in range(self.taps + 2 * self.window):
            own[HEAD_SIZE + i] = s.mean if i < self.taps else 0.0

    @cfunc
    def explain(self, s: pointer[Shared], own: p_double) -> Any:
        head = head_of(own)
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
