# cython: legacy_implicit_noexcept=True
"""A ceiling: busy hours cut off flat, as by a policer or a full link."""

from cython import bint, cfunc, declare, double, longlong, pointer, void
from cython.cimports.libc.math import fabs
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
FLAT = declare(double, 0.0065)
FLAT_SECONDS = declare(double, 2 * HOUR)
# It must last this many times as long as any busy stretch that was flat before.
TIMES_LONGEST = declare(double, 2)
# A busy level is at least this share of the mean, which a few bursts can put far above most hours.
BUSY = declare(double, 0.2)
ROUNDING = declare(double, 1e-10)
# The top is gone once it is passed by this share, or has not been reached for this long.
PASSED = declare(double, 0.05)
UNREACHED_SECONDS = declare(double, 3 * DAY)


@cfunc
def is_busy(past: pointer[Past], level: float) -> bint:
    """Whether a good part of the hours were clearly quieter."""
    quieter = 0.0
    for age in range(1, HOURS + 1):
        quieter += (extreme(past, age, 1) - extreme(past, age, 0)) / 2 < level * (1 - 2 * PASSED)
    return quieter > past.known / 5 and level > BUSY * past.size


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


@cfunc
def learn_stretch(s: pointer[Ceiling], past: pointer[Past], given: pointer[Given]) -> void:
    """It counts from two days on, or a ceiling's first short stretches would hide the rest."""
    s.longest *= 1 - min(0.5, s.rows * given.step / (14 * DAY))
    if s.rows > max(s.longest, s.latest) and s.mean > BUSY * past.size:
        s.latest_since = s.latest_since if s.latest else given.time
        s.latest = s.rows
    if given.time - s.latest_since > 2 * DAY or s.samples * given.step < 3 * DAY:
        s.longest, s.latest = max(s.longest, s.latest), 0


def find_ceiling(
    s: pointer[Ceiling],
    found: pointer[Finding],
    past: pointer[Past],
    given: pointer[Given],
    stuck: float,
) -> None:
    """A repeated value counts only if the series was `stuck` at it once before."""
    is_repeat = fabs(given.value - s.last) <= ROUNDING * fabs(s.last)
    s.last = given.value
    if is_repeat and not fabs(given.value - stuck) <= ROUNDING * fabs(stuck):
        return
    s.samples += given.span == 1
    if not fabs(given.value - s.mean) < FLAT * s.mean:
        learn_stretch(s, past, given)
        s.since, s.rows = given.time, 0
    s.rows += 1
    s.mean += (given.value - s.mean) / s.rows
    needed = max(rows_in(given, FLAT_SECONDS, 5), TIMES_LONGEST * s.longest)
    is_judged = s.samples >= rows_in(given, 1.5 * DAY, 100)
    if found.side:
        follow_top(s, found, given)
    elif needed <= s.rows < needed + 1 and is_judged and is_busy(past, s.mean):
        begin(found, -1, s.since, max(usual_peak(past), s.mean))
        found.signs, found.level, found.limit = CEILING, s.mean, s.mean
        s.last_flat, s.above = given.time, 0
