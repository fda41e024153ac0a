"""Holt-Winters' event rules other than Plateau. Each tests a window of residuals."""

import math
from typing import Any

import cython
from cython import Py_ssize_t, bint, cfunc, declare, p_double, pointer, void
from cython.cimports.libc.math import fabs, floor, sqrt
from cython.cimports.libc.string import memset
from cython.cimports.rrdwrap.columns import Sample, Scores
from cython.cimports.rrdwrap_plugins.hw.rules_state import Head, head_of
from cython.cimports.rrdwrap_plugins.shared.episode import begin, follow, spans_rows, tally
from cython.cimports.rrdwrap_plugins.shared.filtered import FilteredRule, Shared
from cython.cimports.rrdwrap_plugins.shared.noise import bounded, learn_spread, sigmas
from cython.cimports.rrdwrap_plugins.shared.rule import Rule
from cython.cimports.rrdwrap_plugins.shared.sliding import learn_floor, least_noise
from cython.cimports.rrdwrap_plugins.shared.views import whole

from rrdwrap.times import DAY, HOUR

HEAD_SIZE = declare(Py_ssize_t, cython.sizeof(Head) // 8)
HOURS = declare(cython.int, 24)


@cfunc
def slide(window: p_double, length: float, value: float) -> float:
    """A window is its next slot, its sum, and a ring. Add a value and return the sum."""
    cell = window + 2 + whole(window[0])
    window[1] += value - cell[0]
    cell[0] = value
    window[0] = window[0] + 1 if window[0] + 1 < length else 0
    return window[1]


@cython.cclass
class ShareRule(Rule):
    """Enough of a window's residuals lie outside their standard deviation."""

    length: float
    needed: float
    width: float
    least_change: float
    warm_up: float
    memory: float
    window_size: Py_ssize_t

    def __init__(self, hw: Any) -> None:
        super().__init__(hw)
        self.length = hw.rows(hw.rule_window, 3)
        self.needed = max(1, math.ceil(hw.rule_share * self.length - 1e-9))
        self.width, self.least_change = hw.rule_width, hw.least_change
        self.warm_up, self.memory = hw.rows(DAY, 8), hw.rows(5 * HOUR, 30)
        self.window_size = 2 + int(self.length)
        self.size = HEAD_SIZE + self.window_size

    @cfunc
    def deviation(self, h: pointer[Head], clock: float) -> float:
        return h.spread.sd

    @cfunc
    def learn_deviation(
        self, h: pointer[Head], clock: float, residual: float, least: float
    ) -> void:
        learn_spread(h.spread, residual, least, self.memory)

    @cfunc
    def test(self, window: p_double, residual: float, deviation: float) -> float:
        """Add a residual to the window, and return the statistic over its threshold."""
        return slide(window, self.length, fabs(residual) > self.width * deviation) / self.needed

    @cfunc
    def preview(self, own: p_double, sample: pointer[Sample]) -> void:
        if sample.span > 0:
            noise = head_of(own).floor
            learn_floor(noise, bounded(sample.value), sample.span, self.warm_up)

    @cfunc
    def judge(
        self, own: p_double, sample: pointer[Sample], forecast: float, out: pointer[Scores]
    ) -> void:
        if sample.span == 0:
            return
        h = head_of(own)
        e = h.episode
        residual, time = bounded(sample.value) - forecast, sample.time
        least = least_noise(h.floor, forecast, 1)
        deviation = max(self.deviation(h, sample.clock), least)
        band, reach = self.width * deviation, self.least_change * fabs(forecast)
        h.statistic = self.test(own + HEAD_SIZE, residual, deviation)
        h.seen += 1
        if h.seen > self.warm_up:
            out.expected, out.lower, out.upper = forecast, forecast - band, forecast + band
            out.score = h.statistic
        if e.flag != 0:
            back: bint = e.flag * residual <= max(
                fabs(h.run.shift) / 2, min(band, fabs(h.run.shift))
            )
            follow(e, self.patience, sample, residual, back, time, out)
            if e.flag == 0:
                memset(own + HEAD_SIZE, 0, 8 * self.window_size)
                h.run.lead = 0
            return
        # The tests see neither size nor sign. The run gives both, and when the change began.
        tally(h.run, residual, max(band, reach), time, self.length)
        lasting: bint = h.run.lead >= 0.7 * self.needed and spans_rows(h.run.count, sample.span)
        if h.seen > self.warm_up and h.statistic >= 1 and lasting:
            begin(e, self.patience, 1 if h.run.shift > 0 else -1, time, h.run.since, out)
            out.level = forecast + h.run.shift
        elif h.run.lead < 3 or h.run.count > 2 * self.length or h.seen <= self.warm_up:
            # A run that may yet be an event must not widen the band that it is judged by.
            self.learn_deviation(h, sample.clock, residual, least)
        self.preview(own, sample)

    @cfunc
    def describe(self, own: p_double) -> Any:
        h = head_of(own)
        return {"statistic_over_threshold": h.statistic, "window_samples": self.length}


@cython.cclass
class BrutlagRule(ShareRule):
    """The band is a multiple of the smoothed absolute residual at this hour of the day."""

    gain: float

    def __init__(self, hw: Any) -> None:
        super().__init__(hw)
        self.gain = 1 / max(3 * hw.rows(HOUR), 10)
        self.size += 2 * HOURS

    @cfunc
    def hour(self, h: pointer[Head], clock: float) -> p_double:
        """Its deviation, and then how many samples that stands for."""
        hour = cython.cast(cython.uint, whole(floor(clock / 3600))) % 24
        return cython.cast(p_double, h + 1) + self.window_size + 2 * hour

    @cfunc
    def deviation(self, h: pointer[Head], clock: float) -> float:
        return self.hour(h, clock)[0]

    @cfunc
    def learn_deviation(
        self, h: pointer[Head], clock: float, residual: float, least: float
    ) -> void:
        hour = self.hour(h, clock)
        hour[1] += 1
        size = min(fabs(residual), 5 * max(hour[0], least)) if hour[1] > 2 else fabs(residual)
        hour[0] += (size - hour[0]) * max(self.gain, 1 / hour[1])


@cython.cclass
class ChiSquareRule(ShareRule):
    """For enough of a window, the sum of squared standardised residuals is significant."""

    critical: float

    def __init__(self, hw: Any) -> None:
        super().__init__(hw)
        # The 99th percentile, by the approximation of Wilson and Hilferty.
        spread = 2 / (9 * (self.length - 1))
        self.critical = (self.length - 1) * (1 - spread + 2.3263 * sqrt(spread)) ** 3
        self.size += self.window_size
        self.window_size *= 2

    @cfunc
    def test(self, window: p_double, residual: float, deviation: float) -> float:
        # Whole 1024ths add and subtract exactly, so the running sum cannot drift.
        square = floor(1024 * sigmas(residual, deviation) ** 2 + 0.5) / 1024
        significant: bint = (
            slide(window + self.window_size // 2, self.length, square) > self.critical
        )
        return slide(window, self.length, significant) / self.needed


@cython.cclass
class KsRule(ShareRule):
    """The residuals of two adjacent windows differ in distribution."""

    ks: FilteredRule

    def __init__(self, hw: Any, ks: Any) -> None:
        super().__init__(hw)
        self.ks = ks
        self.window_size = self.ks.size - cython.sizeof(Shared) // 8
        self.size = HEAD_SIZE + self.window_size

    @cfunc
    def test(self, window: p_double, residual: float, deviation: float) -> float:
        shared, sample = declare(Shared[1]), declare(Sample[1])
        memset(shared, 0, cython.sizeof(Shared))
        sample[0] = Sample(time=0, value=residual, span=1, clock=0)
        return self.ks.score(shared, window, sample)
