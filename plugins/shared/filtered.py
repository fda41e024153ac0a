"""Makes a Rule of a statistic, by filters on the size and the duration of a change."""

from typing import Any

import cython
from cython import Py_ssize_t, bint, cfunc, declare, p_double, pointer, void
from cython.cimports.libc.math import NAN, fabs, sqrt
from cython.cimports.rrdwrap.columns import Sample, Scores
from cython.cimports.rrdwrap_plugins.shared import episode, noise
from cython.cimports.rrdwrap_plugins.shared.episode import BECAME_NORMAL, RECOVERED
from cython.cimports.rrdwrap_plugins.shared.filtered import SEED_SAMPLES, Shared, shared_of
from cython.cimports.rrdwrap_plugins.shared.ranked import sort_few
from cython.cimports.rrdwrap_plugins.shared.rule import Rule
from cython.cimports.rrdwrap_plugins.shared.views import whole

from rrdwrap.times import DAY, HOUR

SHARED_SIZE = declare(Py_ssize_t, cython.sizeof(Shared) // 8)
LEAST_RUN = 3


@cython.cclass
class FilteredRule(Rule):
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

    def score(self, s: pointer[Shared], own: p_double, sample: pointer[Sample]) -> float:
        """Hook: set `s.expected`, and return the statistic over its threshold."""
        return NAN

    def learn(
        self, s: pointer[Shared], own: p_double, sample: pointer[Sample], trusted: bint
    ) -> None:
        """Hook: follows `score`. A sample that is, or may be, part of an event is not trusted."""

    def restart(self, s: pointer[Shared], own: p_double) -> None:
        """Hook: take `s.mean` and `s.noise` as normal. Called at the start and on adoption."""

    def resume(self, s: pointer[Shared], own: p_double) -> None:
        """Hook: an event has recovered, so forget its samples."""

    def explain(self, s: pointer[Shared], own: p_double) -> Any:
        """Hook: the method's part of the evidence."""
        return {}

    @cfunc
    def describe(self, state: p_double) -> Any:
        s = shared_of(state)
        if s.seen <= self.warm_up:
            return {}
        return {**self.explain(s, state + SHARED_SIZE), "expected": s.expected, "noise": s.noise}

    @cfunc
    def judge(
        self, state: p_double, sample: pointer[Sample], forecast: float, out: pointer[Scores]
    ) -> void:
        if sample.span == 0:
            return
        s = shared_of(state)
        s.seen += 1
        if s.seen <= SEED_SAMPLES:
            s.span = max(sample.span, 1.0)
            self.seed(s, state + SHARED_SIZE, sample.value)
        else:
            self.take(s, state + SHARED_SIZE, sample, out)

    def seed(self, s: pointer[Shared], own: p_double, value: float) -> None:
        """Start from medians, because a spike among the first samples would linger for weeks."""
        s.first[whole(s.seen) - 1] = s.grain.last = value
        if s.seen == SEED_SAMPLES:
            sort_few(s.first, SEED_SAMPLES)
            s.mean = s.first[SEED_SAMPLES // 2]
            for i in range(SEED_SAMPLES):
                s.first[i] = fabs(s.first[i] - s.mean)
            sort_few(s.first, SEED_SAMPLES)
            s.noise = s.spread.sd = 1.5 * s.first[SEED_SAMPLES // 2]
            s.spread.weight = 2
            self.restart(s, own)

    def take(
        self, s: pointer[Shared], own: p_double, sample: pointer[Sample], out: pointer[Scores]
    ) -> None:
        value = sample.value
        span = max(sample.span, 1.0)
        if span < 0.7 * s.span:  # finer rows know the noise better
            s.spread.weight = min(s.spread.weight, self.settle)
        s.span = span
        floor = noise.noise_floor(s.grain, s.mean)
        s.noise = max(s.spread.sd, floor)

        score = self.score(s, own, sample)
        residual = value - s.expected
        trusted: bint = True
        if s.seen > self.warm_up:
            margin = max(self.min_change * fabs(s.expected), self.min_sigma * s.noise)
            out.score, out.expected = score, s.expected
            out.lower, out.upper = s.expected - margin, s.expected + margin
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
            noise.learn_spread(s.spread, residual * sqrt(span), floor, self.noise_memory)
            noise.learn_grain(s.grain, value, self.noise_memory)
        if trusted:
            s.mean += noise.clip(value - s.mean, 3 * s.noise) / min(s.seen, self.mean_memory)

    def try_opening(
        self, s: pointer[Shared], sample: pointer[Sample], out: pointer[Scores], margin: float
    ) -> bint:
        """Return whether the sample is suspect."""
        residual = sample.value - s.expected
        needed = max(self.needed, 1.5 * s.span) if s.span > 1 else self.needed
        run = s.run
        episode.tally(run, residual, margin, sample.time, needed)
        if fabs(residual) <= margin or not out.score >= 1:
            return False
        if run.lead >= needed:
            episode.begin(
                s.episode, self.patience, 1 if run.shift > 0 else -1, sample.time, run.since, out
            )
            out.level, run.lead = s.expected + run.shift, 0
        return True

    def try_closing(
        self,
        s: pointer[Shared],
        own: p_double,
        sample: pointer[Sample],
        out: pointer[Scores],
        margin: float,
    ) -> None:
        e, value = s.episode, sample.value
        # Half way back is not enough while that is still outside the band.
        back: bint = e.flag * (value - s.expected) <= min(fabs(s.run.shift) / 2, margin)
        outcome = episode.follow(e, self.patience, sample, value, back, sample.time, out)
        if outcome == RECOVERED:
            self.resume(s, own)
            return
        out.level = e.mean if e.weight >= 3 else s.expected + s.run.shift
        if outcome == BECAME_NORMAL:
            s.mean = e.mean
            s.noise = s.spread.sd = e.sd * sqrt(s.span)
            s.spread.weight = e.weight
            self.restart(s, own)
