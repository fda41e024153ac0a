"""A mean and a deviation for each slot of the period, and one more pair for the recent past."""

from typing import Any

import cython
from cython import Py_ssize_t, bint, cfunc, declare, double, p_double, pointer, void
from cython.cimports.libc.math import fabs, floor, sqrt
from cython.cimports.libc.string import memset
from cython.cimports.rrdwrap.columns import Sample
from cython.cimports.rrdwrap_plugins.burgess.state import Head, Slot, head_of, slots_of
from cython.cimports.rrdwrap_plugins.shared.filtered import FilteredRule, Shared
from cython.cimports.rrdwrap_plugins.shared.noise import clip, learn_spread, noise_floor, sigmas
from cython.cimports.rrdwrap_plugins.shared.views import whole

from rrdwrap.times import DAY

HEAD_SIZE = declare(Py_ssize_t, cython.sizeof(Head) // 8)
CLASSES = ("normal", "dev1", "dev2", "anomaly")
# The most that one sample can pull an average, in its deviations.
DAMPING = declare(double, 3)
DAY_AND_A_HALF = declare(double, 1.5 * DAY)


@cfunc
@cython.inline
def deviation(head: pointer[Head]) -> float:
    """Burgess's distance over the root of 2, so that the classes begin at 1, 2 and 3."""
    return sqrt((head.periodic_z**2 + head.local_z**2) / 2)


@cython.final
@cython.cclass
class BurgessLoop(FilteredRule):
    count: Py_ssize_t
    day: Py_ssize_t  # in slots
    period: float
    memory: float
    threshold: float

    def __init__(self, detector: Any, count: int) -> None:
        size = HEAD_SIZE + count * cython.sizeof(Slot) // 8
        super().__init__(detector, size, detector.rows(DAY))
        self.count, self.period, self.threshold = count, detector.period, detector.threshold
        self.day = round(count * DAY / self.period) % count
        samples_a_visit = max(1.0, self.period / self.count / self.patience.step)
        self.memory = 1 / (1 - (1 - detector.forget_rate) ** (1 / samples_a_visit))

    @cfunc
    def score(self, s: pointer[Shared], own: p_double, sample: pointer[Sample]) -> float:
        head = head_of(own)
        visit = floor((sample.clock - self.patience.step / 2) * self.count / self.period)
        if visit != head.visit:
            self.enter(s, own, visit, sample.time)
        s.expected = head.mean
        # A slot's own deviation rests on a few samples, so it may only raise the series' noise.
        s.noise = max(s.noise, head.sd)
        head.periodic_z = sigmas(sample.value - head.mean, s.noise)
        local_sd = max(head.local.sd, noise_floor(s.grain, s.mean))
        head.local_z = sigmas(sample.value - s.mean, local_sd)
        score = deviation(head) / self.threshold
        # High by one measure and low by the other has no direction.
        return min(score, 0.99) if head.periodic_z * head.local_z < 0 else score

    @cfunc
    def enter(self, s: pointer[Shared], own: p_double, visit: float, time: float) -> void:
        head = head_of(own)
        slots = slots_of(head)
        index = whole(visit - floor(visit / self.count) * self.count)
        slot: pointer[Slot] = slots + index
        yesterday: pointer[Slot] = slots + (index + self.count - self.day) % self.count
        if slot.spread.weight == 0:
            # Until a slot has been seen, the day before is the best guide, and then the present.
            slot[0] = yesterday[0]
        if slot.spread.weight == 0:
            slot.mean, slot.spread.sd = s.mean, s.noise
        head.visit, head.slot, head.mean, head.sd = visit, index, slot.mean, slot.spread.sd
        head.odd = slot.odd if time - slot.odd < 1.5 * self.period else 0.0
        if time - yesterday.odd < DAY_AND_A_HALF:
            head.odd = max(head.odd, yesterday.odd)

    @cfunc
    def learn(
        self, s: pointer[Shared], own: p_double, sample: pointer[Sample], trusted: bint
    ) -> void:
        """Slots learn during events too: a little the first time, and fully from what recurs."""
        head = head_of(own)
        slot = slots_of(head) + whole(head.slot)
        value = sample.value
        limit = DAMPING * (max(slot.spread.sd, s.noise) if trusted else s.noise)
        pull, scale = clip(value - slot.mean, limit), s.spread.sd
        if not trusted and (s.episode.flag != 0 or s.run.lead > 1):
            slot.odd = sample.time
            began = s.run.since if s.episode.flag != 0 else sample.time
            if 0 < head.odd < began:  # a separate occasion
                pull = value - slot.mean
                scale = fabs(pull)
        learn_spread(slot.spread, pull, scale, self.memory)
        slot.mean += pull / min(slot.spread.weight + 0.5, self.memory)
        if s.episode.flag == 0:
            head.local.weight = min(head.local.weight, s.spread.weight)
            least = noise_floor(s.grain, s.mean)
            residual = (value - s.mean) * sqrt(s.span)
            learn_spread(head.local, residual, least, self.noise_memory)

    @cfunc
    def restart(self, s: pointer[Shared], own: p_double) -> void:
        memset(own + HEAD_SIZE, 0, self.count * cython.sizeof(Slot))
        head = head_of(own)
        head.local[0], head.visit = s.spread[0], 0.5  # no visit has that number

    @cfunc
    def explain(self, s: pointer[Shared], own: p_double) -> Any:
        head = head_of(own)
        direction = "normal"
        if head.periodic_z * head.local_z > 0:
            direction = "high" if head.local_z > 0 else "low"
        return {
            "class": f"{direction}_{CLASSES[min(int(deviation(head)), 3)]}",
            "deviation": deviation(head),
            "threshold": self.threshold,
            "periodic_sigmas": head.periodic_z,
            "local_sigmas": head.local_z,
            "local_mean": s.mean,
        }
