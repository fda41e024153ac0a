"""Holt-Winters smoothing with two additive seasons, in error-correction form.

Each gain is fitted by recursive least squares: the forecast's derivative by the gain is carried
along, and every error takes one Gauss-Newton step. So the fit needs no stored history.
"""

from typing import Any

import cython
from cython.cimports.libc.math import fabs
from cython.cimports.libc.string import memset
from cython.cimports.rrdwrap_plugins.loops.hw_model import (
    ALPHA,
    BETA,
    GAINS,
    GAMMA,
    OMEGA,
    PERSISTENCE,
    UPTAKE,
    Bounds,
    Gain,
    Model,
    Season,
    Slot,
    Visit,
)

from rrdwrap.times import DAY, WEEK

FIT_MEMORY = 4 * WEEK
# Makes the clock positive, and puts a sample stamped on a slot's end into that slot.
CLOCK_OFFSET = cython.declare(cython.double, 5000.0 * WEEK - 0.5)
# The starting gain counts for this much, so that the first errors do not throw it about.
PRIOR_CURVATURE = cython.declare(cython.double, 50)
MOST_SIGMAS = cython.declare(cython.double, 6)


@cython.cfunc
@cython.inline
@cython.exceptval(check=False)
def fit(
    gain: cython.pointer[Gain], bounds: cython.pointer[Bounds], slope: float, z: float, keep: float
) -> cython.void:
    """`slope` and the error `z` are in standard deviations."""
    gain.curvature = keep * gain.curvature + slope * slope
    move = slope * max(-MOST_SIGMAS, min(MOST_SIGMAS, z)) / (gain.curvature + PRIOR_CURVATURE)
    gain.value = max(bounds.low, min(bounds.high, gain.value + move))


@cython.cfunc
@cython.inline
@cython.exceptval(check=False)
def slots_of(m: cython.pointer[Model]) -> cython.pointer[Slot]:
    return cython.cast(cython.pointer[Slot], m + 1)


