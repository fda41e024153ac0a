"""Holt-Winters smoothing with two additive seasons, in error-correction form."""

from typing import Any

import cython
from cython import bint, cfunc, declare, double, pointer, void
from cython.cimports.libc.math import fabs
from cython.cimports.libc.string import memset
from cython.cimports.rrdwrap_plugins.hw.fit import Bounds, Slot, fit, step_gains, take_level
from cython.cimports.rrdwrap_plugins.hw.model import (
    ALPHA,
    BETA,
    DOUBT,
    GAINS,
    GAMMA,
    GAMMA_WEEKLY,
    PERSISTENCE,
    UPTAKE,
    Model,
    Season,
    Visit,
    slots_of,
)
from cython.cimports.rrdwrap_plugins.shared.noise import clip
from cython.cimports.rrdwrap_plugins.shared.views import whole

from rrdwrap.times import DAY, HOUR, WEEK

FIT_DAYS, FIT_WEEKS = 28, 16  # how long errors count; the second is for the weekly gain
MOST_SIGMAS = declare(double, 6)


@cfunc
@cython.inline
def slot_index(season: pointer[Season], position: float) -> cython.uint:
    return cython.cast(cython.uint, whole(position)) % season.slots


@cfunc
@cython.inline
def season_value(
    m: pointer[Model], season: pointer[Season], slot: cython.uint, position: float
) -> float:
    slots = slots_of(m) + season.first
    value: float = slots[slot].value
    if not season.interpolated:
        return value
    past_middle = position - whole(position) - 0.5
    if past_middle > 0:
        return value + past_middle * (
            slots[slot + 1 if slot + 1 < season.slots else 0].value - value
        )
    return value - past_middle * (slots[slot - 1 if slot > 0 else season.slots - 1].value - value)


@cfunc
@cython.inline
def learn_recent(m: pointer[Model], error: float, swing: float, per_sd: float) -> void:
    """Errors come in runs, which an ARMA(1, 1) term carries into the next few forecasts.

    Some of the seasons' `swing` since the last sample is old noise. DOUBT is the share taken back.
    """
    uptake, persistence = m.gains[UPTAKE].value, m.gains[PERSISTENCE].value
    by_uptake, by_persistence, by_doubt = m.slopes[3], m.slopes[4], m.slopes[5] - swing
    surprise = error - (m.recent - m.gains[DOUBT].value * swing)
    estimate, kept = error - (1 - uptake) * surprise, persistence * (1 - uptake)
    m.recent = persistence * estimate
    m.slopes[3] = kept * by_uptake + persistence * surprise
    m.slopes[4] = kept * by_persistence + estimate
    m.slopes[5] = kept * by_doubt
    if fabs(by_uptake * per_sd) < 100 and fabs(by_persistence * per_sd) < 1e4:
        z = clip(surprise * per_sd, MOST_SIGMAS)
        fit(m.gains + UPTAKE, by_uptake * per_sd, z)
        fit(m.gains + PERSISTENCE, by_persistence * per_sd, z)
        fit(m.gains + DOUBT, clip(by_doubt * per_sd, MOST_SIGMAS), z)


