"""Forecasts each sample by Holt-Winters, and gives the residual to an event rule."""

from typing import Any

import cython
from cython import Py_ssize_t, bint, cfunc, declare, double, p_double, pointer, void
from cython.cimports.libc.math import fabs, isnan
from cython.cimports.libc.string import memset
from cython.cimports.rrdwrap.columns import Sample, Scores
from cython.cimports.rrdwrap_plugins.hw.model import DOUBT, PERSISTENCE, Smoother, cap
from cython.cimports.rrdwrap_plugins.hw.state import Head, Line, head_of, model_of
from cython.cimports.rrdwrap_plugins.shared.episode import episode_of
from cython.cimports.rrdwrap_plugins.shared.noise import bounded, clip, learn_spread, level_floor
from cython.cimports.rrdwrap_plugins.shared.rule import Rule
from cython.cimports.rrdwrap_plugins.shared.views import numbers, sample_rows, score_rows

from rrdwrap.times import DAY, HOUR

HEAD_SIZE = declare(Py_ssize_t, cython.sizeof(Head) // 8)
FAR_SIGMAS = declare(double, 2.5)
BAND_SIGMAS = declare(double, 2)
FRESH_WEIGHT = declare(double, 3)  # samples that outdated noise counts for
GAIN_NAMES = ("alpha", "beta", "gamma", "gamma_weekly", "uptake", "persistence", "doubt")


@cython.final
@cython.cclass
class HoltWintersLoop:
    size = declare(Py_ssize_t, visibility="readonly")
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

    def advance(self, state: double[::1], given: double[:, ::1], blank: double[:, ::1]) -> None:
        samples, scores = sample_rows(given), score_rows(blank)
        h = head_of(numbers(state))
        m = model_of(h)
        own = numbers(state) + HEAD_SIZE + self.smoother.size
        flag = episode_of(own).flag
        for i in range(len(given)):
            if not isnan(samples[i].value):
                sample = samples + i
                h.time = sample.time
                if m.seen < self.smoother.day:
                    self.smoother.start(m, bounded(sample.value), sample.clock)
                    self.rule.preview(own, sample)
                else:
                    flag = self.take(h, own, sample, scores + i)
            scores[i].flag = flag

    @cfunc
    @cython.inline
    def take(
        self, h: pointer[Head], own: p_double, sample: pointer[Sample], out: pointer[Scores]
    ) -> float:
        """Score a sample, learn from it, and return the flag."""
        m = model_of(h)
        value, span = bounded(sample.value), sample.span
        floor = level_floor(m.level)
        sd = max(h.spread.sd, floor)
        per_sd = 1 / sd if sd > 1e-100 else 0.0
        season = self.smoother.enter(m, sample.clock, per_sd, h.line.count > self.lasting)
        modelled = m.level + m.trend + season
        # A level that followed a dip, such as a weekend's, is slow to climb out. Samples on their
        # way back to the usual level are no surprise, so the forecast goes with them that far.
        relief = max(min(h.lag, max(-m.wander, 0.0)), min(-m.wander, 0.0))
        h.forecast = cap(m, modelled + relief, self.smoother.capped)
        self.rule.judge(own, sample, h.forecast, out)
        flag = episode_of(own).flag

        error = value - modelled
        far: bint = fabs(error - relief) > max(FAR_SIGMAS * sd, self.far_share * fabs(h.forecast))
        h.lag += self.lag_gain * (clip(error, 3 * sd) - h.lag)
        if out.adopted and h.line.count > 0:
            self.adopt(h, own)
            return flag
        if flag != 0:
            self.learn_line(h.line, season, value)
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

    @cfunc
    @cython.inline
    def learn_noise(self, h: pointer[Head], error: float, span: float, floor: float) -> void:
        if span < 0.7 * h.span:  # finer rows know the noise better
            h.spread.weight = FRESH_WEIGHT
        h.span = span
        if h.spread.sd == 0 and floor == 0:  # the first move of a series of zeros
            h.spread.sd = fabs(error) / 30
        learn_spread(h.spread, error, floor, self.memory)

    @cfunc
    def learn_line(self, line: pointer[Line], season: float, value: float) -> void:
        if line.count == 0:
            memset(line, 0, cython.sizeof(Line))
        line.count += 1
        move = season - line.season
        line.season += move / line.count
        line.value += (value - line.value) / line.count
        line.variance += move * (season - line.season)
        line.covariance += move * (value - line.value)

    @cfunc
    def adopt(self, h: pointer[Head], own: p_double) -> void:
        """Traffic that halves has half the daily swing, while latency that rises keeps its own."""
        line = h.line
        scale = max(0.0, min(line.covariance / line.variance, 10.0)) if line.variance > 0 else 1.0
        self.smoother.adopt(model_of(h), line.value - scale * line.season, scale)
        self.rule.recentre(own)
        line.count, h.spread.weight = 0, FRESH_WEIGHT

    def forecast(self, state: double[::1], given: double[:, ::1], blank: double[:, ::1]) -> None:
        samples, scores = sample_rows(given), score_rows(blank)
        h = head_of(numbers(state))
        m = model_of(h)
        if m.seen < 2 * self.smoother.day:
            return
        damping, alpha = self.smoother.damping, m.gains[0].value
        sd = max(h.spread.sd, level_floor(m.level))
        for i in range(len(given)):
            later = max((samples[i].time - h.time) / self.step - 1, 0.0)
            expected = m.level + m.trend * (1 - damping ** (later + 1)) / (1 - damping)
            expected += self.smoother.seasonal(m, samples[i].clock)
            swing = self.smoother.seasonal(m, samples[i].clock - later * self.step) - m.season
            expected += (m.recent - m.gains[DOUBT].value * swing) * m.gains[
                PERSISTENCE
            ].value ** later
            scores[i].expected = expected = cap(m, expected, self.smoother.capped)
            band = BAND_SIGMAS * sd * (1 + later * alpha * alpha) ** 0.5
            scores[i].lower, scores[i].upper = expected - band, expected + band

    def evidence(self, state: double[::1]) -> Any:
        h = head_of(numbers(state))
        m = model_of(h)
        if m.seen < 2 * self.smoother.day:
            return {}
        return {
            **self.rule.describe(numbers(state) + HEAD_SIZE + self.smoother.size),
            **{name: m.gains[i].value for i, name in enumerate(GAIN_NAMES)},
            "forecast": h.forecast,
            "level": m.level,
            "residual_sd": h.spread.sd,
        }
