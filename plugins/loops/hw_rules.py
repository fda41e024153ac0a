"""Holt-Winters' event rules other than Plateau. Each tests a window of residuals."""

import math
from typing import Any

import cython
from cython.cimports.libc.math import fabs, floor, sqrt
from cython.cimports.libc.string import memset
from cython.cimports.rrdwrap.columns import (
    CLOCK,
    EXPECTED,
    LEVEL,
    LOWER,
    SCORE,
    SPAN,
    TIME,
    UPPER,
    VALUE,
)
from cython.cimports.rrdwrap_plugins.loops.baseline import Floor, learn_floor, least_noise
from cython.cimports.rrdwrap_plugins.loops.episode import (
    Episode,
    Run,
    begin,
    follow,
    spans_rows,
    tally,
)
from cython.cimports.rrdwrap_plugins.loops.filtered import FilteredRule, Shared
from cython.cimports.rrdwrap_plugins.loops.rule import Rule
from cython.cimports.rrdwrap_plugins.loops.spread import Spread, bounded, learn_spread, sigmas

from rrdwrap.times import DAY, HOUR

# The state is this head, then the test's window, which an event's end wipes, then its `kept` cells.
Head = cython.struct(
    episode=Episode,
    seen=cython.double,
    statistic=cython.double,
    run=Run,
    spread=Spread,
    floor=Floor,
)
HEAD_SIZE = cython.declare(cython.Py_ssize_t, cython.sizeof(Head) // 8)
HOURS = cython.declare(cython.int, 24)


@cython.cfunc
@cython.exceptval(check=False)
def slide(window: cython.p_double, length: float, value: float) -> float:
    """A window is its next slot, its sum, and a ring. Add a value and return the sum."""
    cell = window + 2 + cython.cast(cython.int, window[0])
    window[1] += value - cell[0]
    cell[0] = value
    window[0] = window[0] + 1 if window[0] + 1 < length else 0
    return window[1]


@cython.cclass
class ShareRule(Rule):  # type: ignore[misc]
    """Enough of a window's residuals lie outside their standard deviation."""

    length: float
    needed: float
    width: float
    least_change: float
    warm_up: float
    memory: float
    window_size: cython.Py_ssize_t

    def __init__(self, hw: Any) -> None:
        super().__init__(hw)
        self.length = hw.rows(hw.rule_window, 3)
        self.needed = max(1, math.ceil(hw.rule_share * self.length - 1e-9))
        self.width, self.least_change = hw.rule_width, hw.least_change
        self.warm_up, self.memory = hw.rows(DAY, 8), hw.rows(5 * HOUR, 30)
        self.window_size = 2 + int(self.length)
        self.size = HEAD_SIZE + self.window_size

    @cython.cfunc
    @cython.exceptval(check=False)
    def deviation(self, h: cython.pointer[Head], clock: float) -> float:
        return h.spread.sd

    @cython.cfunc
    @cython.exceptval(check=False)
    def learn_deviation(
        self, h: cython.pointer[Head], clock: float, residual: float, least: float
    ) -> cython.void:
        learn_spread(cython.address(h.spread), residual, least, self.memory)

    @cython.cfunc
    @cython.exceptval(check=False)
    def test(self, window: cython.p_double, residual: float, deviation: float) -> float:
        """Add a residual to the window, and return the statistic over its threshold."""
        return slide(window, self.length, fabs(residual) > self.width * deviation) / self.needed

    @cython.cfunc
    @cython.exceptval(check=False)
    def preview(self, own: cython.p_double, sample: cython.p_double) -> cython.void:
        if sample[SPAN] > 0:
            noise = cython.address(cython.cast(cython.pointer[Head], own).floor)
            learn_floor(noise, bounded(sample[VALUE]), sample[SPAN], self.warm_up)

    @cython.cfunc
    @cython.exceptval(check=False)
    def judge(
        self, own: cython.p_double, sample: cython.p_double, forecast: float, out: cython.p_double
    ) -> cython.void:
        if sample[SPAN] == 0:
            return
        h = cython.cast(cython.pointer[Head], own)
        e, patience = cython.address(h.episode), cython.address(self.patience)
        residual, time = bounded(sample[VALUE]) - forecast, sample[TIME]
        least = least_noise(cython.address(h.floor), forecast, 1)
        deviation = max(self.deviation(h, sample[CLOCK]), least)
        band, reach = self.width * deviation, self.least_change * fabs(forecast)
        h.statistic = self.test(own + HEAD_SIZE, residual, deviation)
        h.seen += 1
        if h.seen > self.warm_up:
            out[EXPECTED], out[LOWER], out[UPPER] = forecast, forecast - band, forecast + band
            out[SCORE] = h.statistic
        if e.flag != 0:
            back: cython.bint = e.flag * residual <= max(
                fabs(h.run.shift) / 2, min(band, fabs(h.run.shift))
            )
            follow(e, patience, sample, residual, back, time, out)
            if e.flag == 0:
                memset(own + HEAD_SIZE, 0, 8 * self.window_size)
                h.run.lead = 0
            return
        # The tests see neither size nor sign. The run gives both, and when the change began.
        tally(cython.address(h.run), residual, max(band, reach), time, self.length)
        lasting: cython.bint = h.run.lead >= 0.7 * self.needed and spans_rows(
            h.run.count, sample[SPAN]
        )
        if h.seen > self.warm_up and h.statistic >= 1 and lasting:
            begin(e, patience, 1 if h.run.shift > 0 else -1, time, h.run.since, out)
            out[LEVEL] = forecast + h.run.shift
        elif h.run.lead < 3 or h.run.count > 2 * self.length or h.seen <= self.warm_up:
            # A run that may yet be an event must not widen the band that it is judged by.
            self.learn_deviation(h, sample[CLOCK], residual, least)
        self.preview(own, sample)

    @cython.cfunc
    def describe(self, own: cython.p_double) -> dict:  # type: ignore[type-arg]
        h = cython.cast(cython.pointer[Head], own)
        return {"statistic_over_threshold": h.statistic, "window_samples": self.length}


@cython.cclass
class BrutlagRule(ShareRule):
    """The band is a multiple of the smoothed absolute residual at this hour of the day."""

    gain: float

    def __init__(self, hw: Any) -> None:
        super().__init__(hw)
        self.gain = 1 / max(3 * hw.rows(HOUR), 10)
        self.size += 2 * HOURS

    @cython.cfunc
    @cython.exceptval(check=False)
    def hour(self, h: cython.pointer[Head], clock: float) -> cython.p_double:
        """Its deviation, and then how many samples that stands for."""
        hour = cython.cast(cython.uint, cython.cast(cython.longlong, floor(clock / 3600))) % 24
        return cython.cast(cython.p_double, h + 1) + self.window_size + 2 * hour

    @cython.cfunc
    @cython.exceptval(check=False)
    def deviation(self, h: cython.pointer[Head], clock: float) -> float:
        return self.hour(h, clock)[0]

    @cython.cfunc
    @cython.exceptval(check=False)
    def learn_deviation(
        self, h: cython.pointer[Head], clock: float, residual: float, least: float
    ) -> cython.void:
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

    @cython.cfunc
    @cython.exceptval(check=False)
    def test(self, window: cython.p_double, residual: float, deviation: float) -> float:
        # Whole 1024ths add and subtract exactly, so the running sum cannot drift.
        square = floor(1024 * sigmas(residual, deviation) ** 2 + 0.5) / 1024
        significant: cython.bint = (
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

    @cython.cfunc
    @cython.exceptval(check=False)
    def test(self, window: cython.p_double, residual: float, deviation: float) -> float:
        shared, sample = cython.declare(Shared), cython.declare(cython.double[4])
        memset(cython.address(shared), 0, cython.sizeof(Shared))
        memset(sample, 0, cython.sizeof(sample))
        sample[VALUE], sample[SPAN] = residual, 1
        return self.ks.score(cython.address(shared), window, sample)
