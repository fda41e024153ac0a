"""The local-level Kalman filter. Variances are in units of the measurement noise's."""

from typing import Any

import cython
from cython import bint, cfunc, declare, double, p_double, pointer, void
from cython.cimports.libc.math import fabs, sqrt
from cython.cimports.rrdwrap.columns import Sample
from cython.cimports.rrdwrap_plugins.kalman.state import Filter, filter_of
from cython.cimports.rrdwrap_plugins.shared import recent
from cython.cimports.rrdwrap_plugins.shared.filtered import FilteredRule, Shared
from cython.cimports.rrdwrap_plugins.shared.noise import clip, sigmas
from cython.cimports.rrdwrap_plugins.shared.ranked import sort_few
from cython.cimports.rrdwrap_plugins.shared.recent import Recent

from rrdwrap.times import DAY
from rrdwrap_plugins.shared.recent import in_blocks

TESTS = ("residual", "variance", "mean", "multiscale")
SCALES = declare(cython.int, 6)


@cython.cclass
class KalmanLoop(FilteredRule):
    test: cython.int
    blocks: cython.int
    agreeing: cython.int
    stride: float
    threshold: float
    gain: float  # once settled
    drift: float  # the variance that the level gains in a step

    def __init__(self, detector: Any) -> None:
        super().__init__(detector, cython.sizeof(Filter) // 8, detector.rows(DAY))
        self.test = TESTS.index(detector.test)
        self.blocks, self.stride = in_blocks(detector.rows(detector.window, 4))
        self.threshold, self.agreeing = detector.threshold, detector.scales
        self.gain = 1 / detector.rows(detector.memory, 4)
        self.drift = self.gain**2 / (1 - self.gain)

    @cfunc
    def score(self, s: pointer[Shared], own: p_double, sample: pointer[Sample]) -> float:
        f = filter_of(own)
        # Unknown samples are predicted without an update. An event does not widen its own test.
        if s.episode.flag == 0 and f.time != 0:
            f.variance += self.drift * max(1.0, (sample.time - f.time) / self.patience.step)
        f.time = sample.time
        s.expected = f.level
        # s.noise measures the innovations of the settled filter, whose variance is 1 / (1 - gain).
        f.z = sigmas(sample.value - f.level, s.noise * sqrt((1 + f.variance) * (1 - self.gain)))
        recent.push(f.residuals, f.z, self.stride)
        recent.push(f.squares, f.z * f.z, self.stride)
        return self.statistic(f, self.test) / self.threshold

    @cfunc
    def statistic(self, f: pointer[Filter], test: cython.int) -> float:
        """The test at that position in TESTS, in standard deviations."""
        if test == 0:
            return fabs(f.z)
        if test == 1:
            return self.variance_test(f)
        if test == 2:
            return recent.mean_shift(f.residuals, self.blocks, self.stride)
        return self.multiscale_test(f.residuals)

    @cfunc
    def variance_test(self, f: pointer[Filter]) -> float:
        """Local over global variance, through Fisher's approximation to chi-square."""
        count = f.squares.filled + (self.blocks - 1) * self.stride
        ratio = recent.total(f.squares, 0, self.blocks) / count
        freedom = max(1.0, count / recent.correlation_length(f.residuals))
        return max(0.0, (sqrt(ratio) - 1) * sqrt(2 * freedom))

    @cfunc
    def multiscale_test(self, r: pointer[Recent]) -> float:
        """The size that enough of the latest Haar details, of 1 to 32 blocks a side, reach."""
        details = declare(double[6])
        length = recent.correlation_length(r)
        for scale in range(SCALES):
            blocks: cython.int = 1 << scale
            before = blocks * self.stride
            after = before - self.stride + r.filled
            contrast = recent.total(r, 0, blocks) / after - recent.total(r, blocks, blocks) / before
            variance = min(after, length) / after + min(before, length) / before
            details[scale] = fabs(contrast) / sqrt(variance)
        sort_few(details, SCALES)
        return details[SCALES - self.agreeing]

    @cfunc
    def learn(
        self, s: pointer[Shared], own: p_double, sample: pointer[Sample], trusted: bint
    ) -> void:
        f = filter_of(own)
        if trusted:
            gain = f.variance / (1 + f.variance)
            f.level += gain * clip(sample.value - f.level, 3 * s.noise)
            f.variance = gain
            recent.learn_correlation(f.residuals, f.z, self.noise_memory)

    @cfunc
    def restart(self, s: pointer[Shared], own: p_double) -> void:
        f = filter_of(own)
        f.level, f.variance = s.mean, max(self.gain, 0.1)
        self.resume(s, own)

    @cfunc
    def resume(self, s: pointer[Shared], own: p_double) -> void:
        f = filter_of(own)
        recent.forget(f.residuals)
        recent.forget(f.squares)

    @cfunc
    def explain(self, s: pointer[Shared], own: p_double) -> Any:
        f = filter_of(own)
        found: dict[str, Any] = {"test": TESTS[self.test], "threshold": self.threshold}
        for test, name in enumerate(TESTS):
            found[f"{name}_sigmas"] = self.statistic(f, test)
        return found
