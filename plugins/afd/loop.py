"""Recursive EM for a Gaussian mixture, with a change test on each parameter's increments."""

from typing import Any

import cython
from cython import bint, cfunc, declare, double, p_double, pointer, void
from cython.cimports.libc.math import exp, sqrt
from cython.cimports.rrdwrap.columns import Sample
from cython.cimports.rrdwrap_plugins.afd.state import Component, mixture_of
from cython.cimports.rrdwrap_plugins.shared import recent
from cython.cimports.rrdwrap_plugins.shared.filtered import FilteredRule, Shared
from cython.cimports.rrdwrap_plugins.shared.noise import clip, sigmas

from rrdwrap.times import DAY
from rrdwrap_plugins.shared.recent import in_blocks

LEAST_WEIGHT = declare(double, 0.02)
# In units of the series' noise. A narrower component would collapse on to a repeated value.
LEAST_SD = declare(double, 0.5)
# A sample further from the expected value is learned as if it lay there.
FURTHEST = declare(double, 4)


@cython.final
@cython.cclass
class AfdLoop(FilteredRule):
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

    @cfunc
    def score(self, s: pointer[Shared], own: p_double, sample: pointer[Sample]) -> float:
        mixture = mixture_of(own)
        s.expected = 0
        for k in range(self.count):
            s.expected += mixture[k].weight * mixture[k].mean
        self.apportion(mixture, sample.value, s.noise)
        for k in range(self.count):
            c = mixture + k
            c.mean_step = c.share * c.z / sqrt(c.weight)
            c.weight_step = (c.share - c.weight) / sqrt(c.weight * (1 - c.weight) + 1e-12)
            recent.push(c.mean_steps, c.mean_step, self.stride)
            recent.push(c.weight_steps, c.weight_step, self.stride)
        return self.statistic(mixture) / self.threshold

    @cfunc
    def apportion(self, mixture: pointer[Component], value: float, noise: float) -> void:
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

    @cfunc
    def statistic(self, mixture: pointer[Component]) -> float:
        best = 0.0
        for k in range(self.count):
            c = mixture + k
            best = max(best, recent.mean_shift(c.mean_steps, self.blocks, self.stride))
            best = max(best, recent.mean_shift(c.weight_steps, self.blocks, self.stride))
        return best

    @cfunc
    def learn(
        self, s: pointer[Shared], own: p_double, sample: pointer[Sample], trusted: bint
    ) -> void:
        if not trusted:
            return
        mixture = mixture_of(own)
        value = s.expected + clip(sample.value - s.expected, FURTHEST * s.noise)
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
            recent.learn_correlation(c.mean_steps, c.mean_step, self.noise_memory)
            recent.learn_correlation(c.weight_steps, c.weight_step, self.noise_memory)
        for k in range(self.count):
            mixture[k].weight /= weights

    @cfunc
    def restart(self, s: pointer[Shared], own: p_double) -> void:
        mixture = mixture_of(own)
        for k in range(self.count):
            c = mixture + k
            c.weight, c.sd, c.age = 1.0 / self.count, s.noise, 10
            # Components that started alike would stay alike.
            c.mean = s.mean + max(s.noise, 1e-3 * abs(s.mean)) * (k - (self.count - 1) / 2.0)
        self.resume(s, own)

    @cfunc
    def resume(self, s: pointer[Shared], own: p_double) -> void:
        mixture = mixture_of(own)
        for k in range(self.count):
            recent.forget(mixture[k].mean_steps)
            recent.forget(mixture[k].weight_steps)

    @cfunc
    def explain(self, s: pointer[Shared], own: p_double) -> Any:
        mixture = mixture_of(own)
        return {
            "shift_sigmas": self.statistic(mixture),
            "threshold": self.threshold,
            "weights": [mixture[k].weight for k in range(self.count)],
            "means": [mixture[k].mean for k in range(self.count)],
            "deviations": [mixture[k].sd for k in range(self.count)],
        }