@cython.cclass
class Smoother:
    def __init__(self, hw: Any) -> None:
        daily = max(1, min(288, DAY // hw.step))
        weekly = max(1, min(168, WEEK // hw.step)) if hw.weekly else 0
        # Two days in a row may be a weekend, so a daily habit takes three.
        self.seasons[0] = Season(daily, 0, daily / DAY, 3, False)
        self.seasons[1] = Season(weekly, daily, weekly / WEEK, 2, 2 * hw.step <= HOUR)
        self.season_count = 2 if weekly else 1
        # A position is the middle of a sample, in slots since long before 1970.
        self.clock_offset = 5000 * WEEK - hw.step / 2
        stride = 1 << hw.rows(HOUR).bit_length()  # samples between the gains' steps
        self.step_mask = stride - 1
        for i, (start, low, high) in enumerate(hw.gain_bounds()):
            memory = FIT_WEEKS * WEEK if i == GAMMA_WEEKLY else FIT_DAYS * DAY
            self.bounds[i] = Bounds(start, low, high, 1 - stride / hw.rows(memory, 100))
        self.day = hw.rows(DAY)
        self.damping, self.settling = 1 - 1 / hw.rows(DAY, 7), 1 - 1 / hw.rows(WEEK, 7)
        self.capped = hw.cap
        self.size = (cython.sizeof(Model) + (daily + weekly) * cython.sizeof(Slot) + 7) // 8

    def seasonal(self, m: pointer[Model], clock: float) -> float:
        """The sum of both seasons."""
        total = 0.0
        for which in range(self.season_count):
            season = self.seasons + which
            position = (clock + self.clock_offset) * season.per_second
            total += season_value(m, season, slot_index(season, position), position)
        return total

    def start(self, m: pointer[Model], value: float, clock: float) -> None:
        """Take a sample of the first day, which becomes the daily season."""
        if m.seen == 0:
            m.lowest = m.highest = value
            for gain in range(GAINS):
                m.gains[gain].value = self.bounds[gain].start
        m.seen += 1
        m.lowest, m.highest = min(m.lowest, value), max(m.highest, value)
        daily, slots = self.seasons + 0, slots_of(m)
        slot = slots + slot_index(daily, (clock + self.clock_offset) * daily.per_second)
        slot.strikes += 1  # for now, a count of its samples
        slot.value += (value - slot.value) / slot.strikes
        if m.seen >= self.day:
            m.level = take_level(slots, daily.slots)

    def enter(self, m: pointer[Model], clock: float, per_sd: float, lasting: bint) -> float:
        """Move each season to this time's slot, and return their sum."""
        clock += self.clock_offset
        total = visit_season(self, m, 0, clock, per_sd, lasting)
        if self.season_count == 2:
            total += visit_season(self, m, 1, clock, per_sd, False)
        return total

    def learn(
        self,
        m: pointer[Model],
        value: float,
        season: float,
        error: float,
        per_sd: float,
        far: bint,
        fine: bint,
    ) -> None:
        """A `far` sample may be part of an incident, so it leaves level and trend alone."""
        m.seen += 1
        m.lowest, m.highest = min(m.lowest, value), max(m.highest, value)
        if fine:
            learn_recent(m, error, season - m.season, per_sd)
        m.season = season
        if whole(m.seen) & self.step_mask == 0:
            step_gains(m.gains, self.bounds, GAINS)
        if far:
            for which in range(2):
                m.visits[which].far_count += 1
                m.visits[which].far_error += error
            return
        alpha, beta = m.gains[ALPHA].value, m.gains[BETA].value
        move = m.trend + alpha * error
        m.level += move
        m.wander = self.settling * (m.wander + move)
        m.trend = self.damping * (m.trend + alpha * beta * error)
        m.visits[0].count += 1
        m.visits[0].error += error
        m.visits[1].count += 1
        # The level is quick enough to follow a weekend, which would hide it from the season.
        m.visits[1].error += error + m.wander
        by_alpha, by_beta = m.slopes[0], m.slopes[1] + m.slopes[2]
        m.slopes[0] = (1 - alpha) * by_alpha + error
        m.slopes[1] = (1 - alpha) * by_beta
        m.slopes[2] = self.damping * (m.slopes[2] + alpha * (error - beta * by_beta))
        z = clip(error * per_sd, MOST_SIGMAS)
        fit(m.gains + ALPHA, by_alpha * per_sd, z)
        fit(m.gains + BETA, by_beta * per_sd, z)

    def adopt(self, m: pointer[Model], level: float, scale: float) -> None:
        """Move to a new level, with seasons `scale` times as large."""
        m.level, m.wander, m.trend, m.recent = level, 0, 0, 0
        memset(m.slopes, 0, cython.sizeof(m.slopes))
        memset(m.visits, 0, 2 * cython.sizeof(Visit))
        for i in range(self.seasons[0].slots + self.seasons[1].slots):
            slot = slots_of(m) + i
            slot.value, slot.slope, slot.strikes = max(-1e37, min(1e37, scale * slot.value)), 0, 0


@cfunc
@cython.inline
def visit_season(
    smoother: Smoother,
    m: pointer[Model],
    which: cython.int,
    clock: float,
    per_sd: float,
    lasting: bint,
) -> float:
    """Move a season to this time's slot, and return its value."""
    season, visit = smoother.seasons + which, m.visits + which
    position = clock * season.per_second
    index = whole(position)
    if index != visit.index:
        commit(smoother, m, which, per_sd, lasting)
        is_next: bint = index == visit.index + 1 and visit.slot + 1 < season.slots
        visit.index, visit.slot = index, visit.slot + 1 if is_next else slot_index(season, position)
    return season_value(m, season, visit.slot, position)


@cfunc
@cython.inline
def commit(
    smoother: Smoother, m: pointer[Model], which: cython.int, per_sd: float, lasting: bint
) -> void:
    """Teach a slot its visit's mean error. A far one is learned only when it recurs."""
    season, visit = smoother.seasons + which, m.visits + which
    slot = slots_of(m) + season.first + visit.slot
    # A lesson waits for one slot, or interpolation would leak it into the next forecasts.
    slots_of(m)[visit.pupil].value += visit.lesson
    visit.pupil, visit.lesson = season.first + visit.slot, 0
    if visit.far_count > visit.count:
        side = 1.0 if visit.far_error > 0 else -1.0
        strikes = max(side * slot.strikes, 0.0) + 1
        if lasting:  # one long incident is no daily habit
            strikes = 0
        elif strikes >= season.strikes:
            visit.lesson = (visit.far_error + visit.error) / (visit.far_count + visit.count)
            strikes = 0
        slot.strikes = side * strikes
    elif visit.count > 0:
        error = visit.error / visit.count if visit.count > 1 else visit.error
        gain = m.gains + GAMMA + which
        bounds, rate = smoother.bounds + GAMMA + which, gain.value
        if bounds.low < bounds.high:
            learned = m.seen + smoother.day / 2
            if which == 0 and rate * learned < smoother.day:  # a plain mean of the first days
                rate = smoother.day / learned
            else:
                fit(gain, slot.slope * per_sd, clip(error * per_sd, MOST_SIGMAS))
            slot.slope += error - rate * slot.slope
        visit.lesson = rate * error
        slot.strikes = 0
    visit.count = visit.far_count = 0
    visit.error = visit.far_error = 0