@cython.cclass
class Smoother:
    def __init__(self, hw: Any) -> None:
        daily = max(1, min(288, DAY // hw.step))
        weekly = max(1, min(168, WEEK // hw.step)) if hw.weekly else 0
        # Two days in a row may be a weekend, so a daily habit takes three.
        self.seasons[0] = Season(daily, 0, daily / DAY, 3, 1 - DAY / FIT_MEMORY / daily)
        self.seasons[1] = Season(weekly, daily, weekly / WEEK, 2, 1 - 1 / 16 / max(weekly, 1))
        for i, (start, low, high) in enumerate(hw.gain_bounds()):
            self.bounds[i] = Bounds(start, low, high)
        self.day = hw.rows(DAY)
        self.fading = 1 - 1 / hw.rows(FIT_MEMORY, 100)
        self.damping = 1 - 1 / hw.rows(WEEK, 7)
        self.capped = hw.cap
        self.size = (cython.sizeof(Model) + (daily + weekly) * cython.sizeof(Slot) + 7) // 8

    @cython.cfunc
    @cython.exceptval(check=False)
    def seasonal(self, m: cython.pointer[Model], clock: float) -> float:
        """The sum of both seasons."""
        total = 0.0
        for which in range(2):
            season = cython.address(self.seasons[which])
            if season.slots > 0:
                index = cython.cast(cython.longlong, (clock + CLOCK_OFFSET) * season.per_second)
                slot = cython.cast(cython.uint, index) % season.slots
                total += slots_of(m)[season.first + slot].value
        return total

    @cython.cfunc
    @cython.exceptval(check=False)
    def cap(self, m: cython.pointer[Model], forecast: float) -> float:
        return max(m.lowest, min(m.highest, forecast)) if self.capped else forecast

    @cython.cfunc
    @cython.exceptval(check=False)
    def start(self, m: cython.pointer[Model], value: float, clock: float) -> cython.void:
        """Take a sample of the first day, which becomes the daily season."""
        if m.seen == 0:
            m.lowest = m.highest = value
            for gain in range(GAINS):
                m.gains[gain].value = self.bounds[gain].start
        m.seen += 1
        m.lowest, m.highest = min(m.lowest, value), max(m.highest, value)
        daily, slots = cython.address(self.seasons[0]), slots_of(m)
        index = cython.cast(cython.longlong, (clock + CLOCK_OFFSET) * daily.per_second)
        slot = slots + cython.cast(cython.uint, index) % daily.slots
        slot.strikes += 1  # for now, a count of its samples
        slot.value += (value - slot.value) / slot.strikes
        if m.seen < self.day:
            return
        # The level is a mean of the slots, taken again without those that are far from it.
        reach = 1e300
        for _ in range(3):
            count, total, distance = 0.0, 0.0, 0.0
            for i in range(daily.slots):
                if slots[i].strikes > 0 and fabs(slots[i].value - m.level) <= reach:
                    count += 1
                    total += slots[i].value
            m.level = total / count if count > 0 else m.level
            for i in range(daily.slots):
                distance += fabs(slots[i].value - m.level) if slots[i].strikes > 0 else 0
            reach = 4 * distance / max(count, 1.0)
        for i in range(daily.slots):
            slots[i].value = slots[i].value - m.level if slots[i].strikes > 0 else 0
            slots[i].strikes = 0

    @cython.cfunc
    @cython.exceptval(check=False)
    def enter(
        self, m: cython.pointer[Model], clock: float, per_sd: float, lasting: cython.bint
    ) -> float:
        """Move each season to this time's slot, and return their sum."""
        total = 0.0
        for which in range(2):
            season, visit = cython.address(self.seasons[which]), cython.address(m.visits[which])
            if season.slots > 0:
                index = cython.cast(cython.longlong, (clock + CLOCK_OFFSET) * season.per_second)
                if index != visit.index:
                    self.commit(m, which, per_sd, lasting)
                    visit.index, visit.slot = index, cython.cast(cython.uint, index) % season.slots
                total += slots_of(m)[season.first + cython.cast(cython.uint, visit.slot)].value
        return total

    @cython.cfunc
    @cython.exceptval(check=False)
    def commit(
        self, m: cython.pointer[Model], which: cython.int, per_sd: float, lasting: cython.bint
    ) -> cython.void:
        """Teach a slot its visit's mean error. A far one is learned only when it recurs."""
        season, visit = cython.address(self.seasons[which]), cython.address(m.visits[which])
        slot = slots_of(m) + season.first + cython.cast(cython.uint, visit.slot)
        if visit.far_count > visit.count:
            side = 1.0 if visit.far_error > 0 else -1.0
            strikes = max(side * slot.strikes, 0.0) + 1
            if lasting and which == 0:  # one long incident is no daily habit
                strikes = 0
            elif strikes >= season.strikes:
                slot.value += (visit.far_error + visit.error) / (visit.far_count + visit.count)
                strikes = 0
            slot.strikes = side * strikes
        elif visit.count > 0:
            error, gain = visit.error / visit.count, cython.address(m.gains[GAMMA + which])
            bounds, rate = cython.address(self.bounds[GAMMA + which]), gain.value
            if bounds.low < bounds.high:
                if which == 0:  # a plain mean of the first days
                    rate = max(rate, self.day / (m.seen + self.day / 2))
                if rate == gain.value:
                    fit(gain, bounds, slot.slope * per_sd, error * per_sd, season.fading)
                slot.slope += error - rate * slot.slope
            slot.value += rate * error
            slot.strikes = 0
        visit.count = visit.error = visit.far_count = visit.far_error = 0

    @cython.cfunc
    @cython.exceptval(check=False)
    def learn(
        self, m: cython.pointer[Model], value: float, error: float, per_sd: float, far: cython.bint
    ) -> cython.void:
        """A `far` sample may be part of an incident, so it leaves level and trend alone."""
        m.seen += 1
        m.lowest, m.highest = min(m.lowest, value), max(m.highest, value)
        for which in range(2):
            if far:
                m.visits[which].far_count += 1
                m.visits[which].far_error += error
            else:
                m.visits[which].count += 1
                m.visits[which].error += error
        if far:
            return
        alpha, beta = m.gains[ALPHA].value, m.gains[BETA].value
        m.level += m.trend + alpha * error
        m.trend = self.damping * (m.trend + alpha * beta * error)
        by_alpha, by_beta = m.slopes[0], m.slopes[1] + m.slopes[2]
        m.slopes[0] = (1 - alpha) * by_alpha + error
        m.slopes[1] = (1 - alpha) * by_beta
        m.slopes[2] = self.damping * (m.slopes[2] + alpha * (error - beta * by_beta))
        z = error * per_sd
        fit(m.gains + ALPHA, self.bounds + ALPHA, by_alpha * per_sd, z, self.fading)
        fit(m.gains + BETA, self.bounds + BETA, by_beta * per_sd, z, self.fading)

    @cython.cfunc
    @cython.exceptval(check=False)
    def learn_recent(self, m: cython.pointer[Model], error: float, per_sd: float) -> cython.void:
        """Errors come in runs, which an ARMA(1, 1) term carries into the next few forecasts."""
        uptake, persistence = m.gains[UPTAKE].value, m.gains[PERSISTENCE].value
        by_uptake, by_persistence, surprise = m.slopes[3], m.slopes[4], error - m.recent
        estimate = m.recent + uptake * surprise
        m.recent = persistence * estimate
        m.slopes[3] = persistence * ((1 - uptake) * by_uptake + surprise)
        m.slopes[4] = persistence * (1 - uptake) * by_persistence + estimate
        z = surprise * per_sd
        if fabs(by_uptake * per_sd) < 100 and fabs(by_persistence * per_sd) < 1e4:
            fit(m.gains + UPTAKE, self.bounds + UPTAKE, by_uptake * per_sd, z, self.fading)
            slope = by_persistence * per_sd
            fit(m.gains + PERSISTENCE, self.bounds + PERSISTENCE, slope, z, self.fading)

    @cython.cfunc
    @cython.exceptval(check=False)
    def adopt(self, m: cython.pointer[Model], level: float, scale: float) -> cython.void:
        """Move to a new level, with seasons `scale` times as large."""
        m.level, m.trend, m.recent = level, 0, 0
        memset(m.slopes, 0, cython.sizeof(m.slopes))
        memset(m.visits, 0, 2 * cython.sizeof(Visit))
        for i in range(self.seasons[0].slots + self.seasons[1].slots):
            slot = slots_of(m) + i
            slot.value, slot.slope, slot.strikes = max(-1e37, min(1e37, scale * slot.value)), 0, 0
