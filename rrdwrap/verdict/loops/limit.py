# cython: legacy_implicit_noexcept=True
"""Past a limit that the operator or the poller states. It runs once for each level of limit."""

import cython
from cython import bint, cfunc, declare, double, longlong, pointer
from cython.cimports.libc.math import fabs, isinf, isnan
from cython.cimports.rrdwrap.verdict.loops.common import (
    DAY,
    HOUR,
    MINUTE,
    Finding,
    Given,
    begin,
    end,
    rows_in,
)
from cython.cimports.rrdwrap.verdict.loops.limit import Limit
from cython.cimports.rrdwrap.verdict.loops.past import HOURS, Past, extreme
from cython.cimports.rrdwrap.verdict.loops.spell import BAD, CLEAR, DOUBTFUL, follow, is_habit

from rrdwrap.verdict.signs import Sign

LIMIT = declare(longlong, Sign.LIMIT)
CRITICAL_LIMIT = declare(longlong, Sign.CRITICAL_LIMIT)
ALWAYS_PAST_LIMIT = declare(longlong, Sign.ALWAYS_PAST_LIMIT)
OFTEN_PAST_LIMIT = declare(longlong, Sign.OFTEN_PAST_LIMIT)
# A level is clear of the limit by this share of it, or by staying within it for this long.
HYSTERESIS = declare(double, 0.05)
SETTLED_SECONDS = declare(double, 3 * HOUR)
PEAK_SECONDS = declare(double, 3 * HOUR)
ALWAYS = declare(double, 0.9)


@cfunc
def was_always_past(past: pointer[Past], up: cython.int, limit: float) -> bint:
    """Also if nothing is known of the time before."""
    known = beyond = 0.0
    for age in range(2, HOURS + 1):
        known += not isnan(extreme(past, age, up))
        beyond += extreme(past, age, up) > limit
    return beyond >= ALWAYS * known


def is_in_use(s: pointer[Limit], limits: cython.p_double) -> bint:
    """Whether a limit is stated, or one has been passed before."""
    return not (isinf(limits[0]) and isinf(limits[1])) or s.spell.bad or s.spell.habit


def find_limit(
    s: pointer[Limit],
    found: pointer[Finding],
    past: pointer[Past],
    given: pointer[Given],
    critical: bint,
) -> None:
    limits: cython.p_double = given.warning
    if critical:
        limits = given.critical
    if not s.spell.bad:
        s.side = -1 if -given.value > limits[0] else 1
    up: cython.int = s.side > 0
    excess = s.side * given.value - limits[up]
    is_usual = found.side and found.signs == ALWAYS_PAST_LIMIT
    is_clear = isinf(excess) or (-excess >= HYSTERESIS * fabs(limits[up]) and not is_usual)
    shows: cython.int = DOUBTFUL
    if excess > 0:
        shows, s.last_past = BAD, given.time
    elif is_clear or given.time - s.last_past > (DAY if is_usual else SETTLED_SECONDS):
        shows = CLEAR
    needed = min(rows_in(given, 15 * MINUTE, 1), 3.0)
    follow(s.spell, given, shows, needed, 2 * needed)
    if s.spell.on and not found.side:
        begin(found, s.side, s.spell.since, given.expected)
        found.limit = s.side * limits[up]
        if was_always_past(past, up, limits[up]):
            found.signs = ALWAYS_PAST_LIMIT
    elif found.side and not s.spell.on:
        end(found, s.last_past + given.step, False)
    if found.signs != ALWAYS_PAST_LIMIT:
        # A limit that ordinary peaks pass counts for one level less.
        is_peak = is_habit(s.spell, 3) and s.spell.run * given.step < PEAK_SECONDS
        level = 1 + critical - is_peak
        found.signs |= OFTEN_PAST_LIMIT if not level else LIMIT | CRITICAL_LIMIT * (level == 2)
    found.level = given.value
