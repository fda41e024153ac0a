"""Forecasts each sample by Holt-Winters, and gives the residual to an event rule."""

from typing import Any

import cython
from cython.cimports.libc.math import fabs, isnan
from cython.cimports.libc.string import memset
from cython.cimports.rrdwrap.columns import (
    ADOPTED,
    CLOCK,
    EXPECTED,
    FLAG,
    LOWER,
    SPAN,
    TIME,
    UPPER,
    VALUE,
)
from cython.cimports.rrdwrap_plugins.loops.episode import Episode
from cython.cimports.rrdwrap_plugins.loops.hw_model import DOUBT, PERSISTENCE, Model, Smoother, cap
from cython.cimports.rrdwrap_plugins.loops.rule import Rule
from cython.cimports.rrdwrap_plugins.loops.spread import (
    Spread,
    bounded,
    clip,
    learn_spread,
    level_floor,
)

from rrdwrap.times import DAY, HOUR

# A line through the samples of an open event against their seasons, for when it is adopted.
Line = cython.struct(
    count=cython.double,
    season=cython.double,
    value=cython.double,
    variance=cython.double,
    covariance=cython.double,
)
# The state is this head, the model, and the rule's own numbers.
Head = cython.struct(
    time=cython.double,  # of the last known sample
    forecast=cython.double,
    span=cython.float,
    away=cython.float,  # how far the samples that are far off lead those that are not
    lag=cython.double,  # the mean error of the last hour or so
    spread=Spread,
    line=Line,
)
HEAD_SIZE = cython.declare(cython.Py_ssize_t, cython.sizeof(Head) // 8)
FAR_SIGMAS = cython.declare(cython.double, 2.5)
BAND_SIGMAS = cython.declare(cython.double, 2)
FRESH_WEIGHT = cython.declare(cython.double, 3)  # samples that outdated noise counts for
GAIN_NAMES = ("alpha", "beta", "gamma", "gamma_weekly", "uptake", "persistence", "doubt")


@cython.final
@cython.cclass
class HoltWintersLoop:
    size = cython.declare(cython.Py_ssize_t, visibility="readonly")
    smoother: Smoother
    rule: Rule
    step: float
    far_share: float
    most_away: float
    lasting: float
    memory: float
    lag_gain: float

    def __init__(self, hw: Any, rule: Any) -> None:
        self.smoother, self.rule = Smoother(hw), rule
        self.size = HEAD_SIZE + self.smoother.size + self.rule.size
        self.step, self.far_share = hw.step, 0.75 * hw.least_change
        self.most_away = hw.rows(max(2 * hw.rule_window, 12 * HOUR), 4)
        self.lasting = hw.rows(18 * HOUR)
        self.lag_gain = 1 / hw.rows(HOUR, 2)
        self.memory = hw.rows(2 * DAY, 30)

    def advance(
        self,
        state: cython.double[::1],
        samples: cython.double[:, ::1],
        scores: cython.double[:, ::1],
    ) -> None:
        h = cython.cast(cython.pointer[Head], cython.address(state[0]))
        m = cython.cast(cython.pointer[Model], h + 1)
        own = cython.address(state[HEAD_SIZE + self.smoother.size])
        flag = cython.cast(cython.pointer[Episode], own).flag
        for i in range(samples.shape[0]):
            if not isnan(samples[i, VALUE]):
                sample = cython.address(samples[i, 0])
                h.time = sample[TIME]
                if m.seen < self.smoother.day:
                    self.smoother.start(m, bounded(sample[VALUE]), sample[CLOCK])
                    self.rule.preview(own, sample)
                else:
                    flag = self.take(h, own, sample, cython.address(scores[i, 0]))
            scores[i, FLAG] = flag

    @cython.cfunc
    @cython.inline
    @cython.exceptval(check=False)
    def take(
        self,
        h: cython.pointer[Head],
        own: cython.p_double,
        sample: cython.p_double,
        out: cython.p_double,
    ) -> float:
        """Score a sample, learn from it, and return the flag."""
        m = cython.cast(cython.pointer[Model], h + 1)
        value, span = bounded(sample[VALUE]), sample[SPAN]
        floor = level_floor(m.level)
        sd = max(h.spread.sd, floor)
        per_sd = 1 / sd if sd > 1e-100 else 0.0
        season = self.smoother.enter(m, sample[CLOCK], per_sd, h.line.count > self.lasting)
        modelled = m.level + m.trend + season
        # A level that followed a dip, such as a weekend's, is slow to climb out. Samples on their
        # way back to the usual level are no surprise, so the forecast goes with them that far.
        relief = max(min(h.lag, max(-m.wander, 0.0)), min(-m.wander, 0.0))
        h.forecast = cap(m, modelled + relief, self.smoother.capped)
        self.rule.judge(own, sample, h.forecast, out)
        flag = cython.cast(cython.pointer[Episode], own).flag

        error = value - modelled
        far: cython.bint = fabs(error - relief) > max(
            FAR_SIGMAS * sd, self.far_share * fabs(h.forecast)
        )
        h.lag += self.lag_gain * (clip(error, 3 * sd) - h.lag)
        if out[ADOPTED] and h.line.count > 0:
            self.adopt(h, own)
            return flag
        if flag != 0:
            self.learn_line(cython.address(h.line), season, value)
            far = far or flag * (error - relief) > sd
            h.away = 0
        else:
            h.line.count = 0
            # What stays far off without making an event is not an incident after all.
            if far:
                h.away = min(h.away + 1, 2 * self.most_away)
                far = h.away < self.most_away
            elif h.away > 0:
                h.away -= 1
            if span > 0:
                self.learn_noise(h, error, span, floor)
        self.smoother.learn(m, value, season, error, per_sd, far, span == 1)
        return flag

    @cython.cfunc
    @cython.inline
    @cython.exceptval(check=False)
    def learn_noise(
        self, h: cython.pointer[Head], error: float, span: float, floor: float
    ) -> cython.void:
        if span < 0.7 * h.span:  # finer rows know the noise better
            h.spread.weight = FRESH_WEIGHT
        h.span = span
        if h.spread.sd == 0 and floor == 0:  # the first move of a series of zeros
            h.spread.sd = fabs(error) / 30
        learn_spread(cython.address(h.spread), error, floor, self.memory)

    @cython.cfunc
    @cython.exceptval(check=False)
    def learn_line(self, line: cython.pointer[Line], season: float, value: float) -> cython.void:
        if line.count == 0:
            memset(line, 0, cython.sizeof(Line))
        line.count += 1
        move = season - line.season
        line.season += move / line.count
        line.value += (value - line.value) / line.count
        line.variance += move * (season - line.season)
        line.covariance += move * (value - line.value)

    @cython.cfunc
    @cython.exceptval(check=False)
    def adopt(self, h: cython.pointer[Head], own: cython.p_double) -> cython.void:
        """Traffic that halves has half the daily swing, while latency that rises keeps its own."""
        line = cython.address(h.line)
        scale = max(0.0, min(line.covariance / line.variance, 10.0)) if line.variance > 0 else 1.0
        model = cython.cast(cython.pointer[Model], h + 1)
        self.smoother.adopt(model, line.value - scale * line.season, scale)
        self.rule.recentre(own)
        line.count, h.spread.weight = 0, FRESH_WEIGHT

    def forecast(
        self,
        state: cython.double[::1],
        samples: cython.double[:, ::1],
        scores: cython.double[:, ::1],
    ) -> None:
        h = cython.cast(cython.pointer[Head], cython.address(state[0]))
        m = cython.cast(cython.pointer[Model], h + 1)
        if m.seen < 2 * self.smoother.day:
            return
        damping, alpha = self.smoother.damping, m.gains[0].value
        sd = max(h.spread.sd, level_floor(m.level))
        for i in range(samples.shape[0]):
            later = max((samples[i, TIME] - h.time) / self.step - 1, 0.0)
            expected = m.level + m.trend * (1 - damping ** (later + 1)) / (1 - damping)
            expected += self.smoother.seasonal(m, samples[i, CLOCK])
            swing = self.smoother.seasonal(m, samples[i, CLOCK] - later * self.step) - m.season
            expected += (m.recent - m.gains[DOUBT].value * swing) * m.gains[
                PERSISTENCE
            ].value ** later
            scores[i, EXPECTED] = expected = cap(m, expected, self.smoother.capped)
            band = BAND_SIGMAS * sd * (1 + later * alpha * alpha) ** 0.5
            scores[i, LOWER], scores[i, UPPER] = expected - band, expected + band

    def evidence(self, state: cython.double[::1]) -> Any:
        h = cython.cast(cython.pointer[Head], cython.address(state[0]))
        m = cython.cast(cython.pointer[Model], h + 1)
        if m.seen < 2 * self.smoother.day:
            return {}
        return {
            **self.rule.describe(cython.address(state[HEAD_SIZE + self.smoother.size])),
            **{name: m.gains[i].value for i, name in enumerate(GAIN_NAMES)},
            "forecast": h.forecast,
            "level": m.level,
            "residual_sd": h.spread.sd,
        }
