"""Fits Holt-Winters' first level, and its gains by recursive least squares.

The model carries along the forecast's derivative by each gain, and each hour or so of errors makes
one Gauss-Newton step. So the fit needs no stored history.
"""

import cython
from cython import declare, double, pointer
from cython.cimports.libc.math import fabs
from cython.cimports.rrdwrap_plugins.hw.fit import Bounds, Gain, Slot

# The starting gain counts for this much, so that the first errors do not throw it about.
PRIOR_CURVATURE = declare(double, 50)


def step_gains(gains: pointer[Gain], bounds: pointer[Bounds], count: cython.int) -> None:
    for i in range(count):
        gain = gains + i
        if gain.curvature < 1e30:
            value = gain.value + gain.pull / (gain.curvature + PRIOR_CURVATURE)
            gain.value = max(bounds[i].low, min(bounds[i].high, value))
            gain.curvature *= bounds[i].fading
        else:  # a jump of many orders of magnitude overflowed it
            gain.curvature = 0
        gain.pull = 0


def take_level(slots: pointer[Slot], count: cython.int) -> float:
    """Split the first day's means into a level and a season. `strikes` marks the slots seen."""
    # The level is a mean of the slots, taken again without those that are far from it.
    level, reach = 0.0, 1e300
    for _ in range(3):
        near, total, distance = 0.0, 0.0, 0.0
        for i in range(count):
            if slots[i].strikes > 0 and fabs(slots[i].value - level) <= reach:
                near += 1
                total += slots[i].value
        level = total / near if near > 0 else level
        for i in range(count):
            distance += fabs(slots[i].value - level) if slots[i].strikes > 0 else 0
        reach = 4 * distance / max(near, 1.0)
    for i in range(count):
        slots[i].value = slots[i].value - level if slots[i].strikes > 0 else 0
        slots[i].strikes = 0
    return level
