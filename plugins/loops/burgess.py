"""A mean and a deviation for each slot of the period, and one more pair for the recent past."""

from typing import Any

import cython
from cython.cimports.libc.math import fabs, floor, sqrt
from cython.cimports.libc.string import memset
from cython.cimports.rrdwrap.columns import CLOCK, TIME, VALUE
from cython.cimports.rrdwrap_plugins.loops.filtered import FilteredRule, Shared
from cython.cimports.rrdwrap_plugins.loops.spread import (
    Spread,
    clip,
    learn_spread,
    noise_floor,
    sigmas,
)

from rrdwrap.times import DAY

# The state is this head, then the slots.
Head = cython.struct(
    local=Spread,  # about the shared mean
    visit=cython.double,  # slots since the epoch, at the latest sample
    slot=cython.double,
    mean=cython.double,  # the slot's, from before this visit
    sd=cython.double,
    odd=cython.double,  # when this slot last left the band, one period or one day ago
    periodic_z=cython.double,
    local_z=cython.double,
)
Slot = cython.struct(mean=cython.double, spread=Spread, odd=cython.double)
HEAD_SIZE = cython.declare(cython.Py_ssize_t, cython.sizeof(Head) // 8)
CLASSES = ("normal", "dev1", "dev2", "anomaly")
# The most that one sample can pull an average, in its deviations.
DAMPING = cython.declare(cython.double, 3)
DAY_AND_A_HALF = cython.declare(cython.double, 1.5 * DAY)


@cython.cfunc
@cython.inline
@cython.exceptval(check=False)
def deviation(head: cython.pointer[Head]) -> float:
    """Burgess's distance over the root of 2, so that the classes begin at 1, 2 and 3."""
    return sqrt((head.periodic_z**2 + head.local_z**2) / 2)


@cython.cclass
class BurgessLoop(FilteredRule):  # type: ignore[misc]
    count: cython.Py_ssize_t
    day: cython.Py_ssize_t  # in slots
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

    @cython.cfunc
    @cython.exceptval(check=False)
    def score(
        self, s: cython.pointer[Shared], own: cython.p_double, sample: cython.p_double
    ) -> float:
        head = cython.cast(cython.pointer[Head], own)
        visit = floor((sample[CLOCK] - self.patience.step / 2) * self.count / self.period)
        if visit != head.visit:
            self.enter(s, own, visit, sample[TIME])
        s.expected = head.mean
        # A slot's own deviation rests on a few samples, so it may only raise the series' noise.
        s.noise = max(s.noise, head.sd)
        head.periodic_z = sigmas(sample[VALUE] - head.mean, s.noise)
        local_sd = max(head.local.sd, noise_floor(cython.address(s.grain), s.mean))
        head.local_z = sigmas(sample[VALUE] - s.mean, local_sd)
        score = deviation(head) / self.threshold
        # High by one measure and low by the other has no direction.
        return min(score, 0.99) if head.periodic_z * head.local_z < 0 else score

    @cython.cfunc
    @cython.exceptval(check=False)
    def enter(
        self, s: cython.pointer[Shared], own: cython.p_double, visit: float, time: float
    ) -> cython.void:
        head = cython.cast(cython.pointer[Head], own)
        slots = cython.cast(cython.pointer[Slot], own + HEAD_SIZE)
        index = cython.cast(cython.Py_ssize_t, visit - floor(visit / self.count) * self.count)
        slot: cython.pointer[Slot] = slots + index
        yesterday: cython.pointer[Slot] = slots + (index + self.count - self.day) % self.count
        if slot.spread.weight == 0:
            # Until a slot has been seen, the day before is the best guide, and then the present.
            slot[0] = yesterday[0]
        if slot.spread.weight == 0:
            slot.mean, slot.spread.sd = s.mean, s.noise
        head.visit, head.slot, head.mean, head.sd = visit, index, slot.mean, slot.spread.sd
        head.odd = slot.odd if time - slot.odd < 1.5 * self.period else 0.0
        if time - yesterday.odd < DAY_AND_A_HALF:
            head.odd = max(head.odd, yesterday.odd)

    @cython.cfunc
    @cython.exceptval(check=False)
    def learn(
        self,
        s: cython.pointer[Shared],
        own: cython.p_double,
        sample: cython.p_double,
        trusted: cython.bint,
    ) -> cython.void:
        """Slots learn during events too: a little the first time, and fully from what recurs."""
        head = cython.cast(cython.pointer[Head], own)
        slot = cython.cast(cython.pointer[Slot], own + HEAD_SIZE)
        slot += cython.cast(cython.Py_ssize_t, head.slot)
        value = sample[VALUE]
        limit = DAMPING * (max(slot.spread.sd, s.noise) if trusted else s.noise)
        pull, scale = clip(value - slot.mean, limit), s.spread.sd
        if not trusted and (s.episode.flag != 0 or s.run.lead > 1):
            slot.odd = sample[TIME]
            began = s.run.since if s.episode.flag != 0 else sample[TIME]
            if 0 < head.odd < began:  # a separate occasion
                pull = value - slot.mean
                scale = fabs(pull)
        learn_spread(cython.address(slot.spread), pull, scale, self.memory)
        slot.mean += pull / min(slot.spread.weight + 0.5, self.memory)
        if s.episode.flag == 0:
            head.local.weight = min(head.local.weight, s.spread.weight)
            least = noise_floor(cython.address(s.grain), s.mean)
            residual = (value - s.mean) * sqrt(s.span)
            learn_spread(cython.address(head.local), residual, least, self.noise_memory)

    @cython.cfunc
    @cython.exceptval(check=False)
    def restart(self, s: cython.pointer[Shared], own: cython.p_double) -> cython.void:
        memset(own + HEAD_SIZE, 0, self.count * cython.sizeof(Slot))
        head = cython.cast(cython.pointer[Head], own)
        head.local, head.visit = s.spread, 0.5  # no visit has that number

    @cython.cfunc
    def explain(self, s: cython.pointer[Shared], own: cython.p_double) -> dict:  # type: ignore[type-arg]
        head = cython.cast(cython.pointer[Head], own)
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
