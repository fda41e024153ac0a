"""Holt-Winters smoothing with two additive seasons, in error-correction form.

Each gain is fitted by recursive least squares: the forecast's derivative by the gain is carried
along, and every error takes one Gauss-Newton step. So the fit needs no stored history.
"""
# Smoother's arrays are declared in the .pxd, which mypy does not read.
# mypy: disable-error-code="attr-defined"

from typing import Any

import cython
from cython.cimports.libc.math import fabs
from cython.cimports.libc.string import memset
from cython.cimports.rrdwrap_plugins.loops.hw_model import (
    ALPHA,
    BETA,
    GAINS,
    GAMMA,
    PERSISTENCE,
    UPTAKE,
    Bounds,
    Gain,
    Model,
    Season,
    Slot,
    Visit,
)

from rrdwrap.times import DAY, HOUR, WEEK

FIT_DAYS, FIT_WEEKS = 28, 16  # how long errors count; the second is for the weekly gain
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


@cython.cfunc
@cython.inline
@cython.exceptval(check=False)
def slot_index(season: cython.pointer[Season], position: float) -> cython.uint:
    return cython.cast(cython.uint, cython.cast(cython.longlong, position)) % season.slots


@cython.cfunc
@cython.inline
@cython.exceptval(check=False)
def season_value(
    m: cython.pointer[Model], season: cython.pointer[Season], slot: cython.uint, position: float
) -> float:
    slots = slots_of(m) + season.first
    value: float = slots[slot].value
    if not season.interpolated:
        return value
    past_middle = position - cython.cast(cython.longlong, position) - 0.5
    beside = slot + 1 if past_middle > 0 else slot + season.slots - 1
    return value + fabs(past_middle) * (slots[beside % season.slots].value - value)


@cython.cclass
class Smoother:
    def __init__(self, hw: Any) -> None:
        daily = max(1, min(288, DAY // hw.step))
        weekly = max(1, min(168, WEEK // hw.step)) if hw.weekly else 0
        # Two days in a row may be a weekend, so a daily habit takes three.
        self.seasons[0] = Season(daily, 0, daily / DAY, 3, 1 - 1 / (FIT_DAYS * daily), False)
        fading = 1 - 1 / (FIT_WEEKS * max(weekly, 1))
        self.seasons[1] = Season(weekly, daily, weekly / WEEK, 2, fading, 2 * hw.step <= HOUR)
        self.season_count = 2 if weekly else 1
        self.clock_offset = 5000 * WEEK - hw.step / 2
        for i, (start, low, high) in enumerate(hw.gain_bounds()):
            self.bounds[i] = Bounds(start, low, high)
        self.day = hw.rows(DAY)
        self.fading = 1 - 1 / hw.rows(FIT_DAYS * DAY, 100)
        self.damping, self.settling = 1 - 1 / hw.rows(DAY, 7), 1 - 1 / hw.rows(WEEK, 7)
        self.capped = hw.cap
        self.size = (cython.sizeof(Model) + (daily + weekly) * cython.sizeof(Slot) + 7) // 8

    @cython.cfunc
    @cython.exceptval(check=False)
    def seasonal(self, m: cython.pointer[Model], clock: float) -> float:
        """The sum of both seasons."""
        total = 0.0
        for which in range(self.season_count):
            season = cython.address(self.seasons[which])
            position = self.position(season, clock)
            total += season_value(m, season, slot_index(season, position), position)
        return total

    @cython.cfunc
    @cython.exceptval(check=False)
    def position(self, season: cython.pointer[Season], clock: float) -> float:
        """The middle of the sample that ends at `clock`, in slots since long before 1970."""
        return (clock + self.clock_offset) * season.per_second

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
        slot = slots + slot_index(daily, self.position(daily, clock))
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
        for which in range(self.season_count):
            season, visit = cython.address(self.seasons[which]), cython.address(m.visits[which])
            position = self.position(season, clock)
            index = cython.cast(cython.longlong, position)
            if index != visit.index:
                self.commit(m, which, per_sd, lasting)
                visit.index, visit.slot = index, slot_index(season, position)
            total += season_value(m, season, cython.cast(cython.uint, visit.slot), position)
        return total

    @cython.cfunc
    @cython.exceptval(check=False)
    def commit(
        self, m: cython.pointer[Model], which: cython.int, per_sd: float, lasting: cython.bint
    ) -> cython.void:
        """Teach a slot its visit's mean error. A far one is learned only when it recurs."""
        season, visit = cython.address(self.seasons[which]), cython.address(m.visits[which])
        slot = slots_of(m) + season.first + cython.cast(cython.uint, visit.slot)
        # A lesson waits for one slot, or interpolation would leak it into the next forecasts.
        slots_of(m)[cython.cast(cython.uint, visit.pupil)].value += visit.lesson
        visit.pupil, visit.lesson = season.first + visit.slot, 0
        if visit.far_count > visit.count:
            side = 1.0 if visit.far_error > 0 else -1.0
            strikes = max(side * slot.strikes, 0.0) + 1
            if lasting and which == 0:  # one long incident is no daily habit
                strikes = 0
            elif strikes >= season.strikes:
                visit.lesson = (visit.far_error + visit.error) / (visit.far_count + visit.count)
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
            visit.lesson = rate * error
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
        m.wander = self.settling * (m.wander + m.trend + alpha * error)
        # The level is quick enough to follow a weekend, which would hide it from the season.
        m.visits[1].error += m.wander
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
        m.level, m.wander, m.trend, m.recent = level, 0, 0, 0
        memset(m.slopes, 0, cython.sizeof(m.slopes))
        memset(m.visits, 0, 2 * cython.sizeof(Visit))
        for i in range(self.seasons[0].slots + self.seasons[1].slots):
            slot = slots_of(m) + i
            slot.value, slot.slope, slot.strikes = max(-1e37, min(1e37, scale * slot.value)), 0, 0
