"""The loop that turns a statistic into events. A method subclasses Watcher and fills in the hooks.

The state is a Watch (see watcher.pxd) followed by the method's `own` numbers.
"""

from typing import Any

import cython
from cython.cimports.libc.math import NAN, fabs, isnan, sqrt
from cython.cimports.libc.string import memset
from cython.cimports.rrdwrap.columns import (
    ADOPTED,
    EXPECTED,
    FLAG,
    LEVEL,
    LOWER,
    ONSET,
    SCORE,
    SPAN,
    TIME,
    UPPER,
    VALUE,
)
from cython.cimports.rrdwrap_plugins.loops.spread import (
    clip,
    learn_grain,
    learn_spread,
    noise_floor,
)
from cython.cimports.rrdwrap_plugins.loops.watcher import SEED_SAMPLES, Run, Watch

from rrdwrap.times import DAY, HOUR

WATCH_SIZE = cython.declare(cython.Py_ssize_t, cython.sizeof(Watch) // 8)
LEAST_RUN = cython.declare(cython.double, 3)


@cython.cfunc
@cython.inline
@cython.exceptval(check=False)
def tally(
    run: cython.pointer[Run], agrees: cython.bint, shift: float, time: float, most: float
) -> cython.void:
    if not agrees:
        run.lead = max(run.lead - 1, 0.0)
        return
    # A little noise just before a large step is not its beginning.
    if run.lead == 0 or (run.count < LEAST_RUN and fabs(shift) > 2.5 * fabs(run.shift)):
        run.lead = run.count = run.shift = 0
        run.since = time
    run.lead = min(run.lead + 1, most)
    run.count += 1
    run.shift += (shift - run.shift) / min(run.count, 2 * most)


@cython.cfunc
@cython.exceptval(check=False)
def seed_median(numbers: cython.p_double) -> float:
    """Sorts the numbers in place."""
    for i in range(1, SEED_SAMPLES):
        for j in range(i, 0, -1):
            if numbers[j] < numbers[j - 1]:
                numbers[j], numbers[j - 1] = numbers[j - 1], numbers[j]
    return numbers[SEED_SAMPLES // 2]


@cython.cclass
class Watcher:
    """Opens an event when the score reaches 1 and the samples have left the band for long enough.

    The event is held until they come back, whatever the score does, or until it is adopted.
    """

    def __init__(self, detector: Any, own_size: int, warm_up: int) -> None:
        self.size = WATCH_SIZE + own_size
        self.step = detector.step
        self.min_change = detector.min_change
        self.min_sigma = detector.min_sigma
        self.needed = detector.rows(detector.min_duration, 3) if detector.min_duration else 1
        self.warm_up = max(warm_up, 20)
        self.adopt_after = max(detector.adopt_after, 2 * self.needed * self.step)
        self.mean_memory = detector.rows(6 * HOUR, 12)
        self.noise_memory = detector.rows(3 * DAY, 100)
        self.settle = detector.rows(2 * HOUR, 8)

    @cython.cfunc
    @cython.exceptval(check=False)
    def score(
        self, w: cython.pointer[Watch], own: cython.p_double, sample: cython.p_double
    ) -> float:
        """Hook: set `w.expected`, and return the statistic over its threshold."""
        return NAN

    @cython.cfunc
    @cython.exceptval(check=False)
    def learn(
        self,
        w: cython.pointer[Watch],
        own: cython.p_double,
        sample: cython.p_double,
        trusted: cython.bint,
    ) -> cython.void:
        """Hook: follows `score`. A sample that is, or may be, part of an event is not trusted."""

    @cython.cfunc
    @cython.exceptval(check=False)
    def restart(self, w: cython.pointer[Watch], own: cython.p_double) -> cython.void:
        """Hook: take `w.mean` and `w.noise` as normal. Called at the start and on adoption."""

    @cython.cfunc
    @cython.exceptval(check=False)
    def resume(self, w: cython.pointer[Watch], own: cython.p_double) -> cython.void:
        """Hook: an event has recovered, so forget its samples."""

    @cython.cfunc
    def describe(self, w: cython.pointer[Watch], own: cython.p_double) -> dict:  # type: ignore[type-arg]
        """Hook: the method's part of the evidence."""
        return {}

    def evidence(self, state: cython.double[::1]) -> Any:
        w = cython.cast(cython.pointer[Watch], cython.address(state[0]))
        if w.seen <= self.warm_up:
            return {}
        found = self.describe(w, cython.address(state[WATCH_SIZE]))
        return {**found, "expected": w.expected, "noise": w.noise}

    def advance(
        self,
        state: cython.double[::1],
        samples: cython.double[:, ::1],
        scores: cython.double[:, ::1],
    ) -> None:
        w = cython.cast(cython.pointer[Watch], cython.address(state[0]))
        own = cython.address(state[WATCH_SIZE])
        for i in range(samples.shape[0]):
            if not isnan(samples[i, VALUE]) and samples[i, SPAN] > 0:
                w.seen += 1
                if w.seen <= SEED_SAMPLES:
                    w.span = max(samples[i, SPAN], 1.0)
                    self.seed(w, own, samples[i, VALUE])
                else:
                    self.judge(w, own, cython.address(samples[i, 0]), cython.address(scores[i, 0]))
            scores[i, FLAG] = w.flag

    @cython.cfunc
    @cython.exceptval(check=False)
    def seed(self, w: cython.pointer[Watch], own: cython.p_double, value: float) -> cython.void:
        """Start from medians, because a spike among the first samples would linger for weeks."""
        w.first[cython.cast(cython.int, w.seen) - 1] = w.grain.last = value
        if w.seen == SEED_SAMPLES:
            w.mean = seed_median(w.first)
            for i in range(SEED_SAMPLES):
                w.first[i] = fabs(w.first[i] - w.mean)
            w.noise = w.spread.sd = 1.5 * seed_median(w.first)
            w.spread.weight = 2
            self.restart(w, own)

    @cython.cfunc
    @cython.exceptval(check=False)
    def judge(
        self,
        w: cython.pointer[Watch],
        own: cython.p_double,
        sample: cython.p_double,
        out: cython.p_double,
    ) -> cython.void:
        value = sample[VALUE]
        span = max(sample[SPAN], 1.0)
        if span < 0.7 * w.span:  # finer rows know the noise better
            w.spread.weight = min(w.spread.weight, self.settle)
        w.span = span
        floor = noise_floor(cython.address(w.grain), w.mean)
        w.noise = max(w.spread.sd, floor)

        score = self.score(w, own, sample)
        residual = value - w.expected
        trusted: cython.bint = True
        if w.seen > self.warm_up:
            margin = max(self.min_change * fabs(w.expected), self.min_sigma * w.noise)
            out[SCORE], out[EXPECTED] = score, w.expected
            out[LOWER], out[UPPER] = w.expected - margin, w.expected + margin
            if w.flag == 0:
                trusted = not self.try_opening(w, sample, out, margin)
            else:
                self.try_closing(w, own, sample, out, margin)
                w.grain.last = value
                if w.flag == 0:
                    return
                trusted = False
        self.learn(w, own, sample, trusted)
        if w.flag == 0:
            # An average of `span` samples hides that much of their variance.
            learn_spread(cython.address(w.spread), residual * sqrt(span), floor, self.noise_memory)
            learn_grain(cython.address(w.grain), value, self.noise_memory)
        if trusted:
            w.mean += clip(value - w.mean, 3 * w.noise) / min(w.seen, self.mean_memory)

    @cython.cfunc
    @cython.exceptval(check=False)
    def try_opening(
        self, w: cython.pointer[Watch], sample: cython.p_double, out: cython.p_double, margin: float
    ) -> cython.bint:
        """Return whether the sample is suspect."""
        residual = sample[VALUE] - w.expected
        needed = max(self.needed, 1.5 * w.span) if w.span > 1 else self.needed
        tally(cython.address(w.drop), residual < -margin, residual, sample[TIME], needed)
        tally(cython.address(w.rise), residual > margin, residual, sample[TIME], needed)
        if fabs(residual) <= margin or not out[SCORE] >= 1:
            return False
        run = cython.address(w.rise) if residual > 0 else cython.address(w.drop)
        if run.lead >= needed:
            w.flag = 1 if residual > 0 else -1
            w.since, w.shift = run.since, run.shift
            out[LEVEL] = w.level = w.expected + run.shift
            out[ONSET] = (sample[TIME] - run.since) / self.step
            w.level_spread.sd, w.level_spread.weight = w.noise, LEAST_RUN
            w.drop.lead = w.rise.lead = 0
        return True

    @cython.cfunc
    @cython.exceptval(check=False)
    def try_closing(
        self,
        w: cython.pointer[Watch],
        own: cython.p_double,
        sample: cython.p_double,
        out: cython.p_double,
        margin: float,
    ) -> cython.void:
        value, time = sample[VALUE], sample[TIME]
        needed = max(self.needed, LEAST_RUN, 1.5 * w.span)
        # Half way back is not enough while that is still outside the band.
        back = w.flag * (value - w.expected) <= min(fabs(w.shift) / 2, margin)
        tally(cython.address(w.recovery), back, 0, time, needed)
        if not back:
            floor = noise_floor(cython.address(w.grain), w.level)
            residual = (value - w.level) * sqrt(w.span)
            learn_spread(cython.address(w.level_spread), residual, floor, self.noise_memory)
            w.level += (value - w.level) / min(w.level_spread.weight, self.mean_memory)
        out[LEVEL] = w.level
        if w.recovery.lead >= needed:
            out[ONSET] = (time - w.recovery.since) / self.step
            out[LEVEL] = NAN
            self.resume(w, own)
        elif time - w.since >= self.adopt_after and w.recovery.lead == 0:
            out[ADOPTED] = 1
            w.mean, w.spread, w.noise = w.level, w.level_spread, w.level_spread.sd
            self.restart(w, own)
        else:
            return
        w.flag = 0
        memset(cython.address(w.recovery), 0, cython.sizeof(Run))
