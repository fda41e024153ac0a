"""Makes a Rule of a statistic, by filters on the size and the duration of a change."""

from typing import Any

import cython
from cython.cimports.libc.math import NAN, fabs, sqrt
from cython.cimports.rrdwrap.columns import (
    EXPECTED,
    LEVEL,
    LOWER,
    SCORE,
    SPAN,
    TIME,
    UPPER,
    VALUE,
)
from cython.cimports.rrdwrap_plugins.loops.episode import (
    BECAME_NORMAL,
    RECOVERED,
    begin,
    follow,
    tally,
)
from cython.cimports.rrdwrap_plugins.loops.filtered import SEED_SAMPLES, Shared
from cython.cimports.rrdwrap_plugins.loops.ranked import sort_few
from cython.cimports.rrdwrap_plugins.loops.rule import Rule
from cython.cimports.rrdwrap_plugins.loops.spread import (
    clip,
    learn_grain,
    learn_spread,
    noise_floor,
)

from rrdwrap.times import DAY, HOUR

SHARED_SIZE = cython.declare(cython.Py_ssize_t, cython.sizeof(Shared) // 8)
LEAST_RUN = 3


@cython.cclass
class FilteredRule(Rule):  # type: ignore[misc]
    """Opens an event when the score reaches 1 and the samples have left the band for long enough.

    A method subclasses it and fills in the hooks.
    """

    def __init__(self, detector: Any, own_size: int, warm_up: int) -> None:
        super().__init__(detector)
        self.patience.hold = max(self.patience.hold, LEAST_RUN)
        self.size = SHARED_SIZE + own_size
        self.min_change = detector.min_change
        self.min_sigma = detector.min_sigma
        self.needed = (
            detector.rows(detector.min_duration, LEAST_RUN) if detector.min_duration else 1
        )
        self.warm_up = max(warm_up, 20)
        self.mean_memory = detector.rows(6 * HOUR, 12)
        self.noise_memory = detector.rows(3 * DAY, 100)
        self.settle = detector.rows(2 * HOUR, 8)

    @cython.cfunc
    @cython.exceptval(check=False)
    def score(
        self, s: cython.pointer[Shared], own: cython.p_double, sample: cython.p_double
    ) -> float:
        """Hook: set `s.expected`, and return the statistic over its threshold."""
        return NAN

    @cython.cfunc
    @cython.exceptval(check=False)
    def learn(
        self,
        s: cython.pointer[Shared],
        own: cython.p_double,
        sample: cython.p_double,
        trusted: cython.bint,
    ) -> cython.void:
        """Hook: follows `score`. A sample that is, or may be, part of an event is not trusted."""

    @cython.cfunc
    @cython.exceptval(check=False)
    def restart(self, s: cython.pointer[Shared], own: cython.p_double) -> cython.void:
        """Hook: take `s.mean` and `s.noise` as normal. Called at the start and on adoption."""

    @cython.cfunc
    @cython.exceptval(check=False)
    def resume(self, s: cython.pointer[Shared], own: cython.p_double) -> cython.void:
        """Hook: an event has recovered, so forget its samples."""

    @cython.cfunc
    def explain(self, s: cython.pointer[Shared], own: cython.p_double) -> dict:  # type: ignore[type-arg]
        """Hook: the method's part of the evidence."""
        return {}

    @cython.cfunc
    def describe(self, state: cython.p_double) -> dict:  # type: ignore[type-arg]
        s = cython.cast(cython.pointer[Shared], state)
        if s.seen <= self.warm_up:
            return {}
        return {**self.explain(s, state + SHARED_SIZE), "expected": s.expected, "noise": s.noise}

    @cython.cfunc
    @cython.exceptval(check=False)
    def judge(
        self, state: cython.p_double, sample: cython.p_double, forecast: float, out: cython.p_double
    ) -> cython.void:
        if sample[SPAN] == 0:
            return
        s = cython.cast(cython.pointer[Shared], state)
        s.seen += 1
        if s.seen <= SEED_SAMPLES:
            s.span = max(sample[SPAN], 1.0)
            self.seed(s, state + SHARED_SIZE, sample[VALUE])
        else:
            self.take(s, state + SHARED_SIZE, sample, out)

    @cython.cfunc
    @cython.exceptval(check=False)
    def seed(self, s: cython.pointer[Shared], own: cython.p_double, value: float) -> cython.void:
        """Start from medians, because a spike among the first samples would linger for weeks."""
        s.first[cython.cast(cython.int, s.seen) - 1] = s.grain.last = value
        if s.seen == SEED_SAMPLES:
            sort_few(s.first, SEED_SAMPLES)
            s.mean = s.first[SEED_SAMPLES // 2]
            for i in range(SEED_SAMPLES):
                s.first[i] = fabs(s.first[i] - s.mean)
            sort_few(s.first, SEED_SAMPLES)
            s.noise = s.spread.sd = 1.5 * s.first[SEED_SAMPLES // 2]
            s.spread.weight = 2
            self.restart(s, own)

    @cython.cfunc
    @cython.exceptval(check=False)
    def take(
        self,
        s: cython.pointer[Shared],
        own: cython.p_double,
        sample: cython.p_double,
        out: cython.p_double,
    ) -> cython.void:
        value = sample[VALUE]
        span = max(sample[SPAN], 1.0)
        if span < 0.7 * s.span:  # finer rows know the noise better
            s.spread.weight = min(s.spread.weight, self.settle)
        s.span = span
        floor = noise_floor(cython.address(s.grain), s.mean)
        s.noise = max(s.spread.sd, floor)

        score = self.score(s, own, sample)
        residual = value - s.expected
        trusted: cython.bint = True
        if s.seen > self.warm_up:
            margin = max(self.min_change * fabs(s.expected), self.min_sigma * s.noise)
            out[SCORE], out[EXPECTED] = score, s.expected
            out[LOWER], out[UPPER] = s.expected - margin, s.expected + margin
            if s.episode.flag == 0:
                trusted = not self.try_opening(s, sample, out, margin)
            else:
                self.try_closing(s, own, sample, out, margin)
                s.grain.last = value
                if s.episode.flag == 0:
                    return
                trusted = False
        self.learn(s, own, sample, trusted)
        if s.episode.flag == 0:
            # An average of `span` samples hides that much of their variance.
            learn_spread(cython.address(s.spread), residual * sqrt(span), floor, self.noise_memory)
            learn_grain(cython.address(s.grain), value, self.noise_memory)
        if trusted:
            s.mean += clip(value - s.mean, 3 * s.noise) / min(s.seen, self.mean_memory)

    @cython.cfunc
    @cython.exceptval(check=False)
    def try_opening(
        self,
        s: cython.pointer[Shared],
        sample: cython.p_double,
        out: cython.p_double,
        margin: float,
    ) -> cython.bint:
        """Return whether the sample is suspect."""
        residual = sample[VALUE] - s.expected
        needed = max(self.needed, 1.5 * s.span) if s.span > 1 else self.needed
        run = cython.address(s.run)
        tally(run, residual, margin, sample[TIME], needed)
        if fabs(residual) <= margin or not out[SCORE] >= 1:
            return False
        if run.lead >= needed:
            e, patience = cython.address(s.episode), cython.address(self.patience)
            begin(e, patience, 1 if run.shift > 0 else -1, sample[TIME], run.since, out)
            out[LEVEL], run.lead = s.expected + run.shift, 0
        return True

    @cython.cfunc
    @cython.exceptval(check=False)
    def try_closing(
        self,
        s: cython.pointer[Shared],
        own: cython.p_double,
        sample: cython.p_double,
        out: cython.p_double,
        margin: float,
    ) -> cython.void:
        e, value = cython.address(s.episode), sample[VALUE]
        # Half way back is not enough while that is still outside the band.
        back: cython.bint = e.flag * (value - s.expected) <= min(fabs(s.run.shift) / 2, margin)
        outcome = follow(e, cython.address(self.patience), sample, value, back, sample[TIME], out)
        if outcome == RECOVERED:
            self.resume(s, own)
            return
        out[LEVEL] = e.mean if e.weight >= 3 else s.expected + s.run.shift
        if outcome == BECAME_NORMAL:
            s.mean = e.mean
            s.noise = s.spread.sd = e.sd * sqrt(s.span)
            s.spread.weight = e.weight
            self.restart(s, own)
