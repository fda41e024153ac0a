# cython: legacy_implicit_noexcept=True
"""A ceiling: busy hours cut off flat, as by a policer or a full link."""

import cython
from cython import bint, cfunc, declare, double, longlong, pointer, void
from cython.cimports.libc.math import fabs, isnan
from cython.cimports.rrdwrap.verdict.loops.ceiling import Ceiling
from cython.cimports.rrdwrap.verdict.loops.common import (
    DAY,
    HOUR,
    Finding,
    Given,
    begin,
    end,
    rows_in,
)
from cython.cimports.rrdwrap.verdict.loops.past import HOURS, Past, extreme

from rrdwrap.verdict.signs import Sign

CEILING = declare(longlong, Sign.CEILING)
# Flat is within this share of the stretch's mean, for this long.
FLAT = declare(double, 0.007)
FLAT_SECONDS = declare(double, 2.5 * HOUR)
# The top is gone once it is passed by this share, or has not been reached for this long.
PASSED = declare(double, 0.05)
UNREACHED_SECONDS = declare(double, 3 * DAY)


@cfunc
def is_new_top(past: pointer[Past], top: float, recent: cython.int) -> bint:
    """Whether it is a busy level, and busy hours before the `recent` ones were never so flat."""
    known = quieter = fine = flat = 0.0
    for age in range(recent + 1, HOURS - 1):
        low, high = -extreme(past, age, 0), extreme(past, age, 1)
        if isnan(low):
            continue
        known += 1
        quieter += (low + high) / 2 < top * (1 - 2 * FLAT)
        if high > low:  # or it came from one coarse row
            fine += 1
            low = min(low, -extreme(past, age + 1, 0))
            high = max(high, extreme(past, age + 1, 1))
            flat += high - low < 2 * FLAT * high and high > 0.8 * top
    return fine >= 36 and quieter > 0.4 * known and flat <= 0.02 * fine


@cfunc
def usual_peak(past: pointer[Past]) -> float:
    total = days = 0.0
    for day in range(HOURS // 24):
        peak = 0.0
        for age in range(24 * day + 1, 24 * day + 25):
            if extreme(past, age, 1) > peak:
                peak = extreme(past, age, 1)
        total += peak
        days += peak > 0
    return total / days


@cfunc
def follow_top(s: pointer[Ceiling], found: pointer[Finding], given: pointer[Given]) -> void:
    """Nights and weekends say nothing of whether the top is still there."""
    s.above = s.above + 1 if given.value > found.limit * (1 + PASSED) else 0
    if fabs(given.value - found.limit) < 2 * FLAT * found.limit and s.rows > 2:
        s.last_flat = given.time
    if s.above >= 3 or given.time - s.last_flat > UNREACHED_SECONDS:
        end(found, s.last_flat + given.step, False)
    elif s.last_flat == given.time and given.time - found.since > given.adopt_after:
        end(found, given.time, True)


def find_ceiling(
    s: pointer[Ceiling], found: pointer[Finding], past: pointer[Past], given: pointer[Given]
) -> None:
    if given.span > 1 or not fabs(given.value - s.mean) < FLAT * s.mean:
        s.since, s.rows, s.judged = given.time, 0, False
    s.rows += 1
    s.mean += (given.value - s.mean) / s.rows
    if found.side:
        s.judged = True
        follow_top(s, found, given)
    elif s.rows >= rows_in(given, FLAT_SECONDS, 5) and not s.judged:
        s.judged = True
        if is_new_top(past, s.mean, cython.cast(cython.int, s.rows * given.step / HOUR) + 1):
            begin(found, -1, s.since, max(usual_peak(past), s.mean))
            found.signs, found.level, found.limit = CEILING, s.mean, s.mean
            s.last_flat, s.above = given.time, 0
