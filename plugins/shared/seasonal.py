"""Lets a Rule judge what a series' daily and weekly pattern leaves over.

The rule sees the series as if every hour were an average one, and its band is then put back on the
pattern. A series with no pattern reaches the rule as it is.
"""

from typing import Any

import cython
from cython import bint, cfunc, declare, double, p_double, pointer, void
from cython.cimports.libc.math import fabs, isnan
from cython.cimports.rrdwrap.columns import Sample, Scores
from cython.cimports.rrdwrap_plugins.shared import pattern
from cython.cimports.rrdwrap_plugins.shared.episode import episode_of
from cython.cimports.rrdwrap_plugins.shared.noise import bounded
from cython.cimports.rrdwrap_plugins.shared.rule import Rule
from cython.cimports.rrdwrap_plugins.shared.seasonal import Adjustment, adjustment_at
from cython.cimports.rrdwrap_plugins.shared.sliding import learn_floor, least_noise
from cython.cimports.rrdwrap_plugins.shared.views import whole

from rrdwrap.times import DAY

# Whole weeks added to the clock, which keep hours before 1970 positive.
EPOCH_HOURS = declare(double, 5000 * 168)
LEARNING_HOURS = declare(double, 48)
# The pattern is used once its swing is over the first share of its error, and until it is under the
# second. An error counts as the third at least, since a slight pattern is not worth removing.
BEGIN_SHARE = declare(double, 1.0)
END_SHARE = declare(double, 0.5)
LEAST_MISS = declare(double, 0.03)
# The least deviation to assume, from the pattern's errors and from how much its days disagree.
MISS_SHARE = declare(double, 0.8)
DISAGREEMENT_SHARE = declare(double, 0.2)
SD_PER_MISS = declare(double, 1.25)  # for Gaussian noise
# The rules' evidence, which is given in the series' own terms.
LEVELS = ("median", "baseline_mean", "lastmean", "trigmean")
DISTANCES = ("baseline_sd", "tested_shift", "laststdev", "trigstdev")


@cython.final
@cython.cclass
class SeasonalRule(Rule):
    rule: Rule
    memory: float

    def __init__(self, detector: Any, rule: Any) -> None:
        super().__init__(detector)
        self.rule, self.memory = rule, detector.rows(3 * DAY)
        self.patience[0] = self.rule.patience[0]
        self.size = self.rule.size + cython.sizeof(Adjustment) // 8

    @cfunc
    def judge(
        self, own: p_double, sample: pointer[Sample], forecast: float, out: pointer[Scores]
    ) -> void:
        a = adjustment_at(own + self.rule.size)
        p, value = a.pattern, bounded(sample.value)
        position = (sample.clock - self.patience.step / 2) / 3600 + EPOCH_HOURS
        if whole(position) != p.hour:
            pattern.turn_hour(p, whole(position), episode_of(own).flag == 0)
            self.review(a, own)
        if sample.span > 0:
            pattern.note(p, value, position - p.hour)
            learn_floor(a.floor, value, sample.span, self.memory)
        if a.unit:
            part = position - p.hour - 0.5
            towards = p.expected[2 if part > 0 else 0] - p.expected[1]
            a.expected = p.expected[1] + fabs(part) * towards + p.drift
            adjusted = declare(Sample[1], [sample[0]])
            adjusted.value = a.centre + a.unit * (pattern.to_scale(p, value) - a.expected)
            self.rule.judge(own, adjusted, 0, out)
            restore_scores(a, value, episode_of(own).flag, out)
        else:
            self.rule.judge(own, sample, 0, out)
        if out.adopted:
            self.adopt(a, own, value)

    @cfunc
    def adopt(self, a: pointer[Adjustment], own: p_double, value: float) -> void:
        hours = self.patience.adopt_after * self.patience.step / 3600
        kept = pattern.adopt_level(a.pattern, hours)
        if a.unit and kept:
            self.rule.restart_at(own, a.centre, SD_PER_MISS * a.pattern.miss * a.unit)
        elif a.unit:
            a.unit = 0
            self.rule.assume_noise(own, 0)
            self.rule.restart_at(own, value, fabs(value))

    @cfunc
    def review(self, a: pointer[Adjustment], own: p_double) -> void:
        """Decide whether the series has a pattern, and tell the rule how far to trust it."""
        p = a.pattern
        if episode_of(own).flag != 0:
            return
        share = END_SHARE if a.unit else BEGIN_SHARE
        helps: bint = p.swing > share * max(p.miss, LEAST_MISS)
        if a.unit and not helps:
            a.unit = 0
            self.rule.restart_at(own, p.flat, SD_PER_MISS * (p.miss + p.swing) * p.size)
        elif helps and not a.unit and p.learned > LEARNING_HOURS:
            a.centre, a.unit = p.size if p.negative < 0.9 else -p.size, p.size
            self.rule.restart_at(own, a.centre, SD_PER_MISS * p.miss * a.unit)
        doubt = MISS_SHARE * p.lasting_miss + DISAGREEMENT_SHARE * p.disagreement
        grain = least_noise(a.floor, 0, 0) / p.size if p.size else 0.0
        self.rule.assume_noise(own, a.unit * max(doubt, grain))

    @cfunc
    def describe(self, own: p_double) -> Any:
        a, found = adjustment_at(own + self.rule.size), self.rule.describe(own)
        if not a.unit or not found:
            return found
        slope = (restored(a, a.centre + 0.01 * a.unit) - restored(a, a.centre)) / (0.01 * a.unit)
        for name in found:
            if name in LEVELS:
                found[name] = restored(a, found[name])
            elif name in DISTANCES:
                found[name] *= slope
            elif name == "trigger_values":
                found[name] = [restored(a, value) for value in found[name]]
        return found | {"usual_at_this_time": restored(a, a.centre)}


@cfunc
def restored(a: pointer[Adjustment], adjusted: float) -> float:
    """What a level that the rule saw amounts to at this time of the week."""
    if isnan(adjusted):
        return adjusted
    return pattern.from_scale(a.pattern, (adjusted - a.centre) / a.unit + a.expected)


@cfunc
def restore_scores(a: pointer[Adjustment], value: float, flag: float, out: pointer[Scores]) -> void:
    out.expected, out.level = restored(a, out.expected), restored(a, out.level)
    out.lower, out.upper = restored(a, out.lower), restored(a, out.upper)
    # The pattern moves on under the rule's window, which would lift a dead link's level off zero.
    if flag < 0 and out.level > max(value, a.previous):
        out.level = max(value, a.previous)
    a.previous = value
