"""The local-level Kalman filter. Variances are in units of the measurement noise's."""

from typing import Any

import cython
from cython.cimports.libc.math import fabs, sqrt
from cython.cimports.rrdwrap.columns import TIME, VALUE
from cython.cimports.rrdwrap_plugins.loops.filtered import FilteredRule, Shared
from cython.cimports.rrdwrap_plugins.loops.ranked import sort_few
from cython.cimports.rrdwrap_plugins.loops.recent import (
    Recent,
    correlation_length,
    forget,
    learn_correlation,
    mean_shift,
    push,
    total,
)
from cython.cimports.rrdwrap_plugins.loops.spread import clip, sigmas

from rrdwrap.times import DAY
from rrdwrap_plugins.loops.recent import in_blocks

Filter = cython.struct(
    level=cython.double,
    variance=cython.double,  # of `level`
    time=cython.double,  # of the prediction
    z=cython.double,  # the latest innovation, standardised
    residuals=Recent,
    squares=Recent,
)
TESTS = ("residual", "variance", "mean", "multiscale")
SCALES = cython.declare(cython.int, 6)


@cython.cclass
class KalmanLoop(FilteredRule):  # type: ignore[misc]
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

    @cython.cfunc
    @cython.exceptval(check=False)
    def score(
        self, s: cython.pointer[Shared], own: cython.p_double, sample: cython.p_double
    ) -> float:
        f = cython.cast(cython.pointer[Filter], own)
        # Unknown samples are predicted without an update. An event does not widen its own test.
        if s.episode.flag == 0 and f.time != 0:
            f.variance += self.drift * max(1.0, (sample[TIME] - f.time) / self.patience.step)
        f.time = sample[TIME]
        s.expected = f.level
        # s.noise measures the innovations of the settled filter, whose variance is 1 / (1 - gain).
        f.z = sigmas(sample[VALUE] - f.level, s.noise * sqrt((1 + f.variance) * (1 - self.gain)))
        push(cython.address(f.residuals), f.z, self.stride)
        push(cython.address(f.squares), f.z * f.z, self.stride)
        return self.statistic(f, self.test) / self.threshold

    @cython.cfunc
    @cython.exceptval(check=False)
    def statistic(self, f: cython.pointer[Filter], test: cython.int) -> float:
        """The test at that position in TESTS, in standard deviations."""
        if test == 0:
            return fabs(f.z)
        if test == 1:
            return self.variance_test(f)
        if test == 2:
            return mean_shift(cython.address(f.residuals), self.blocks, self.stride)
        return self.multiscale_test(cython.address(f.residuals))

    @cython.cfunc
    @cython.exceptval(check=False)
    def variance_test(self, f: cython.pointer[Filter]) -> float:
        """Local over global variance, through Fisher's approximation to chi-square."""
        count = f.squares.filled + (self.blocks - 1) * self.stride
        ratio = total(cython.address(f.squares), 0, self.blocks) / count
        freedom = max(1.0, count / correlation_length(cython.address(f.residuals)))
        return max(0.0, (sqrt(ratio) - 1) * sqrt(2 * freedom))

    @cython.cfunc
    @cython.exceptval(check=False)
    def multiscale_test(self, r: cython.pointer[Recent]) -> float:
        """The size that enough of the latest Haar details, of 1 to 32 blocks a side, reach."""
        details = cython.declare(cython.double[6])
        length = correlation_length(r)
        for scale in range(SCALES):
            blocks: cython.int = 1 << scale
            before = blocks * self.stride
            after = before - self.stride + r.filled
            contrast = total(r, 0, blocks) / after - total(r, blocks, blocks) / before
            variance = min(after, length) / after + min(before, length) / before
            details[scale] = fabs(contrast) / sqrt(variance)
        sort_few(details, SCALES)
        return details[SCALES - self.agreeing]

    @cython.cfunc
    @cython.exceptval(check=False)
    def learn(
        self,
        s: cython.pointer[Shared],
        own: cython.p_double,
        sample: cython.p_double,
        trusted: cython.bint,
    ) -> cython.void:
        f = cython.cast(cython.pointer[Filter], own)
        if trusted:
            gain = f.variance / (1 + f.variance)
            f.level += gain * clip(sample[VALUE] - f.level, 3 * s.noise)
            f.variance = gain
            learn_correlation(cython.address(f.residuals), f.z, self.noise_memory)

    @cython.cfunc
    @cython.exceptval(check=False)
    def restart(self, s: cython.pointer[Shared], own: cython.p_double) -> cython.void:
        f = cython.cast(cython.pointer[Filter], own)
        f.level, f.variance = s.mean, max(self.gain, 0.1)
        self.resume(s, own)

    @cython.cfunc
    @cython.exceptval(check=False)
    def resume(self, s: cython.pointer[Shared], own: cython.p_double) -> cython.void:
        f = cython.cast(cython.pointer[Filter], own)
        forget(cython.address(f.residuals))
        forget(cython.address(f.squares))

    @cython.cfunc
    def explain(self, s: cython.pointer[Shared], own: cython.p_double) -> dict:  # type: ignore[type-arg]
        f = cython.cast(cython.pointer[Filter], own)
        found: dict[str, Any] = {"test": TESTS[self.test], "threshold": self.threshold}
        for test, name in enumerate(TESTS):
            found[f"{name}_sigmas"] = self.statistic(f, test)
        return found
