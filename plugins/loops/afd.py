"""Recursive EM for a Gaussian mixture, with a change test on each parameter's increments."""

from typing import Any

import cython
from cython.cimports.libc.math import exp, sqrt
from cython.cimports.rrdwrap.columns import VALUE
from cython.cimports.rrdwrap_plugins.loops.filtered import FilteredRule, Shared
from cython.cimports.rrdwrap_plugins.loops.recent import (
    Recent,
    forget,
    learn_correlation,
    mean_shift,
    push,
)
from cython.cimports.rrdwrap_plugins.loops.spread import clip, sigmas

from rrdwrap.times import DAY
from rrdwrap_plugins.loops.recent import in_blocks

Component = cython.struct(
    weight=cython.double,
    mean=cython.double,
    sd=cython.double,
    age=cython.double,  # samples learned
    z=cython.double,  # of the latest sample
    share=cython.double,  # its responsibility for that sample
    mean_step=cython.double,  # the standardised increments that follow from those
    weight_step=cython.double,
    mean_steps=Recent,
    weight_steps=Recent,
)
LEAST_WEIGHT = cython.declare(cython.double, 0.02)
# In units of the series' noise. A narrower component would collapse on to a repeated value.
LEAST_SD = cython.declare(cython.double, 0.5)
# A sample further from the expected value is learned as if it lay there.
FURTHEST = cython.declare(cython.double, 4)


@cython.cclass
class AfdLoop(FilteredRule):  # type: ignore[misc]
    count: cython.int
    blocks: cython.int
    stride: float
    threshold: float
    memory: float

    def __init__(self, detector: Any) -> None:
        self.count, self.threshold = detector.components, detector.threshold
        super().__init__(detector, self.count * cython.sizeof(Component) // 8, detector.rows(DAY))
        self.blocks, self.stride = in_blocks(detector.rows(detector.window, 4))
        self.memory = detector.rows(detector.memory, 20)

    @cython.cfunc
    @cython.exceptval(check=False)
    def score(
        self, s: cython.pointer[Shared], own: cython.p_double, sample: cython.p_double
    ) -> float:
        mixture = cython.cast(cython.pointer[Component], own)
        s.expected = 0
        for k in range(self.count):
            s.expected += mixture[k].weight * mixture[k].mean
        self.apportion(mixture, sample[VALUE], s.noise)
        for k in range(self.count):
            c = mixture + k
            c.mean_step = c.share * c.z / sqrt(c.weight)
            c.weight_step = (c.share - c.weight) / sqrt(c.weight * (1 - c.weight) + 1e-12)
            push(cython.address(c.mean_steps), c.mean_step, self.stride)
            push(cython.address(c.weight_steps), c.weight_step, self.stride)
        return self.statistic(mixture) / self.threshold

    @cython.cfunc
    @cython.exceptval(check=False)
    def apportion(
        self, mixture: cython.pointer[Component], value: float, noise: float
    ) -> cython.void:
        """The E step: each component's responsibility for the value."""
        nearest, density = 1e300, 0.0
        for k in range(self.count):
            c = mixture + k
            c.sd = max(c.sd, LEAST_SD * noise)
            c.z = sigmas(value - c.mean, c.sd)
            nearest = min(nearest, c.z * c.z)
        for k in range(self.count):
            c = mixture + k
            # Relative to the nearest component, so that the densities cannot all underflow.
            c.share = c.weight * exp((nearest - c.z * c.z) / 2)
            c.share *= noise / c.sd if noise > 0 else 1.0
            density += c.share
        for k in range(self.count):
            mixture[k].share /= density

    @cython.cfunc
    @cython.exceptval(check=False)
    def statistic(self, mixture: cython.pointer[Component]) -> float:
        best = 0.0
        for k in range(self.count):
            c = mixture + k
            best = max(best, mean_shift(cython.address(c.mean_steps), self.blocks, self.stride))
            best = max(best, mean_shift(cython.address(c.weight_steps), self.blocks, self.stride))
        return best

    @cython.cfunc
    @cython.exceptval(check=False)
    def learn(
        self,
        s: cython.pointer[Shared],
        own: cython.p_double,
        sample: cython.p_double,
        trusted: cython.bint,
    ) -> cython.void:
        if not trusted:
            return
        mixture = cython.cast(cython.pointer[Component], own)
        value = s.expected + clip(sample[VALUE] - s.expected, FURTHEST * s.noise)
        weights = 0.0
        for k in range(self.count):
            c = mixture + k
            c.age = min(c.age + 1, self.memory)
            c.weight = max(c.weight + (c.share - c.weight) / c.age, LEAST_WEIGHT)
            rate = min(c.share / (c.weight * c.age), 0.5)
            z = sigmas(value - c.mean, c.sd)
            c.mean += rate * (value - c.mean)
            c.sd *= sqrt(1 + rate * (z * z - 1))
            weights += c.weight
            learn_correlation(cython.address(c.mean_steps), c.mean_step, self.noise_memory)
            learn_correlation(cython.address(c.weight_steps), c.weight_step, self.noise_memory)
        for k in range(self.count):
            mixture[k].weight /= weights

    @cython.cfunc
    @cython.exceptval(check=False)
    def restart(self, s: cython.pointer[Shared], own: cython.p_double) -> cython.void:
        mixture = cython.cast(cython.pointer[Component], own)
        for k in range(self.count):
            c = mixture + k
            c.weight, c.sd, c.age = 1.0 / self.count, s.noise, 10
            # Components that started alike would stay alike.
            c.mean = s.mean + max(s.noise, 1e-3 * abs(s.mean)) * (k - (self.count - 1) / 2.0)
        self.resume(s, own)

    @cython.cfunc
    @cython.exceptval(check=False)
    def resume(self, s: cython.pointer[Shared], own: cython.p_double) -> cython.void:
        mixture = cython.cast(cython.pointer[Component], own)
        for k in range(self.count):
            forget(cython.address(mixture[k].mean_steps))
            forget(cython.address(mixture[k].weight_steps))

    @cython.cfunc
    def explain(self, s: cython.pointer[Shared], own: cython.p_double) -> dict:  # type: ignore[type-arg]
        mixture = cython.cast(cython.pointer[Component], own)
        return {
            "shift_sigmas": self.statistic(mixture),
            "threshold": self.threshold,
            "weights": [mixture[k].weight for k in range(self.count)],
            "means": [mixture[k].mean for k in range(self.count)],
            "deviations": [mixture[k].sd for k in range(self.count)],
        }
