"""DTA: a median filter, and a likelihood ratio between the baseline and a shifted copy of it."""

import math
from typing import Any

import cython
from cython import Py_ssize_t, bint, cfunc, declare, double, p_double, pointer, void
from cython.cimports.libc.math import fabs
from cython.cimports.rrdwrap.columns import Sample, Scores
from cython.cimports.rrdwrap_plugins.dta import density
from cython.cimports.rrdwrap_plugins.dta.median import (
    Median,
    crossed_at,
    filter_sample,
    median_size,
)
from cython.cimports.rrdwrap_plugins.dta.state import Head, head_of, median_of
from cython.cimports.rrdwrap_plugins.shared import sliding
from cython.cimports.rrdwrap_plugins.shared.episode import BECAME_NORMAL, begin, follow, spans_rows
from cython.cimports.rrdwrap_plugins.shared.noise import bounded, sigmas
from cython.cimports.rrdwrap_plugins.shared.rule import Rule
from cython.cimports.rrdwrap_plugins.shared.views import whole

HEAD_SIZE = declare(Py_ssize_t, cython.sizeof(Head) // 8)
MOST_TAPS, MOST_SLOTS = 45, 144
CRITICAL_CHI_SQUARE = declare(double, 11.34)  # 1 %, three degrees of freedom
LEAD = declare(double, 3.84)  # by less, the better fit may be chance
# Coarse rows are means. The median of skewed noise may be a whole deviation from them.
JITTER_SHARE = declare(double, 0.4)


@cython.final
@cython.cclass
class DtaLoop(Rule):
    taps: cython.int
    block: float
    slots: float
    stride: float
    thinning: cython.int
    relative_shift: float
    shift_sigmas: float
    log_accept: float
    log_reject: float
    allow_gaussian: bint
    allow_weibull: bint

    def __init__(self, dta: Any) -> None:
        super().__init__(dta)
        window, training = dta.rows(dta.window, 3), dta.rows(dta.training, 30)
        self.block = math.ceil(window / MOST_TAPS)
        self.taps = round(window / self.block) | 1
        self.stride = math.ceil(training / MOST_SLOTS)
        self.slots = round(training / self.stride)
        self.thinning = max(1, min(round(window / 2 / self.stride), int(self.slots) // 30))
        self.relative_shift, self.shift_sigmas = dta.shift, dta.shift_sigmas
        self.log_accept = math.log((1 - dta.beta) / (1 - dta.alpha))
        self.log_reject = math.log(dta.beta / dta.alpha)
        self.allow_gaussian = dta.distribution != "weibull"
        self.allow_weibull = dta.distribution != "gaussian"
        self.size = HEAD_SIZE + int(self.slots) + median_size(self.taps)

    @cfunc
    def judge(
        self, own: p_double, sample: pointer[Sample], forecast: float, out: pointer[Scores]
    ) -> void:
        if sample.span == 0:  # DTA has no seasons to keep in step, so it closes every gap up
            return
        h = head_of(own)
        value = bounded(sample.value)
        full = filter_sample(self.median(h), value, sample.time, self.taps, self.block)
        if full and (3 * h.training.count < self.slots or self.decide(h, sample, out)):
            self.train(h)
        if h.episode.flag == 0:
            sliding.learn_floor(h.floor, value, sample.span, self.slots * self.stride)

    @cfunc
    def decide(self, h: pointer[Head], sample: pointer[Sample], out: pointer[Scores]) -> bint:
        """Score the filtered value, and return whether it is accepted as normal."""
        e, median = h.episode, self.median(h)
        mean, sd, time = h.training.mean, self.deviation(h), sample.time
        shift = self.shift(h, sd)
        # For Gaussians the log ratio is linear in the distance, so the limits have a closed form.
        slope = sd * (sd / shift) if shift > 0 else 0.0
        below = above = shift / 2 + slope * self.log_reject
        accept = shift / 2 + slope * self.log_accept
        distance = median.value - mean
        side = e.flag if e.flag != 0 else 1.0 if distance > 0 else -1.0
        if h.shape > 0:
            below, above = shift * h.reject[0], shift * h.reject[1]
            accept = shift * h.accept[1 if side > 0 else 0]
        limit = above if distance > 0 else below
        out.score, out.level = fabs(sigmas(distance, limit)), median.value
        out.expected, out.lower, out.upper = mean, mean - below, mean + above
        accepted: bint = side * distance <= max(accept, sd)
        if e.flag != 0:
            since = time
            if accepted and e.calm == 0:
                since = crossed_at(median, self.taps, mean + side * accept, -side)
            outcome = follow(e, self.patience, sample, median.value, accepted, since, out)
            if outcome == BECAME_NORMAL:
                sliding.prime(h.training, e.mean, e.sd, self.slots)
                self.choose_density(h)
            return False
        h.rejected = h.rejected + 1 if fabs(distance) > limit else 0
        if h.rejected == 1:
            h.since = crossed_at(median, self.taps, mean + side * limit, side)
        if h.rejected > 0 and spans_rows(h.rejected, sample.span):
            begin(e, self.patience, side, time, h.since, out)
            h.rejected = 0
        return accepted

    @cfunc
    def train(self, h: pointer[Head]) -> void:
        h.skipped += 1
        if h.skipped >= self.stride:
            sliding.remember(h.training, self.median(h).value, self.slots, 1)
            h.skipped = 0
            h.until_fit -= 1
            if h.until_fit <= 0 and 3 * h.training.count >= self.slots:
                self.choose_density(h)

    @cfunc
    def choose_density(self, h: pointer[Head]) -> void:
        h.until_fit, h.shape = self.slots / 6, 0
        mean, sd, ring = h.training.mean, self.deviation(h), sliding.ring_of(h.training)
        thinned = declare(double[144])
        count = whole(h.training.count) // self.thinning
        positive: bint = mean > 0
        for i in range(count):
            thinned[i] = ring[i * self.thinning]
            positive = positive and thinned[i] > 0
        h.misfits[0], h.misfits[1] = density.gaussian_misfit(thinned, count, mean, sd), -1
        if not (positive and self.allow_weibull):
            return
        weibull = density.fit_weibull(mean, sd)
        h.misfits[1] = density.weibull_misfit(thinned, count, weibull)
        if self.allow_gaussian and h.misfits[1] >= min(h.misfits[0] - LEAD, CRITICAL_CHI_SQUARE):
            return
        h.shape = weibull.shape
        for rise in range(2):
            shift = (2 * rise - 1) * self.shift(h, sd)
            accept = density.weibull_limit(weibull, mean, shift, self.log_accept)
            reject = density.weibull_limit(weibull, mean, shift, self.log_reject)
            # On the Weibull's short side even a small change is unlikely, but it is still small.
            lacking = max(0.5 - reject, 0.0)
            h.accept[rise], h.reject[rise] = accept + lacking, reject + lacking

    @cfunc
    def restart_at(self, own: p_double, mean: float, sd: float) -> void:
        h = head_of(own)
        sliding.prime(h.training, mean, sd, self.slots)
        self.choose_density(h)
        self.median(h).count = h.rejected = 0

    @cfunc
    def assume_noise(self, own: p_double, sd: float) -> void:
        head_of(own).doubt = sd

    @cfunc
    def median(self, h: pointer[Head]) -> pointer[Median]:
        return median_of(h, self.slots)

    @cfunc
    def deviation(self, h: pointer[Head]) -> float:
        floor = sliding.least_noise(h.floor, h.training.mean, JITTER_SHARE)
        return max(h.training.sd, floor, h.doubt)

    @cfunc
    def shift(self, h: pointer[Head], sd: float) -> float:
        """How far the alternative hypothesis is from the baseline."""
        return max(self.relative_shift * fabs(h.training.mean), self.shift_sigmas * sd)

    @cfunc
    def describe(self, own: p_double) -> Any:
        h = head_of(own)
        if 3 * h.training.count < self.slots:
            return {}
        found = {
            "median": self.median(h).value,
            "baseline_mean": h.training.mean,
            "baseline_sd": self.deviation(h),
            "tested_shift": self.shift(h, self.deviation(h)),
            "distribution": "weibull" if h.shape > 0 else "gaussian",
            "chi_square_gaussian": h.misfits[0],
        }
        if h.misfits[1] >= 0:
            found["chi_square_weibull"] = h.misfits[1]
        if h.shape > 0:
            found["weibull_shape"] = h.shape
        return found
