"""DTA: a median filter, and a likelihood ratio between the baseline and a shifted copy of it."""

import math
from typing import Any

import cython
from cython.cimports.libc.math import fabs
from cython.cimports.rrdwrap.columns import EXPECTED, LEVEL, LOWER, SCORE, SPAN, TIME, UPPER, VALUE
from cython.cimports.rrdwrap_plugins.loops.baseline import (
    Floor,
    History,
    learn_floor,
    least_noise,
    prime,
    remember,
    ring_of,
)
from cython.cimports.rrdwrap_plugins.loops.dta_density import (
    fit_weibull,
    gaussian_misfit,
    weibull_limit,
    weibull_misfit,
)
from cython.cimports.rrdwrap_plugins.loops.dta_median import (
    Median,
    crossed_at,
    filter_sample,
    median_size,
)
from cython.cimports.rrdwrap_plugins.loops.episode import (
    BECAME_NORMAL,
    Episode,
    begin,
    follow,
    spans_rows,
)
from cython.cimports.rrdwrap_plugins.loops.rule import Rule
from cython.cimports.rrdwrap_plugins.loops.spread import bounded, sigmas

# The state is this head, the training window's ring, and the median filter.
Head = cython.struct(
    episode=Episode,
    rejected=cython.double,  # samples in a row beyond the limit
    since=cython.double,  # when that change began
    skipped=cython.double,  # accepted samples since one was last kept for training
    until_fit=cython.double,  # training values until the density is chosen again
    shape=cython.double,  # of the Weibull density; 0 means Gaussian
    misfits=cython.double[2],  # chi-square: Gaussian, Weibull
    accept=cython.double[2],  # the Weibull's limits as shares of the shift: drop, rise
    reject=cython.double[2],
    floor=Floor,
    training=History,
)
HEAD_SIZE = cython.declare(cython.Py_ssize_t, cython.sizeof(Head) // 8)
MOST_TAPS, MOST_SLOTS = 45, 144
CRITICAL_CHI_SQUARE = cython.declare(cython.double, 11.34)  # 1 %, three degrees of freedom
LEAD = cython.declare(cython.double, 3.84)  # by less, the better fit may be chance
# Coarse rows are means. The median of skewed noise may be a whole deviation from them.
JITTER_SHARE = cython.declare(cython.double, 0.4)


@cython.final
@cython.cclass
class DtaLoop(Rule):  # type: ignore[misc]
    taps: cython.int
    block: float
    slots: float
    stride: float
    thinning: cython.int
    relative_shift: float
    shift_sigmas: float
    log_accept: float
    log_reject: float
    allow_gaussian: cython.bint
    allow_weibull: cython.bint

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

    @cython.cfunc
    @cython.exceptval(check=False)
    def judge(
        self, own: cython.p_double, sample: cython.p_double, forecast: float, out: cython.p_double
    ) -> cython.void:
        if sample[SPAN] == 0:  # DTA has no seasons to keep in step, so it closes every gap up
            return
        h = cython.cast(cython.pointer[Head], own)
        value = bounded(sample[VALUE])
        full = filter_sample(self.median(h), value, sample[TIME], self.taps, self.block)
        if full and (3 * h.training.count < self.slots or self.decide(h, sample, out)):
            self.train(h)
        if h.episode.flag == 0:
            learn_floor(cython.address(h.floor), value, sample[SPAN], self.slots * self.stride)

    @cython.cfunc
    @cython.exceptval(check=False)
    def decide(
        self, h: cython.pointer[Head], sample: cython.p_double, out: cython.p_double
    ) -> cython.bint:
        """Score the filtered value, and return whether it is accepted as normal."""
        e, median, patience = (
            cython.address(h.episode),
            self.median(h),
            cython.address(self.patience),
        )
        mean, sd, time = h.training.mean, self.deviation(h), sample[TIME]
        shift = self.shift(h, sd)
        # For Gaussians the log ratio is linear in the distance, so the limits have a closed form.
        slope = sd * (sd / shift) if shift > 0 else 0.0
        below = above = shift / 2 + slope * self.log_reject
        accept = shift / 2 + slope * self.log_accept
        distance = median.value - mean
        side = e.flag if e.flag != 0 else 1.0 if distance > 0 else -1.0
        if h.shape > 0:
            below, above = shift * h.reject[0], shift * h.reject[1]
            accept = shift * h.accept[cython.cast(cython.int, side > 0)]
        limit = above if distance > 0 else below
        out[SCORE], out[LEVEL] = fabs(sigmas(distance, limit)), median.value
        out[EXPECTED], out[LOWER], out[UPPER] = mean, mean - below, mean + above
        accepted: cython.bint = side * distance <= max(accept, sd)
        if e.flag != 0:
            since = time
            if accepted and e.calm == 0:
                since = crossed_at(median, self.taps, mean + side * accept, -side)
            if follow(e, patience, sample, median.value, accepted, since, out) == BECAME_NORMAL:
                prime(cython.address(h.training), e.mean, e.sd, self.slots)
                self.choose_density(h)
            return False
        h.rejected = h.rejected + 1 if fabs(distance) > limit else 0
        if h.rejected == 1:
            h.since = crossed_at(median, self.taps, mean + side * limit, side)
        if h.rejected > 0 and spans_rows(h.rejected, sample[SPAN]):
            begin(e, patience, side, time, h.since, out)
            h.rejected = 0
        return accepted

    @cython.cfunc
    @cython.exceptval(check=False)
    def train(self, h: cython.pointer[Head]) -> cython.void:
        h.skipped += 1
        if h.skipped >= self.stride:
            remember(cython.address(h.training), self.median(h).value, self.slots, 1)
            h.skipped = 0
            h.until_fit -= 1
            if h.until_fit <= 0 and 3 * h.training.count >= self.slots:
                self.choose_density(h)

    @cython.cfunc
    @cython.exceptval(check=False)
    def choose_density(self, h: cython.pointer[Head]) -> cython.void:
        h.until_fit, h.shape = self.slots / 6, 0
        mean, sd, ring = h.training.mean, self.deviation(h), ring_of(cython.address(h.training))
        thinned = cython.declare(cython.double[144])
        count = cython.cast(cython.int, h.training.count) // self.thinning
        positive: cython.bint = mean > 0
        for i in range(count):
            thinned[i] = ring[i * self.thinning]
            positive = positive and thinned[i] > 0
        h.misfits[0], h.misfits[1] = gaussian_misfit(thinned, count, mean, sd), -1
        if not (positive and self.allow_weibull):
            return
        weibull = fit_weibull(mean, sd)
        h.misfits[1] = weibull_misfit(thinned, count, weibull)
        if self.allow_gaussian and h.misfits[1] >= min(h.misfits[0] - LEAD, CRITICAL_CHI_SQUARE):
            return
        h.shape = weibull.shape
        for rise in range(2):
            shift = (2 * rise - 1) * self.shift(h, sd)
            accept = weibull_limit(weibull, mean, shift, self.log_accept)
            reject = weibull_limit(weibull, mean, shift, self.log_reject)
            # On the Weibull's short side even a small change is unlikely, but it is still small.
            lacking = max(0.5 - reject, 0.0)
            h.accept[rise], h.reject[rise] = accept + lacking, reject + lacking

    @cython.cfunc
    @cython.exceptval(check=False)
    def median(self, h: cython.pointer[Head]) -> cython.pointer[Median]:
        start = cython.cast(cython.p_double, h + 1) + cython.cast(cython.int, self.slots)
        return cython.cast(cython.pointer[Median], start)

    @cython.cfunc
    @cython.exceptval(check=False)
    def deviation(self, h: cython.pointer[Head]) -> float:
        floor = least_noise(cython.address(h.floor), h.training.mean, JITTER_SHARE)
        return max(h.training.sd, floor)

    @cython.cfunc
    @cython.exceptval(check=False)
    def shift(self, h: cython.pointer[Head], sd: float) -> float:
        """How far the alternative hypothesis is from the baseline."""
        return max(self.relative_shift * fabs(h.training.mean), self.shift_sigmas * sd)

    @cython.cfunc
    def describe(self, own: cython.p_double) -> dict:  # type: ignore[type-arg]
        h = cython.cast(cython.pointer[Head], own)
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
