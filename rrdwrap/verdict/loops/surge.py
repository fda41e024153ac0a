# cython: legacy_implicit_noexcept=True
"""A surge: far beyond the highest value of the last two weeks."""

from cython import bint, cfunc, declare, double, longlong, pointer
from cython.cimports.libc.math import INFINITY, isnan
from cython.cimports.rrdwrap.verdict.loops.common import DAY, Finding, Given, begin, end
from cython.cimports.rrdwrap.verdict.loops.past import Past, has_records, learn
from cython.cimports.rrdwrap.verdict.loops.spell import (
    BAD,
    CLEAR,
    DOUBTFUL,
    follow,
    is_flapping,
    is_habit,
)
from cython.cimports.rrdwrap.verdict.loops.surge import Surge

from rrdwrap.verdict.signs import Sign

SURGE = declare(longlong, Sign.SURGE)
FLAPPING = declare(longlong, Sign.FLAPPING)
# A surge is this many times the record. It lasts while it keeps this share of its lead.
FACTOR = declare(double, 2.3)
KEPT = declare(double, 0.4)

# series/loops/screen.py takes so many rows of a counter's leap by this factor for a reset.
RESET_ROWS = declare(double, 2)
RESET_FACTOR = declare(double, 10)


@cfunc
def was_taken_for_a_reset(s: pointer[Surge], given: pointer[Given]) -> bint:
    """Whether this sample is the first of a leap to get past the screen."""
    hidden = (given.time - s.last_known) / given.step - 1
    return given.is_counter and hidden == RESET_ROWS and given.value > RESET_FACTOR * s.record > 0


def find_surge(
    s: pointer[Surge], found: pointer[Finding], past: pointer[Past], given: pointer[Given]
) -> bint:
    """Return whether the sample must be kept out of the past."""
    was_spiking = s.spell.bad and not s.spell.on
    if not s.spell.bad:
        s.peak = given.value
        s.record, width = past.records[1], past.records[1] + past.records[0]
        s.margin = width if given.by_difference else (FACTOR - 1) * max(s.record, width)
        if not has_records(past) or past.weekdays < 18:  # a weekend is no measure of a Monday
            s.margin = INFINITY
    # With no least change, a series that has only been zero has nothing to be measured by.
    margin = max(s.margin, given.least) or INFINITY
    is_up: bint = given.value - s.record > margin * KEPT
    is_high: bint = is_up and (s.spell.on or given.value - s.record > margin)
    needed = max(3.0, given.span + 1)  # a coarse row is read as repeats
    if is_high and not s.spell.bad and was_taken_for_a_reset(s, given):
        follow(s.spell, given, BAD, needed, 2 * needed)
        s.spell.since -= RESET_ROWS * given.step
        s.spell.bad = s.spell.run = RESET_ROWS
    s.last_known = given.time
    follow(s.spell, given, BAD if is_high else DOUBTFUL if is_up else CLEAR, needed, 2 * needed)
    s.peak = max(s.peak, given.value)
    lasted = given.time - s.spell.since
    if s.spell.on and not found.side:
        begin(found, 1, s.spell.since, s.record if isnan(given.expected) else given.expected)
    elif found.side and not s.spell.on:
        end(found, s.spell.clear_since, False)
    elif found.side and lasted >= given.adopt_after:
        s.spell.on, s.spell.bad, s.spell.times = False, 0, 0
        end(found, given.time, True)
    elif was_spiking and not s.spell.bad:  # it came to nothing
        learn(past, s.peak)
    found.signs = SURGE | FLAPPING * is_flapping(s.spell, given)
    found.level, found.limit = given.value, s.record
    found.times = s.spell.times + s.spell.relapse
    # A surge that was told must not excuse the next one.
    return is_high and lasted < min(DAY, given.adopt_after / 2) and not is_habit(s.spell, 2)
