# cython: legacy_implicit_noexcept=True
"""A frozen series: the same value again and again, in one that always moves."""

from cython import bint, cfunc, declare, double, longlong, pointer, void
from cython.cimports.libc.math import fabs
from cython.cimports.rrdwrap.verdict.loops.common import DAY, HOUR, Finding, Given, begin, end
from cython.cimports.rrdwrap.verdict.loops.frozen import Frozen
from cython.cimports.rrdwrap.verdict.loops.past import Past

from rrdwrap.verdict.signs import Sign

FROZEN = declare(longlong, Sign.FROZEN)
# A series always moves if fewer of its samples than this repeat the one before.
MOST_STILL = declare(double, 0.02)
FEWEST_SAMPLES = declare(double, 200)
# RRDtool's interpolation leaves differences this small in a constant.
ROUNDING = declare(double, 1e-10)


@cfunc
def learn_run(s: pointer[Frozen], given: pointer[Given], repeats: float) -> void:
    """Take a run of repeats, and the move that ended it."""
    s.samples = min(s.samples + repeats + 1, max(7 * DAY / given.step, 2 * FEWEST_SAMPLES))
    weight = min(1.0, (repeats + 1) / s.samples)
    s.still += weight * (repeats / (repeats + 1) - s.still)
    s.longest = max(s.longest * (1 - min(0.5, given.step / (14 * DAY))), repeats)


def find_frozen(
    s: pointer[Frozen], found: pointer[Finding], past: pointer[Past], given: pointer[Given]
) -> bint:
    """Return whether the sample must be kept out of the past."""
    if given.span > 1:  # a coarse row is read as repeats
        return False
    if fabs(given.value - s.value) > ROUNDING * fabs(s.value):
        if found.side:
            end(found, given.time, False)
            s.stuck = s.value
        elif s.value:
            learn_run(s, given, s.repeats)
        s.value, s.since, s.repeats = given.value, given.time, 0
        return False
    s.repeats += 1
    needed = max(min(max(HOUR / given.step, 8.0), 20.0), 3 * s.longest)
    # At zero it is idle or dead, and at its top it is saturated.
    is_peak = s.value >= max(past.records[1] * (1 - 1e-6), 1.5 * past.size)
    is_pinned = not s.value or is_peak or s.value >= given.capacity
    # One that it returns to is a ceiling.
    is_pinned = is_pinned or fabs(s.value - s.stuck) <= ROUNDING * fabs(s.stuck)
    moves = s.samples >= FEWEST_SAMPLES and s.still < MOST_STILL
    if s.repeats >= needed and moves and not is_pinned and not found.side:
        begin(found, -1, s.since, given.expected)
        found.signs, found.level = FROZEN, s.value
    return found.side != 0 and not found.ignored
