# cython: legacy_implicit_noexcept=True
"""An outage: at or near zero, where the series is never idle at such a time."""

import cython
from cython import bint, cfunc, declare, double, longlong, pointer
from cython.cimports.libc.math import INFINITY, fabs, isnan
from cython.cimports.rrdwrap.verdict.loops.common import Finding, Given, begin, end
from cython.cimports.rrdwrap.verdict.loops.outage import Outage
from cython.cimports.rrdwrap.verdict.loops.past import DAYS, Past, extreme
from cython.cimports.rrdwrap.verdict.loops.spell import BAD, CLEAR, follow, is_flapping, is_habit

from rrdwrap.verdict.signs import Sign

OUTAGE = declare(longlong, Sign.OUTAGE)
FLAPPING = declare(longlong, Sign.FLAPPING)
# Dead is under this share of what is usual at this hour, and this share of the lowest ever is.
NEAR_ZERO = declare(double, 0.1)
BELOW_LOWEST = declare(double, 0.5)
FEWEST_LIKE_DAYS = declare(double, 4)


@cfunc
def is_weekend(hour: longlong) -> bint:
    return (hour // 24 + 3) % 7 >= 5  # day 0 was a Thursday


@cfunc
def usual_now(past: pointer[Past]) -> float:
    """The mean of this hour's lowest values on earlier days."""
    total = count = 0.0
    for day in range(1, DAYS + 1):
        low = -extreme(past, 24 * day, 0)
        if not isnan(low):
            total += low
            count += 1
    return total / count if count else -past.records[0]


@cfunc
def lowest_now(past: pointer[Past]) -> float:
    """Within an hour of this time on days like today, or 0 if there were too few."""
    lowest: double = INFINITY
    days = 0.0
    age: cython.int
    for day in range(1, DAYS + 1):
        if is_weekend(past.hour - 24 * day) == is_weekend(past.hour):
            days += not isnan(extreme(past, 24 * day, 0))
            for age in range(24 * day - 1, 24 * day + 2):
                if -extreme(past, age, 0) < lowest:
                    lowest = -extreme(past, age, 0)
    return lowest if days >= FEWEST_LIKE_DAYS else 0


@cfunc
def dead_below(s: pointer[Outage], past: pointer[Past], value: float) -> float:
    """The edge that a first dead sample must be under, or -1."""
    lowest, before = -past.records[0], max(s.before[0], s.before[1])
    if past.known < 24 or lowest < 0:
        return -1
    if lowest and value <= BELOW_LOWEST * lowest:
        return min(BELOW_LOWEST * lowest, NEAR_ZERO * usual_now(past))
    # One that idles at other times must stop short, since on a holiday it never starts.
    if before and value <= NEAR_ZERO * before:
        lowest = lowest_now(past)
        if before > lowest / 2 and lowest > NEAR_ZERO * past.size:
            return NEAR_ZERO * lowest
    return -1


def find_outage(
    s: pointer[Outage], found: pointer[Finding], past: pointer[Past], given: pointer[Given]
) -> bint:
    """Return whether the sample must be kept out of the past."""
    value = fabs(given.value)
    if not s.spell.bad:
        s.edge = dead_below(s, past, value)
    s.before[1], s.before[0] = s.before[0], value
    is_dead: bint = value <= s.edge * (1.5 if s.spell.bad else 1)
    follow(s.spell, given, BAD if is_dead else CLEAR, 2, 3)
    if s.spell.on and not found.side:
        begin(found, -1, s.spell.since, given.expected if given.expected > 0 else usual_now(past))
    elif found.side and not s.spell.on:
        end(found, s.spell.clear_since, False)
    found.signs = OUTAGE | FLAPPING * is_flapping(s.spell)
    found.level, found.limit, found.times = given.value, s.edge, s.spell.times + s.spell.relapse
    return is_dead and not (found.side and found.spent) and not is_habit(s.spell)
